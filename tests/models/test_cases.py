"""Real and simulated stocks, against the results of frasyr, FLXSA, SAM and the NOAA Toolbox."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from retrolib import Xsa, retrospective
from retrolib.io import load
from retrolib.stock import altered
from tests.models import test_state_space

CASES = [
    "adapt/ccgom-yellowtail-baranov",
    "adapt/gb-yellowtail-baranov",
    "adapt/gb-yellowtail-pope",
    "adapt/gom-cod-pope",
    "adapt/northern-cod-pope",
    "adapt/witch-baranov",
    "xsa/cs-herring-tapered",
    "xsa/ns-cod-shrunk",
    "xsa/ns-haddock-shrunk",
    "xsa/ns-plaice-tapered",
    "xsa/snema-yellowtail-shrunk",
    "xsa/wc-plaice-shrunk",
    "xsa/wc-plaice-tapered",
]
SIMULATED_CASES = ["simulated-cases/xsa-shrunk", "simulated-cases/xsa-tapered"]


def by_year_and_age(path):
    return pd.read_csv(path).pivot(index="year", columns="age", values="value").to_numpy()


@pytest.mark.parametrize("case", [*SIMULATED_CASES, *(f"cases/{name}" for name in CASES)], indirect=True)
def test_numbers_f_and_every_peel_match_the_reference(case):
    analysis = load(case / "analysis.toml")
    result, peels = retrospective(analysis.stock, analysis.model, 5), pd.read_csv(case / "peels.csv")
    assert result.converged.all()
    assert_allclose(result.full.n, by_year_and_age(case / "n.csv"), rtol=1e-5)
    assert_allclose(result.full.f, by_year_and_age(case / "f.csv"), rtol=1e-5, atol=1e-15)  # FLXSA rounds a 0
    assert_allclose(result.table()[peels.columns], peels, rtol=1e-5)


@pytest.mark.parametrize("case", ["simulated-cases/sam-default", "simulated-cases/sam-ar-scaled"], indirect=True)
def test_a_simulated_case_gives_sams_results(case):
    # The comparison of the real cases. A whole path takes the place of their folder.
    test_state_space.test_each_case_gives_sams_results(case.parent, case)


def test_cape_cod_yellowtail_matches_noaa(shared):
    folder, analysis = shared / "cases/noaa-vpa/ccgom-yellowtail", load(shared / "stocks/noaa-vpa/CCGOMYT_VPA.dat")
    fit, n = analysis.model.fit(analysis.stock), by_year_and_age(folder / "n.csv")
    assert fit.converged
    assert_allclose(fit.n, n[:-1], rtol=1e-3)
    assert_allclose(fit.survivors[1:], n[-1, 1:], rtol=1e-3)
    assert_allclose(fit.f, by_year_and_age(folder / "f.csv"), atol=1e-4)
    assert_allclose(fit.ssb, by_year_and_age(folder / "ssb.csv").sum(axis=1), rtol=1e-3)
    assert fit.sum_of_squares == pytest.approx(638.2935, abs=1e-3)


@pytest.mark.parametrize("start", [0.02, 0.4, 2.0])
def test_northern_cod_runs_off_with_a_low_oldest_f_and_says_so(shared, start):
    analysis = load(shared / "cases/adapt/northern-cod-pope/analysis.toml")
    result = retrospective(analysis.stock, replace(analysis.model, oldest_f_ratio=0.7, start_f=start), 5)
    assert any("no finite minimum" in note for note in result.notes)
    assert all(fit.fbar[-1] > 1e-3 for fit in result.fits if fit.converged)


def test_a_local_minimum_above_a_run_off_does_not_pass_as_converged(shared):
    analysis = load(shared / "cases/adapt/witch-baranov/analysis.toml")
    result = retrospective(altered(analysis.stock, plus_group=False), replace(analysis.model, oldest_f_ratio=0.5), 5)
    assert all("no finite minimum" in fit.reason for fit in result.fits[3:])


@pytest.mark.parametrize("se", [0.5, 1.5])
def test_xsa_notices_a_collapse_behind_zero_catches(shared, se):
    fit = Xsa(q_plateau_age=11, f_shrinkage_se=se).fit(load(shared / "stocks/csv/northern-cod").stock)
    assert fit.status == "on a bound" and "F climbs without limit for year class 1984" in fit.reason


@pytest.mark.parametrize("name", ["cs-herring", "nea-haddock", "blue-whiting"])
def test_xsa_has_no_finite_solution_without_shrinkage(shared, name):
    analysis = load(shared / "stocks/lowestoft" / name, model="xsa")
    assert "no finite solution" in replace(analysis.model, f_shrinkage_se=0).fit(analysis.stock).reason


def test_xsa_stops_at_the_fixed_point_that_plain_iteration_reaches(shared):
    stock = load(shared / "cases/xsa/wc-plaice-shrunk/analysis.toml").stock
    fit = Xsa(q_plateau_age=8, taper_years=12, f_shrinkage_se=2.5, f_shrinkage_ages=4, f_shrinkage_years=2).fit(stock)
    assert fit.converged and fit.fbar[-1] == pytest.approx(0.257, abs=1e-3)  # another, which repels, is at 0.269


@pytest.mark.parametrize("name", ["adapt", "xsa"])
@pytest.mark.parametrize("kind", ["csv", "lowestoft", "asap", "noaa-vpa"])
def test_every_real_stock_converges_with_no_settings_file(shared, kind, name):
    paths, failed = sorted((shared / "stocks" / kind).iterdir()), {}
    for path in paths:
        if (path.name, name) == ("frasyr-example", "xsa"):
            continue  # its one index has no ages, which XSA refuses
        analysis = load(path, model=name)
        result = retrospective(analysis.stock, analysis.model, 5)
        if not (result.converged.all() and np.isfinite(result.rho["fbar"])):
            failed[path.name] = result.problems
    assert paths and not failed
