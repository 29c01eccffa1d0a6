"""What the name of a file, a sheet or a survey suggests."""

from __future__ import annotations

import re
from collections import Counter

from retrolib.io.formats.labels import stem, unaccented, words

# Names that mean one thing wherever they stand in a file name.
_USUAL = {
    "catch": "cn canum catage caa catchn",
    "landings": "lanum latage landingsn",
    "discards": "dinum datage discardsn",
    "weights": "sw west wstock stockwt",
    "catch_weights": "cw weca wcatch catchwt",
    "landings_weights": "lw wela wlandings landingswt",
    "discard_weights": "dw wedi wdiscards discardswt",
    "spawning_weights": "wspawn wssb",
    "m": "nm natmor natmort",
    "maturity": "mo matprop maa propmat",
    "f_before_spawning": "pf fprop propf harvestspwn",
    "m_before_spawning": "pm mprop propm mspwn",
    "ignore": "la lf caton laton diton natage fatage stockn",
}
USUAL_NAMES = {word: role for role, names in _USUAL.items() for word in names.split()}
_IDEAS = {
    "survey": "survey surveys index indices idx cpue lpue tuning tun campana campanas campagne campanha indice",
    "weights": "weights weight wt waa wts peso pesos poids",
    "maturity": "maturity mat mature ogive madurez maturite maturidade",
    "m": "m natural naturelle mortality mortalidad mortalite mortalidade",
    "landings": "landings landing desembarques debarquements",
    "discards": "discards discard descartes rejets",
    "catch": "catch catches captura capturas capture captures",
    "spawning": "spawning spawn ssb",
    "peels": "peels peel retro retrospective",
    "ignore": "readme notes summary results residuals harvest tonnes tons length lengths cv var effort fishing",
}
_IDEA_OF = {word: idea for idea, names in _IDEAS.items() for word in names.split()}
_SEASONS = {
    0.0: "lagged",
    0.125: "winter win invierno hiver inverno q1",
    0.25: "spring spr primavera printemps",
    0.375: "q2",
    0.5: "summer verano ete verao",
    0.625: "q3",
    0.75: "fall fal autumn aut otono automne outono",
    0.875: "q4",
}
_MONTHS = "january february march april may june july august september october november december"


def usual_roles(name: str) -> list[str]:
    parts = words(stem(name))
    return [USUAL_NAMES[word] for word in (*parts, "".join(parts[-2:])) if word in USUAL_NAMES]


def _is_short(word: str) -> bool:
    """Two letters or "west" may be part of a stock's or a survey's name, as in sw_cod_catch or ibts_west."""
    return len(word) <= 2 or word == "west"


def is_doubtful(name: str) -> bool:
    """Whether a short word among others is all that gives the name a role."""
    parts = words(stem(name))
    telling = [word for word in parts if word in USUAL_NAMES or word in _IDEA_OF]
    return 0 < len(telling) < len(parts) and all(word in USUAL_NAMES and _is_short(word) for word in telling)


def role_of_name(name: str) -> str | None:
    parts = words(re.sub(r"\d[A-Z](?![A-Za-z])", "", stem(name)))  # the M of division 3M is no mortality
    ideas = {_IDEA_OF[word] for word in (*parts, "".join(parts)) if word in _IDEA_OF}
    if parts[:1] == ["truth"] or parts in (["n"], ["f"], ["ssb"]):
        return "ignore"
    if parts and _IDEA_OF.get(parts[0]) == "survey" and not ideas & {"weights", "ignore"}:
        return "survey"
    usual = usual_roles(name)
    if usual and (not ideas or any(w in USUAL_NAMES and not _is_short(w) for w in (*parts, "".join(parts)))):
        return "catch_weights" if usual[-1] == "catch" and "weights" in ideas else usual[-1]
    if "ignore" in ideas or {"survey", "weights"} <= ideas:
        return "ignore"
    if {"landings", "discards"} <= ideas:
        ideas = ideas - {"landings", "discards"} | {"catch"}
    if "weights" in ideas:
        kinds = {"landings": "landings", "discards": "discard", "catch": "catch", "spawning": "spawning"}
        return next((f"{kind}_weights" for idea, kind in kinds.items() if idea in ideas), "weights")
    if {"spawning", "prop", "proportion"} & {*ideas, *parts} and (shares := {"f", "m"} & set(parts)):
        return f"{min(shares)}_before_spawning"
    return next((i for i in ("survey", "maturity", "discards", "landings", "catch", "m", "peels") if i in ideas), None)


def is_default_sheet(name: str) -> bool:
    return bool(
        re.fullmatch(r"(sheet|hoja|feuil|feuille|tabelle|blad|ark|planilha|folha|foglio|taul) ?\d*", stem(name).lower())
    )


def is_plain(name: str) -> bool:
    """Whether the name says what the table is, and no more."""
    telling = {*USUAL_NAMES, *_IDEA_OF, "at", "age", "n", "numbers"}
    parts = words(stem(name))
    return set(parts) <= telling or "".join(parts) in telling


def telling_nothing(name: str) -> frozenset[str]:
    """The words of a name that are not about its role, and so may be its stock's or its version's."""
    return frozenset(word for word in words(stem(name)) if not is_plain(word))


def without_stock_name(names: list[str]) -> list[str]:
    """A word that a whole stock's files share says nothing of a role, even if it is "west" or "sw"."""
    counts = Counter(word for name in names for word in set(words(stem(name))))
    for word in [word for word, n in counts.items() if n >= 3 and (word in USUAL_NAMES or word in _IDEA_OF)]:
        pattern = re.compile(rf"(?<![A-Za-z]){word}(?![A-Za-z])|(?<=[a-z]){word.title()}(?![a-z])", re.IGNORECASE)
        shorter = {name: pattern.sub("", name, count=1) for name in names if word in words(stem(name))}
        roles = {role_of_name(name) for name in shorter.values()} - {None, "ignore"}
        if len(roles) >= 2 and roles & {"catch", "landings"}:
            names = [shorter.get(name, name) for name in names]
    return names


def timing_of_name(name: str) -> float | None:
    parts = {*words(name), *re.findall(r"q[1-4](?!\d)|spring|summer|autumn|fall|winter", unaccented(name))}
    seasons = (share for share, names in _SEASONS.items() if parts & set(names.split()))
    months = (round((i + 0.5) / 12, 3) for i, month in enumerate(_MONTHS.split()) if month in parts)
    return next(seasons, next(months, None))
