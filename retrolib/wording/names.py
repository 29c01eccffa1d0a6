"""What things are called, wherever people read them."""

from __future__ import annotations

NAMES = {
    "ssb": "SSB",
    "biomass": "total biomass",
    "exploitable": "exploitable biomass",
    "numbers": "total numbers",
    "fbar": "Fbar",
    "recruits": "recruits",
}
TARGET_NAMES = {"survey": "survey", "catch": "catch", "m": "M"}
CAUSE_NAMES = {"survey": "Survey catchability", "catch": "Misreported catch", "m": "Natural mortality"}
OUTSIDE_KNOWLEDGE = {
    "survey": "records of the survey's vessel, gear, timing or area, or a calibration experiment",
    "catch": "observer, port-sampling or trade records of discards and unreported landings",
    "m": "tagging, predator diets, or records of disease and condition",
}
ERRORS = {"numbers": "Stock size", "log_numbers": "Stock size (log)", "recruits": "Recruitment", "fbar": "Mean F"}


UNNAMED_STOCK = "Your stock"
# What a run is called until it is given a name: as the data came, with corrections, or beside runs that were kept.
BASE, REPAIRED, IN_VIEW = "Base run", "Repaired run", "Run in view"
# Programs read these labels in results' tables, so they stay there, and are put in the field's words when shown.
_SHOWN_AS = {"mean F": "Fbar", "Mean F": "Fbar", "Repaired run": "Corrected run"}
TABLE_NAMES = NAMES | {"fbar": "mean F"}


def shown_as(label: str) -> str:
    return (
        f"Correction: {label.removeprefix('Repair: ')}" if label.startswith("Repair: ") else _SHOWN_AS.get(label, label)
    )


def the_run(label: str) -> str:
    """A run's label, as it stands in a sentence. A name that the user gave is quoted."""
    return f"the {shown_as(label).lower()}" if label in (BASE, REPAIRED, IN_VIEW) else f"“{label}”"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
