"""Could the pattern be chance and, if not, what changed?"""

import math

import streamlit as st

from retrolib import plots
from retrolib.adjust import corrections_of
from retrolib.analysis import noise_of
from retrolib.diagnose import converged_errors, run_chances
from retrolib.diagnose.finding_text import (
    assumptions_of,
    chance_in_brief,
    chance_sentence,
    noise_sentence,
    recruitment_criterion,
    robustness_in_brief,
    robustness_sentence,
)
from retrolib.diagnose.review_text import STEADINESS_METHOD, steadiness_sentence
from retrolib.models.model import traits_of
from retrolib.plots.review import draw_revisions
from retrolib.retro.review import Review
from retrolib.studies.thesis import CAUSES, real_or_illusory
from retrolib.ui import controls, show, slide
from retrolib.ui.comparison import comparison
from retrolib.ui.routes import link_to
from retrolib.ui.shared_controls import noise_controls
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.wording.text import signed

METHOD = """
**The test** simulates 999 stocks from the full run, with no change in them, and peels each. The survey noise and
year effects come from the year-to-year changes in the residuals, which a real step hardly inflates. They linger from
year to year, by an amount that is estimated once the best step is taken out. The p-value is two-sided. The idea is
that of Breivik et al. (2023) for SAM, adapted here to a VPA. Each other formulation is tested on fewer stocks.

The **state-space** and **catch-at-age** models are tested on 199 stocks. Those keep the fitted F and recruits, with new
noise in survival and in every observation. Penalties can centre their ρ away from 0.

**Converged estimates** are the full run's, for years whose cohorts have all left the fishery (Rajakaruna 2004). The
drift is Σ γ × (mean ln(index / N) over the γ years of unfinished cohorts, less its earlier mean). It changes by one
term a year, so it wanders like a random walk, and that is why chance makes runs.
"""
CODE = """
from retrolib import diagnose, plots

test = diagnose.chance_test(
    result, catch_cv=analysis.catch_cv, autocorrelation=analysis.autocorrelation, seed=analysis.seed
)
print(test.p_value, test.limits)
figure = plots.plot_chance(test)
"""
FORMULATIONS_CODE = """
from retrolib import diagnose, plots

found = diagnose.diagnose(analysis, samples=None).robustness
print(found.table().to_string())
figure = plots.plot_robustness(found)
"""
PARTS = {"examples": "Null simulations", "converged": "Against converged estimates", "illusory": "Real or illusory"}


def against_converged(session: Session) -> None:
    analysis, top = session.analysis, st.container()
    errors = session.results.derived("Assessing every year", lambda _: converged_errors(analysis.stock, analysis.model))
    show.figure(plots.plot_converged_errors(errors), "Error against converged estimates")
    below = st.container()
    st.subheader("Why chance makes runs")
    found = errors.explanation
    if math.isfinite(found.xi + found.r):
        recruits = f" For recruitment, r = {found.recruit_r:.2f}." if math.isfinite(found.recruit_r) else ""
        show.text(
            "The drift in index / N predicts the log error in stock size",
            f"with ξ = {found.xi:.2f} and r = {found.r:.2f}.{recruits}",
        )
        show.figure(plots.plot_explanation(errors), "The explanatory model")
    else:
        show.text("The explanatory model needs a survey by age, and errors to explain.")
    with below:
        runs = session.results.derived(
            "Simulating runs",
            lambda progress: run_chances(errors, **noise_of(analysis), progress=progress),
            *noise_of(session.setup).values(),
        )
        show.table(runs, "Longest runs")
    with top:
        size = runs.loc["numbers"]
        show.text(
            "The longest run of errors of one sign in stock size is",
            f"{size['longest_run']} of {len(errors.years)} years.",
            f"Chance makes one as long in {size['chance']:.0%} of stocks like this.",
            recruitment_criterion(runs),
        )


def formulations(session: Session) -> None:
    is_offered = not traits_of(session.setup.model).slow and not slide.is_presented()
    if is_offered:
        help = "Otherwise our guesses with the slower models give only their ρ. Their tests take some seconds more."
        session.test_all = controls.toggle("Test the slower models too", session.test_all, help)
    results = session.results
    found = results.robustness(results.chance())
    show.answer(robustness_in_brief(found))
    slide.figure(plots.plot_robustness(found), "ρ under other formulations", rows=0.6 * is_offered, of_runs=True)
    slide.end()
    show.text(robustness_sentence(found))
    show.table(found.table(), "The formulations")
    show.caption(
        "A row that is named after a model is our guess at a formulation. Keep a run of your own to replace it."
    )
    method_and_code(METHOD, FORMULATIONS_CODE)


def steadiness(review: Review) -> None:
    show.answer(steadiness_sentence(review))
    slide.figure(draw_revisions(review), "The revisions")
    slide.end()
    show.text(STEADINESS_METHOD)
    show.table(review.by_peel(review.size), "Mohn's ρ by peel")


def chance(session: Session) -> None:
    if session.peels:
        return steadiness(session.review)
    test = session.results.chance()
    low, high = test.limits
    show.answer(
        f"ρ is {signed(test.result.size_rho)}.",
        chance_in_brief(test),
        f"Noise alone gives ρ from {signed(low, 2)} to {signed(high, 2)}." if test.has_verdict else "",
        "The null has a pattern of its own, so the test may be blind." if test.absorbs_pattern else "",
    )
    slide.figure(plots.plot_chance(test), "ρ against the stock's own noise")
    slide.end()
    show.warnings(test.result.problems)
    show.text(chance_sentence(test, bool(corrections_of(session.setup.adjustments))))
    show.text(steadiness_sentence(session.review))
    show.caption(noise_sentence(test), assumptions_of(test))
    show.notes(test.notes)
    before = session.setup
    noise_controls(session, test)
    if session.setup != before:
        st.rerun()
    if test.null_model.survey_noise:
        controls.fold("The noise that was simulated", lambda: show.table(test.noise(), "Simulated noise"))
    link_to("cause", "If it is no chance, what changed?")
    with show.section("More ways to look at it"):
        part = controls.page_choice(
            "chance-part", "Look at", PARTS, "Each is computed when you choose it.", as_buttons=True
        )
        if part == "examples":
            show.figure(plots.plot_examples(test), "This stock beside three null simulations")
        elif part == "converged":
            against_converged(session)
        else:
            show.text(
                "A downward revision is not always a correction. Judge both the stock's size and its F.",
                "These stocks are simulated, whatever is in the sidebar. The current estimate is made in its year,",
                "and the converged one once that year's cohorts have gone.",
            )
            comparison(session.jobs.result("causes", "Simulating each cause", real_or_illusory, lasting=True), CAUSES)
    method_and_code(METHOD, CODE)
