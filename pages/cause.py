"""A page."""

from retrolib.ui.page import page

with page("pages/cause.py", "cause") as session:
    pass
