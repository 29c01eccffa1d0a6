"""Could the pattern be chance and, if not, what changed?"""

import math

import streamlit as st

from retrolib import plots
from retrolib.diagnose import converged_errors, find_causes, run_chances
from retrolib.diagnose.causes import Causes
from retrolib.diagnose.chance import ChanceTest
from retrolib.studies.thesis import CAUSES, real_or_illusory
from retrolib.types import Progress
from retrolib.ui import controls, show
from retrolib.ui.comparison import comparison
from retrolib.ui.page import page
from retrolib.ui.shared_controls import keep_button, noise_controls
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.wording.diagnosis import (
    assumptions_of,
    cause_sentence,
    chance_sentence,
    noise_sentence,
    not_recommended,
    recruitment_criterion,
    robustness_sentence,
    why_no_finding,
)
from retrolib.wording.names import CAUSE_NAMES, OUTSIDE_KNOWLEDGE
from retrolib.wording.text import signed

METHOD = """
**The test** simulates 999 stocks from the base run, with no change in them, and peels each. The survey noise and
year effects come from the year-to-year changes in the residuals, which a real step hardly inflates. They linger from
year to year, by an amount that is estimated once the best step is taken out. The p-value is two-sided. The idea is
that of Breivik et al. (2023) for SAM, adapted here to a VPA. Each other formulation is tested on 199 stocks.

**The searches** multiply the surveys, the catch or M by a factor from an onset on, and keep what fits the surveys
best, allowing for year effects. They also try ramps of 4 and 9 years, each survey alone, and the catch or M at young
or old ages only. The intervals are approximate 95% profile intervals.

**Converged estimates** are the base run's, for years whose cohorts have all left the fishery (Rajakaruna 2004). The
drift is Σ γ × (mean ln(index / N) over the γ years of unfinished cohorts, less its earlier mean). It changes by one
term a year, so it wanders like a random walk, and that is why chance makes runs.
"""
CODE = """
from retrolib import diagnose, plots

test = diagnose.chance_test(
    result, catch_cv=analysis.catch_cv, autocorrelation=analysis.autocorrelation, seed=analysis.seed
)
print(test.p_value, diagnose.find_causes(stock, model, analysis.peels, ramp={}).table())
figure = plots.plot_chance(test)
"""
PARTS = {"cause": "Which cause?", "converged": "Against converged estimates", "illusory": "Real or illusory"}


def which_cause(session: Session, test: ChanceTest) -> int:
    """Gives the ramp that was chosen."""
    if reason := why_no_finding(test):
        show.warnings([not_recommended(reason)])
        show.text("A search finds a best step even in noise, so no candidates are listed.")
        st.page_link("pages/steps.py", label="Explore the steps all the same →")
        return 1
    result, top = session.result, st.container()
    with controls.row(3)[0]:
        ramp = controls.page_slider(
            "cause-ramp", "Ramp (years)", 1, 1, 10, 1, "How long the change takes. 1 is a step."
        )

    def search(progress: Progress) -> Causes:
        return find_causes(result.stock, result.model, result.peels, ramp=ramp, progress=progress)

    causes = session.parts.causes() if ramp == 1 else session.derived("Searching", search, ramp)
    with top:
        show.text(cause_sentence(test, causes), "These are candidates, and they imply different stocks.")
    show.table(causes.table(), "The candidates")
    show.caption(
        "The factor is the correction applied to that input from the change year on. This search and its verdict on"
        " the fit",
        "allow for survey year effects. The mean square and the Step search page do not, so their best may differ.",
    )
    controls.fold("Every form that was tried", lambda: show.table(causes.table(every_form=True), "Every form"))
    show.figure(plots.plot_side_by_side(causes.results, truth=session.truth), "The corrected assessments")
    st.markdown("What would tell them apart:")
    st.markdown(show.bullets(f"{CAUSE_NAMES[target]}: {evidence}." for target, evidence in OUTSIDE_KNOWLEDGE.items()))
    with st.container(horizontal=True, vertical_alignment="center"):
        for cause in causes.shortlist:
            keep_button(session, cause.step, f"Keep: {cause.step}")
        st.page_link("pages/steps.py", label="Try another correction →")
    return ramp


def against_converged(session: Session) -> None:
    analysis, top = session.analysis, st.container()
    errors = session.derived("Assessing every year", lambda _: converged_errors(analysis.stock, analysis.model))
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
        runs = session.derived(
            "Simulating runs",
            lambda progress: run_chances(errors, **analysis._noise, progress=progress),
            *session.setup.noise,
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


with page("pages/chance.py", "Chance or cause?") as session:
    top, middle = st.container(), st.container()
    noise_controls(session)
    with top:
        test = session.parts.chance()
        repaired = bool(session.setup.adjustments)
        show.answer(f"ρ is {signed(test.result._size_rho)}.", chance_sentence(test, repaired))
        show.warnings(test.result.problems)
    with middle:
        show.figure(plots.plot_chance(test), "ρ against the stock's own noise")
    show.caption(noise_sentence(test), assumptions_of(test))
    show.notes(test.notes)
    controls.fold("The noise that was simulated", lambda: show.table(test.noise(), "Simulated noise"))
    with show.section("Does the verdict hang on the formulation?"):
        others = session.parts.robustness(test)
        show.text(robustness_sentence(others))
        show.figure(plots.plot_robustness(others), "ρ under other formulations")
        controls.fold("The formulations", lambda: show.table(others.table(), "The standard set of formulations"))
    with show.section("What chance looks like"):
        show.figure(plots.plot_examples(test), "Retrospectives of stocks with nothing wrong")

    part = controls.page_choice("chance-part", "Look further", PARTS, "Three ways to go on.", as_buttons=True)
    ramp = 1
    with show.section(PARTS[part]):
        if part == "cause":
            ramp = which_cause(session, test)
        elif part == "converged":
            against_converged(session)
        else:
            show.text(
                "A downward revision is not always a correction. Judge both the stock's size and its F.",
                "These stocks are simulated, whatever is in the sidebar. The current estimate is made in its year,",
                "and the converged one once that year's cohorts have gone.",
            )
            comparison(session.with_progress("Simulating each cause", (), real_or_illusory), CAUSES)
    method_and_code(METHOD, CODE.format(ramp))
