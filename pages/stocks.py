"""Many stocks side by side, a row for each."""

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
from retrolib.ui import controls, show, slide
from retrolib.ui.page import page
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.ui.state.stocks import ListedStock, with_files
from retrolib.ui.state.uploading import add_files

SCENARIOS = ("missing-catch", "control", "vessel-effect", "m-shift")
# In pixels at the usual type size: a stock's least and greatest height, and the figure's titles, axes and key.
LEAST_ROW, MOST_ROW, FRAME = 15, 60, 140


def uploader(session: Session) -> None:
    label = "Saved analyses, one file for each stock. They stay on this machine."
    help = "Save each under “Report, save and share” in the sidebar. A zip of one stock's files will also do."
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
        session.stocks = [ListedStock(name) for name in SCENARIOS]
        st.rerun()
    show.text("Each stock is diagnosed with its own saved settings. The command line gives the same table and figure:")
    st.code("retrolib diagnose cod.retrolib haddock.retrolib plaice/ --figure stocks.html", "bash")


def opener(session: Session, done: list[ListedStock], labels: list[str]) -> None:
    usable = {label: stock for label, stock in zip(labels, done, strict=True) if stock.row and stock.row.quantity}
    if not usable:
        return
    chosen = st.selectbox("Stock to open", list(usable), label_visibility="collapsed", width=320)
    if st.button("Open this stock", help="It becomes the stock of every other page. This list stays."):
        stock = usable[chosen]
        if stock.content is None:
            session.open(Setup.of_exhibit(stock.source))
        else:
            add_files(session, {stock.source: stock.content})
        st.switch_page("app.py")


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


def overview(session: Session) -> None:
    done = [stock for stock in session.stocks if stock.row]
    rows = [stock.row for stock in done if stock.row]
    waiting = next((stock for stock in session.stocks if stock.row is None), None)
    show.answer(f"{len(done)} of {len(session.stocks)} done." if waiting else "", stocks_sentence(rows))
    with st.container(horizontal=True, vertical_alignment="center"):
        opener(session, done, labels_of(rows))
        if st.button("Clear the list"):
            session.stocks = []
            st.rerun()
        status = st.container()
    # The page redraws as each stock is done. So the work comes last, and Present mode cannot end the page before it.
    with show.downloads_held("Wait until every stock is done." if waiting else ""):
        if rows:
            main_figure(session, rows)
        if not slide.is_presented():
            details(session, rows)
    if waiting:
        with status:
            waiting.row = session.with_progress(
                f"Diagnosing stock {len(done) + 1} of {len(session.stocks)}",
                (waiting.source, waiting.content),
                lambda shown: diagnose_row(waiting.source, waiting.read, samples=session.samples, progress=shown),
            )
        st.rerun()


with page("pages/stocks.py", "Many stocks", of_stock=False) as session:
    if session.stocks:
        overview(session)
    else:
        introduction(session)
