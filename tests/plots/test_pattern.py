"""The large panel of peels, and the animation that builds ρ from it."""

import numpy as np

from retrolib import Peels
from retrolib.diagnose.intervals import Interval
from retrolib.plots.pattern import draw_pattern, frames

NAN = float("nan")
PEELS = Peels([2000, 2001, 2002, 2003], {"ssb": [[10, 10, 10, 10], [10, 11, 12, NAN], [12, 15, NAN, NAN]]})


def test_the_animation_brings_in_each_assessment_and_ends_at_rho():
    canvas = draw_pattern(PEELS, "ssb")
    found = frames(canvas, PEELS, "ssb")
    shown = [[t["name"] for i, t in enumerate(canvas.traces) if i not in f.hidden and "text" in t] for f in found]
    assert shown[:3] == [
        ["Peel to 2001"],
        ["Peel to 2001", "Peel to 2002"],
        ["Peel to 2001", "Peel to 2002", "Base run"],
    ]
    assert [frame.caption.rpartition(": ")[2] for frame in found[3:]] == ["+50%", "+50%, +20%", "+0.350"]


def test_the_key_counts_the_peels_that_end_outside_the_interval():
    canvas = draw_pattern(PEELS, "ssb", interval=Interval(np.array([[7.0] * 4, [13.0] * 4]), 0.9))
    assert canvas.traces[0]["name"] == "90% interval: 1 of 2 peels end outside"


def test_another_run_is_not_called_the_base_run():
    canvas = draw_pattern(PEELS, "ssb", "relative", run="Split")
    said = f"{canvas.traces} {canvas.figure().layout} {frames(canvas, PEELS, 'ssb')}".lower()
    assert "against “split”" in said
    assert "base run" not in said
