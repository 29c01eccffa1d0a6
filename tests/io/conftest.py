"""One made-up stock, and writers of it in each format that share no code with the library."""

import io
import zipfile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

from retrolib.stock import TABLES

YEARS, AGES = list(range(2001, 2013)), [1, 2, 3, 4, 5]
SETTINGS = b"[adapt]\n"  # with a model given, reading makes no trial fits


def _stock():
    rng = np.random.default_rng(4)
    f = rng.uniform(0.3, 0.6, (len(YEARS), 1)) * [0.2, 0.7, 1, 1, 1]
    n = np.empty(f.shape)
    n[0], n[:, 0] = 9000 * 0.6 ** np.arange(5), 9000 * rng.lognormal(0, 0.4, len(YEARS))
    for y in range(len(YEARS) - 1):
        left = n[y] * np.exp(-f[y] - 0.2)
        n[y + 1, 1:] = [*left[:3], left[3:].sum()]
    return SimpleNamespace(
        years=YEARS,
        ages=AGES,
        catch=np.round(n * np.exp(-0.1) * -np.expm1(-f), 1),
        survey=np.round(0.01 * n * rng.lognormal(0, 0.15, n.shape), 2),
        weights=np.round(np.array([0.1, 0.3, 0.6, 0.9, 1.4]) * rng.uniform(0.9, 1.1, n.shape), 2),
        maturity=np.tile([0, 0.4, 0.9, 1, 1], (len(YEARS), 1)),
        m=np.full(n.shape, 0.2),
    )


STOCK = _stock()


def _wide(values, years=YEARS, ages=AGES):
    rows = [[year, *("" if np.isnan(v) else f"{v:.12g}" for v in row)] for year, row in zip(years, values, strict=True)]
    return [["year", *ages], *rows]


def _csv(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows).encode()


def _block(values):
    return "".join(" ".join(f"{v:.12g}" for v in row) + "\n" for row in np.atleast_2d(values))


def _quantity(code, values, layout=1, title="Made up"):
    return f"{title}\n1 {code}\n2001 2012\n1 5\n{layout}\n{_block(values)}".encode()


def _tuning(*fleets):
    text = f"Made up\n{100 + len(fleets)}\n"
    for name, values in fleets:
        text += f"{name}\n2001 2012\n1 1 0.2 0.3\n1 5\n" + _block(np.c_[np.full(len(YEARS), 10), 10 * values])
    return text.encode()


def _asap(*, catch=None, index=None, total=None, units=(2, 2), month=4, by_age=1, discards=0.0):
    s = STOCK
    weighed = (s.catch * s.weights).sum(axis=1)
    fished = np.c_[s.catch if catch is None else catch, weighed]
    total = s.survey.sum(axis=1) if total is None else total
    seen = np.c_[YEARS, total, np.full(12, 0.3), s.survey if index is None else index, np.full(12, 20)]
    parts = [12, 2001, 5, 1, 1, 2, s.m, 0, 0.25, s.maturity, 3, s.weights, 2 * s.weights, 3 * s.weights]
    parts += [[1, 1, 1, 1, 2, 3], np.ones(12), 1, np.ones((11, 4)), 1, 5, [3, 4], 1, 0, 0]
    parts += [fished, discards * fished, 0 * s.catch]
    parts += [[value] * 2 for value in (*units, 1, month, -1, 1, 1, 5, by_age)]
    parts += [[1, 0], np.ones((22, 4)), seen, seen, -23456]
    body = "".join(f"# A comment with a number, 7\n{_block(part)}" for part in parts)
    return f"# ASAP VERSION 3.0\n# Made up\n{body}# Fleet Names\n#$All\n# Survey Names\n#$Spring\n#$Spare\n".encode()


def _noaa():
    s = STOCK
    series = np.c_[s.survey[:, :3], s.survey[:, 3:].sum(axis=1), s.survey[:, :1]]
    sections = {
        "MODEL ID": "Made up\n",
        "PARAM": "12 5 5 4 3 2001 1 0 123456\n",
        "PARTIAL RECRUIT": "0.2 0.7 1 1\n",
        "AGE ESTIMATE": "2 3 4\n",
        "F-PLUS": "1.0*11 0.5\n",
        "AGES-F": "3-4\n",
        "AGES-SUMMARY": "2-4\n",
        "MFSPAWN": "0.1 0.3\n",
        "CATCH AT AGE": _block(s.catch),
        "WEIGHT AT AGE": _block(s.weights),
        "BIOMASS": _block(3 * np.vstack([s.weights, s.weights[-1]])),
        "SSB": _block(2 * s.weights),
        "M MATRIX": _block(s.m),
        "MATURITY": _block(s.maturity),
        "SURVEY INDEX": "SPR SPR SPR SPR OLD\n1 2 3 4:5 1\n1-JAN 1-JAN 1-JAN MEAN MEAN\n" + "NUMBER " * 5 + "\n",
        "CHECKED INDEX": "1 2 3 4\n",
        "OPTIONS": "1 0 0\n",
    }
    sections["SURVEY INDEX"] += _block(np.vstack([series, np.full(5, -999)]))
    return ("VPA/ADAPT V 3.0\n##\n" + "".join(f"{key}\n{body}" for key, body in sections.items())).encode()


def _workbook(sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([float(c) if str(c).replace(".", "").isdigit() else c for c in row])
    book.save(buffer)
    return buffer.getvalue()


def _zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _tables():
    names = {"catch": "catch", "survey": "survey_spring", "weights": "weights", "maturity": "maturity", "m": "m"}
    return {name: _wide(getattr(STOCK, key)) for key, name in names.items()}


def _lowestoft():
    return {
        "a.dat": _quantity(2, STOCK.catch),
        "b.dat": _quantity(4, STOCK.weights),
        "c.dat": _quantity(5, 0.2, layout=3),
        "d.dat": _quantity(6, STOCK.maturity[0], layout=2),
        "e.dat": _tuning(("3NO spring", STOCK.survey)),
    }


@pytest.fixture(scope="session")
def made_up():
    return STOCK


@pytest.fixture(scope="session")
def write():
    return SimpleNamespace(
        wide=_wide,
        csv=_csv,
        tables=_tables,
        quantity=_quantity,
        tuning=_tuning,
        lowestoft=_lowestoft,
        asap=_asap,
        noaa=_noaa,
        workbook=_workbook,
        zipped=_zipped,
    )


@pytest.fixture
def files():
    """The stock as clean CSVs, with a settings file that gives only the model."""
    return {f"{name}.csv": _csv(rows) for name, rows in _tables().items()} | {"analysis.toml": SETTINGS}


def _same_stock(one, other):
    for key in ("name", "plus_group", "fbar_ages", "survey_rule", "number_unit", "biomass_unit"):
        assert getattr(one, key) == getattr(other, key), key
    for key in ("years", "ages", *TABLES):
        np.testing.assert_array_equal(getattr(one, key), getattr(other, key), err_msg=key, strict=True)
    for a, b in zip(one.surveys, other.surveys, strict=True):
        assert (a.name, a.timing, a.kind, a.splits) == (b.name, b.timing, b.kind, b.splits)
        for key in ("years", "ages", "index", "weight"):
            np.testing.assert_array_equal(getattr(a, key), getattr(b, key), err_msg=key, strict=True)


@pytest.fixture(scope="session")
def assert_same_stock():
    return _same_stock
