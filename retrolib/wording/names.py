"""What things are called, wherever people read them."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeGuard

from retrolib.wording.text import spans

if TYPE_CHECKING:
    from retrolib.adjust import Adjustment, Step
    from retrolib.stock import Stock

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


# Programs read these labels in results' tables, so they stay there, and are put in the field's words when shown.
_SHOWN_AS = {"mean F": "Fbar", "Mean F": "Fbar", "Repaired run": "Corrected run"}
TABLE_NAMES = NAMES | {"fbar": "mean F"}


def shown_as(label: str) -> str:
    return (
        f"Correction: {label.removeprefix('Repair: ')}" if label.startswith("Repair: ") else _SHOWN_AS.get(label, label)
    )


def the_run(label: str) -> str:
    """A label such as "Base run" or "This run", as it stands in a sentence."""
    name = shown_as(label).lower()
    return name if name.startswith("this ") else f"the {name}"


def age_span(stock: Stock) -> str:
    return spans(stock.ages) + ("+" if stock.plus_group else "")


def title_of(quantity: str, stock: Stock | None = None) -> str:
    """For a heading or an axis. Fbar names its ages, if they are known."""
    if quantity == "fbar" and stock is not None:
        return f"Fbar ({spans(range(stock.fbar_ages[0], stock.fbar_ages[1] + 1))})"
    name = NAMES.get(quantity, quantity)
    return name[:1].upper() + name[1:] if quantity in NAMES else name


def _is_step(correction: Adjustment) -> TypeGuard[Step]:
    """The adjustments import this module, so it cannot import their classes."""
    return hasattr(correction, "onset")


def change_behind(correction: Adjustment) -> str:
    """What must have happened, if this correction is the right one."""
    if not _is_step(correction):
        return str(correction)
    what = {"survey": "survey catchability", "catch": "the reported share of the catch", "m": "natural mortality"}
    subject = what[correction.target] if correction.survey is None else f"the catchability of {correction.survey}"
    if correction.ages is not None:
        subject += f" at ages {spans(range(correction.ages[0], correction.ages[1] + 1))}"
    # A survey or a catch is corrected by undoing its change, and M by following it.
    change = correction.factor if correction.target == "m" else 1 / correction.factor
    size = (
        f"rose {change:.2g}-fold" if change >= 1.95 else f"{'rose' if change > 1 else 'fell'} by {abs(change - 1):.0%}"
    )
    if change >= 9.95:
        size = f"rose {change:.0f}-fold"
    when = f"in {correction.onset}" if correction.ramp == 1 else f"over {correction.ramp} years from {correction.onset}"
    return f"{subject} {size} {when}"


def form_of(step: Step) -> str:
    parts = ["step" if step.ramp == 1 else f"{step.ramp}-year ramp"]
    if step.survey is not None:
        parts.append(f"{step.survey} alone")
    if step.ages is not None:
        parts.append(f"ages {spans(range(step.ages[0], step.ages[1] + 1))} only")
    return ", ".join(parts)
