"""Tables as people lay them out and save them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from retrolib import InputError
from retrolib.analysis import source_of
from retrolib.io import read_files


def long(rows, heading=("year", "age", "value")):
    return [
        list(heading),
        *([row[0], age, cell] for row in rows[1:] for age, cell in zip(rows[0][1:], row[1:], strict=True)),
    ]


def transposed(rows, corner="", prefix=""):
    columns = [list(column) for column in zip(*rows, strict=True)]
    return [[corner, *(f"{prefix}{year}" for year in columns[0][1:])], *columns[1:]]


def headed(rows, year, age="{}"):
    return [[year, *(age.format(a) for a in rows[0][1:])], *rows[1:]]


LAYOUTS = {
    "wide": lambda r: r,
    "capitals": lambda r: headed(r, "YEAR", "AGE{}"),
    "spanish": lambda r: headed(r, "Año", "Edad {}"),
    "no corner": lambda r: headed(r, "", "X{}"),
    "both in the corner": lambda r: headed(r, "Year/Age", "a{}"),
    "age in the corner": lambda r: [headed(r, "age")[0], ["year", *[""] * 5], *r[1:]],
    "caption over the ages": lambda r: [["Year", "Age", "", "", "", ""], *headed(r, "")],
    "latest first": lambda r: [r[0], *r[:0:-1]],
    "oldest first": lambda r: [[row[0], *row[:0:-1]] for row in r],
    "row numbers": lambda r: [[i or "", *row] for i, row in enumerate(r)],
    "row names": lambda r: [r[0], *([i, *row] for i, row in enumerate(r[1:], 1))],
    "totals": lambda r: [[*r[0], "Total"], *([*row, "99999"] for row in r[1:]), ["Total", *["99999"] * 6]],
    "margins": lambda r: [["", "", *row, ""] for row in r],
    "transposed": transposed,
    "transposed by R": lambda r: transposed(r, prefix="X"),
    "transposed in French": lambda r: transposed(r, "Âge"),
    "long": long,
    "long in Portuguese": lambda r: long(r, ("Ano", "Idade", "Valor")),
    "long in French": lambda r: long(r, ("Année", "Âge", "Nombre")),
    "long from FLR": lambda r: [
        ["age", "year", "unit", "season", "area", "iter", "data"],
        *([age, year, "unique", "all", "unique", 1, cell] for year, age, cell in long(r)[1:]),
    ],
}


def numbers(rows, decimal=".", thousands=""):
    def spelled(cell):
        is_value = isinstance(cell, str) and cell.replace(".", "").isdigit() and "." in cell
        return f"{float(cell):,}".translate({ord(","): thousands, ord("."): decimal}) if is_value else cell

    return [[spelled(cell) for cell in row] for row in rows]


def text(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def in_quotes(rows):
    return [[f'"{cell}"' for cell in row] for row in rows]


STYLES = {
    "plain": lambda r: text(r).encode(),
    "mark and CRLF": lambda r: text(r, end="\r\n").encode("utf-8-sig"),
    "old Mac": lambda r: text(r, end="\r").encode(),
    "Unicode text": lambda r: text(r, "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda r: text(r).encode("utf-16-be"),
    "German Excel": lambda r: text(numbers(r, ",", "."), ";").encode("cp1252"),
    "French Excel": lambda r: text(numbers(r, ",", "\xa0"), ";").encode("cp1252"),
    "pasted": lambda r: text(numbers(r, ",", " "), "\t").encode(),
    "quoted thousands": lambda r: text(in_quotes(numbers(r, ".", ","))).encode(),
    "quoted decimal commas": lambda r: text(in_quotes(numbers(r, ","))).encode(),
    "spaces": lambda r: text(in_quotes(r), "   ").encode(),
    "declared separator": lambda r: ("sep=;\n" + text(r, ";")).encode(),
    "title and notes": lambda r: (
        "Table 3, catch at age, 2001-2012\n\n" + text(r, end="\n\n") + ",,,\nSource: WG 2013, table 4\n1,provisional\n"
    ).encode(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_every_style_gives_the_same_numbers(layout, files, write, made_up):
    for style, saved in STYLES.items():
        changed = {
            name: saved(LAYOUTS[layout](write.tables()[name[:-4]])) for name in ("catch.csv", "survey_spring.csv")
        }
        if style == "title and notes" and not layout.startswith(("wide", "capitals", "long in")):
            changed = {name: content.replace(b"1,provisional\n", b"") for name, content in changed.items()}
        analysis = read_files(files | changed)
        assert_array_equal(analysis.stock.years, made_up.years, style)
        assert_array_equal(analysis.stock.catch, made_up.catch, style)
        assert_array_equal(analysis.stock.surveys[0].index, made_up.survey, style)
        assert analysis.warnings == (), style


def test_a_workbook_has_one_table_in_each_sheet(files, write, assert_same_stock):
    sheets = {"Read me": [["Compiled in 2013"]]} | {name: transposed(rows) for name, rows in write.tables().items()}
    analysis = read_files({"stock.xlsx": write.workbook(sheets), "analysis.toml": files["analysis.toml"]})
    assert_same_stock(analysis.stock, read_files(files).stock)
    assert source_of(analysis).data["catch"] == "stock.xlsx/catch"
    assert analysis.warnings == ()


def test_a_formula_that_was_never_calculated_is_not_a_blank(write):
    sheets = write.tables()
    sheets["survey_spring"][3][2] = "=B2*2"
    with pytest.raises(InputError, match=r"stock.xlsx/survey_spring, line 4, age 2: 'uncalculated =B2\*2'"):
        read_files({"stock.xlsx": write.workbook(sheets)})


@pytest.mark.parametrize("missing", ["", "NA", "na", "-", "–", "-1", "-999", "-999.0", "NaN", "#N/A"])
def test_a_missing_value_is_left_out_of_a_survey_and_refused_in_the_catch(missing, files, write):
    rows = write.tables()["catch"]
    rows[4][2] = missing
    assert np.argwhere(
        np.isnan(read_files(files | {"survey_spring.csv": write.csv(rows)}).stock.surveys[0].index)
    ).tolist() == [[3, 1]]
    with pytest.raises(InputError, match=r"catch\.csv: the catch is missing in 2004 at age 2"):
        read_files(files | {"catch.csv": write.csv(rows)})


@pytest.mark.parametrize(
    "content",
    [
        b"1,2,3,4,5\n0.5,0.4,0.3,0.2,0.1\n",
        b"age,1,2,3,4,5\nM,0.5,0.4,0.3,0.2,0.1\n",
        b"age;M\n1;0,5\n2;0,4\n3;0,3\n4;0,2\n5+;0,1\n",
        b"0.5 0.4 0.3 0.2 0.1",
    ],
)
def test_one_row_of_ages_holds_for_every_year(content, files):
    assert_array_equal(read_files(files | {"m.csv": content}).stock.m, [[0.5, 0.4, 0.3, 0.2, 0.1]] * 12)


@pytest.mark.parametrize("content", [b"0.25", b"0,25\n", b"M\n0.25\n", b"M;0,25", b"25%"])
def test_one_number_holds_everywhere(content, files):
    assert (read_files(files | {"m.csv": content}).stock.m == 0.25).all()


def test_a_long_table_holds_several_surveys(files, write, made_up):
    rows = long(write.wide(made_up.survey))[1:]
    rows = [["survey", "year", "age", "value"], *([name, *row] for name in ("Total area", "Otoño") for row in rows)]
    surveys = read_files(files | {"survey_spring.csv": write.csv(rows)}).stock.surveys
    assert [survey.name for survey in surveys] == ["Total area", "Otoño"]
    assert_array_equal(surveys[0].index, made_up.survey)


def test_an_flr_table_gives_each_slot_its_role(files, write, made_up):
    slots = {
        "catch.n": made_up.catch,
        "stock.wt": made_up.weights,
        "mat": made_up.maturity,
        "stock.n": 9 * made_up.catch,
    }
    rows = [[slot, age, year, v] for slot, table in slots.items() for year, age, v in long(write.wide(table))[1:]]
    rows += [["catch", "all", year, 5] for year in made_up.years]
    given = {"stk.csv": write.csv([["slot", "age", "year", "data"], *rows]), "survey.csv": files["survey_spring.csv"]}
    stock = read_files(given).stock
    assert_array_equal(stock.catch, made_up.catch)
    assert_array_equal(stock.weights, made_up.weights)


def test_an_index_with_no_ages_is_of_biomass(files, write, made_up):
    total = (made_up.survey * made_up.weights).sum(axis=1, keepdims=True).round(1)
    down = [["Year", "CPUE", "CV"], *([*row, 0.2] for row in write.wide(total)[1:])]
    for rows in (down, transposed(write.wide(total, ages=[1]))):
        analysis = read_files(files | {"index.csv": write.csv(rows)})
        survey = next(survey for survey in analysis.stock.surveys if survey.kind == "biomass")
        assert_array_equal(survey.index, total)
        assert any("Assumed an index of biomass at ages 1–5" in note for note in analysis.notes)


def with_thousands(write, made_up, mark):
    return [
        [f"{int(float(c)):,}".replace(",", mark) if isinstance(c, str) and i else c for i, c in enumerate(row)]
        for row in write.wide(made_up.catch.round(-1))
    ]


@pytest.mark.parametrize(("mark", "separator"), [(".", ";"), (".", "\t"), (",", "\t"), (",", ";"), (".", " ")])
def test_thousands_marks_in_whole_numbers(mark, separator, files, write, made_up):
    analysis = read_files(files | {"catch.csv": write.csv(with_thousands(write, made_up, mark), separator)})
    assert_array_equal(analysis.stock.catch, made_up.catch.round(-1))
    assert "read as a thousands mark" in analysis.warnings[0]


def test_a_mark_that_could_be_either_is_refused_until_the_user_says(files, write):
    files["survey_spring.csv"] = b"year\t1\t2\n2001\t1,234\t567\n2002\t2,345\t678\n2003\t3,456\t789\n"
    with pytest.raises(InputError, match="1,234 could be a decimal mark or a thousands mark"):
        read_files(files)
    assert [read_files(files, data={"decimal": mark}).stock.surveys[0].index[0, 0] for mark in ".,"] == [1234, 1.234]


def edited(rows, row, column, cell):
    rows[row][column] = cell
    return rows


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda r: edited(r, 3, 2, "12,5"), "line 4: there are more values than headings"),
        (lambda r: edited(r, 3, 2, '"12,5"'), "line 4, age 2: '12,5' does not use '.'"),
        (lambda r: edited(r, 3, 2, "12²"), "line 4, age 2: '12²' is not a number"),
        (lambda r: edited(r, 3, 2, "1e999"), "line 4, age 2: '1e999' is too large"),
        (lambda r: edited(r, 3, 2, '"12'), "line 4: a quotation mark is not closed"),
        (lambda r: edited(r, 12, 0, "2O12"), "line 13: there are values, but '2O12' is not a year"),
        (lambda r: edited(r, 12, 0, ""), "line 13: there are values, but '' is not a year"),
        (lambda r: edited(r, 3, 0, 2002), "line 4, age 1: this repeats the year and age of line 3"),
        (lambda r: [row[1:] for row in r], "repeats the age of line 2, age 1, and there are no years"),
        (lambda r: edited(r, 0, 5, "older"), "column 6 holds numbers, but its heading 'older'"),
        (lambda r: edited(r, 0, 3, "3+"), r"age 3\+ is a plus group, yet older ages follow"),
        (lambda r: edited(transposed(r), 0, 1, ""), "column 2 holds values, and has no year"),
        (lambda r: edited(transposed(r), 0, 12, "last"), "column 13 holds numbers"),
        (lambda r: r[1:], "line 1: the values start with no heading"),
        (lambda r: r[:1], "no table was found"),
        (lambda r: [r[0][:2]], "no table was found"),
        (lambda r: [], "is empty"),
        (lambda r: [["Step", *r[0]], *([step, *row] for row in r[1:] for step in (1, 2))], "'Step' has more than one"),
    ],
)
def test_what_cannot_be_read_is_refused_by_file_and_place(damage, message, files, write):
    with pytest.raises(InputError, match=rf"survey_spring\.csv.*{message}"):
        read_files(files | {"survey_spring.csv": write.csv(damage(write.tables()["survey_spring"]))})


def test_spaces_cannot_show_which_value_is_missing(files, write):
    with pytest.raises(InputError, match="line 4: there are fewer values than headings"):
        read_files(files | {"survey_spring.csv": write.csv(edited(write.tables()["survey_spring"], 3, 2, ""), " ")})


def test_all_problems_of_all_files_come_at_once(files, write):
    files["catch.csv"] = write.csv(edited(edited(write.tables()["catch"], 2, 1, "x"), 5, 3, "y"))
    files["weights.csv"] = write.csv(edited(write.tables()["weights"], 7, 2, "z"))
    with pytest.raises(InputError) as caught:
        read_files(files)
    places = [problem.split(":")[0] for problem in caught.value.problems]
    assert places == ["catch.csv, line 3, age 1", "catch.csv, line 6, age 3", "weights.csv, line 8, age 2"]


@pytest.mark.parametrize(("name", "encoding"), [("Otoño", "cp1252"), ("Съёмка осенняя", "cp1251"), ("Höst", "utf-8")])
def test_a_name_survives_its_code_page(name, encoding, files, write):
    rows = [["survey", "year", "age", "value"], *([name, *row] for row in long(write.tables()["survey_spring"])[1:])]
    assert read_files(files | {"survey_spring.csv": text(rows).encode(encoding)}).stock.surveys[0].name == name
