"""The catch-at-age model's controls: what assessors try against a pattern."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import streamlit as st

from retrolib.adjust import adjusted
from retrolib.errors import InputError
from retrolib.models import CatchAtAge
from retrolib.models.catch_at_age import FORM_NAMES
from retrolib.stock import Stock
from retrolib.ui import controls, show
from retrolib.ui.state.session import current


def _download(model: CatchAtAge, stock: Stock) -> None:
    try:
        text = model.to_dat(adjusted(stock, current().setup.adjustments))
    except InputError as error:
        show.caption(f"No ASAP file can be written. {error}")
        return
    name, help = f"{show.slug(stock.name)}.dat", "This run's data and whole formulation, as ASAP3 reads them."
    st.download_button("Download the ASAP file", text, name, help=help, on_click="ignore", width="stretch")


def settings_controls(model: CatchAtAge, stock: Stock) -> dict[str, Any]:
    years = stock.years[:1:-1].tolist()
    help, key = "Every fleet starts a new block of selectivity in these years.", controls.key("new-blocks")
    options = sorted({*years, *model.new_blocks}, reverse=True)
    blocks = st.multiselect(
        "New block from", options, model.new_blocks, key=key, help=help, placeholder="None", max_selections=20
    )
    forms = controls.every("As in the file" if model.formulation else "By age, flat-topped", FORM_NAMES)
    splits = controls.every("No split", {year: str(year) for year in years})
    settings: dict[str, Any] = {
        "new_blocks": tuple(sorted(blocks)),
        "selectivity": controls.select("Fleets' selectivity", model.selectivity, forms, "The form of every block."),
        "q_split": controls.select("Split q from", model.q_split, splits, "Each index becomes two, from this year."),
        "q_walk_cv": controls.number(
            "Random walk in q: CV", model.q_walk_cv, "Of its yearly steps.", most=10, placeholder="None"
        ),
    }
    weights = {
        "index_weight": ("Weight on indices", "It multiplies the λ of every index."),
        "age_weight": ("Weight on ages", "It multiplies every sample size."),
    }
    for name, (label, help) in weights.items():
        settings[name] = controls.number(label, getattr(model, name), help, most=1000, placeholder="1") or 1.0
    _download(replace(model, **settings), stock)
    return settings
