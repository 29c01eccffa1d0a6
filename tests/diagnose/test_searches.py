from dataclasses import replace

import numpy as np
import pytest

from retrolib import Analysis, InputError, Split, Step, WeightYear, retrospective
from retrolib.diagnose import find_causes, split_scan, step_surface, surfaces, year_scan
from retrolib.diagnose._misfit import Misfit
from retrolib.diagnose.search import find_cause
from retrolib.diagnose.surfaces import minimum_of
from retrolib.io import read_files, to_bytes


def test_each_point_of_a_surface_is_that_retrospective(stepped, adapt):
    surface = step_surface(stepped, adapt, 2, onsets=[2011, 2012, 2013], factors=[0.4, 0.5, 0.6, 1], survey="A")
    for row in surface.table().itertuples():
        result = retrospective(Step("survey", row.year, row.level, "A")(stepped), adapt, 2)
        assert row.rho == pytest.approx(result.rho["ssb"])
        assert row.mean_square == pytest.approx((result.full.residuals()["residual"] ** 2).mean())


def test_the_default_surface_holds_the_true_step_and_no_change(world, adapt):
    w = world()
    surface = step_surface(w.stock(w.survey(q=w.step(2))), adapt, 1)
    assert surface.best == Step("survey", 2012, 0.5)
    assert surface.levels[0] < 0.5 and surface.levels[-1] > 1 and not surface.on_edge
    assert surface.rho[minimum_of(surface)] == pytest.approx(0, abs=1e-5)


def test_a_surface_widens_from_a_poor_first_guess(world, adapt, monkeypatch):
    w = world()
    stock = w.stock(w.survey(q=w.step(2)))
    poor = replace(find_cause(stock, adapt, "survey"), step=Step("survey", 2018, 0.8))
    monkeypatch.setattr(surfaces, "find_cause", lambda *_, **__: poor)
    monkeypatch.setattr(surfaces, "GRID", (4, 21))
    surface = step_surface(stock, adapt, 1)
    assert (surface.best.onset, surface.on_edge) == (2012, False)
    assert surface.best.factor == pytest.approx(0.5, rel=0.05)


def test_a_given_range_is_kept_and_its_edge_is_flagged(stepped, adapt):
    surface = step_surface(stepped, adapt, 1, onsets=[2011, 2012, 2013], factors=[0.8, 0.9, 1])
    assert surface.on_edge and surface.best.factor == 0.8
    assert not step_surface(stepped, adapt, 1, onsets=2012, factors=[0.3, 0.5, 1]).on_edge


@pytest.mark.parametrize("how", ["raise", "status"])
def test_a_failed_trial_is_blank(stepped, own, how):
    model = own(lambda stock: stock.catch[-1, 0] > 2.5 * stepped.catch[len(stock.years) - 1, 0], how)
    surface = step_surface(stepped, model, 1, target="catch", onsets=[2012], factors=[1, 2, 3])
    assert np.isnan(surface.mean_square).tolist() == np.isnan(surface.rho).tolist() == [[False, False, True]]
    assert surface.counted.tolist() == [[1, 1, 0]]


def test_scans_find_an_odd_year_and_a_split(world, adapt, stepped):
    w = world()
    odd = w.stock(w.survey(sd=0.1), w.survey("B", q=np.where(w.years == 2009, 3, 1)[:, None], sd=0.1))
    assert year_scan(odd, adapt, 1, survey="B").best == WeightYear(2009, 0, "B")
    assert split_scan(stepped, adapt, 1).best == Split(2012)


@pytest.mark.parametrize(
    ("target", "truth", "q", "factor"),
    [("survey", {}, 1.6, 1 / 1.6), ("catch", {"reported": 0.5}, 1, 2), ("m", {"extra_m": 0.3}, 1, 2.5)],
)
def test_exact_data_give_the_true_cause(world, adapt, target, truth, q, factor):
    w = world(**truth)
    causes = find_causes(w.stock(w.survey(q=w.step(q))), adapt, 3)
    (cause,) = causes.plausible
    assert (cause.step.target, cause.step.onset, cause.onsets) == (target, 2012, (2012, 2012))
    assert cause.step.factor == pytest.approx(factor, rel=2e-3)
    assert cause.rho == pytest.approx(0, abs=1e-3)
    assert sorted(causes.table()["fit"][:3]) == ["best", "worse", "worse"]


def test_a_ramp_is_found(world, adapt):
    w = world()
    ramp = Step("survey", 2010, 0.5, ramp=4)
    cause = find_cause(w.stock(w.survey(q=1 / ramp.multiplier(w.years)[:, None])), adapt, "survey", ramp=4)
    assert (cause.step.onset, cause.step.factor) == (2010, pytest.approx(0.5, rel=2e-3))


def test_intervals_hold_the_truth_under_year_effects(world, adapt):
    held = []
    for seed in range(12):
        w = world(seed)
        cause = find_cause(w.stock(w.survey(q=w.step(2), sd=0.25, year_sd=0.15)), adapt, "survey", 1)
        held.append(cause.onsets[0] <= 2012 <= cause.onsets[1] and cause.factors[0] <= 0.5 <= cause.factors[1])
        assert cause.factors[1] < 1
    assert sum(held) >= 10


def test_a_step_beyond_the_search_is_flagged(world):
    w = world()
    assert find_cause(w.stock(w.survey(q=w.step(30))), w, "survey").at_limit


def test_the_misfit_is_generalised_least_squares(world):
    w = world()
    fit = w.fit(w.stock(w.survey(sd=0.2, year_sd=0.3)))
    residuals = fit.residuals()["residual"].to_numpy().reshape(24, 6)
    expected = sum(row @ np.linalg.solve(np.eye(6) + 1.5, row) for row in residuals)
    assert Misfit(np.array([1.5]))(fit) == pytest.approx(expected)


def test_too_short_a_survey_is_refused(world, adapt):
    w = world()
    with pytest.raises(InputError, match="at least 4 years"):
        find_causes(w.stock(w.survey(first=2018)), adapt)


def test_an_edge_is_seen_with_one_factor_and_with_factors_out_of_order(stepped, adapt):
    assert step_surface(stepped, adapt, 2, onsets=[2013, 2014, 2015], factors=[0.5]).on_edge
    assert step_surface(stepped, adapt, 2, onsets=[2012], factors=[0.3, 0.45, 0.4]).on_edge
    assert not step_surface(stepped, adapt, 2, onsets=[2012], factors=[0.5, 0.3, 0.8]).on_edge


@pytest.mark.parametrize(
    "repair",
    [
        Step("survey", 2011, 0.4, survey="B"),
        Step("survey", 2008, 0.5, ramp=9),
        Step("catch", 2012, 2.5, ages=(1, 3)),
        Step("m", 2010, 3.0, ages=(4, 6)),
    ],
    ids=str,
)
def test_exact_data_give_the_true_form(world, adapt, repair):
    w = world()
    stock = replace(repair, factor=1 / repair.factor)(w.stock(w.survey(), w.survey("B")))
    if repair.ramp > 1:
        stock = w.stock(*(w.survey(name, q=1 / repair.multiplier(w.years)[:, None]) for name in "AB"))
    causes = find_causes(stock, adapt, 2)
    assert causes.best.step == replace(repair, factor=causes.best.step.factor)
    assert causes.best.step.factor == pytest.approx(repair.factor, rel=5e-3)
    assert causes.best.onsets[0] <= repair.onset <= causes.best.onsets[1]
    assert f"from {repair.onset}" in causes.verdict


def test_a_step_at_some_ages_changes_only_those_and_is_saved(sound, adapt):
    step = Step("catch", 2012, 2, ages=(2, 3))
    ratio = step(sound).catch / sound.catch
    assert ratio[-1].tolist() == [1, 2, 2, 1, 1, 1] and (ratio[:15] == 1).all()
    saved = read_files({"a.retrolib": to_bytes(Analysis(sound, adapt, adjustments=(step,), autocorrelation=0.4))})
    assert (saved.adjustments, saved.autocorrelation) == ((step,), 0.4)
    with pytest.raises(InputError, match="none of the stock's ages"):
        Step("m", 2012, 2, ages=(9, 12))(sound)
