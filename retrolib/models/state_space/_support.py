"""Which entries of model.cfg are known, and which of their values. A simpler model is never fitted in silence."""

from __future__ import annotations

from collections.abc import Iterator

from retrolib.errors import InputError
from retrolib.models.state_space._entries import Entries

_OFF = ("0",)
_NO_KEY = ("-1", "NA")
# Each entry's accepted values, and what the others ask for.
_ACCEPTED = {
    "corFlag": (("0", "1", "2"), "a separable F model or a fixed correlation"),
    "stockRecruitmentModelCode": (("0", "1", "2", "3"), "another recruitment model"),
    "keyBiomassTreat": ((*_NO_KEY, "0", "2", "5", "6"), "an index of catch, landings or F"),
    "obsCorStruct": (("ID", "AR", "US"), "another correlation structure"),
    "obsLikelihoodFlag": (("LN",), "a likelihood that is not lognormal"),
    "maxAgePlusGroup": (("0", "1"), "neither a plus group nor none"),
    "fixVarToWeight": (("0", "1"), "another use of weights"),
    "fracMixF": (_OFF, "heavy tails"),
    "fracMixN": (_OFF, "heavy tails"),
    "fracMixObs": (_OFF, "heavy tails"),
    "predVarObsLink": (_NO_KEY, "a variance that follows the prediction"),
    "stockWeightModel": (_OFF, "a model of stock weights"),
    "catchWeightModel": (_OFF, "a model of catch weights"),
    "matureModel": (_OFF, "a model of maturity"),
    "mortalityModel": (_OFF, "a model of natural mortality"),
    "keyXtraSd": ((), "extra variance for some observations"),
    "keyVarLogP": ((), "larval component indices"),
    "logNMeanAssumption": (_OFF, "process noise about the mean or the mode"),
    "initState": (_OFF, "estimated first-year states"),
}
_READ = (
    "minAge maxAge keyLogFsta keyLogFpar keyQpow keyVarF keyVarLogN keyVarObs keyCorObs noScaledYears keyScaledYears "
    "keyParScaledYA fbarRange constRecBreaks"
)
# These act only with an option that is refused.
_IDLE = (
    "hockeyStickCurve keyStockWeightMean keyStockWeightObsVar keyCatchWeightMean keyCatchWeightObsVar keyMatureMean "
    "keyMortalityMean keyMortalityObsVar"
)


def _plain(word: str) -> str:
    """0.0 is 0."""
    try:
        return f"{float(word) + 0:g}"
    except ValueError:
        return word


def _refusals(entries: Entries) -> Iterator[str]:
    for name, (accepted, what) in _ACCEPTED.items():
        if other := [word for row in entries.get(name, ()) for word in row if _plain(word) not in accepted]:
            remedy = f"Set it to {' or '.join(accepted)}" if accepted else "Leave it empty"
            yield f"model.cfg: ${name} has {other[0][:20]}. It asks for {what}, which retrolib lacks. {remedy}."
    several = any(_plain(word) not in _NO_KEY for row in entries.get("keyLogFsta", [])[1:] for word in row)
    if several or sum(map(len, entries.get("corFlag", ()))) > 1:
        name = "keyLogFsta" if several else "corFlag"
        yield f"model.cfg: ${name} is for several catch fleets, and retrolib fits one. Add the fleets' catches up."


def require_supported(entries: Entries) -> None:
    if refusals := list(_refusals(entries)):
        raise InputError(*refusals)


def unknown_entries(entries: Entries) -> list[str]:
    return [name for name in entries if name not in (*_ACCEPTED, *_READ.split(), *_IDLE.split())]
