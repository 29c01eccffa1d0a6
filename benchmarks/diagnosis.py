"""The step search's surfaces and the whole diagnosis, beside the same surface refitted one peel at a time.

python benchmarks/diagnosis.py
"""

from functools import partial

import numpy as np
from _common import medians, seconds, shared

import retrolib
from retrolib.diagnose import diagnose, step_surface
from retrolib.simulate import simulate


class OneAtATime:
    """The baseline: hides that the model can fit all its peels in one call, and can run on threads."""

    def __init__(self, model: retrolib.Model) -> None:
        self.fit = model.fit


def main() -> None:
    mohn, flounder = simulate("vessel-effect").analysis, retrolib.load(shared("stocks/csv/gb-yellowtail"))
    grids = (
        ("mohn, 11 × 21 with 14 peels", mohn, range(1976, 1987), np.linspace(0.7, 1.1, 21)),
        ("Georges Bank yellowtail, 25 × 21 with 5 peels", flounder, range(1991, 2016), np.geomspace(0.1, 1.5, 21)),
    )
    for name, analysis, onsets, factors in grids:
        surface = partial(step_surface, analysis.stock, peels=analysis.peels, onsets=onsets, factors=factors)
        ours, plain = medians(partial(surface, analysis.model), partial(surface, OneAtATime(analysis.model)), rounds=3)
        print(f"{name}: {ours:.2f} s (one peel at a time: {plain:.2f} s)")
    found = []
    times = [seconds(lambda: found.append(diagnose(flounder))) for _ in range(2)]
    same = np.array_equal(found[0].chance.null(), found[1].chance.null()) and found[0].summary == found[1].summary
    print(f"The whole diagnosis of Georges Bank yellowtail: {times[0]:.1f} s, then {times[1]:.1f} s. The same: {same}")


if __name__ == "__main__":
    main()
