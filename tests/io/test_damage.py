"""Whatever is done to a file, reading it ends in a result or in InputError."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retrolib import Analysis, InputError, Peels
from retrolib.io import ROLES, read_files, read_peels, recognise, to_bytes, to_toml

TOKENS = [
    "",
    "0",
    "-1",
    "-5",
    "1e308",
    "1e-320",
    "99999999999999999999",
    "2001",
    "3+",
    "1,5",
    "NA",
    "inf",
    "x",
    "year",
    "age",
]
TOKENS += ["\n", ",", ";", "\t", " ", '"', "#", "*", "\0", "é", "٣", "²", "[", "true", "[]", "Total"]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["token", "token", "token", "drop line", "repeat line", "cut", "byte"]),
        # Headers are short, and most of what can go wrong is in them.
        st.integers(0, 40) | st.integers(0, 5000),
        st.sampled_from(TOKENS),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for kind, at, token in edits:
        if kind == "token":
            parts = re.split(rb"([\s,]+)", content)
            parts[at % len(parts)] = token.encode()
            content = b"".join(parts)
        elif kind.endswith("line"):
            lines = content.split(b"\n")
            at %= len(lines)
            content = b"\n".join(lines[:at] + lines[at : at + 1] * 2 * (kind == "repeat line") + lines[at + 1 :])
        else:
            at %= len(content) + 1
            content = content[:at] + (b"" if kind == "cut" else b"\xe9" + content[at + 1 :])
    return content


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except InputError as error:
        assert error.problems
        assert all(isinstance(problem, str) and problem for problem in error.problems)
        return error


@pytest.fixture(scope="module")
def samples(write):
    tables = write.tables()
    csvs = {f"{name}.csv": write.csv(rows) for name, rows in tables.items()}
    catch = tables["catch"]
    long = [["survey", "year", "age", "value"], *(["a", r[0], age, r[age]] for r in catch[1:] for age in range(1, 6))]
    lowestoft = write.lowestoft() | {"index": b"Cod\n1\na.dat\nb.dat\nc.dat\ne.dat\n"}
    clean = read_files(csvs)
    return {
        "wide": (csvs, "catch.csv"),
        "weights": (csvs, "weights.csv"),
        "transposed": (csvs | {"index.csv": write.csv(zip(*catch, strict=True))}, "index.csv"),
        "long": (csvs | {"unnamed": write.csv(long)}, "unnamed"),
        "quantity": (lowestoft, "a.dat"),
        "tuning": (lowestoft, "e.dat"),
        "index": (lowestoft, "index"),
        "asap": ({"run.dat": write.asap()}, "run.dat"),
        "noaa": ({"run.dat": write.noaa()}, "run.dat"),
        "settings": (csvs | {"analysis.toml": to_toml(clean).encode()}, "analysis.toml"),
        "workbook": ({"a.xlsx": write.workbook(tables)}, "a.xlsx"),
        "saved": ({"a.retrolib": to_bytes(clean)}, "a.retrolib"),
    }


KINDS = "wide weights transposed long quantity tuning index asap noaa settings workbook saved"


@pytest.mark.parametrize("kind", KINDS.split())
@settings(max_examples=35)
@given(edits=EDITS)
def test_a_damaged_file(kind, samples, edits):
    files, name = samples[kind]
    files = files | {name: damaged(files[name], edits)}
    assert set(recognise({name: files[name]}).values()) <= set(ROLES)
    assert isinstance(outcome(read_files, files), Analysis | InputError)


@pytest.mark.parametrize(
    "table",
    [
        b"year,base,-1,-2\n2001,1,2,3\n2002,1,2,3\n2003,1,2,\n2004,1,,\n",
        b"peel,year,ssb,f\n0,2001,1,2\n0,2002,1,2\n0,2003,1,2\n1,2001,1,2\n1,2002,1,2\n",
        b"peel,2001,2002,2003\n0,1,2,3\n1,1,2,\n",
    ],
)
@given(edits=EDITS)
def test_a_damaged_table_of_peels(table, edits):
    assert isinstance(outcome(read_peels, "t.csv", damaged(table, edits)), Peels | InputError)
