"""Other models' tables of peels."""

import pytest

from retrolib import InputError
from retrolib.io import load_peels, read_files, read_peels

RHO = ((33 / 30 - 1) + (26 / 20 - 1)) / 2
BODY = "2001,10,11,12\n2002,20,21,26\n2003,30,33,\n2004,40,NA,\n"
RUNS = {0: [10, 20, 30, 40], 1: [11, 21, 33], 2: [12, 26]}
LONG = [(peel, year, value) for peel, values in RUNS.items() for year, value in enumerate(values, 2001)]


@pytest.mark.parametrize(
    "table",
    [
        "year,base,-1,-2\n" + BODY,
        "Retrospective\n\nYear,Full,Peel 1,Peel 2\n" + BODY + "Mohn's rho,,0.1,0.3\n",
        ",2004,2003,2002\n" + BODY,
        "base,-1,-2\n" + BODY,
        "year,0,1,2\n" + BODY,
        "year;-2;base;-1\n2004;;40,0;\n2003;;30,0;33\n2002;26;20;21\n",
        "year base -1 -2\n" + BODY.replace(",", " "),
        "peel,2001,2002,2003,2004\n0,10,20,30,40\n1,11,21,33,\n2,12,26,,\n",
        "peel,year,value\n" + "".join(f"{p},{y},{v}\n" for p, y, v in LONG[::-1]),
        "stock,year,assessment year,value\n" + "".join(f"cod,{y},{2005 - p},{v}\n" for p, y, v in LONG),
    ],
)
def test_every_layout_gives_the_same_rho(table):
    assert read_peels("table.csv", table.encode()).rho == {"value": pytest.approx(RHO)}


def test_quantities_take_the_usual_keys(write, tmp_path):
    columns = "peel,year,SSB,Fbar(2-4),R,Catch\n" + "".join(f"{p},{y},{v},{v},{v},{v}\n" for p, y, v in LONG)
    assert read_peels("t.csv", columns.encode()).quantities == ("ssb", "fbar", "recruits", "Catch")
    rows = "peel,year,quantity,value\n" + "".join(f"{p},{y},{q},{v}\n" for q in ("F", "TSB") for p, y, v in LONG)
    assert read_peels("t.csv", rows.encode()).rho == pytest.approx({"fbar": RHO, "TSB": RHO})
    wide = [line.split(",") for line in ("year,base,-1,-2\n" + BODY).split()]
    assert read_peels("t.xlsx", write.workbook({"SSB": wide, "Depletion": wide})).quantities == ("ssb", "Depletion")
    (tmp_path / "retro_ssb.csv").write_bytes(write.csv(wide))
    assert load_peels(tmp_path / "retro_ssb.csv").rho == {"ssb": pytest.approx(RHO)}


def test_forecasts_past_a_peels_last_year_do_not_move_rho():
    peels = read_peels("t.csv", b"year,base,-1,-2\n2002,20,21,26\n2003,30,33,99\n2004,40,99,99\n")
    assert peels.rho["value"] == pytest.approx(RHO)
    assert "taken as forecasts" in peels.notes[0]


def test_a_quantity_that_runs_a_year_ahead_is_read_in_the_last_year_of_the_others():
    rows = [f"{p},{y},{v},{v}" for p, y, v in LONG] + [f"{p},{2005 - p},99," for p in RUNS]
    assert read_peels("t.csv", "\n".join(["peel,year,ssb,f", *rows]).encode()).rho == pytest.approx(
        {"ssb": RHO, "fbar": RHO}
    )


def test_one_missing_value_moves_no_other_quantity_and_is_noted():
    rows = [f"{p},{y},{v},{'' if v == 33 else v}" for p, y, v in LONG]
    peels = read_peels("t.csv", "\n".join(["peel,year,ssb,f", *rows]).encode())
    assert peels.rho == pytest.approx({"ssb": RHO, "fbar": 0.3})
    assert "ρ of fbar averages 1 of 2 peels" in peels.notes[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("year,0,1,2\n2001,1,2,3\n2002,1,2,3\n2003,1,2,3\n", "two runs end in the same year"),
        ("year,base\n2001,1\n2002,1\n", "at least one peel"),
        ("year,base,-1,-2\n" + BODY.replace("33", "3e"), "line 4, column '-1': '3e' is not a number"),
        ("year,base,-1,-2\n" + BODY + "2004,1,,\n", "repeats the run and year"),
        ("year,base,,-2\n" + BODY, "a column of values has no heading"),
        ("hello", "no table of peels was found"),
    ],
)
def test_what_is_no_table_of_peels_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read_peels("t.csv", table.encode())


def test_a_table_of_peels_is_not_a_stock():
    with pytest.raises(InputError, match="a table of peels, not a stock"):
        read_files({"t.csv": ("year,base,-1,-2\n" + BODY).encode()})
