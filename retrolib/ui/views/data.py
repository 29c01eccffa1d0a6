"""Upload data, see what was read and assumed, and look at it before any fit."""

import streamlit as st

from retrolib import Analysis, Peels, plots
from retrolib.diagnose import cohort_consistency
from retrolib.diagnose.stock_text import checks_sentence, data_sentence
from retrolib.plots.stock import plot_catch_and_surveys
from retrolib.ui import controls, show, slide
from retrolib.ui.assumptions import assumptions_form
from retrolib.ui.snippet import method_and_code
from retrolib.ui.state.session import Session
from retrolib.ui.upload_controls import files_in_hand, other_choices, upload_messages, uploader
from retrolib.wording.text import count, spans

METHOD = """
Each file's role comes from its format, then its name, and last from the look of its values. A table has a row for
each year and a column for each age, or is in long form. A survey value of zero or less is left out, as the fit
uses logarithms. Consistency *within* a source is the correlation of the log values at one age with those at the
next age a year later. *Between* two surveys it is for the same age and year.

A survey's line is the geometric mean, over its ages, of each value relative to that age's own geometric mean.
"""
CODE = """
from retrolib import diagnose, plots

print(analysis.notes, analysis.warnings)
print(diagnose.cohort_consistency(analysis.data))
figure = plots.plot_data(analysis.data)
"""
UPLOADER_ROWS = 1.5


def data(session: Session) -> None:
    source, rows = session.setup.source, 0.0
    if not slide.is_presented():
        uploader(session)
        rows = UPLOADER_ROWS + upload_messages(session)
    if isinstance(source, Peels):
        show.answer(f"{source.name}: the full run and {count(source.peels, 'peel')}, for {spans(source.years)}.")
        slide.end()
        show.notes(source.notes)
        files_in_hand(session)
    else:
        analysis = session.analysis
        stock = analysis.data
        show.answer(data_sentence(analysis), "" if slide.is_presented() else checks_sentence(analysis))
        slide.figure(plot_catch_and_surveys(stock), "Total catch and each survey", rows=rows)
        slide.end()

        show.warnings(analysis.warnings)
        if isinstance(source, Analysis):
            other_choices(session, source)
            if analysis.notes:
                st.header("What was assumed")
                st.markdown(show.bullets(analysis.notes))
            controls.fold("Change the assumptions", lambda: assumptions_form(session, analysis))
        files_in_hand(session)
        with show.section("Coverage"):
            show.figure(plots.plot_coverage(stock), "Years that each survey covers")
        with show.section("Catch and surveys at age"):
            show.figure(plots.plot_data(stock), "Catch and surveys by year and age")
        with show.section("Do the data follow year classes?"):
            show.figure(plots.plot_consistency(cohort_consistency(stock)), "Cohort consistency")
            show.caption("Near 1, a strong year class is strong again a year later, or in the other survey.")
        method_and_code(METHOD, CODE)
