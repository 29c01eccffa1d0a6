from retrolib import io, retrospective
from retrolib.simulate import simulate
from retrolib.ui.state.session import Session
from retrolib.ui.state.stocks import ListedStock, with_files
from retrolib.wording.text import literal, signed


def test_with_no_stocks_the_page_offers_some(open_app):
    app = open_app("pages/stocks.py")
    assert [button.label for button in app.main.button if "simulated stocks" in button.label]


def test_one_stocks_loose_files_are_one_row():
    (stock,) = with_files((), list(io.templates().items()))
    assert stock.read().data.surveys


def test_loose_files_are_named_by_what_their_names_share_and_never_alike():
    tables, stocks = {name: text for name, text in io.templates().items() if name.endswith(".csv")}, ()
    for start, end in (("", b""), ("", b"\n"), ("cod_", b"")):
        stocks = with_files(stocks, [(start + name, text + end) for name, text in tables.items()])
    first, second, third = (stock.read().data.name for stock in stocks)
    assert (first, third) == ("Loose files", "cod") and second.startswith("Loose files") and second != first


def test_uploads_are_diagnosed_in_turn_and_one_can_be_opened(open_app, tmp_path):
    analysis, state = simulate("mohn", 3).analysis, Session()
    io.save(analysis, saved := tmp_path / "cod.retrolib")
    files = [("cod.retrolib", b"PK\x03\x04"), ("cod.retrolib", saved.read_bytes())]
    state.stocks = with_files((ListedStock("control"),), [*files, *files])
    app = open_app("pages/stocks.py", state=state)

    rho = retrospective(analysis.stock, analysis.model, analysis.peels).rho["ssb"]
    assert [stock.row.rho == rho for stock in state.stocks] == [False, True]
    assert signed(rho) in app.get("plotly_chart")[0].proto.spec
    assert literal("cod.retrolib is damaged") in app.warning[0].value

    app.main.selectbox[0].set_value(1).run()
    next(button for button in app.main.button if button.label == "Open this stock").click().run()
    assert not app.exception
    assert state.result.rho["ssb"] == rho
    assert len(state.stocks) == 2

    app.switch_page("pages/stocks.py").run()
    next(button for button in app.main.button if button.label == "Remove it").click().run()
    assert len(state.stocks) == 1
