"""Could the pattern be chance and, if not, what changed?"""

import math
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from retrolib import Analysis, InputError, plots
from retrolib._text import signed
from retrolib.diagnose import converged_errors, find_causes, run_chances
from retrolib.diagnose._causes import CAUSE_NAMES, OUTSIDE_KNOWLEDGE
from retrolib.diagnose._chance import ASSUMES, ChanceTest
from retrolib.diagnose._converged import recruitment_criterion
from retrolib.diagnose._sentences import FLATTERS, NOT_RECOMMENDED, cause_sentence, chance_sentence
from retrolib.studies._thesis import CAUSES, real_or_illusory
from retrolib.ui import controls, show
from retrolib.ui.comparison import comparison
from retrolib.ui.page import page
from retrolib.ui.session import Session
from retrolib.ui.shared_controls import keep_button
from retrolib.ui.snippet import method_and_code

METHOD = """
**The test** simulates 999 stocks from the full run, with no change in them, and peels each. The survey noise and
year effects come from the year-to-year changes in the residuals, which a real step hardly inflates. The p-value is
two-sided. The idea is that of Breivik et al. (2023) for SAM, adapted here to a VPA.

**The searches** multiply the surveys, the catch or M by a factor from an onset on, and keep what fits the surveys
best, allowing for year effects. The intervals are approximate 95% profile intervals.

**Converged estimates** are the full run's, for years whose cohorts have all left the fishery (Rajakaruna 2004). The
drift is Σ γ × (mean ln(index / N) over the γ years of unfinished cohorts, less its earlier mean). It changes by one
term a year, so it wanders like a random walk, and that is why chance makes runs.
"""
CODE = """
from retrolib import diagnose, plots

test = diagnose.chance_test(result, catch_cv=analysis.catch_cv, seed=analysis.seed)
print(test.p_value, diagnose.find_causes(stock, model, analysis.peels, ramp={}).table())
figure = plots.plot_chance(test)
"""
PARTS = {"cause": "Which cause?", "converged": "Against converged estimates", "illusory": "Real or illusory"}


def which_cause(session: Session, test: ChanceTest, ramp: int, top: DeltaGenerator) -> None:
    result, diagnosis = session.result, session.diagnosis()
    if ramp == 1 and diagnosis.causes:
        causes = diagnosis.causes
    else:
        causes = session.derived(
            "Searching",
            lambda progress: find_causes(result.stock, result.model, result.peels, ramp=ramp, progress=progress),
            ramp,
        )
    with top:
        if test.significant:
            show.text(cause_sentence(test, causes), "These are candidates, and they imply different stocks.")
        else:
            show.warnings([NOT_RECOMMENDED])
    show.table(causes.table(), "The three candidates")
    show.caption(
        "The factor is the correction applied to that input from the onset on. This search and its verdict on the fit",
        "allow for survey year effects. The mean square and the Step search page do not, so their best may differ.",
    )
    show.figure(plots.plot_side_by_side(causes.results, truth=session.truth), "The repaired assessments")
    st.markdown("What would tell them apart:")
    st.markdown(show.bullets(f"{CAUSE_NAMES[target]}: {evidence}." for target, evidence in OUTSIDE_KNOWLEDGE.items()))
    with st.container(horizontal=True, vertical_alignment="center"):
        for cause in causes.candidates.values() if test.significant else ():
            keep_button(session, cause.step, f"Keep: {cause.step}")
        st.page_link("pages/steps.py", label="Try another repair →" if test.significant else "Try a repair →")


def against_converged(session: Session) -> None:
    analysis, top = session.analysis, st.container()
    errors = session.derived("Assessing every year", lambda _: converged_errors(analysis.stock, analysis.model))
    show.figure(plots.plot_converged_errors(errors), "Error against converged estimates")
    below = st.container()
    st.subheader("Why chance makes runs")
    found = errors.explanation
    if math.isfinite(found.xi + found.r):
        recruits = f" For recruitment, r = {found.recruit_r:.2f}." * math.isfinite(found.recruit_r)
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
            lambda progress: run_chances(errors, catch_cv=analysis.catch_cv, seed=analysis.seed, progress=progress),
            analysis.catch_cv,
        )
        show.table(runs, "Longest runs")
    with top:
        size = runs.loc["numbers"]
        show.text(
            "The longest run of errors of one sign in stock size is",
            f"{size['longest_run']} of {len(errors.years)} years.",
            f"Chance makes one as long in {size['chance']:.0%} of stocks like this,",
            f"or {runs['chance']['log_numbers']:.0%} on the log scale.",
            recruitment_criterion(runs),
        )


with page("pages/chance.py", "Chance or cause?") as session:
    top, (left, right) = st.container(), controls.row([1, 2])
    with left:
        help = "The noise in the catch at age, which the data cannot show. The default is 0.2."
        cv = controls.slider("Catch CV in the test", session.setup.catch_cv, 0.0, 1.0, 0.05, help)
        session.setup = replace(session.setup, catch_cv=cv)
        if isinstance(session.setup.source, Analysis):  # a scenario's seed is in the sidebar
            seed = controls.slider("Seed", session.setup.seed, 1, 100, 1, "For the simulated stocks and the bootstrap.")
            session.setup = replace(session.setup, seed=seed)
    with right:
        show.caption(ASSUMES)
    with top:
        diagnosis = session.diagnosis()
        if diagnosis.chance is None:
            raise InputError(diagnosis.problems["chance"])
        test = diagnosis.chance
        show.answer(
            f"ρ is {signed(test.result._size_rho)}.", chance_sentence(test), FLATTERS * bool(session.setup.adjustments)
        )
    show.warnings(test.result.problems)
    show.figure(plots.plot_chance(test), "ρ against the stock's own noise")
    show.notes(test.notes)
    controls.fold("The noise that was simulated", lambda: show.table(test.noise(), "Simulated noise"))
    with show.section("What chance looks like"):
        show.figure(plots.plot_examples(test), "Retrospectives of stocks with nothing wrong")

    part = controls.page_choice("chance-part", "Look further", PARTS, "Three ways to go on.", as_buttons=True)
    ramp = 1
    with show.section(PARTS[part]):
        if part == "cause":
            above = st.container()
            with controls.row(3)[0]:
                help = "How long the change takes. 1 is a step."
                ramp = controls.page_slider("cause-ramp", "Ramp (years)", 1, 1, 10, 1, help)
            which_cause(session, test, ramp, above)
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
