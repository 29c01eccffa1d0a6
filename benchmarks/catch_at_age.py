"""The catch-at-age model's simulated retrospectives, beside SciPy's L-BFGS-B on the same objective.

python benchmarks/catch_at_age.py
"""

import time

import numpy as np
from _common import peak_megabytes, seconds, shared
from scipy.optimize import minimize

from retrolib import io, retrospective
from retrolib.diagnose import chance_test
from retrolib.models.blas import one_blas_thread
from retrolib.models.catch_at_age._arrays import work_for
from retrolib.models.catch_at_age._run import _carried, kernel

PEELS, SAMPLES = 7, 10


def baseline(model, sample, start) -> list[float]:
    """From the same starts, with the same compiled objective and gradient."""
    layout = model._run(sample, start).layout
    structure, x, found = layout.parameters.structure, start._run.solution(0).x.copy(), []
    work = work_for(layout.data, structure)
    for peel in range(PEELS + 1):
        span, x = layout.span(peel), _carried(layout, x, peel) if peel else x

        def objective(free, span=span, x=x):
            x[span.free] = free
            value = kernel.evaluate(layout.data, structure, span, x, work)
            if not np.isfinite(value + work.gradient.sum()):  # too far, so that its line search steps back
                return 1e8, np.zeros(len(free))
            return value, work.gradient[span.free]

        bounds = np.column_stack([structure.lower, structure.upper])[span.free]
        with one_blas_thread():
            found.append(minimize(objective, x[span.free], jac=True, method="L-BFGS-B", bounds=bounds).fun)
    return found


def ours(model, sample, start) -> list[float]:
    run = model._run(sample, start)
    return [run.solution(peel).value for peel in range(PEELS + 1)]


def main() -> None:
    for case in ("gb-yellowtail-2018", "atlantic-herring-2014", "pollock-2016"):
        analysis = io.load(
            next(path for path in shared(f"asap-cases/{case}").iterdir() if path.suffix.lower() == ".dat")
        )
        model, first = analysis.model, analysis.model.fit(analysis.stock)
        cold = seconds(lambda analysis=analysis: retrospective(analysis.stock, analysis.model, PEELS))
        samples, cost, values = [first.simulate(np.random.default_rng(i)) for i in range(SAMPLES)], [], []
        ours(model, samples[0], first)
        for way in (ours, baseline):
            started = time.process_time()
            values.append([way(model, sample, first) for sample in samples])
            cost.append(1000 * (time.process_time() - started) / SAMPLES)
        print(
            f"{case}: the real retrospective takes {cold:.1f} s. A simulated one takes {cost[0]:.1f} ms, and "
            f"{cost[1]:.0f} ms with L-BFGS-B ({cost[1] / cost[0]:.0f} times as long), whose objectives end up to "
            f"{np.subtract(*values[::-1]).max():.1g} higher."
        )
        if case.startswith("gb"):
            result, started = retrospective(analysis.stock, model, PEELS), time.process_time()
            wall = seconds(lambda result=result: chance_test(result, samples=999))
            memory = peak_megabytes()
            print(f"  999 of them take {wall:.1f} s ({time.process_time() - started:.1f} CPU s) and {memory:.0f} MB.")


if __name__ == "__main__":
    main()
