"""What the pattern does to next year's catch."""

import streamlit as st

from retrolib import plots
from retrolib.diagnose import catch_options
from retrolib.diagnose.advice import READINGS
from retrolib.diagnose.advice_text import (
    OPTIONS,
    REGRET,
    advice_caveats,
    advice_sentence,
    options_sentence,
    regret_sentence,
)
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.options import forecast_at_age, forecast_years, untested
from retrolib.plots.regret import draw_regret
from retrolib.ui import controls, show, slide
from retrolib.ui.advice_controls import advice_controls
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session

METHOD = """
The advice is the Baranov catch from the survivors, with the recent years' selectivity, weights and M. With no
convention, or with a target Fbar, it is at that F or at F0.1. ICES's rule scales Fmsy by SSB / MSY Btrigger, and our
reading of it cuts F further if SSB would end below Blim. The NEFSC's is at F40%. The ρ adjustment divides the numbers
by 1 + ρ.

The suggested catch is the median over "no change" and a grid of steps and ramps in the surveys, the catch and M, each
weighted by its prior and its fit. The Cause page shows those weights. It exceeds the run's own catch only if the test
finds a negative ρ. The weighted assessment is the typical one of those refits, scaled to give that catch.

Under a catch correction only a part of the removals would be reported, and the advice is that part. The median rule
takes the median of the best single corrections that remove the pattern, if the pattern is significant. The true F is
what the reported catch would cause if the fishery went on reporting as in its last year.
"""
CODE = """
from retrolib import diagnose, plots

found = diagnose.diagnose(analysis, samples=None, truth=truth)
advice, options = found.advice(), diagnose.catch_options(found)
print(options.to_string())
print(advice.suggested, advice.table.to_string(), advice.regret.to_string())
figure = plots.plot_catch_options(options, analysis)
"""
CONTROL_ROWS = 1.3


def catch(session: Session) -> None:
    within = next((each for each in READINGS if each == session.controls.get("within")), "base")
    if not slide.is_presented():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            advice_controls(session)
            help = "The one assessment in which every option's F and stock size are reckoned."
            within = controls.page_choice("within", "Effects within", READINGS, help, as_buttons=True)
    found, is_whole = session.results.so_far()
    is_final = is_whole or (found.chance is not None and found.causes is not None)
    found = found if is_final else untested(found.analysis, found.result)
    advice, options = found.advice(), catch_options(found, within)
    show.answer(options_sentence(advice, is_final=is_final))
    rows = 0 if slide.is_presented() else CONTROL_ROWS
    name = f"Catch options, within the {READINGS[within].lower()} assessment"
    slide.figure(plots.plot_catch_options(options, found.analysis), name, rows=rows, of_runs=True)
    slide.end()
    if is_final:
        show.warnings(advice.warnings)
        show.table(options, name)
        show.caption(OPTIONS)
        st.info(show.bullets([*advice_caveats(advice), *found.problems.values()]))
        with show.section("The forecast"):
            show.table(forecast_years(advice).rename(columns={"size": found.review.size}), "The forecast by year")
            show.table(forecast_at_age(found), f"The forecast's numbers on 1 January {advice.year}")
        st.header("Every reading of the stock", anchor="every-reading-of-the-stock")
        show.text(advice_sentence(advice))
        show.figure(plots.plot_advice(advice), "Advice under each reading of the stock", of_runs=True)
        if advice.suggested_true_f is not None:
            show.text(
                f"In this simulated stock, the suggested catch would cause an F of {advice.suggested_true_f:.2f}."
            )
        show.table(advice.shown, "Advice")
    method_and_code(METHOD, CODE)


def regret(session: Session) -> None:
    results = session.results
    advice = Diagnosis(
        results.analysis, results.result, results.chance(), results.causes(), None, results.truth, {}
    ).advice()
    show.answer(regret_sentence(advice))
    slide.figure(draw_regret(advice), "Regret", of_runs=True)
    slide.end()
    show.text(REGRET, f"The target is {advice.target_f:.3g}.")
    show.table(advice.regret, "Regret")
    method_and_code(METHOD, CODE)
