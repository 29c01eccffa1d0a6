"""The Monte Carlo laboratory: what a retrospective says about true bias."""

import math
from dataclasses import replace

import pandas as pd
import streamlit as st

from retrolib import InputError, Retrospective, plots
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.models.model import traits_of
from retrolib.plots.case import draw_case
from retrolib.plots.study import draw_scatter
from retrolib.retro.measures import BIAS, RETROSPECTIVE, meaning
from retrolib.simulate import Truth
from retrolib.studies.results import LEAST_CASES, Results, Slopes, misleading_case
from retrolib.studies.runner import Run
from retrolib.ui import controls, laboratory, show, slide
from retrolib.ui.live_chart import growing_chart, load_plotly
from retrolib.ui.shared_controls import oldest_age_control
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.ui.take_away import update_link_from_fragment
from retrolib.wording.text import literal

METHOD = """
After Vázquez and Mandado (2010). Each case is a simulated stock, so both its retrospective and its true bias are
known. σ is the root mean square relative difference in N at age, π that of its logarithm, and σSSB and σFB those of
spawning and exploitable biomass. A retrospective index compares a peel's last year with the peel before (1) or with
the full run (2), or compares every recent year (3). A starred index compares the full run with the truth over 1, 5
or 15 years. Values beyond 5 s.d. of an index's mean are trimmed, repeatedly.

**For my stock** keeps the full run's recruits, F, ages, surveys and gaps, and adds noise with a CV of 0.05 to 0.5 to
the surveys, the catch and F. Its cases hold only noise: a real change can cause more bias than they show.
"""
CODE = """
from dataclasses import replace

from retrolib import plots, studies

{}
results = {}
print(results.counts(), results.slopes({!r}, {!r}, {!r}))
figure = plots.plot_scatter(results, {!r}, {!r}, {!r})
"""
VIEWS = {"scatter": "Scatter", "levels": "By level", "pairs": "All pairs"}
ROWS = 1.3  # the controls, with their labels
FEW_CASES = 400  # below which a 99th percentile is little more than the largest ratio seen


def own_index(session: Session, results: Results, y: str) -> float | None:
    try:
        own = laboratory.studied(session)
        key = (own.setup.fitted, results.study, results.with_bounds)
        index = session.jobs.remember(("observed", key), lambda: results.observed(own.result))[y]
    except InputError:  # a table of peels, or too few years for the study's peels
        return None
    return index if math.isfinite(index) else None


def calculator(slopes: Slopes, y: str, x: str, own: float | None) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        limit = controls.page_slider(
            "study-limit",
            f"Acceptable bias ({x})",
            0.2,
            0.01,
            1.0,
            0.01,
            "0.2 is an error of about 20%.",
        )
        insecure, reject = slopes.limits(limit)
        show.text(
            f"Above {y} = {insecure:.3f} an assessment is insecure, and above {reject:.3f} it should be rejected."
        )
    with right:
        help = "Once the stock in the sidebar is fitted, it starts at its index, over as many peels as the study has."
        start = round(abs(own), 3) if own is not None else 0.2
        observed = controls.page_number(f"observed-{y}", f"Observed {y}", start, help)
        least, likely = slopes.bias(observed)
        show.text(f"The bias {x} is then at least {least:.3f} in 99% of such cases, and likely near {likely:.3f}.")


def case_beside(session: Session, run: Run, model: str, case: int) -> None:
    study = run.study

    def refit() -> tuple[Retrospective, Truth]:
        simulation = study.simulate(case)
        return attempt_retrospective(simulation.stock, study.models[model], study.peels), simulation.truth

    with st.spinner("Fitting this case"):
        result, truth = session.jobs.remember(("case", study, model, case), refit)
    if st.button(f"Open case {case} on the Peels view", width="stretch"):
        laboratory.open_case(session, study, case, model)
    height = slide.room(ROWS + (1 if run.done == study.cases else 2.1))
    show.figure(draw_case(result, truth, case), "The chosen case against its truth", height=height)


def scatter(session: Session, run: Run, results: Results, model: str, y: str, x: str, own: float | None) -> None:
    """Until a point is clicked, a study that has stopped shows a case whose retrospective hides its bias."""
    points, (study, case) = results.scatter(model, y, x), st.session_state.get("study-case", (None, None))
    if study is not run.study:
        case = misleading_case(points) if len(points.cases) and not run.running else None
    left, right = st.columns([3, 2])
    with left:
        canvas = draw_scatter(results, model, y, x, own, case)[0]
        name, clicked = "Retrospective against true bias", []
        if run.running:
            growing_chart(canvas, name, rows=ROWS)
            load_plotly()
        else:
            clicked = slide.figure(canvas, name, rows=ROWS, clickable=True, key=str(id(run)))
    if numbers := [point["customdata"] for point in clicked if "customdata" in point]:
        number = int(numbers[0] if isinstance(numbers[0], int | float) else numbers[0]["0"])
        if (study, case) != (run.study, number):
            st.session_state["study-case"] = (run.study, number)
            st.rerun()  # to ring it
    with right:
        laboratory.status(run)
        if case is None:
            when = "Once the study has ended or is stopped, click" if run.running else "Click"
            show.text(f"{when} a point to see that case's peels and its truth here.")
        else:
            case_beside(session, run, model, case)


def below_the_scatter(results: Results, model: str, y: str, x: str, own: float | None) -> None:
    points, slopes = results.scatter(model, y, x), results.slopes(model, y, x)
    show.caption(
        f"{len(points.cases):,} cases, and {points.trimmed:,} more trimmed. Click a point to see that case.",
        "Peels that hit a bound count here, in your own index too, but not in ρ or on the other pages.",
    )
    if math.isfinite(slopes.a):
        st.header("Calculator")
        calculator(slopes, y, x, own)
        st.markdown("**A low index validates nothing.** A retrospective can reject an assessment, and never clear one.")


def answer(results: Results, model: str, y: str, x: str, own: float | None) -> str:
    slopes, cases = results.slopes(model, y, x), len(results.scatter(model, y, x).cases)
    if not math.isfinite(slopes.a):
        return f"There are too few cases for the slopes so far: {cases} can be used, and they need {LEAST_CASES}."
    rough = f" (roughly, from {cases} cases)" if cases < FEW_CASES else ""
    if own is not None:
        least, likely = slopes.bias(own)
        return (
            f"Your {y} is {abs(own):.3f}. In stocks like yours with only noise, the bias {x} is then at least "
            f"{least:.3f}, and likely near {likely:.3f}{rough}. A low index validates nothing."
        )
    return (
        f"In 99% of cases the bias {x} is at least {1 / slopes.a:.2f} times the retrospective {y}, and typically "
        f"{1 / slopes.b:.2f} times{rough}. A low index validates nothing."
    )


def by_level(results: Results, y: str, x: str) -> None:
    left, right = controls.row(2)
    with left:
        series = {level.series: level.series for level in results.study.levels}
        chosen = controls.page_choice("study-series", "Series", series, "The source of error whose level is varied.")
    with right:
        names = {name: name for name in results.names}
        third = controls.page_choice(
            "study-third", "Third index", names, "Any other.", default="A1" if "A1" in names else "π3"
        )
    shown = list(dict.fromkeys((y, x, third)))
    slide.figure(plots.plot_levels(results, shown, chosen), "Indices by level", rows=2 * ROWS + 0.2)
    if slide.is_presented():
        return
    show.caption("Bars are two Monte Carlo standard errors.")
    means = pd.concat({name: results.means(name) for name in shown}, names=["index"]).reset_index(level=0)
    show.table(means[means["series"] == chosen].drop(columns="series"), "Means by level")


def bias(session: Session) -> None:
    headline, columns = session.answer_place.empty(), controls.row([1.7, 1.9, 1.1, 1.1, 1.1])
    with columns[0]:
        name = laboratory.choose_study()
    with columns[4].popover("Settings", width="stretch"):
        design, cases_place = st.container(), st.container()
        view = controls.page_choice("study-view", "View", VIEWS, "Three views of the same cases.", as_buttons=True)
        help = "Turn it off to use only the cases where every fit converged."
        with_bounds = controls.page_toggle("study-bounds", "Keep cases that hit a bound", help, True)
        oldest_age = oldest_age_control()
    with design:
        plan = laboratory.plan_of(session, name, cases_place)
    plan = plan if oldest_age else laboratory.without_oldest_age(plan)
    run = laboratory.started(session, plan)
    if name in ("own", "experiment"):
        origin = laboratory.studied(session).setup
        session.about = "" if origin is session.setup else f"Simulated from {origin.title}, and not from its open case"

    def results_so_far() -> Results:
        return run.results() if with_bounds else replace(run.results(), with_bounds=False)

    with columns[1]:
        models = {model: model for model in run.study.models}
        model = controls.page_choice(
            "study-model",
            "Formulation",
            models,
            "Whose cases to draw.",
            default="ADAPT-10" if "ADAPT-10" in models else None,
        )
    with columns[2]:
        y = controls.page_choice("study-y", "Retrospective", {i: i for i in RETROSPECTIVE}, "See Method.", default="σ1")
    with columns[3]:
        x = controls.page_choice("study-x", "Bias", {i: i for i in BIAS}, "See Method.", default="σSSB3*")
    # The calculator alone is no reason to keep the scatter waiting for a slow model's fit.
    is_at_hand = not traits_of(session.setup.model).slow or session.jobs.has(session.setup.fitted)
    own = own_index(session, results_so_far(), y) if is_at_hand or name == "own" else None
    placed = own if name == "own" else None
    was_running = run.running

    @st.fragment(run_every=1.0 if was_running else None)
    def live() -> None:
        if run.running != was_running:
            st.rerun()
        with show.section(), show.downloads_held("Stop the study first, or let it finish." if was_running else ""):
            results = results_so_far()
            headline.markdown(literal(answer(results, model, y, x, placed)))
            if view == "scatter":
                scatter(session, run, results, model, y, x, placed)
            elif view == "levels":
                by_level(results, y, x)
                laboratory.status(run)
            else:
                laboratory.status(run)
                with st.container(height=slide.room(ROWS + 1.6), border=False):
                    show.table(results.pairs(model), "All pairs")
                show.caption("The smaller the quotient of the two slopes, the more a pair tells. Intervals are 95%.")
            # `slide.end` cannot leave the page from a fragment that is running alone.
            if not slide.is_presented():
                show.caption(f"{y} is {meaning(y)}. {x} is {meaning(x)}.")
                if name == "own":
                    show.caption(f"{run.study.name} hold only noise. A real change can bring more bias than they show.")
                if view == "scatter":
                    below_the_scatter(results, model, y, x, own)
                st.header("The cases")
                laboratory.counts(run)
            update_link_from_fragment(session)

    live()
    slide.end()
    show.csv_button("Download every case as CSV", "study results", lambda: run.results().table())
    call = "studies.run_study(study)" if with_bounds else "replace(studies.run_study(study), with_bounds=False)"
    method_and_code(METHOD, CODE.format(plan[2], call, *(model, y, x) * 2), of_stock=name == "own")
