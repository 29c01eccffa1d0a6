"""Many stocks side by side, a row for each."""

from contextlib import suppress

import streamlit as st

from retrolib.diagnose.advice_text import NO_SUBSTITUTE
from retrolib.diagnose.stocks import (
    HOW_TO_READ,
    StockRow,
    diagnose_row,
    failures,
    labels_of,
    row_notes,
    stocks_sentence,
    stocks_table,
)
from retrolib.plots.stocks import plot_stocks
from retrolib.types import Progress
from retrolib.ui import controls, show, slide
from retrolib.ui.routes import FIRST, go
from retrolib.ui.state.jobs import Pending
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.ui.state.stocks import ListedStock, with_files
from retrolib.ui.state.uploading import open_files

SCENARIOS = ("missing-catch", "control", "vessel-effect", "m-shift")
# In pixels at the usual type size: a stock's least and greatest height, and the figure's titles, axes and key.
LEAST_ROW, MOST_ROW, FRAME = 15, 60, 140


def uploader(session: Session) -> None:
    label = "Saved analyses, one file for each stock. They stay on this machine."
    help = "Save each under “Report, save and share” in the sidebar. One stock's loose files, or a zip, also do."
    if dropped := st.file_uploader(label, accept_multiple_files=True, key=controls.key("stocks"), help=help):
        session.stocks = with_files(session.stocks, [(file.name, file.getvalue()) for file in dropped])
        session.generation += 1  # empties the uploader
        st.rerun()


def introduction(session: Session) -> None:
    show.answer(
        "Upload several saved analyses to see them side by side: each stock's ρ, its test against chance, its change "
        "year and the change in its advice."
    )
    uploader(session)
    if st.button(f"Try it with {len(SCENARIOS)} simulated stocks", type="primary"):
        session.stocks = tuple(ListedStock(name) for name in SCENARIOS)
        st.rerun()
    show.text("Each stock is diagnosed with its own saved settings. The command line gives the same table and figure:")
    st.code("retrolib diagnose cod.retrolib haddock.retrolib plaice/ --figure stocks.html", "bash")


def chooser(session: Session, labels: dict[ListedStock, str]) -> None:
    stocks, names = list(labels), list(labels.values())
    stock = stocks[
        st.selectbox("Stock", range(len(names)), 0, names.__getitem__, label_visibility="collapsed", width=300)
    ]
    can_open = stock.row is None or bool(stock.row.quantity)
    if st.button("Open this stock", help="Every other view then shows it. This list stays.", disabled=not can_open):
        if stock.upload:
            open_files(session, stock.upload.files)
        else:
            session.open(Setup.of_exhibit(stock.source))
        go(FIRST)
    if st.button("Remove it"):
        session.stocks = tuple(each for each in session.stocks if each is not stock)
        st.rerun()


def main_figure(session: Session, rows: list[StockRow]) -> None:
    """It fills the first screen, unless that would leave a few stocks far apart or many illegible."""
    least, most = (round((FRAME + row * len(rows)) * session.type_scale) for row in (LEAST_ROW, MOST_ROW))
    show.figure(plot_stocks(rows), "Many stocks", height=min(max(slide.room(1), least), most), is_main=True)


def details(session: Session, rows: list[StockRow]) -> None:
    show.warnings(failures(rows))
    if rows:
        show.table(stocks_table(rows), "The stocks")
        show.caption(HOW_TO_READ, NO_SUBSTITUTE)
    show.notes(row_notes(rows, labels_of(rows)))
    uploader(session)


def _diagnose(session: Session, stock: ListedStock, number: int) -> None:
    def work(progress: Progress) -> None:
        stock.row = diagnose_row(stock.source, stock.read, progress=progress)

    session.jobs.result(stock, f"Diagnosing stock {number}", work)


def overview(session: Session) -> None:
    stocks = session.stocks

    def diagnose_all(progress: Progress) -> None:
        for number, stock in enumerate(stocks, 1):
            if stock.row is None:
                _diagnose(session, stock, number)

    if any(stock.row is None for stock in stocks):
        with suppress(Pending):
            session.jobs.result(stocks, "Many stocks", diagnose_all, lasting=True)
    done = {stock: stock.row for stock in stocks if stock.row}
    for stock in stocks:
        if stock not in done:
            session.jobs.peek(stock)  # so that the view is drawn again as each is done
    rows = list(done.values())
    show.answer(f"{len(done)} of {len(stocks)} done." if len(done) < len(stocks) else "", stocks_sentence(rows))
    with st.container(horizontal=True, vertical_alignment="center"):
        chooser(session, {stock: stock.source for stock in stocks} | dict(zip(done, labels_of(rows), strict=True)))
        if st.button("Clear the list"):
            session.stocks = ()
            st.rerun()
    if rows:
        main_figure(session, rows)
    slide.end()
    details(session, rows)


def many(session: Session) -> None:
    if session.stocks:
        overview(session)
    else:
        introduction(session)
