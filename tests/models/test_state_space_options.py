"""The options and quirks of SAM that its reference cases lack, from the files to the likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from retrolib import Analysis, InputError, StateSpace, io, retrospective
from retrolib.models.state_space import GROUPS
from retrolib.models.state_space._layout import Layout
from retrolib.models.state_space._optimise import Optimiser
from retrolib.simulate import Scenario, simulate
from retrolib.stock import altered
from tests.models.sam_by_hand import FIRST, LAST, NO_KEYS, USUAL, Folder

WHOLE, SCALED = (FIRST, LAST), {"noScaledYears": [3], "keyScaledYears": [LAST, 2003, LAST - 1]}
FOLDERS = {
    "defaults": Folder(),
    "every entry": Folder(USUAL),
    "old layout, no plus group": Folder({"maxAgePlusGroup": [0, 0, 0], "fixVarToWeight": [1], "fracMixN": [0]}),
    "no q": Folder({"keyLogFpar": [NO_KEYS, [0, -1, 0, -1], NO_KEYS]}),
    "Ricker at age 0": Folder({"stockRecruitmentModelCode": [1]}, youngest=0),
    "Beverton-Holt at age 3": Folder({"stockRecruitmentModelCode": [2], "corFlag": [1]}, youngest=3),
    "breaks": Folder({"stockRecruitmentModelCode": [3], "constRecBreaks": [2003.5, LAST - 1], "corFlag": [0]}),
    "power on SSB": Folder({"keyQpow": [NO_KEYS, [-1, 1, -1, -1], [0, -1, -1, -1]]}),
    **{
        f"code {code}": Folder({"keyBiomassTreat": [-1, -1, code], "keyQpow": [NO_KEYS, NO_KEYS, [0, -1, -1, -1]]})
        for code in (2, 5, 6)
    },
    "AR catch": Folder({"obsCorStruct": ["AR", "AR", "AR"], "keyCorObs": [[1, 0, 1], [-1] * 3, [-1] * 3]}),
    "US catch, an unfished age": Folder(
        {
            "obsCorStruct": ["US", "US", "US"],
            "keyLogFsta": [[-1, 1, 0, 1], NO_KEYS, NO_KEYS],
            "keyVarF": [[-1, 0, 1, 1], NO_KEYS, NO_KEYS],
            "keyBiomassTreat": [-1, -1, 2],
        }
    ),
    "scaled": Folder(SCALED | {"keyParScaledYA": [[0, 0, 1, 1], [2, -1, 2, 2], [3] * 4]}),
    "a survey's plus group": Folder({"maxAgePlusGroup": [1, 1, 0]}),
    "a fleet peeled away": Folder(spans=(WHOLE, WHOLE, (2003, 2004))),
    "blank years": Folder(spans=(WHOLE, (FIRST, LAST + 1), WHOLE), blank=((0, FIRST + 1), (1, LAST + 1), (2, LAST))),
    "blank last catch": Folder(blank=((0, LAST),)),
    "survey ahead": Folder(spans=(WHOLE, (FIRST, LAST + 1), (FIRST, LAST - 2))),
    "survey ahead of the biology": Folder(spans=(WHOLE, WHOLE, (FIRST, LAST + 1)), biology_ends=LAST),
    "survey before the catch": Folder(spans=(WHOLE, (FIRST - 2, LAST), WHOLE)),
}


@pytest.mark.parametrize("name", FOLDERS)
def test_the_likelihood_is_that_of_dense_matrices(name):
    folder, peel = FOLDERS[name], 2
    saved = io.read_files({"saved.retrolib": io.to_bytes(io.read_files(folder.files()))})
    layout = Layout(saved.model._config(saved.stock), saved.stock)
    assert_array_equal(layout.stock.years, folder.years(0))
    theta = np.random.default_rng(1).uniform(-0.5, 0.3, len(layout.parameters.labels))
    theta[layout.parameters.of("rec_pars")][1:] -= 4 * (name != "breaks")
    optimiser = Optimiser(layout, {})
    nll, _, x = optimiser.evaluate(theta, optimiser.first_states(), peel)
    groups = {group: theta[layout.parameters.of(group)] for group in GROUPS}
    by_hand, slope = folder.nll(groups, x[: len(x) - peel * layout.problem.per_year], peel)
    assert slope < 1e-5
    assert nll == pytest.approx(by_hand, abs=1e-5)


def warned(files):
    return {note.kind for note in io.read_files(files).warnings}


def test_whatever_would_differ_from_sam_is_warned_of():
    files = Folder().files()
    assert not warned(files)
    assert warned(files | {"nm.dat": files["nm.dat"] + b"\n#' x * 2"}) == {"lowestoft.r_code"}
    assert warned(Folder({"maxAge": [3]}).files()) == {"model.fewer_ages"}
    for years in ((FIRST, LAST + 2), (FIRST - 1, LAST)):
        files = Folder(spans=(WHOLE, years, WHOLE)).files()
        files["mo.dat"] = files["mo.dat"].replace(b"1999 2010", b"2001 2012")
        assert "model.fewer_years" in warned(files)


def test_any_negative_catch_is_missing():
    files = Folder().files()
    stock = io.read_files(files | {"cn.dat": files["cn.dat"].replace(b" 0.0 ", b" -5 ")}).stock
    assert_array_equal(np.argwhere(np.isnan(stock.catch)), [[2, 1]])


@pytest.mark.parametrize("ages", [[2], [2, 9], [3, 2]])
def test_fbar_ages_that_cannot_be_used_are_not_replaced(ages):
    with pytest.raises(InputError, match=r"\$fbarRange"):
        io.read_files(Folder({"fbarRange": ages}).files())


def test_a_survey_in_a_table_keeps_the_plus_group_that_the_configuration_gives_it():
    folder = FOLDERS["a survey's plus group"]
    rows = [f"{2001 + i},{','.join(map(str, row))}" for i, row in enumerate(folder.data[1][2:10])]
    files = {name: content for name, content in folder.files().items() if name != "survey.dat"}
    files["survey_a.csv"] = "\n".join(["year,1,2,3+", *rows]).encode()
    files["survey_b.csv"] = "\n".join(["year,ssb", *(f"{2001 + i},{9 + i % 3}" for i in range(8))]).encode()
    assert_array_equal(io.read_files(files).stock.surveys[0].ages, [1, 2, 3])
    assert "model.fleet_order" in warned(files)


def test_a_younger_age_does_not_become_a_surveys_plus_group():
    analysis = io.read_files(Folder(USUAL | {"maxAgePlusGroup": [1, 1, 0]}).files())
    first, second = analysis.stock.surveys
    shorter = altered(first, ages=first.ages[:2], index=first.index[:, :2], weight=first.weight[:, :2])
    with pytest.raises(InputError, match=r"\$maxAgePlusGroup"):
        analysis.model.fit(altered(analysis.stock, surveys=(shorter, second)))


STOCK = simulate(Scenario("cod-like", survey_cv=0.3, catch_cv=0.2), 3).stock.window(2001, 2020)


def test_scaled_years_that_a_peel_removes_drop_out():
    fit = StateSpace(scaled_years=(2019, 2020)).fit(STOCK.peel(2))
    assert fit.aic == pytest.approx(StateSpace().fit(STOCK.peel(2)).aic, abs=1e-5)
    assert "state_space.nothing_scaled" in [note.kind for note in fit.notes]


def test_a_peel_whose_every_catch_is_scaled_is_not_counted():
    result = retrospective(STOCK, StateSpace(scaled_years=(2001, 2018)), 2)
    assert [fit.status for fit in result.fits] == ["converged", "converged", "not identifiable"]


def test_a_first_year_that_leaves_an_old_age_unobserved_is_named(shared):
    folder = shared / "stocks/csv/iceland-haddock"
    fit = StateSpace().fit(io.load(folder, model="state-space").stock)
    assert fit.converged and any("10" in note and "1979" in note for note in fit.notes)
    assert StateSpace().fit(io.load(folder, model="state-space", years=(1980, 2014)).stock).converged


def test_every_setting_is_saved():
    model = StateSpace(
        config=StateSpace().to_config(STOCK),
        f_correlation="equal",
        correlated_surveys=False,
        recruitment="ricker",
        f_plateau_age=4,
        q_plateau_age=3,
        scaled_years=(2010, 2012),
        scale_each_year=True,
        fixed=[("logSdLogN", 1, -4.0)],
    )
    assert io.read_files({"saved.retrolib": io.to_bytes(Analysis(STOCK, model))}).model == model
