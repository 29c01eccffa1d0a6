"""What the pattern does to next year's catch."""

import pandas as pd
import streamlit as st

from retrolib import plots
from retrolib.analysis import noise_of
from retrolib.diagnose import bootstrap, catch_options
from retrolib.diagnose.advice import Advice
from retrolib.diagnose.advice_text import OPTIONS, REGRET, advice_caveats, advice_sentence, options_sentence
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.finding_text import pattern_sentence
from retrolib.diagnose.options import untested
from retrolib.ui import show, slide
from retrolib.ui.advice_controls import advice_controls, follow_old_link
from retrolib.ui.page import page
from retrolib.ui.snippet import method_and_code

METHOD = """
Selectivity, weights and M are means of the recent years. Recruits are the geometric mean of the last 10 years less
the last 2. The advice is the Baranov catch at the target F, from the survivors. The ρ adjustment divides them by
1 + ρ. Under a catch correction the advice is all removals, of which only a part would be reported. The q-trend
correction's catch is all removals too, and nothing says what part that is, so it never counts in the range. A run
with another M has another F0.1, which the table gives too. The true F is what the reported catch would cause if the
fishery went on reporting as in its last year.

Status quo F is the last year's Fbar. The stock that a catch leaves is that of the year after, with the recent years'
mean weights and maturity. Fmsy and Flim are the reference points that you give on the Stock page.

The suggested catch is the median of the corrections that count: those that are within the search's limits, remove the
pattern, and move the advice the way that the pattern points. If none does, it is the ρ adjustment.

The bootstrap refits 500 stocks with the noise of the test against chance. For ρ it adds that noise to the observed
indices, which keeps the pattern. The NEFSC calls a pattern major when the ρ-adjusted SSB or F lies outside the 90%
region; it uses 7 peels.
"""
CODE = """
from retrolib import diagnose, plots

found = diagnose.diagnose(analysis, truth=truth)
advice, options = found.advice(), diagnose.catch_options(found)
print(options.to_string())
print(advice.suggested, advice.table.to_string(), advice.regret.to_string())
noise = dict(catch_cv=analysis.catch_cv, autocorrelation=analysis.autocorrelation, seed=analysis.seed)
print(diagnose.bootstrap(result, **noise).table().to_string())
figure = plots.plot_catch_options(options, analysis)
"""
CONTROL_ROWS, PROGRESS_ROWS = 1.3, 0.9


def advice_and_options(diagnosis: Diagnosis) -> tuple[Advice, pd.DataFrame]:
    return diagnosis.advice(), catch_options(diagnosis)


with page("pages/advice.py", "Does it matter for the advice?") as session:
    follow_old_link(session)
    result, rows = session.result, 0.0
    answer = st.container(key="answer").empty()
    if not slide.is_presented():
        advice_controls(session)
        rows = CONTROL_ROWS
    analysis, main, diagnosis = session.analysis, st.empty(), None
    with show.section():
        if not session.diagnosis_is_ready:
            advice, options = advice_and_options(untested(analysis, result))
            with answer:
                show.text(options_sentence(advice, options, is_final=False))
            with main.container():
                figure = plots.plot_catch_options(options, analysis)
                slide.figure(figure, "Catch options before the test", rows=rows + PROGRESS_ROWS)
        with session.working():
            found = session.diagnosis()
        advice, options = advice_and_options(found)
        diagnosis = found
        with answer:
            show.text(options_sentence(advice, options))
        with main.container():
            slide.figure(plots.plot_catch_options(options, analysis), "Catch options", rows=rows)
    slide.end()

    if diagnosis is not None:
        show.table(options, "Catch options")
        show.caption(OPTIONS)
        st.info(show.bullets([*advice_caveats(advice), *diagnosis.problems.values()]))
        st.header("Every reading of the stock", anchor="every-reading-of-the-stock")
        show.text(advice_sentence(advice))
        show.figure(plots.plot_advice(advice), "Advice under each reading of the stock")
        if advice.suggested_true_f is not None and advice.significant:
            show.text(
                f"In this simulated stock, the suggested catch would cause an F of {advice.suggested_true_f:.2f}."
            )
        show.table(advice.shown, "Advice")
        if advice.significant:
            with show.section("What if we are wrong about the cause?"):
                show.text(REGRET, f"The target is {advice.target_f:.3g}.")
                show.table(advice.regret, "Regret")

    with show.section("Is the ρ adjustment larger than the uncertainty?"):
        noise = noise_of(session.analysis)
        sample = session.derived(
            "Bootstrapping", lambda progress: bootstrap(result, **noise, progress=progress), *session.setup.noise
        )
        show.text(sample.verdict, pattern_sentence(result, result.stock.size_measure, session.setup.short_lived))
        show.figure(plots.plot_bootstrap(sample, truth=session.truth), "The ρ adjustment against the bootstrap")
        show.table(sample.table(), "Bootstrap intervals")
        show.caption(sample.caveat)
    method_and_code(METHOD, CODE)
