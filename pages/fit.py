"""How well the model fits the surveys."""

import math

import pandas as pd
import streamlit as st

from retrolib import plots
from retrolib.diagnose import leave_one_out, residual_tests
from retrolib.diagnose.fit_text import fit_headline, fit_sentence, structure_sentence
from retrolib.diagnose.residuals import fleet_residuals, has_one_step_residuals, hindcast_predictions, hindcast_scores
from retrolib.errors import require
from retrolib.models.registry import describe
from retrolib.plots.checks import least_height, plot_bubbles, plot_hindcast
from retrolib.ui import controls, show, slide
from retrolib.ui.page import page
from retrolib.ui.snippet import method_and_code
from retrolib.wording.text import literal

METHOD = """
A residual is ln(observed / fitted). Vertical bands are year effects, diagonals are cohort effects, and a change of
sign across all ages is a step. The tests are F tests on each survey's residuals. Each age's mean residual is zero by
construction, so the age effect is a trend that differs by age. Age and cohort effects are tested beyond year effects.
The runs test is on each year's mean residual. The p-values are approximate, as fitting ties residuals together.

A state-space model's ordinary residuals are tied together through its states, so its bubbles and tests use
one-step-ahead residuals: each observation's error of prediction from those before it, over that error's s.d. They come
from a linear filter, and only approximate SAM's. The first two years are left out.

MASE (Kell et al. 2016) is the error of each peel's prediction of the next survey, over that of "the same as last
time". Below 1, the model predicts better. The youngest age is not predicted.
"""
CODE = """
from retrolib import diagnose, plots

print(result.full.status, result.full.standard_errors())
print(diagnose.residual_tests(result.full))
print(diagnose.hindcast(stock, model, analysis.peels))
figure = plots.plot_residuals(result.full)
"""
ORDINARY, ONE_STEP = "ln(observed / fitted)", "One-step-ahead residuals, standardised (approximate)"

with page("pages/fit.py", "How well does the model fit?") as session:
    result = session.result
    fit, stock, model = result.full, result.stock, result.model
    tests = session.derived("Testing the residuals", lambda _: residual_tests(fit))
    show.answer(fit_headline(result), structure_sentence(tests))
    require(
        math.isfinite(fit.mean_square),
        f"This fit has no residuals to show: {fit.reason}. Change the Formulation in the sidebar.",
    )
    residuals, room = fleet_residuals(fit), slide.room(rows=1)
    kind = ONE_STEP if has_one_step_residuals(fit) else ORDINARY
    with st.container(key="inline-controls", horizontal=True, vertical_alignment="center"):
        fleets = {name: name for name in residuals["fleet"].unique()}
        busiest = residuals["fleet"][residuals["fleet"].isin([s.name for s in stock.surveys])].mode()
        default = None if least_height(residuals) <= room else next(iter(busiest), None)
        help = "If they do not all fit on the screen, All runs on below it."
        fleet = controls.page_choice("fit-fleet", "Residuals of", controls.every("All", fleets), help, default=default)
        show.caption(kind)
    drawn = residuals if fleet is None else residuals[residuals["fleet"] == fleet]
    height = max(least_height(drawn), room)
    show.figure(plot_bubbles(drawn, height, kind), "Residuals by year and age", height=height, is_main=True)
    slide.end()

    show.warnings(result.problems)
    show.caption(f"{describe(model)}.", fit_sentence(result, session.analysis.run.name))
    with show.section("Tests of the residuals"):
        show.table(tests, "Residual tests")
        show.caption("p-values. Below 0.05, the residuals have more of that structure than independent noise would.")
    with show.section("Observed and fitted"):
        names = {name: name for name in fit.survey_fit.table()["survey"].unique()}
        survey = controls.page_choice("fit-survey", "Survey", names, "The survey to draw.")
        show.figure(plots.plot_observed_and_fitted(fit, survey), "Observed and fitted indices")
    with show.section("Does it predict the next survey?"):
        predictions = session.derived("Hindcasting", lambda _: hindcast_predictions(stock, model, result.peels))
        if predicted := {name: name for name in predictions["survey"].unique()}:
            survey = controls.page_choice("hindcast-survey", "Survey predicted", predicted, "The survey to draw.")
            show.figure(plot_hindcast(predictions, stock, survey), "Hindcast of the survey")
        show.table(hindcast_scores(predictions, stock), "Hindcast")
        show.caption("A MASE below 1 beats “the same as last time”.")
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
    with show.section("Leave one survey out"):
        if without := session.derived("Leaving surveys out", lambda _: leave_one_out(stock, model, result.peels)):
            runs = {"All surveys": result} | {f"Without {name}": run for name, run in without.items()}
            show.figure(plots.plot_full_runs(runs, truth=session.truth), "Leave one survey out")
            rows = [(name, run.size_rho, run.counted("fbar"), run.status[0]) for name, run in runs.items()]
            show.table(pd.DataFrame(rows, columns=["run", "rho", "peels_counted", "full_run"]), "ρ without each survey")
        else:
            show.text("This needs at least two surveys.")
    method_and_code(METHOD, CODE)
