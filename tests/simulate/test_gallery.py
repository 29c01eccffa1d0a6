"""Each exhibit's lesson must be true of the result that it opens on."""

from dataclasses import replace

import numpy as np
import pytest

from retrolib import retrospective
from retrolib.diagnose import chance_test
from retrolib.retro import indices
from retrolib.simulate import simulate
from retrolib.simulate.gallery import GALLERY, MANDADO


def shown(name, **other):
    exhibit = GALLERY[name]._replace(**other)
    run = simulate(exhibit.scenario, exhibit.seed)
    return retrospective(run.stock, exhibit.model or run.analysis.model, run.analysis.peels), run.truth


def revisions(result, quantity="ssb"):
    return result.working(quantity)["relative_difference"].to_numpy()


def errors(result, truth):
    """Each run's last SSB against the truth, the base run first."""
    ssb, true = result.values("ssb"), truth.series("ssb")
    return np.array([ssb[peel, -1 - peel] / true[-1 - peel] - 1 for peel in range(result.peels + 1)])


@pytest.mark.parametrize("name", GALLERY)
def test_every_peel_of_every_exhibit_converges(name):
    assert shown(name)[0].problems == ()


def test_missing_catch_is_revised_down_by_each_new_year():
    result, _ = shown("missing-catch")
    ssb = result.values("ssb")
    assert result.rho["ssb"] > 0.4
    assert all(ssb[peel - 1, -1 - peel] < ssb[peel, -1 - peel] for peel in range(1, 6))


def test_control_lies_on_the_truth():
    result, truth = shown("control")
    assert np.abs(revisions(result)).max() < 0.002
    assert np.abs(errors(result, truth)).max() < 0.015


def test_chance_lines_up_the_peels_of_a_sound_stock():
    result, _ = shown("chance")
    assert GALLERY["chance"].scenario.changes == ()
    assert revisions(result).min() > 0.1
    assert result.rho["ssb"] == pytest.approx(0.33, abs=0.01)
    assert abs(np.nanmedian([shown("chance", seed=seed)[0].rho["ssb"] for seed in range(40)])) < 0.05


@pytest.mark.parametrize("seed", [1, GALLERY["chance"].seed], ids=["the library's seed", "the dashboard's"])
def test_chance_is_a_false_alarm(seed):
    assert chance_test(shown("chance")[0], seed=seed).finds_pattern


@pytest.mark.parametrize("name", ["discarding", "m-shift"])
def test_discarding_and_m_both_revise_biomass_down_and_f_up(name):
    result, _ = shown(name)
    assert revisions(result, "biomass").min() > 0 > revisions(result, "fbar").max()


@pytest.mark.parametrize(
    ("name", "biomass", "f"),
    [
        ("control", 0, -1.4),
        ("discarding", 14.7, -21.1),
        ("m-shift", 33.9, -26.6),
        ("partial-recruitment", 3.2, -14.9),
        ("vessel-effect", 19.2, -24.6),
        ("year-effect", 5.2, -3.3),
        ("mis-corrected", -1.6, -0.2),
    ],
)
def test_mohns_scenarios_are_within_two_points_of_his_table_3(name, biomass, f):
    rho = shown(name)[0].rho
    assert [100 * rho["biomass"], 100 * rho["fbar"]] == pytest.approx([biomass, f], abs=2)


def test_escaping_old_fish_show_in_f_and_hardly_in_biomass():
    rho = shown("partial-recruitment")[0].rho
    assert abs(rho["biomass"]) < 0.05 < 0.12 < -rho["fbar"]


def test_a_new_vessel_really_overestimates():
    assert errors(*shown("vessel-effect")).min() > 0.09


def test_a_year_effect_moves_only_the_peels_near_it():
    moved = revisions(shown("year-effect")[0])
    assert moved[-3:].min() > 0.2
    assert np.abs(moved[:10]).max() < 0.08


def test_the_wrong_repair_is_clean_and_wrong():
    result, truth = shown("mis-corrected")
    assert abs(result.rho["ssb"]) < 0.02
    assert errors(result, truth)[0] < -0.1


def test_residuals_show_both_discarding_and_the_odd_year():
    residuals = shown("discarding-and-year-effect")[0].full.residuals().query("weight > 0")
    by_year = residuals.groupby("year")["residual"].mean()
    assert by_year[1985] > 0.5
    assert by_year.loc[:1976].max() < by_year.loc[1980:1984].min() - 0.1


def test_hidden_bias_has_no_pattern_and_a_wrong_stock():
    result, truth = shown("hidden-bias")
    assert abs(result.rho["ssb"]) < 0.02
    assert errors(result, truth).max() < -0.3


@pytest.mark.parametrize("seed", range(1, 11))
def test_shrinkage_hides_the_pattern_and_is_further_from_the_truth(seed):
    strong, truth = shown("shrinkage", seed=seed)
    weak, _ = shown("shrinkage", seed=seed, model=replace(strong.model, f_shrinkage_se=1.5))
    assert abs(strong.rho["ssb"]) < weak.rho["ssb"] / 3
    assert abs(errors(strong, truth)[0]) > abs(errors(weak, truth)[0])


def test_aggregation_hides_a_fall():
    result, truth = shown("aggregation")
    fall, survey = (table[-5:, 3:].sum() / table[24:29, 3:].sum() for table in (truth.n, result.stock.surveys[0].index))
    assert fall < survey < 1
    assert result.rho["ssb"] > 0.2
    assert errors(result, truth).min() > 0.1


def test_few_otoliths_add_noise_but_no_pattern():
    thin = [shown("ageing-error", seed=seed)[0] for seed in range(30)]
    exact = [shown("ageing-error", seed=seed, scenario=MANDADO)[0] for seed in range(30)]
    assert np.nanmedian([indices(r)["σ1"] for r in thin]) > 1.2 * np.nanmedian([indices(r)["σ1"] for r in exact])
    assert abs(np.nanmedian([result.rho["biomass"] for result in thin])) < 0.05
    moved = revisions(shown("ageing-error")[0])
    assert moved.min() < 0 < moved.max()


def test_noise_alone_revises_both_ways():
    moved = revisions(shown("vazquez")[0])
    assert GALLERY["vazquez"].scenario.changes == ()
    assert moved.min() < -0.1 < 0.1 < moved.max()


def test_a_q_leap_revises_recruits_up_and_overestimates_ssb():
    result, truth = shown("q-leap")
    assert revisions(result, "recruits").max() < 0
    assert errors(result, truth).min() > 0.5
