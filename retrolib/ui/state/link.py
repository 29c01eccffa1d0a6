"""A link that holds a scenario, its formulation and the pages' controls. Only a simulated scenario has one."""

from __future__ import annotations

import base64
import binascii
import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any
from urllib.parse import urlencode

from pydantic import BaseModel, ConfigDict, create_model

from retrolib.analysis import Analysis, declared
from retrolib.errors import InputError, require
from retrolib.io.saved.schema import SettingsFile, formulation_tables, run_table
from retrolib.models import Adapt
from retrolib.retro import Peels
from retrolib.simulate import Change, Scenario, Simulation
from retrolib.simulate.gallery import GALLERY
from retrolib.simulate.scenario import base_of
from retrolib.stock import SurveyRule
from retrolib.ui.state.setup import OPENED, Setup

FORMAT = 1
MOST_BYTES = 100_000


PLAIN = declared("retro", "diagnose")


class _State(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    scenario: dict[str, Any] = {}
    settings: SettingsFile
    survey_rule: SurveyRule
    controls: dict[str, Any]


# Every setting is written out, so that a link does not change when a default or the gallery does.
State = create_model("State", __base__=_State, **PLAIN)


def state_of(setup: Setup, controls: Mapping[str, object]) -> dict[str, Any]:
    """All but the stock, as `State` reads it."""
    settings = formulation_tables(setup.model, setup.adjustments)
    settings |= {"runs": [run_table(run) for run in setup.runs], "reference_points": asdict(setup.reference_points)}
    plain = {name: getattr(setup, name) for name in (*PLAIN, "survey_rule")}
    return plain | {"settings": settings, "controls": dict(controls)}


def scenario_of(state: _State) -> Scenario:
    fields = dict(state.scenario)
    fields["changes"] = tuple(Change(**change) for change in fields["changes"])
    return Scenario(**fields)


def setup_of(state: _State, name: str, source: Scenario | Analysis | Simulation | Peels) -> Setup:
    settings = state.settings
    require(settings.config_file is None, "A link cannot name a file.")
    model = settings.model() or (base_of(source).adapt if isinstance(source, Scenario) else Adapt())
    return Setup(
        name,
        source,
        model,
        adjustments=settings.kept_adjustments(),
        runs=settings.kept_runs(),
        reference_points=settings.kept_reference_points(),
        **state.model_dump(exclude={"scenario", "settings", "controls"}),
    )


def encode(setup: Setup, controls: Mapping[str, object] | None = None) -> dict[str, str]:
    if not isinstance(setup.source, Scenario):
        return {}
    state = state_of(setup, controls or {}) | {"scenario": asdict(setup.source)}
    packed = zlib.compress(json.dumps(state, separators=(",", ":")).encode(), 9)
    return {"v": str(FORMAT), "scenario": setup.name, "state": base64.urlsafe_b64encode(packed).decode().rstrip("=")}


def address(setup: Setup) -> str:
    """Relative to the dashboard, and opening on its first page."""
    return "./?" + urlencode(encode(setup))


def decode(query: Mapping[str, str]) -> tuple[Setup, dict[str, Any]]:
    """`?scenario=discarding` alone opens that scenario of the gallery."""
    require(query.get("v", "1") == str(FORMAT), "This link was made by a later retrolib. Upgrade to open it.")
    name = query.get("scenario", "")
    if "state" not in query:
        require(name in GALLERY, f"This link names no known scenario. Choose from {', '.join(GALLERY)}.")
        return Setup.of_exhibit(name), {}
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(base64.urlsafe_b64decode(query["state"] + "==="), MOST_BYTES)
        state = State.model_validate_json(text if unpacker.eof else b"")
        setup = setup_of(state, name if name in GALLERY else OPENED, scenario_of(state))
    except (ValueError, TypeError, KeyError, binascii.Error, zlib.error):
        raise InputError("This link is damaged or was cut short. Ask for it again, and copy all of it.") from None
    return setup, state.controls
