"""Another model's peels on the Retrospective page, and on the command line."""

import json

import pytest
from typer.testing import CliRunner

from retrolib import Adapt, retrospective
from retrolib.cli import _app
from retrolib.retro.conventions import CONVENTIONS, conventions
from retrolib.simulate import simulate
from retrolib.ui.state.session import Session
from retrolib.ui.state.uploading import add_files, correct
from retrolib.wording.text import literal

TABLE = b"year,base,low,high,-1,-2\n2001,10,8,12,10,13\n2002,10,8,12,11,20\n2003,10,8,12,20,20\n2004,10,8,12,20,20\n"


def control(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def test_the_sidebar_sets_the_last_year_the_peels_and_the_quantity(open_app):
    session = Session()
    add_files(session, {"retro.csv": TABLE})
    app = open_app(state=session)
    assert "is a guess" in app.warning[0].value
    assert "95% interval: 2 of 2 peels end outside" in str([chart.proto for chart in app.get("bidi_component")])
    control(app.sidebar.selectbox, "Last year of data").set_value(2).run()
    control(app.sidebar.selectbox, "Quantity").set_value(1).run()
    assert not app.warning and literal("SSB is +0.200 over 2 peels") in app.main.markdown[0].value
    control(app.sidebar.slider, "Peels").set_value(1).run()
    assert literal("SSB is +0.100 over 1 peel") in app.main.markdown[0].value
    assert any("peels=1, last_year=2003, quantity='ssb'" in code.value for code in app.code)


def test_a_run_can_be_left_out_by_its_role():
    session = Session()
    rows = [f"{year},1,1,1\n" for year in range(2001, 2005)]
    add_files(session, {f"retro{p}.csv": "".join(["year,R,SSB,F\n", *rows[: 4 - p]]).encode() for p in range(3)})
    assert session.setup.source.peels == 2
    correct(session, roles={"retro2.csv": "ignore"})
    assert session.setup.source.peels == 1


def test_the_command_has_the_same_choices(tmp_path):
    (path := tmp_path / "retro.csv").write_bytes(TABLE)
    printed = CliRunner().invoke(_app, ["rho", str(path)], env={"COLUMNS": "200"}).stdout
    assert "Warning: The last year of data is a guess" in printed
    assert all(each.name in printed for each in CONVENTIONS)
    options = ["--peels", "1", "--last-year", "2003", "--quantity", "ssb", "--json"]
    found = json.loads(CliRunner().invoke(_app, ["rho", str(path), *options]).stdout)
    assert found["rho"] == found["conventions"]["mean"] == {"ssb": pytest.approx(0.1)}
    assert (found["last_year"], found["last_year_is_guess"]) == (2003, False)


def test_a_refitted_stock_gives_the_conventions_by_age():
    stock = simulate("missing-catch").stock
    result = retrospective(stock, Adapt(), 7)
    found = conventions(result)
    assert found["wham"] == pytest.approx(result.rho) and found["sum"] == pytest.approx(result.rho_sum)
    assert found["ices"] == pytest.approx(retrospective(stock, Adapt(), 5).rho)
    assert found["sam_lag_r"]["recruits"] == pytest.approx(result.rho_by_age()["n"][1])
