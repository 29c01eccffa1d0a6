"""A fault that repeats down a file is reported once, with its lines. A stray NUL byte is given its line too."""

import pytest

from retrolib import InputError, load
from retrolib.io import read_files
from retrolib.io.formats.decode import decode
from retrolib.io.formats.sheet import split
from retrolib.io.formats.tabular import read_table
from retrolib.notes import restored

YEARS = range(1981, 2021)


def table(heading, row, years=YEARS):
    text = "\n".join([heading, *(row.format(y=year) for year in years)])
    return read_table(split("survey.csv", text), lambda _: None)


def test_a_heading_with_more_ages_than_any_row_gives_one_warning(shared):
    """A fault that repeats down a file is reported once, with its lines."""
    (warning,) = load(shared / "faults/40-one-warning-a-line/bad").warnings
    assert (warning.kind, warning.values["lines"]) == ("table.short_row", list(range(2, 26)))
    assert "survey_spring.csv, line 2–25:" in warning


def test_scattered_short_rows_give_one_warning_with_years_across():
    (warning,) = table("age;2001;2002;2003\n1;5;6\n2;5;6\n3;5;6;7", "4;5;6", [0]).warnings
    assert "line 2–3, 5:" in warning and warning.values["line"] == 2


def test_a_warning_that_was_saved_with_one_line_keeps_its_words():
    assert restored("table.short_row", "a.csv", {"line": 3}, "As it was.") == "As it was."


def test_odd_labels_in_every_survey_of_a_file_give_one_warning_each():
    rows = "\n".join(f"{name},{{y}},{age},5" for name, ages in (("A", "1 2+"), ("B", "1 2 3+")) for age in ages.split())
    jump, plus = table("survey,year,age,value\nA,2003,4,5\nB,2003,4,5", rows, [1902, 2002]).warnings
    assert (jump.kind, dict(jump.values)) == ("table.year_jump", {"before": 1902, "after": 2002})
    assert (plus.kind, dict(plus.values)) == ("table.early_plus_group", {"age": 2, "lines": [5, 8, 10, 13]})


def test_every_jump_in_the_years_is_named():
    (warning,) = table("year,1,2", "{y},5,6", [1902, 2001, 2002, 2093]).warnings
    assert "1902 to 2001 and 2002 to 2093" in warning


@pytest.mark.parametrize(
    ("heading", "row", "said", "lines"),
    [
        ("year,1,2", "{y},5,6,7,8", "more values than headings", "2–41"),
        ("year 1 2 3\n1980 5 6 7", "{y} 5 6", "fewer values than headings", "3–42"),
        ("year,1,2,3", "{y},5,6,{y}kg", "'1981kg' is not a number", "2–41"),
        ("year,1,2", "{y},5,1e999", "too large", "2–41"),
        ("year;1;2;3", "{y};{y}.5;{y}.25;{y},5", "as its decimal mark", "2–41"),
        ("year,1,2\n1980,5,6", "c. {y}?,5,6", "is not a year", "3–42"),
        ("year,age,value\n1980,1,5", "{y},old,5", "is not an age", "3–42"),
        ("year,age,value\n1980,1,5", "{y},,5", "there is no age", "3–42"),
    ],
)
def test_a_refusal_that_repeats_is_one_problem(heading, row, said, lines):
    with pytest.raises(InputError) as refusal:
        table(heading, row)
    (problem,) = refusal.value.problems
    assert said in problem and f"40 times, on line {lines}." in problem


def test_a_few_different_slips_are_each_quoted():
    with pytest.raises(InputError) as refusal:
        table("year,1,2\n1979,5,x\n1980,y,6", "{y},5,6")
    first, second = refusal.value.problems
    assert "line 2, age 2: 'x'" in first and "line 3, age 1: 'y'" in second


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_nul_byte_is_given_its_line(encoding, ending):
    """Text that holds a NUL byte is refused with the line and the remedy, and only a binary file is "not text"."""
    text = ending.join(["year,1,2", "2001,5,6", "2002,5\0,6", "2003,5,6", "2004,\0\0,6"])
    with pytest.raises(InputError, match=r"a\.csv, line 3, 5: there is a NUL byte.*Type the line again"):
        decode("a.csv", text.encode(encoding))


def test_a_block_of_zeros_is_not_taken_for_utf_16_and_a_binary_file_is_still_not_text():
    with pytest.raises(InputError, match="line 2: there is a NUL"):
        decode("a.csv", b"year,1,2\n2001," + bytes(4096) + b"6\n")
    with pytest.raises(InputError, match="not a text file"):
        decode("a.bin", bytes(range(256)) * 8)


@pytest.mark.parametrize("name", ["catch.csv", "survey_spring.csv", "survey_autumn.csv", "weights.csv"])
def test_a_table_with_a_nul_byte_is_never_dropped_in_silence(files, name):
    files[name] = files.get(name, files["survey_spring.csv"]).replace(b"2003,", b"2003,\0")
    try:
        analysis = read_files(files)
        said = " ".join(analysis.warnings)
    except InputError as error:
        said = str(error)
    assert f"{name}, line 4: there is a NUL byte" in said
