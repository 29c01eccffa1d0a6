"""Vázquez and Mandado (2010): the slopes of eleven pairs of indices, and the study's other findings."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from retrolib.diagnose.statistics import correlation
from retrolib.retro.measures import BIAS, RETROSPECTIVE
from retrolib.studies.reproduction import Reproduction, Row
from retrolib.studies.results import Results
from retrolib.types import Flags, Floats

SLOPES, LIMITS, FINDINGS, COUNTS = "Slopes for ADAPT-10", "Limits on σ1 for a bias of 0.2", "Findings", "Cases"
MODEL = "ADAPT-10"
# As published: the 99th percentile and the median of retrospective / bias.
PUBLISHED = {
    ("σ1", "π3*"): (1.30, 0.63),
    ("σ1", "σ3*"): (1.48, 0.64),
    ("π3", "π3*"): (1.16, 0.46),
    ("σ1", "σ2*"): (1.88, 0.72),
    ("σ1", "σSSB3*"): (2.17, 0.64),
    ("π3", "σSSB3*"): (1.73, 0.46),
    ("σ1", "σFB3*"): (6.96, 1.82),
    ("σFB3", "σSSB3*"): (0.81, 0.20),
    ("π3", "σFB3*"): (5.30, 1.30),
    ("σFB1", "σFB3*"): (2.38, 0.58),
    ("σSSB1", "σSSB3*"): (2.16, 0.53),
}
NOTES = {
    SLOPES: "Agreement: the median within 35%, and the 99th percentile within a factor of 2. ADAPT-10 estimates the "
    "oldest age freely in a peel's last year, and sets it by rule one peel later. That switch gives σ1 a heavy tail. "
    "ADAPT-9 has no such switch. The paper does not say which ages its indices cover.",
    LIMITS: "From the slopes of σ1 on σSSB3*, with the same margins.",
    FINDINGS: "Each claim, with the figure that tests it. A claim about the indices holds if it does for most of "
    "the 12 that measure size. The signed ρ indices are left out.",
    COUNTS: "A case counts as on a bound if any of its six fits is, and is kept. Failed cases are left out.",
}
# The indices of size, without the signed ρ.
RETROSPECTIVE_SIZES, BIAS_SIZES = RETROSPECTIVE[3:], BIAS[3:]


def _means(results: Results, names: tuple[str, ...]) -> dict[str, Floats]:
    """By formulation: index × group × level."""
    tables = np.array([results.means(name)["mean"] for name in names]).reshape(len(names), -1, 5, 5)
    return dict(zip(results.study.models, tables.swapaxes(0, 1), strict=True))


def _where(holds: Flags, names: tuple[str, ...], levels: Floats) -> str:
    """From index × level: the indices, grouped by the levels at which a claim holds."""
    groups: dict[str, list[str]] = {}
    for row, name in sorted(zip(holds, names, strict=True), key=lambda pair: -pair[0].sum()):
        some = ", ".join(f"{level:g}" for level in levels[row])
        groups.setdefault("at all" if row.all() else f"at {some}" if some else "at none", []).append(name)
    return "; ".join(f"{where} for {', '.join(group)}" for where, group in groups.items())


def _findings(results: Results) -> Iterator[tuple[str, str, bool]]:
    retro, bias = _means(results, RETROSPECTIVE_SIZES), _means(results, BIAS_SIZES)
    most = max(table[:, 0, 0].max() for table in (*retro.values(), *bias.values()))
    yield "Every index is near 0 without noise", f"the largest is {most:.4f}", most < 0.01

    levels = np.array([level.value for level in results.study.levels[:5]])
    for claim, tables, sign, names in (
        ("lowest retrospective", retro, 1, RETROSPECTIVE_SIZES),
        ("highest bias", bias, -1, BIAS_SIZES),
    ):
        own, *others = (sign * tables[name][:, 0, 1:] for name in ("ADAPT-27", "ADAPT-10", "ADAPT-9"))
        overall = int((own.mean(axis=1) < np.mean(others, axis=2).min(axis=0)).sum())
        detail = _where(own < np.min(others, axis=0), names, levels[1:])
        found = f"in {overall} of 12 indices, averaged over the levels of group 1. By level: {detail}"
        yield f"ADAPT-27 has the {claim}", found, overall > 6

    def growth(name: str, group: int, low: int, high: int) -> float:
        return float(np.median(retro[name][:, group, high] / retro[name][:, group, low]))

    flat = growth("ADAPT-27", 1, 0, 4)
    yield (
        "ADAPT-27's retrospective does not grow with sdPR",
        f"× {flat:.2f} from sdPR 0 to 1 (median index)",
        flat < 1.1,
    )
    for name in ("ADAPT-10", "ADAPT-9"):
        early, late = growth(name, 1, 0, 3), growth(name, 1, 3, 4)
        found = f"× {early:.2f} from sdPR 0 to 0.5, then × {late:.2f} to 1"
        yield f"{name}'s retrospective grows with sdPR and levels off", found, early > 1.1 and late < 1.1
    for what, tables in (("retrospective", retro), ("bias", bias)):
        better = (tables["ADAPT-10"][:, 1].mean(axis=1) < tables["ADAPT-9"][:, 1].mean(axis=1)).sum()
        yield f"ADAPT-10 has less {what} than ADAPT-9", f"in {better} of 12 indices (group 2)", better > 6
    straight = float(np.median([correlation(levels, row) for row in retro[MODEL][:, 2]]))
    by_catch, by_survey = growth(MODEL, 2, 0, 4), growth(MODEL, 3, 0, 4)
    found = f"× {by_catch:.2f} from cvCA 0 to 1, with r = {straight:.2f}"
    yield "The indices grow about linearly with cvCA", found, straight > 0.95 and by_catch > 1.5
    yield "The indices hardly grow with cvSI", f"× {by_survey:.2f} from cvSI 0 to 1", by_survey < 1.5
    r = [correlation(*results.scatter(MODEL, f"σSSB{source}*", f"σFB{source}*")[1:3]) for source in (1, 2, 3)]
    found = "r = {:.2f}, {:.2f} and {:.2f} over 1, 5 and 15 years".format(*r)
    yield "σSSB* and σFB* agree best over 15 years", found, r[2] > max(r[:2])


def vazquez(results: Results) -> Reproduction:
    """From the results of `vazquez_study`."""

    def compared(table: str, row: str, column: str, paper: float, ours: float, tail: bool) -> Row:
        agrees = 0.5 <= ours / paper <= 2 if tail else abs(ours / paper - 1) <= 0.35
        return Row(table, row, column, paper, ours, agrees if np.isfinite(ours) else None)

    rows = []
    for (y, x), (a, b) in PUBLISHED.items():
        ours, pair = results.slopes(MODEL, y, x), f"{y} – {x}"
        rows += [
            compared(SLOPES, pair, "99th percentile", a, ours.a, True),
            compared(SLOPES, pair, "median", b, ours.b, False),
            Row(SLOPES, pair, "ADAPT-9's 99th", None, results.slopes("ADAPT-9", y, x).a, None),
            Row(SLOPES, pair, "trimmed", None, results.scatter(MODEL, y, x).trimmed, None),
        ]
    insecure, reject = results.slopes(MODEL, "σ1", "σSSB3*").limits(0.2)
    rows += [
        compared(LIMITS, "σ1", "insecure", 0.13, insecure, False),
        compared(LIMITS, "σ1", "reject", 0.43, reject, True),
    ]
    rows += [Row(FINDINGS, claim, "holds", "yes", found, bool(holds)) for claim, found, holds in _findings(results)]
    for name, *numbers in results.counts().to_numpy().tolist():
        columns = ("cases", "failed", "on a bound")
        rows += [Row(COUNTS, name, column, None, n, None) for column, n in zip(columns, numbers, strict=True)]
    ages = "Ours cover every age. Leaving out the oldest (--no-oldest-age) gives the slopes without that tail."
    ages = ages if results.study.oldest_age else "Ours leave out the oldest."
    return Reproduction("Vázquez and Mandado (2010)", tuple(rows), NOTES | {SLOPES: f"{NOTES[SLOPES]} {ages}"})
