"""A page."""

from retrolib.ui.page import page

with page("pages/stocks.py", "stocks") as session:
    pass
