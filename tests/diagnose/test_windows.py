import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import InputError, Step, Survey, WeightYear, Xsa, retrospective
from retrolib.diagnose import cohort_consistency, q_trend, tac_retrospective, untuned_q
from retrolib.diagnose.windows import Corrected
from retrolib.stock import altered

DRIFT = np.exp(0.03 * np.arange(24))[:, None]


def window_means(q, length=6):
    means = np.array([np.exp(np.log(q[w : w + length]).mean()) for w in range(len(q) - length + 1)])
    return np.tile(means[:, None] / means[0], 6)


def test_the_trend_is_each_windows_geometric_mean_q(world):
    w = world()
    trend = q_trend(w.stock(w.survey(q=w.step(2), timing=0.4)), w, 6)
    assert_allclose(trend.erqt(), window_means(w.step(2)), rtol=1e-5)
    assert trend.latest == pytest.approx(2, rel=1e-5)


def test_a_reference_period_has_a_geometric_mean_of_one(world):
    w = world()
    erqt = q_trend(w.stock(w.survey(q=DRIFT)), w, 6, (2000, 2004)).erqt()
    assert_allclose(erqt, window_means(DRIFT) / window_means(DRIFT)[5], rtol=1e-5)


def test_a_late_survey_in_other_units_makes_no_jump(world):
    w = world()
    trend = q_trend(w.stock(w.survey(), w.survey("B", q=5000, first=2008)), w, 6)
    assert_allclose(trend.erqt(), 1, rtol=1e-5)
    assert np.isnan(trend.erqt("B")[:6]).all()
    assert_allclose(trend.erqt("B")[6:], 1, rtol=1e-5)


def test_surveys_combine_on_the_log_scale(world):
    w = world()
    trend = q_trend(w.stock(w.survey(q=w.step(4)), w.survey("B")), w, 6)
    assert_allclose([trend.erqt("A")[-1], trend.erqt("B")[-1], trend.erqt()[-1]], [[4] * 6, [1] * 6, [2] * 6], 1e-5)


def test_a_split_takes_up_the_step(world):
    w = world()
    assert_allclose(q_trend(w.stock(w.survey(q=w.step(2), splits=[2012])), w, 6).erqt(), 1, rtol=1e-5)


def test_an_index_with_no_ages_gives_every_age_its_trend(world):
    w = world()
    assert_allclose(q_trend(w.stock(w.survey(q=DRIFT, kind="biomass")), w, 6).erqt(), window_means(DRIFT), rtol=1e-5)


def test_a_dropped_year_stays_out_even_at_ages_that_are_not_fitted(world):
    w = world()
    stock = w.stock(w.survey(q=np.where(w.years == 2010, 9, 1)[:, None], weight=[0, 1, 1, 1, 1, 0]))
    assert_allclose(q_trend(WeightYear(2010)(stock), w, 6).erqt(), 1, rtol=1e-5)


def test_corrected_numbers_follow_mohns_steps(world, adapt):
    w = world()
    stock = w.stock(w.survey(sd=0.05, q=w.step(1.3)))
    by_year, first = {year: [] for year in w.years}, None
    for start in range(17):
        n = adapt.fit(stock.window(1997 + start, 2004 + start)).n
        q = np.exp(np.log(stock.surveys[0].index[start : start + 8] / n).mean(axis=0))
        first = q if first is None else first
        for row in range(8):
            by_year[1997 + start + row].append(n[row] * q / first)
    expected = [np.mean(rows, axis=0) for rows in by_year.values()]
    assert_allclose(q_trend(stock, adapt, 8).corrected().n, expected, rtol=1e-5)


@pytest.mark.parametrize("xsa", [False, True])
def test_nothing_later_leaks_into_a_peel(sound, adapt, xsa):
    model = Xsa(f_shrinkage_ages=2) if xsa else adapt
    alone = q_trend(sound.peel(4), model, 8).corrected().n
    spoilt = Step("catch", 2017, 3)(Step("survey", 2017, 0.3, "B")(sound))
    assert_allclose(q_trend(spoilt, model, 8).corrected(4).n, alone, rtol=1e-6)


def test_survey_order_and_units_do_not_matter(sound, adapt):
    other = Step("survey", 1900, 1e6, "B")(altered(sound, surveys=sound.surveys[::-1]))
    assert_allclose(q_trend(other, adapt).corrected().n, q_trend(sound, adapt).corrected().n, rtol=1e-4)


@pytest.mark.parametrize("plus_group", [False, True])
def test_fc_and_fz_of_the_true_numbers_are_the_true_f(world, plus_group):
    w = world(plus_group=plus_group)
    corrected = Corrected(w.stock(), w.n)
    assert_allclose(corrected.fc, w.f)
    assert_allclose(corrected.fz[:-1, : 5 + plus_group], w.f[:-1, : 5 + plus_group])
    assert np.isnan(corrected.fz[-1]).all()


def test_the_correction_repairs_missing_catch_and_worsens_a_vessel_effect(world, adapt):
    w = world(reported=0.6)
    corrected = q_trend(w.stock(), adapt, 6).corrected()
    assert_allclose(corrected.series("biomass")[-3:], w.n[-3:] @ w.weights, rtol=0.02)
    assert (corrected.series("fbar")[-6:-1] < 0.7 * corrected.series("fz")[-6:-1]).all()
    w = world()
    corrected = q_trend(w.stock(w.survey(q=w.step(1.5))), adapt, 6).corrected()
    assert_allclose(corrected.series("biomass")[-3:], 1.5 * w.n[-3:] @ w.weights, rtol=0.02)


def test_warnings_of_a_wrong_reference(world):
    w = world()
    assert q_trend(w.stock(), w, 6).warnings == ()
    assert "Fc stays above Fz" in q_trend(w.stock(w.survey(q=w.step(0.7))), w, 6).warnings[0]
    assert "exceeds the corrected" in " ".join(q_trend(w.stock(w.survey(q=w.step(0.2))), w, 6).warnings)


def test_a_failed_window_is_left_out_and_named(world, own):
    trend = q_trend(world().stock(), own(lambda stock: stock.years[0] == 2005), 6)
    assert np.isnan(trend.erqt()[8]).all()
    assert_allclose(trend.corrected().n, world().n, rtol=1e-4)
    assert "2005" in trend.warnings[0]


@pytest.mark.parametrize("options", [{"length": 2}, {"length": 25}, {"reference": 2019}])
def test_impossible_windows_are_refused(sound, adapt, options):
    with pytest.raises(InputError, match="window"):
        q_trend(sound, adapt, **options)


def test_the_tac_is_the_target_times_exploitable_biomass(stepped, adapt):
    result, trend = retrospective(stepped, adapt, 3), q_trend(stepped, adapt)
    tac, recent = tac_retrospective(result, trend, 0.3), result.full.f[-3:].mean(axis=0)
    per_fish = stepped.weights[0] * recent / recent[3:5].mean()
    for peel, fit in enumerate(result.fits):
        found = [tac.values(name)[peel, 23 - peel] for name in ("tac", "status_quo", "tac_corrected")]
        numbers = (0.3 * fit.n[-1], fit.f[-1, 3:5].mean() * fit.n[-1], 0.3 * trend.corrected(peel).n[-1])
        assert_allclose(found, [n @ per_fish for n in numbers])


def test_untuned_q_finds_a_step_where_it_has_converged(world):
    w = world()
    table = untuned_q(w.stock(w.survey(q=w.step(2))), 0.8)
    settled = table[table["converged"]]
    assert_allclose(settled["relative_q"], np.where(settled["year"] >= 2012, 2, 1), rtol=0.12)
    assert table["converged"][table["year"] <= 2013].all()
    assert not table["converged"][table["year"] == 2020].any()


def test_untuned_q_marked_converged_hardly_depends_on_the_trial_f(world):
    w = world()
    stock = w.stock()
    table, other = untuned_q(stock, 0.1), untuned_q(stock, 0.2)
    assert_allclose(table["relative_q"][table["converged"]], other["relative_q"][table["converged"]], rtol=0.17)
    with pytest.raises(InputError, match="reference years"):
        untuned_q(stock, reference=(1950, 1960))


def test_cohort_consistency_against_numpy(sound):
    table = cohort_consistency(sound).set_index(["series", "age"])["r"]
    a, b = (np.log(survey.index) for survey in sound.surveys)
    assert table["A", 2] == pytest.approx(np.corrcoef(a[:-1, 1], a[1:, 2])[0, 1])
    assert table["A and B", 3] == pytest.approx(np.corrcoef(a[6:, 2], b[:, 2])[0, 1])
    short = altered(sound, surveys=(Survey("C", [2019, 2020], [1, 2], [[1, 2], [3, 4]]),))
    assert set(cohort_consistency(short)["series"]) == {"the catch"}


def test_a_late_survey_is_drawn_against_the_same_reference(world):
    w = world()
    trend = q_trend(w.stock(w.survey(q=DRIFT), w.survey("B", q=5000 * DRIFT, first=2008)), w, 6)
    assert_allclose(trend.erqt("B")[-1], trend.erqt("A")[-1], rtol=0.05)
    assert trend.erqt("B")[-1].min() > 1.6


def test_a_dropped_year_does_not_set_the_untuned_reference(world):
    w = world()
    spike = np.where(w.years == 1998, 4.0, 1.0)[:, None]
    found = [untuned_q(WeightYear(1998, 0)(w.stock(w.survey(q=q)))).query("year > 1998") for q in (spike, 1.0)]
    assert_allclose(found[0]["relative_q"], found[1]["relative_q"])
