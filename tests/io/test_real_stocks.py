"""Real files, read as they are."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import retrospective
from retrolib.io import load, load_peels, read_files, to_bytes


def by_year_and_age(path):
    return pd.read_csv(path).pivot(index="year", columns="age", values="value")


def test_every_case_reads_to_the_reference_numbers_and_saves_exactly(shared, assert_same_stock):
    cases = sorted(shared.glob("cases/*/*/analysis.toml"))
    assert len(cases) >= 13
    for path in cases:
        analysis = load(path)
        result = retrospective(analysis.stock, analysis.model, analysis.peels)
        assert_allclose(result.n[0], by_year_and_age(path.with_name("n.csv")), rtol=1e-5, err_msg=str(path))
        peels = pd.read_csv(path.with_name("peels.csv")).pivot(index="peel", columns="year", values="ssb")
        assert_allclose(result.values("ssb"), peels, rtol=1e-5, err_msg=str(path))
        assert_same_stock(read_files({"a.retrolib": to_bytes(analysis)}).stock, analysis.stock)


@pytest.mark.parametrize("kind", ["csv", "lowestoft", "asap", "noaa-vpa"])
def test_every_stock_converges_with_no_settings(kind, shared):
    paths = sorted((shared / "stocks" / kind).iterdir())
    assert paths
    for path in paths:
        analysis = load(path)
        result = retrospective(analysis.stock, analysis.model, analysis.peels)
        assert result.converged.all(), (path.name, result.problems)
        assert np.isfinite(result.rho["ssb"]), path.name


def test_a_noaa_file_gives_noaas_own_numbers(shared):
    analysis, case = load(shared / "stocks/noaa-vpa/CCGOMYT_VPA.dat"), shared / "cases/noaa-vpa/ccgom-yellowtail"
    result = retrospective(analysis.stock, analysis.model)
    assert_allclose(result.n[0], by_year_and_age(case / "n.csv").loc[:2016], rtol=1e-3)
    assert_allclose(result.values("ssb")[0], by_year_and_age(case / "ssb.csv").sum(axis=1), rtol=1e-3)


@pytest.mark.parametrize(
    ("original", "converted"), [("asap/GBYT.dat", "gb-yellowtail"), ("noaa-vpa/PLAICE_VPA.dat", "gom-gb-plaice")]
)
def test_an_assessment_file_agrees_with_the_tables_made_from_it(original, converted, shared):
    one, other = load(shared / "stocks" / original, model="adapt").stock, load(shared / "stocks/csv" / converted).stock
    # For its own model, an ASAP file's catch at age is scaled to the total that it gives.
    assert_allclose(load(shared / "stocks" / original).stock.catch, other.catch, rtol=2e-4)
    for key in ("catch", "m", "weights", "maturity", "catch_weights"):
        assert_array_equal(getattr(one, key), getattr(other, key))
    by_age = [[s for s in stock.surveys if s.kind == "age"] for stock in (one, other)]  # the tables hold no totals
    totals = [sorted(np.nansum(s.window(0, one.last_year).index) for s in surveys) for surveys in by_age]
    assert_allclose(*totals)


def test_a_real_table_of_peels(shared):
    by_hand = np.mean([0.52 / 0.63, 0.63 / 0.74, 0.51 / 0.67, 0.54 / 0.8, 0.6 / 0.82]) - 1
    assert load_peels(shared / "stocks/peels/southern-hake.csv").rho == {"value": pytest.approx(by_hand)}
