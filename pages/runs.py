"""A page."""

from retrolib.ui.page import page

with page("pages/runs.py", "runs") as session:
    pass
