"""A page."""

from retrolib.ui.page import page

with page("pages/scenarios.py", "scenarios") as session:
    pass
