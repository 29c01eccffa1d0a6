"""The sidebar's sliders for a simulated stock."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from retrolib.simulate import Change, Scenario
from retrolib.simulate.bases import BASE_NAMES, COD_AGES
from retrolib.simulate.changes import KINDS, PROFILE_KINDS, SHAPES, SURVEY_KINDS
from retrolib.simulate.scenario import MAX_CHANGES, NOISES, base_of
from retrolib.ui import controls
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OPENED, Setup

MAIN_NOISES = ("survey_cv", "catch_cv")
SLIDER_SEEDS = 200


def _edit(session: Session, **settings: object) -> Scenario:
    assert isinstance(session.setup.source, Scenario)
    scenario = replace(session.setup.source, **settings)  # type: ignore[arg-type]
    session.setup = replace(session.setup, source=scenario)
    return scenario


def _noise(session: Session, name: str) -> None:
    noise, value = NOISES[name], getattr(session.setup.source, name)
    _edit(session, **{name: controls.slider(noise.title, value, 0.0, noise.most, 0.01, noise.help)})


def _size_and_onset(change: Change, i: int, years: tuple[int, int], number: str) -> Change:
    kind = KINDS[change.kind]
    step = 1.0 if change.kind == "otoliths" else 0.1 if change.kind.endswith("dome") else 0.01
    help = f"{kind.title}. {kind.neutral:g} changes nothing." if kind.least <= kind.neutral else f"{kind.title}."
    size = controls.slider(kind.size + number, change.size, kind.least, kind.most, step, help, f"size-{i}")
    label = f"{kind.title}: {'year' if change.shape == 'year' else 'change year'}{number}"
    return replace(
        change, size=size, onset=controls.slider(label, change.onset, *years, 1, "When it begins.", f"onset-{i}")
    )


def _details(change: Change, i: int, surveys: int) -> Change:
    shape = controls.select(f"{KINDS[change.kind].title}: shape", change.shape, SHAPES, "How it unfolds.", f"shape-{i}")
    change = replace(change, shape=shape)
    if change.kind in PROFILE_KINDS:
        young, old = (
            controls.slider(
                f"Share felt at the {end} age", share, 0.0, 1.0, 0.05, "Ages between lie on a line.", f"{end}-{i}"
            )
            for end, share in zip(("youngest", "oldest"), change.profile, strict=True)
        )
        change = replace(change, profile=(young, old))
    if change.kind in SURVEY_KINDS and surveys > 1:
        options = controls.every("Every survey", {n: f"Survey {n}" for n in range(1, surveys + 1)})
        change = replace(
            change, survey=controls.select("Survey", change.survey, options, "Which changes.", f"which-{i}")
        )
    return change


def _more(session: Session) -> None:
    scenario, changes = _edit(session), []
    base = base_of(scenario)
    for i, change in enumerate(scenario.changes):
        changes.append(_details(change, i, len(base.q)))
        if st.button(f"Remove: {KINDS[change.kind].title.lower()}", key=controls.key(f"remove-{i}")):
            session.change(source=replace(scenario, changes=scenario.changes[:i] + scenario.changes[i + 1 :]))
            st.rerun()
    scenario = _edit(session, changes=tuple(changes))
    kinds = controls.every("Choose one", {name: kind.title for name, kind in KINDS.items()})
    if len(changes) < MAX_CHANGES and (kind := controls.select("Add a change", None, kinds, "Changes stack.")):
        added = Change(kind, base.years[1] - 8, KINDS[kind].usual)
        session.change(source=replace(scenario, changes=(*changes, added)))
        st.rerun()
    for name in NOISES:
        if name not in MAIN_NOISES:
            _noise(session, name)
    help = "How many fish give each year's age composition. 0 means no sampling error."
    scenario = _edit(session, catch_sample=controls.slider("Catch sample", scenario.catch_sample, 0, 5000, 50, help))
    name = controls.select(
        "Base stock", scenario.base, BASE_NAMES, "The biology, fishery and surveys. Resets the changes."
    )
    ages = len(base.template.ages)
    if name == scenario.base == "cod-like":
        ages = controls.slider("Ages", ages, *COD_AGES, 1, "The number of ages. Resets the formulation.")
    if name != scenario.base:
        session.open(replace(Setup.of_scenario(replace(scenario, base=name, changes=(), ages=None)), name=OPENED))
        st.rerun()
    if ages != len(base.template.ages):
        scenario = replace(scenario, ages=ages)
        session.change(source=scenario, model=base_of(scenario).adapt, runs=(), formulations=())
        st.rerun()


def scenario_controls(session: Session) -> None:
    scenario = _edit(session)
    years = base_of(scenario).years
    kinds, changes = [change.kind for change in scenario.changes], []
    for i, change in enumerate(scenario.changes):
        changes.append(
            _size_and_onset(change, i, years, (f" (change {i + 1})" if kinds.count(change.kind) > 1 else ""))
        )
    _edit(session, changes=tuple(changes))
    for name in MAIN_NOISES:
        _noise(session, name)
    seed, help = session.setup.seed, "Another seed draws another stock, with other noise."
    if seed <= SLIDER_SEEDS:
        seed = controls.slider("Seed", seed, 1, SLIDER_SEEDS, 1, help)
    else:
        seed = st.number_input("Seed", 0, 2**40, seed, key=controls.key("seed"), help=help)
    session.setup = replace(session.setup, seed=seed)
    controls.fold("More changes and noise", lambda: _more(session))
