"""Mandado and Vázquez (2013): which sources of error raise the retrospective, the bias, and their aggregation."""

from __future__ import annotations

import numpy as np

from retrolib.diagnose.statistics import correlation
from retrolib.simulate import Scenario
from retrolib.studies.presets import SERIES
from retrolib.studies.reproduction import Reproduction, Row
from retrolib.studies.results import Results
from retrolib.types import Floats

SUMMARY, FINDINGS = "Summary table: does it go on rising with the level?", "Findings"
MEASURES = {"retrospective size": "σ1", "its aggregation": "A2", "bias size": "σ3*", "bias aggregation": "A2*"}
PUBLISHED = dict(
    zip(
        SERIES,
        (
            ("rises", "no", "rises", "no"),
            ("rises", "no", "rises", "no"),
            ("rises", "rises", "rises", "rises"),
            ("no", "no", "no", "no"),
            ("rises", "ADAPT only", "rises", "rises"),
        ),
        strict=True,
    )
)
ERRORS, LEAST_SHARE, LEAST_AGGREGATION = 3, 0.1, 0.25
NOTES = {
    SUMMARY: "Size is σ1 or σ3*, and aggregation A2 or A2*. It “rises” if its mean at the strongest level exceeds that "
    f"at the middle level by {ERRORS} Monte Carlo standard errors, and also by {LEAST_SHARE:.0%} (a size) or by "
    f"{LEAST_AGGREGATION} (an aggregation). The two means follow in brackets. The paper gives neither its XSA settings "
    "nor the size of its leaps, so ours are our own. With few cases, a real rise can read as “no”.",
    FINDINGS: "Each claim, with the figure that tests it.",
}


def _by_level(results: Results, index: str) -> Floats:
    """Mean and error, by formulation × series × level."""
    return np.asarray(results.means(index)[["mean", "error"]].to_numpy().T.reshape(2, -1, len(SERIES), 5))


def mandado(results: Results) -> Reproduction:
    """From the results of `mandado_study`."""
    models, tables = list(results.study.models), {index: _by_level(results, index) for index in MEASURES.values()}
    rows = []
    for s, series in enumerate(SERIES):
        strongest = results.study.levels[5 * s + 4].scenario
        assert isinstance(strongest, Scenario)
        for m, model in enumerate(models):
            for (column, index), paper in zip(MEASURES.items(), PUBLISHED[series], strict=True):
                (middle, top), errors = tables[index][:, m, s, [2, 4]]
                least = LEAST_AGGREGATION if index[0] == "A" else LEAST_SHARE * middle
                ours = "rises" if top - middle > max(ERRORS * np.hypot(*errors), least) else "no"
                paper = paper.replace("ADAPT only", "rises" if "ADAPT" in model else "no")
                found = f"{ours} ({middle:.2f} → {top:.2f})"
                agrees: bool | None = ours == paper
                if np.isnan(errors).any():
                    found, agrees = "too few cases", None
                rows.append(Row(SUMMARY, f"{series}: {model}", column, paper, found, agrees, strongest))
    # The level with no noise is left out: there, only XSA's shrinkage makes any error.
    bias = tables["σ3*"][0].reshape(len(models), -1)[:, 1:]
    for m, model in enumerate(models):
        if "XSA" in model:
            lower = int((bias[m] < bias[:2].min(axis=0)).sum())
            found = f"below both ADAPTs at {lower} of {bias.shape[1]} levels"
            rows.append(Row(FINDINGS, f"{model} has the lowest bias", "holds", "yes", found, 2 * lower > bias.shape[1]))
    r = correlation(*(_by_level(results, index)[0].ravel() for index in ("A2*", "A3*")))
    rows.append(
        Row(FINDINGS, "A2 and A3 measure the same thing", "holds", "yes", f"r = {r:.3f} between means", r > 0.9)
    )
    failed, bounded = (int(results.counts()[column].sum()) for column in ("failed", "on_a_bound"))
    counts = (
        f" Of {len(results.cases):,} cases × {len(models)} formulations, {failed:,} failed and {bounded:,} hit a bound."
    )
    counts += "" if results.study.oldest_age else " The indices of size leave out the oldest age."
    fitted = {f"{series}: {name}": model for series in SERIES for name, model in results.study.models.items()}
    return Reproduction("Mandado and Vázquez (2013)", tuple(rows), NOTES | {SUMMARY: NOTES[SUMMARY] + counts}, fitted)
