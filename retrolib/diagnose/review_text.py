"""A review of the peels, and our refit against the group's, in sentences."""

from __future__ import annotations

import math

from retrolib.diagnose.chance import LEVEL
from retrolib.retro import Peels
from retrolib.retro.imported import is_historical
from retrolib.retro.own_results import ssb_difference
from retrolib.retro.review import LEAST_REVISIONS, Review
from retrolib.run_set import RunSet
from retrolib.wording.names import NAMES
from retrolib.wording.text import amount, count, listed, signed

REPRODUCED = 0.01  # the largest difference in SSB at which two runs are the same assessment
HISTORICAL = (
    "These assessments differ in more than their data, so this is no Mohn's ρ of one model, and no body's check is "
    "applied."
)
STEADINESS_METHOD = (
    "The test of steadiness needs only the peels. Each revision is the log of a peel's last estimate over the next "
    "run's estimate for that year. With no pattern the revisions have a mean of 0, which a t test checks, allowing for "
    "an autocorrelation of 0.3. It misses more real changes than the test by simulation does."
)


def _within_limits(review: Review) -> str:
    """Of SSB, and for ICES of F too."""
    sides: dict[str, list[str]] = {}
    for quantity in review.limited:
        rho, limits = review.result.rho.get(quantity, math.nan), review.limits(quantity)
        if limits and math.isfinite(rho):
            low, high = limits
            sides.setdefault("inside" if low <= rho <= high else "outside", []).append(NAMES[quantity])
    if not sides:
        return ""
    (side, names), *others = sides.items()
    whose = "ICES's" if review.convention else "the Hurtado-Ferro"
    rest = "".join(f", and {names[0]} {side}" for side, names in others)
    subject = f"{listed(names)} {'is' if len(names) == 1 else 'are'}" if review.convention else "That is"
    return f"{subject} {side} {whose} limits ({low:.2f} to {high:+.2f}){rest}."


def check_sentence(review: Review) -> str:
    """The chosen body's check of ρ."""
    if is_historical(review.result):
        return HISTORICAL
    if review.convention != "nefsc":
        outside = ""
        if review.outside is not None:
            peels = count(review.result.counted(review.size), "peel")
            verb = "ends" if review.outside == 1 else "end"
            outside = f" {review.outside} of {peels} {verb} outside the {review.level:.0%} interval."
        return (_within_limits(review) + outside).strip()
    if review.major is None:
        return "The NEFSC's rule needs a 90% interval, and there is none."
    judged = {NAMES.get(q, q): review.is_adjusted_outside(q) for q in (review.size, "fbar")}
    names = [name for name, is_outside in judged.items() if is_outside is review.major]
    where = f"{'lies' if len(names) == 1 else 'lie'} {'outside' if review.major else 'inside'}"
    kind = "major" if review.major else "minor"
    return f"By the NEFSC's rule it is {kind}: ρ-adjusted {listed(names)} {where} the 90% interval."


def steadiness_sentence(review: Review) -> str:
    p = review.steadiness
    if math.isnan(p):
        return f"The test of steadiness needs {LEAST_REVISIONS} neighbouring peels that converged."
    verdict = "are too steady for chance" if p <= LEVEL else "cannot be told from chance"
    return f"The revisions {verdict} (p\u00a0=\u00a0{p:.2g}). This test needs no refit, and is the weaker one."


def influence_sentence(review: Review) -> str:
    without = review.by_peel(review.size)["rho_without"].dropna()
    if len(without) < 2:
        return ""
    run = "assessment" if is_historical(review.result) else "peel"
    return f"Without any one {run}, ρ is from {signed(without.min(), 2)} to {signed(without.max(), 2)}."


def wider_sentence(review: Review) -> str:
    if (limits := review.wider) is None:
        return ""
    return (
        f"Allowing for survey errors that linger, our {review.level:.0%} interval of {NAMES[review.size]} in "
        f"{review.result.years[-1]} is wider than the model's own: {amount(limits[0])} to {amount(limits[1])}."
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%" if share >= 1e-5 else "0.001%"


def reproduces(result: Peels, own: RunSet | None) -> bool | None:
    """None if there is nothing to compare with."""
    difference = ssb_difference(result, own) if own else math.nan
    return None if math.isnan(difference) else difference <= REPRODUCED


def reference_sentence(result: Peels, own: RunSet | None) -> str:
    if own is None or (is_same := reproduces(result, own)) is None:
        return ""
    theirs, size = f"the group's {own.program} run".replace("  ", " "), _percent(ssb_difference(result, own))
    if is_same:
        return f"We reproduce {theirs}: SSB matches within {size}."
    return f"We do not reproduce {theirs}: SSB differs by up to {size}."
