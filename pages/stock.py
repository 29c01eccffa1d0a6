"""A page."""

from retrolib.ui.page import page

with page("pages/stock.py", "stock") as session:
    pass
