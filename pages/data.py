"""Upload data, see what was read and assumed, and look at it before any fit."""

import streamlit as st

from retrolib import Analysis, Peels, plots
from retrolib.diagnose import cohort_consistency
from retrolib.ui import controls, show
from retrolib.ui.assumptions import assumptions_form
from retrolib.ui.page import page
from retrolib.ui.snippet import method_and_code
from retrolib.ui.upload_controls import file_roles, other_choices, uploader
from retrolib.wording.text import count, spans

METHOD = """
Each file's role comes from its format, then its name, and last from the look of its values. A table has a row for
each year and a column for each age, or is in long form. A survey value of zero or less is left out, as the fit
uses logarithms. Consistency *within* a source is the correlation of the log values at one age with those at the
next age a year later. *Between* two surveys it is for the same age and year.
"""
CODE = """
from retrolib import diagnose, plots

print(analysis.notes, analysis.warnings)
print(diagnose.cohort_consistency(analysis.data))
figure = plots.plot_data(analysis.data)
"""

with page("pages/data.py", "Your data") as session:
    uploader(session)
    source = session.setup.source
    if isinstance(source, Peels):
        st.header("What was read")
        show.answer(f"{source.name}: the base run and {count(source.peels, 'peel')}, for {spans(source.years)}.")
        show.notes(source.notes)
        st.page_link("app.py", label="**See its retrospective →**")
        file_roles(session)
    else:
        analysis, own = session.analysis, isinstance(source, Analysis)
        stock = analysis.data
        if not own:
            file_roles(session)
        st.header("What was read" if own else "The simulated data")
        ages = spans(stock.ages) + ("+" if stock.plus_group else "")
        surveys = f"{count(len(stock.surveys), 'survey')} ({', '.join(survey.name for survey in stock.surveys)})"
        show.answer(f"{stock.name}: catch for {spans(stock.years)} at ages {ages}, and {surveys}.")
        show.warnings(analysis.warnings)
        if isinstance(source, Analysis):
            st.page_link("app.py", label="**See its retrospective →**")
            other_choices(session, source)
            if analysis.notes:
                st.header("What was assumed")
                st.markdown(show.bullets(analysis.notes))
            controls.fold("Change the assumptions", lambda: assumptions_form(session, analysis))
            file_roles(session)
        with show.section("Coverage"):
            show.figure(plots.plot_coverage(stock), "Years that each survey covers")
        with show.section("Catch and surveys"):
            show.figure(plots.plot_data(stock), "Catch and surveys by year and age")
        with show.section("Do the data follow year classes?"):
            show.figure(plots.plot_consistency(cohort_consistency(stock)), "Cohort consistency")
            show.caption("Near 1, a strong year class is strong again a year later, or in the other survey.")
        method_and_code(METHOD, CODE)
