"""What the pattern does to next year's catch."""

import streamlit as st

from retrolib import plots
from retrolib.diagnose import catch_options
from retrolib.diagnose.advice_text import (
    OPTIONS,
    REGRET,
    advice_caveats,
    advice_sentence,
    options_sentence,
    regret_sentence,
)
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.options import untested
from retrolib.plots.regret import draw_regret
from retrolib.ui import show, slide
from retrolib.ui.advice_controls import advice_controls
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session

METHOD = """
Selectivity, weights and M are means of the recent years. Recruits are the geometric mean of the last 10 years less
the last 2. The advice is the Baranov catch at the target F, from the survivors. The ρ adjustment divides them by
1 + ρ. Under a catch correction the advice is all removals, of which only a part would be reported. The q-trend
correction's catch is all removals too, and nothing says what part that is, so it never counts in the range. A run
with another M has another F0.1, which the table gives too. The true F is what the reported catch would cause if the
fishery went on reporting as in its last year.

Status quo F is the last year's Fbar. The stock that a catch leaves is that of the year after, with the recent years'
mean weights and maturity. Fmsy and Flim are the reference points that you give on the Status view.

The suggested catch is the median of the corrections that count: those that are within the search's limits, remove the
pattern, and move the advice the way that the pattern points. If none does, it is the ρ adjustment.
"""
CODE = """
from retrolib import diagnose, plots

found = diagnose.diagnose(analysis, truth=truth)
advice, options = found.advice(), diagnose.catch_options(found)
print(options.to_string())
print(advice.suggested, advice.table.to_string(), advice.regret.to_string())
figure = plots.plot_catch_options(options, analysis)
"""
CONTROL_ROWS = 1.3


def catch(session: Session) -> None:
    if not slide.is_presented():
        advice_controls(session)
    found, is_whole = session.results.so_far()
    is_final = is_whole or (found.chance is not None and (found.causes is not None or not found.significant))
    found = found if is_final else untested(found.analysis, found.result)
    advice, options = found.advice(), catch_options(found)
    show.answer(options_sentence(advice, options, is_final=is_final))
    rows = 0 if slide.is_presented() else CONTROL_ROWS
    slide.figure(plots.plot_catch_options(options, found.analysis), "Catch options", rows=rows, of_runs=True)
    slide.end()
    if is_final:
        show.table(options, "Catch options")
        show.caption(OPTIONS)
        st.info(show.bullets([*advice_caveats(advice), *found.problems.values()]))
        st.header("Every reading of the stock", anchor="every-reading-of-the-stock")
        show.text(advice_sentence(advice))
        show.figure(plots.plot_advice(advice), "Advice under each reading of the stock", of_runs=True)
        if advice.suggested_true_f is not None and advice.significant:
            show.text(
                f"In this simulated stock, the suggested catch would cause an F of {advice.suggested_true_f:.2f}."
            )
        show.table(advice.shown, "Advice")
    method_and_code(METHOD, CODE)


def regret(session: Session) -> None:
    results = session.results
    chance = results.chance()
    causes = results.causes() if chance.finds_pattern else None
    advice = Diagnosis(results.analysis, results.result, chance, causes, None, results.truth, {}).advice()
    show.answer(regret_sentence(advice))
    slide.figure(draw_regret(advice), "Regret", of_runs=True)
    slide.end()
    show.text(REGRET, f"The target is {advice.target_f:.3g}.")
    show.table(advice.regret, "Regret")
    method_and_code(METHOD, CODE)
