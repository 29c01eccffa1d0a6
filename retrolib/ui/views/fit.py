"""How well the model fits the surveys."""

import math

import streamlit as st

from retrolib import plots
from retrolib.adjust import LeaveOut
from retrolib.diagnose import residual_tests
from retrolib.diagnose.fit_text import (
    fit_headline,
    fit_sentence,
    hindcast_sentence,
    leave_one_out_sentence,
    structure_sentence,
)
from retrolib.diagnose.residuals import (
    fleet_residuals,
    hindcast_predictions,
    hindcast_scores,
    leave_one_out_table,
    residual_kind,
)
from retrolib.errors import require
from retrolib.models.catch_at_age import CatchAtAgeFit
from retrolib.models.registry import describe
from retrolib.plots.catch_at_age import plot_index_residuals, plot_selectivity
from retrolib.plots.checks import least_height, plot_bubbles, plot_hindcast
from retrolib.plots.runs import draw_leave_one_out
from retrolib.ui import controls, show, slide
from retrolib.ui.run_controls import keep_button
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.wording.names import capitalised
from retrolib.wording.text import literal

METHOD = """
A residual is ln(observed / fitted). Vertical bands are year effects, diagonals are cohort effects, and a change of
sign across all ages is a step. The tests are F tests on each survey's residuals. Each age's mean residual is zero by
construction, so the age effect is a trend that differs by age. Age and cohort effects are tested beyond year effects.
The runs test is on each year's mean residual. The p-values are approximate, as fitting ties residuals together.

A state-space model's ordinary residuals are tied together through its states, so its bubbles and tests use
one-step-ahead residuals: each observation's error of prediction from those before it, over that error's s.d. They come
from a linear filter, and only approximate SAM's. The first two years are left out.
"""
HINDCAST_METHOD = """
MASE (Kell et al. 2016) is the error of each peel's prediction of the next survey, over that of "the same as last
time". Below 1, the model predicts better. The youngest age is not predicted.
"""
CODE = """
from retrolib import diagnose, plots

print(result.full.status, result.full.standard_errors())
print(diagnose.residual_tests(result.full))
figure = plots.plot_residuals(result.full)
"""
WITHOUT_CODE = """
from retrolib import diagnose, plots

without = diagnose.leave_one_out(stock, model, analysis.peels)
print({name: run.rho for name, run in without.items()})
figure = plots.plot_full_runs({"As it is": result} | without)
"""
HINDCAST_CODE = """
from retrolib import diagnose

print(diagnose.hindcast(stock, model, analysis.peels))
"""
PARTS = {"indices": "Indices", "ages": "Ages", "selectivity": "Selectivity"}


def residuals(session: Session) -> None:
    result = session.result
    fit, stock, model = result.full, result.stock, result.model
    tests = session.jobs.remember(("residuals", session.setup.fitted), lambda: residual_tests(fit))
    show.answer(fit_headline(result), structure_sentence(tests))
    require(
        math.isfinite(fit.mean_square),
        f"This fit has no residuals to show: {fit.reason}. Change the Formulation in the sidebar.",
    )
    residuals, room, row = (
        fleet_residuals(fit),
        slide.room(rows=1),
        st.container(key="inline-controls", horizontal=True, vertical_alignment="center"),
    )
    part = "ages"
    if isinstance(fit, CatchAtAgeFit):
        with row:
            part = controls.page_choice("fit-part", "Show", PARTS, "What to draw.", as_buttons=True, bare=True)
            show.caption(
                "Each log residual is over its σ, so an RMSE of 1 is as the CVs say." if part == "indices" else ""
            )
        if part != "ages":
            plot = plot_index_residuals if part == "indices" else plot_selectivity
            slide.figure(plot(fit, room), f"Catch-at-age fit: {PARTS[part].lower()}", rows=1)
    if part == "ages":
        kind, meaning = residual_kind(fit)
        with row:
            fleets = {name: name for name in residuals["fleet"].unique()}
            of_surveys = residuals["fleet"][residuals["fleet"].isin([s.name for s in stock.surveys])]
            default = None if least_height(residuals) <= room else next(iter([*of_surveys.mode(), *fleets]))
            help = f"Each is {meaning}. If they do not all fit on the screen, All runs on below it."
            label = f"{capitalised(kind)}s{' (approximate)' if 'approximate' in meaning else ''} of"
            fleet = controls.page_choice("fit-fleet", label, controls.every("All", fleets), help, default=default)
        drawn = residuals if fleet is None else residuals[residuals["fleet"] == fleet]
        height = max(least_height(drawn), room)
        show.figure(plot_bubbles(drawn, height, kind), "Residuals by year and age", height=height, is_main=True)
    slide.end()

    show.warnings(result.problems)
    show.caption(f"{describe(model)}.", fit_sentence(result, session.setup.run.name))
    with show.section("Tests of the residuals"):
        show.table(tests, "Residual tests")
        show.caption("p-values. Below 0.05, the residuals have more of that structure than independent noise would.")
    with show.section("Observed and fitted"):
        names = {name: name for name in fit.survey_fit.table()["survey"].unique()}
        survey = controls.page_choice("fit-survey", "Survey", names, "The survey to draw.")
        show.figure(plots.plot_observed_and_fitted(fit, survey), "Observed and fitted indices")
    with show.section("q and F at age"):
        show.figure(plots.plot_q_and_f(fit), "Catchability and F at age")
        controls.fold("Catchabilities", lambda: show.table(fit.catchability(), "Catchabilities"))
    with show.section("Convergence and survivors"):
        show.notes(fit.notes)
        show.table(fit.standard_errors(), "Survivors and their standard errors")
        for title, table in fit.details().items():
            st.subheader(literal(title))
            show.table(table, title)
        controls.fold("Each peel's status", lambda: show.table(result.peel_summary(), "Each peel's status"))
    method_and_code(METHOD, CODE)


def leave_one_out(session: Session) -> None:
    results, result, setup = session.results, session.result, session.setup
    fitted = [survey.name for survey in result.stock.surveys if survey.weight.any()]
    if len(fitted) < 2:
        show.answer("This run fits one survey, so none can be left out.")
        return

    without = results.without_each_survey()
    show.answer(leave_one_out_sentence(result, without))
    width = round(560 * session.type_scale)  # so that the button stands beside its list
    with st.container(key="inline-controls", horizontal=True, vertical_alignment="center", width=width):
        name = controls.page_choice("left-out", "The run without", {n: n for n in fitted}, "The survey to leave out.")
        keep_button(session, LeaveOut(name))
    slide.figure(draw_leave_one_out(result, without, setup.run.name), "Leave one survey out", rows=1, of_runs=True)
    slide.end()
    runs = {setup.run.name: result} | {f"Without {name}": run for name, run in without.items()}
    show.table(leave_one_out_table(runs), "ρ without each survey")
    show.figure(plots.plot_full_runs(runs, truth=session.truth), "Each run in all years", of_runs=True)
    method_and_code("Each survey is given no weight in turn, and the stock is fitted and peeled again.", WITHOUT_CODE)


def hindcast(session: Session) -> None:
    result = session.result
    stock, model = result.stock, result.model
    predictions = session.results.derived("Hindcasting", lambda _: hindcast_predictions(stock, model, result.peels))
    scores = hindcast_scores(predictions, stock)
    show.answer(hindcast_sentence(scores))
    if predicted := {name: name for name in predictions["survey"].unique()}:
        with st.container(key="inline-controls", horizontal=True):
            survey = controls.page_choice("hindcast-survey", "Survey predicted", predicted, "The survey to draw.")
        slide.figure(plot_hindcast(predictions, stock, survey), "Hindcast of the survey", rows=1)
    slide.end()
    show.table(scores, "Hindcast")
    method_and_code(HINDCAST_METHOD, HINDCAST_CODE)
