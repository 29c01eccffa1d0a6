"""The few lines of Python that give a page's result."""

from __future__ import annotations

from dataclasses import MISSING, fields, is_dataclass
from textwrap import dedent

import streamlit as st

from retrolib.analysis import settings_of
from retrolib.retro import Peels
from retrolib.retro.imported import ImportedPeels
from retrolib.simulate import Scenario
from retrolib.ui import controls, show
from retrolib.ui.state.session import current
from retrolib.ui.state.setup import Setup


def written(value: object) -> str:
    """As `repr`, without the settings that are at their defaults."""
    if isinstance(value, tuple):
        return "(" + ", ".join(map(written, value)) + ("," if len(value) == 1 else "") + ")"
    if not is_dataclass(value):
        return repr(value)
    given = [f for f in fields(value) if f.default is MISSING or getattr(value, f.name) != f.default]
    return f"{type(value).__name__}({', '.join(f'{f.name}={written(getattr(value, f.name))}' for f in given)})"


def _choices(result: Peels) -> str:
    if not isinstance(result, ImportedPeels):
        return ""
    chosen = {"peels": result.peels, "last_year": result.given_year, "quantity": result.given_quantity}
    chosen["historical"] = None if result.historical == result.source.is_historical else result.historical
    return "".join(f", {name}={value!r}" for name, value in chosen.items() if value is not None)


def _opening(setup: Setup) -> str:
    if isinstance(setup.source, Peels):
        chosen = _choices(setup.source)
        return f'import retrolib\n\nresult = retrolib.load_peels("peels.csv"{chosen})  # your file or folder\n'
    if not isinstance(setup.source, Scenario):
        file = f"{show.slug(setup.title)}.retrolib"
        start = f'import retrolib\n\nanalysis, truth = retrolib.load("{file}"), None  # saved from the sidebar\n'
    else:
        parts: list[object] = [setup.model, *setup.adjustments]
        parts += [setup.reference_points] if any(vars(setup.reference_points).values()) else []
        names = sorted({"Analysis", *(type(part).__name__ for part in parts)})
        usual = Setup("", setup.source, setup.model)
        others = [name for name in settings_of(setup) if name not in ("model", "runs")]
        extra = "".join(f", {n}={written(getattr(setup, n))}" for n in others if getattr(setup, n) != getattr(usual, n))
        start = (
            f"import retrolib\nfrom retrolib import {', '.join(names)}\n"
            "from retrolib.simulate import Change, Scenario, simulate\n\n"
            f"simulation = simulate({written(setup.source)}, seed={setup.seed})\n"
            f"analysis, truth = Analysis(simulation.stock, {written(setup.model)}{extra}), simulation.truth\n"
        )
    return (
        start
        + "stock, model = analysis.stock, analysis.model\n"
        + "result = retrolib.retrospective(stock, model, analysis.peels)\n"
    )


def method_and_code(method: str, code: str, *, of_stock: bool = True) -> None:
    """The foot of every page."""
    controls.fold("Method", lambda: st.markdown(dedent(method)))
    opening = _opening(current().setup) + "\n" if of_stock else ""
    controls.fold("Python for this page", lambda: st.code(opening + dedent(code).strip(), wrap_lines=True))
