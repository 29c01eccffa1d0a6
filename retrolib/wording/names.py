"""What things are called, wherever people read them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retrolib.wording.text import spans

if TYPE_CHECKING:
    from retrolib.adjust import Step

NAMES = {
    "ssb": "SSB",
    "biomass": "total biomass",
    "exploitable": "exploitable biomass",
    "numbers": "total numbers",
    "fbar": "mean F",
    "recruits": "recruits",
}
CAUSE_NAMES = {"survey": "Survey catchability", "catch": "Misreported catch", "m": "Natural mortality"}
OUTSIDE_KNOWLEDGE = {
    "survey": "records of the survey's vessel, gear, timing or area, or a calibration experiment",
    "catch": "observer, port-sampling or trade records of discards and unreported landings",
    "m": "tagging, predator diets, or records of disease and condition",
}
ERRORS = {"numbers": "Stock size", "log_numbers": "Stock size (log)", "recruits": "Recruitment", "fbar": "Mean F"}


def form_of(step: Step) -> str:
    parts = ["step" if step.ramp == 1 else f"{step.ramp}-year ramp"]
    if step.survey is not None:
        parts.append(f"{step.survey} alone")
    if step.ages is not None:
        parts.append(f"ages {spans(range(step.ages[0], step.ages[1] + 1))} only")
    return ", ".join(parts)
