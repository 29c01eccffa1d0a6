"""Choosing a Monte Carlo study, and running it in the background."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from retrolib.errors import InputError, require
from retrolib.models import Model, registry
from retrolib.models.model import class_traits, traits_of
from retrolib.simulate import Scenario, Simulation
from retrolib.simulate.changes import KINDS
from retrolib.simulate.scenario import NOISES, base_of
from retrolib.stock import altered
from retrolib.studies import Study, mandado_study, own_stock_study, vary, vazquez_study
from retrolib.studies.presets import formulations
from retrolib.studies.runner import Run
from retrolib.ui import controls, show
from retrolib.ui.routes import FIRST, go
from retrolib.ui.snippet import written
from retrolib.ui.state.results import Results
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import OPENED, Setup
from retrolib.wording.text import count

STUDIES = {"vazquez": "2010: noise", "mandado": "2013: leaps", "own": "For my stock", "experiment": "My own experiment"}
CASES = {n: f"{n:,}" for n in (500, 2_500, 10_000, 25_000)}
USUAL_CASES = 2_500
# For a model that takes seconds over each case.
SLOW_CASES = {n: f"{n:,}" for n in (25, 50, 200, 1_000)}
USUAL_SLOW_CASES = 50
MOST_LEVELS, MOST_STUDIES = 12, 4
Plan = tuple[Hashable, Callable[[], Study], str]  # what tells one study from another, its maker, and its code


def _parameters(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """For each thing that can be varied, its name and some levels to start from."""
    found = {name: (noise.title, "0 0.1 0.2 0.5 1") for name, noise in NOISES.items()}
    found |= {"noise": ("Survey, catch and PR noise together", "0 0.1 0.2 0.5 1")}
    found |= {"catch_sample": ("Catch sample", "100 200 500 1000 5000")}
    if scenario.base == "cod-like":
        found["ages"] = ("Number of ages", "7 9 11 13 15")
    last, sizes = base_of(scenario).years[1], {}
    for n, change in enumerate(scenario.changes, 1):
        kind = KINDS[change.kind]
        start, end = max(kind.neutral, kind.least), change.size if change.size != kind.neutral else kind.usual
        levels = " ".join(
            f"{start + (end - start) * i / 4:.{0 if change.kind == 'otoliths' else 2}f}" for i in range(5)
        )
        sizes[f"size {n}"] = (kind.size, levels)
        sizes[f"onset {n}"] = (f"{kind.title}: change year", " ".join(str(last - back) for back in (15, 12, 9, 6, 3)))
    return sizes | found


def _cases(place: DeltaGenerator, models: Iterable[Model] = ()) -> int:
    with place:
        if any(traits_of(model).slow for model in models):
            help = "The total over all levels. This model takes seconds over each case."
            return controls.page_choice("study-slow-cases", "Cases", SLOW_CASES, help, default=USUAL_SLOW_CASES)
        help = "The total over all levels. Each paper used 25,000."
        return controls.page_choice("study-cases", "Cases", CASES, help, default=USUAL_CASES)


def studied(session: Session) -> Results:
    """The stock that a study is of. While one of its cases is open, that is still the stock that it came from."""
    return Results(session.jobs, session.studied.get(session.setup.key, session.setup))


def _experiment(session: Session, cases_place: DeltaGenerator) -> Plan:
    setup = studied(session).setup
    scenario = setup.source
    if not isinstance(scenario, Scenario):
        raise InputError("An experiment varies a simulated scenario. Choose one in the sidebar, or use “For my stock”.")
    parameters, known = _parameters(scenario), {"As in the sidebar": setup.model, **formulations(base_of(scenario))}
    known |= {kind.title: kind.settings() for kind in registry.MODELS.values() if class_traits(kind.settings).slow}
    titles = {name: title for name, (title, _) in parameters.items()}
    parameter = controls.page_choice("study-parameter", "Vary", titles, "The rest stays as in the sidebar.")
    title, usual = parameters[parameter]
    typed = controls.page_text(f"study-levels-{title}", "Levels", usual, "Numbers, with spaces between.")
    help = "Each is fitted to the same cases."
    first = list(known)[:1] if traits_of(setup.model).slow else list(known)[1:5]
    names = controls.page_choices("study-formulations", "Formulations", list(known), first, help)
    levels = tuple(dict.fromkeys(controls.numbers(typed, "The levels", "0.1 0.2 0.5")))
    require(len(levels) <= MOST_LEVELS, f"Give at most {MOST_LEVELS} levels.")
    models = {name: known[name] for name in names}
    cases = _cases(cases_place, models.values())
    code = (
        f"from retrolib import {', '.join(registry.__all__)}\nfrom retrolib.simulate import Change, Scenario\n\n"
        f"levels = studies.vary({written(scenario)}, {parameter!r}, {levels})\n"
        f"models = {{{', '.join(f'{name!r}: {written(model)}' for name, model in models.items())}}}\n"
        f'study = studies.Study("Experiment", levels, models, {cases}, peels={setup.peels}, aggregation=True)'
    )

    def make() -> Study:
        return Study(
            "Experiment", vary(scenario, parameter, levels, title), models, cases, peels=setup.peels, aggregation=True
        )

    return code, make, code


def choose_study() -> str:
    help = "The two published studies, stocks simulated from the one in the sidebar, or an experiment on its scenario."
    return controls.page_choice("study", "Study", STUDIES, help)


def plan_of(session: Session, name: str, cases_place: DeltaGenerator) -> Plan:
    """It draws the study's own controls. How many cases are on offer depends on the models, and so comes last."""
    if name == "experiment":
        return _experiment(session, cases_place)
    if name == "own":
        result = studied(session).result
        cases = _cases(cases_place, [result.model])
        return (
            (studied(session).setup.fitted, cases),
            lambda: own_stock_study(result, cases),
            f"study = studies.own_stock_study(result, {cases})",
        )
    preset = vazquez_study if name == "vazquez" else mandado_study
    cases = _cases(cases_place)
    return (name, cases), lambda: preset(cases), f"study = studies.{preset.__name__}({cases})"


def without_oldest_age(plan: Plan) -> Plan:
    key, make, code = plan
    code += "\nstudy = replace(study, oldest_age=False)"
    return (key, "without the oldest age"), lambda: replace(make(), oldest_age=False), code


def started(session: Session, plan: Plan) -> Run:
    """One study runs at a time. The last few are kept, and one that gave way to another goes on when it is shown."""
    key, make, _ = plan
    shown = next(reversed(session.studies), None)
    if shown != key:
        run = session.studies.pop(key, None) or Run(make())
        if shown is not None:
            session.studies[shown].stop()
        session.studies[key] = run
        while len(session.studies) > MOST_STUDIES:
            session.studies.popitem(last=False)
        if run.done < run.study.cases:
            run.start()
            run.wait_for_first(2.0)
    return session.studies[key]


def status(run: Run) -> None:
    if isinstance(run.error, InputError):
        raise run.error
    if run.error:
        raise InputError(f"The study stopped on an unexpected error: {run.error!r}. What it had is kept.")
    done, cases = run.done, run.study.cases
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if run.running:
            left = f", about {run.seconds_left:.0f} s left" if math.isfinite(run.seconds_left) else ""
            st.progress(done / cases, f"{done:,} of {count(cases, 'case')}{left}")
            st.button("Stop", on_click=run.stop, help="What is done is kept.")
        elif done < cases:
            st.progress(done / cases, f"Stopped at {done:,} of {count(cases, 'case')}")
            st.button("Go on", on_click=run.start)


def _named(simulation: Simulation, case: int) -> Simulation:
    """A sample would otherwise stand under the real stock's name."""
    data = simulation.analysis.data
    return replace(
        simulation,
        analysis=replace(simulation.analysis, data=altered(data, name=f"Case {case}, simulated from {data.name}")),
    )


def open_case(session: Session, study: Study, case: int, model: str) -> None:
    scenario = study.level(case).scenario
    source = scenario if isinstance(scenario, Scenario) else _named(study.simulate(case), case)
    rule = session.setup.survey_rule if source is not scenario else "lag"
    origin = session.studied.get(session.setup.key, session.setup)
    session.open(Setup(OPENED, source, study.models[model], study.peels, seed=study.case_seed(case), survey_rule=rule))
    session.tour_stop, session.studied = None, {session.setup.key: origin}
    go(FIRST)


def counts(run: Run) -> None:
    show.table(run.results().counts(), "Cases by outcome")
    show.caption("A case counts as on a bound if any of its fits is. Failed cases are left out of every figure.")
