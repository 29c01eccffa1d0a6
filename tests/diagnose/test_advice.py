from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from retrolib import Analysis, InputError, Step, Xsa, retrospective
from retrolib.diagnose import bootstrap, catch_advice, chance_test, find_causes, q_trend
from retrolib.diagnose._weighted import mixture
from retrolib.diagnose.forecast import Forecast
from retrolib.simulate import Change, Scenario, simulate
from retrolib.stock import altered

SELECTIVITY = np.array([0.1, 0.4, 0.8, 1, 1, 1])


def next_year(w, n, z):
    older = [stats.gmean(w.n[14:22, 0]), *(n[a] * np.exp(-z[a]) for a in range(5))]
    older[5] += n[5] * np.exp(-z[5]) * w.plus_group
    return np.array(older)


def catch_of(w, n, f, m=0.2):
    return sum(
        weight * fish * f * s / (f * s + m) * (1 - np.exp(-f * s - m))
        for weight, fish, s in zip(w.weights, n, SELECTIVITY, strict=True)
    )


def test_f01_in_closed_form():
    # With one weight and one F at every age for ever, yield per recruit is F / (F + M).
    forecast = Forecast(*np.ones((2, 4)), np.full(4, 0.3), np.ones(4), plus_group=True)
    assert forecast.f01 == pytest.approx(0.3 * (np.sqrt(10) - 1), rel=1e-5)
    assert np.isnan(replace(forecast, m=np.zeros(4)).f01)
    # With no M and four ages, it is 1 − exp(−4F).
    assert replace(forecast, m=np.zeros(4), plus_group=False).f01 == pytest.approx(np.log(10) / 4, rel=1e-5)


@pytest.mark.parametrize("plus_group", [False, True])
def test_f01_against_a_cohort_followed_year_by_year(world, plus_group):
    w = world(plus_group=plus_group)
    f, alive, total = np.arange(0, 1.5, 1e-4), 1, 0
    for age in [*range(6), *[5] * 150 * plus_group]:
        z = f * SELECTIVITY[age] + 0.2
        total, alive = total + w.weights[age] * alive * (z - 0.2) / z * (1 - np.exp(-z)), alive * np.exp(-z)
    slope = np.diff(total)
    assert Forecast.of(w.fit(w.stock())).f01 == pytest.approx(f[np.argmax(slope < slope[0] / 10)], abs=5e-4)


@pytest.mark.parametrize("plus_group", [False, True])
@pytest.mark.parametrize("ahead", [1, 2])
def test_the_forecast_by_hand(world, plus_group, ahead):
    w = world(plus_group=plus_group)
    n = w.n[-1]
    for _ in range(ahead):
        n = next_year(w, n, w.z[-1])
    advice = catch_advice(retrospective(w.stock(), w), target_f=0.3, ahead=ahead)
    assert advice.year == 2020 + ahead
    assert_allclose(advice.table["catch"], catch_of(w, n, 0.3))


def test_catch_weights_come_first_and_without_weights_a_catch_is_numbers(world):
    w = world()

    def advice(**changes):
        return catch_advice(retrospective(w.stock(**changes), w), target_f=0.3)

    assert_allclose(advice(catch_weights=2 * w.weights).table["catch"], 2 * advice().table["catch"])
    assert_allclose(advice(weights=None).table["catch"], advice(weights=1).table["catch"])
    assert "in numbers" in advice(weights=None).notes[0]


@pytest.mark.parametrize("by_age", [False, True])
def test_the_rho_adjustment_divides_the_survivors_and_not_the_recruits(stepped, adapt, by_age):
    result = retrospective(stepped, adapt, 7)
    rho = result.rho_by_age()["n"].to_numpy()[:-1] if by_age else result.rho["ssb"]
    base = Forecast.of(result.full)
    expected = replace(base, n=np.append(base.n[0], result.full.survivors[1:] / (1 + rho))).catch(0.3)
    assert catch_advice(result, target_f=0.3, rho_by_age=by_age).table["catch"][1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("option", "reported", "extra_m"), [("misreported catch", 0.5, 0), ("natural mortality", 1, 0.3)]
)
def test_the_right_repair_gives_the_true_advice(world, adapt, option, reported, extra_m):
    w = world(reported=reported, extra_m=extra_m)
    stock = w.stock()
    advice = catch_advice(retrospective(stock, adapt), causes=find_causes(stock, adapt, variants=False), target_f=0.3)
    row = advice.table.set_index("option").loc[f"Repair: {option}"]
    true = catch_of(w, next_year(w, w.n[-1], w.z[-1]), 0.3, 0.2 + extra_m)
    assert_allclose([row["catch"], row["reported"]], [true, true * reported], rtol=2e-3)
    assert row["own_f01"] == pytest.approx(Forecast.of(w.fit(w.stock(m=0.2 + extra_m))).f01, rel=2e-3)


def test_a_kept_catch_repair_still_shows_the_reported_part(world, adapt):
    data = world(reported=0.5).stock()
    table = catch_advice(retrospective(Step("catch", 2012, 2)(data), adapt), reported=data).table
    assert_allclose(table["reported"], table["catch"] / 2)


def test_advice_from_the_q_trend(world):
    w = world()

    def advice(q):
        stock = w.stock(w.survey(q=w.step(q)))
        return catch_advice(retrospective(stock, w), trend=q_trend(stock, w, 6))

    assert advice(1).table["catch"][2] == pytest.approx(advice(1).table["catch"][0], rel=1e-5)
    assert advice(2).table["catch"][2] > 1.7 * advice(2).table["catch"][0]
    assert "not to be relied on" in advice(0.2).notes[0]


def test_the_true_f_allows_for_catch_that_goes_unreported(adapt):
    simulation = simulate(Scenario("cod-like", (Change("catch", 2014, 0.6),)))
    truth, result = simulation.truth, retrospective(simulation.stock, adapt)
    row = catch_advice(result, truth=truth, target_f=0.2).table.iloc[0]
    n = np.append(stats.gmean(truth.n[-10:-2, 0]), (truth.n * np.exp(-truth.f - truth.m))[-1, :-1])

    def removed(f):
        f = f * truth.f[-1] / truth.series("fbar")[-1]
        return (n * f / (f + 0.2) * (1 - np.exp(-f - 0.2))) @ simulation.stock.weights[-1]

    assert row["true_f"] == pytest.approx(optimize.brentq(lambda f: removed(f) - row["reported"] / 0.6, 0, 5))
    assert Forecast.of(result.full).f_for(1e15) == np.inf


def test_advice_is_refused_where_it_would_mean_nothing(world, sound, adapt):
    w = world()
    closed = w.stock(catch=w.catch * (w.years < 2018)[:, None])
    with pytest.raises(InputError, match="no selectivity"):
        catch_advice(retrospective(closed, w), target_f=0.3)
    with pytest.raises(InputError, match="other years"):
        catch_advice(retrospective(sound.peel(1), adapt), trend=q_trend(sound.window(1998, 2020), adapt))
    with pytest.raises(InputError, match="target F"):
        catch_advice(retrospective(sound, adapt), target_f=0)


def test_advice_says_when_rho_lacks_a_peel(sound, own):
    assert "4 of 5" in catch_advice(retrospective(sound, own(lambda stock: stock.last_year == 2019))).notes[0]


def test_the_bootstrap_is_as_wide_as_real_replicates(world, adapt):
    w = world()
    stocks = [w.stock(w.survey(sd=0.25)) for _ in range(200)]
    true = np.std([np.log(adapt.fit(stock).ssb[-1]) for stock in stocks])
    samples = [
        bootstrap(retrospective(stock, adapt, 1), samples=50, catch_cv=0, autocorrelation=0) for stock in stocks[:5]
    ]
    assert np.mean([np.log(sample.series["ssb"][:, -1]).std() for sample in samples]) == pytest.approx(true, rel=0.2)


def test_the_interval_on_rho_keeps_the_pattern(stepped, sound, adapt):
    result = retrospective(stepped, adapt, 7)
    sample = bootstrap(result, samples=60)
    row = sample.table().iloc[0]
    assert 0 < row["rho_low"] < result.rho["ssb"] < row["rho_high"]
    assert row["adjusted"] == pytest.approx(result.full.ssb[-1] / (1 + result.rho["ssb"]))
    assert sample.major and row["adjusted"] < row["low"]
    assert_array_equal(bootstrap(result, samples=60).rho["ssb"], sample.rho["ssb"])
    assert not bootstrap(retrospective(sound, adapt, 7), samples=60).major


def test_the_summary_dates_a_real_step(flagged):
    found = dict(flagged.summary)
    assert "unlikely to be chance" in found["chance"]
    assert "2012" in found["cause"]
    assert "suggested catch" in found["advice"] and "80% interval" in found["advice"]
    assert "formulations agree" in found["robustness"]


@pytest.mark.parametrize("noise", [True, False])
def test_chance_gets_no_repair_and_nearly_the_base_runs_catch(world, quickly, sound, adapt, noise):
    diagnosis = quickly(Analysis(sound if noise else world().stock(), adapt))
    found, advice = dict(diagnosis.summary), diagnosis.advice()
    assert "cannot be told from chance" in found["chance"]
    assert "No cause is a finding" in found["cause"] and advice.weights["none"] > 0.9
    assert advice.low < 0.97 * advice.base < advice.suggested <= advice.base < advice.high
    assert advice.table.set_index("option").loc["Median rule", "reported"] == advice.base
    assert advice.shown["option"].tolist() == ["Base run", "ρ adjustment"]
    assert "repair" not in found["advice"] and "q-trend" not in found["advice"]


def test_the_suggested_catch_is_near_the_right_one_and_inside_a_range_below_the_base(world, flagged):
    w, advice = world(3), flagged.advice()
    right = catch_of(w, next_year(w, w.n[-1], w.z[-1]), 0.3)
    assert advice.base > 1.8 * right
    assert 0.8 < advice.suggested / right < 1.3
    assert advice.low < min(right, advice.suggested) <= max(right, advice.suggested) < advice.high < advice.base


def test_all_removals_never_stand_among_reported_catches(flagged):
    advice = flagged.advice()
    row = advice.table.set_index("option").loc["q-trend correction"]
    assert row["catch"] > advice.high and np.isnan(row["reported"]) and "all removals" in row["left_out"]
    assert "q-trend correction" not in advice.regret


def test_regret_is_the_target_where_the_option_followed_is_the_true_one(flagged):
    regret = flagged.advice().regret.set_index("if_this_is_true").rename(index={"Weighted": "Suggested"})
    assert len(regret) > 2
    assert_allclose([regret.loc[name, name] for name in regret.index], 0.3, rtol=1e-6)
    assert (regret["Base run"].iloc[1:] > 0.3).all()


@pytest.mark.parametrize("fault", ["limit", "leaves a pattern", "raises the catch"])
def test_a_correction_that_cannot_be_trusted_is_left_out_with_the_reason(flagged, stepped, adapt, fault):
    cause = flagged.causes.candidates["survey"]
    if fault == "limit":
        cause = replace(cause, at_limit=True)
    elif fault == "leaves a pattern":
        cause = replace(cause, result=flagged.result)
    else:  # no pattern is left, and the stock is ten times as large
        repaired = cause.result.stock
        larger = altered(repaired, catch=10 * repaired.catch)
        cause = replace(cause, result=retrospective(altered(larger, catch_weights=20 * larger.weights), adapt, 7))
    only = replace(flagged.causes, candidates={"survey": cause}, variants=())
    advice = catch_advice(flagged.result, causes=only, chance=flagged.chance, target_f=0.3)
    rows = advice.table.set_index("option")
    assert fault in rows.loc["Repair: survey catchability", "left_out"]
    assert rows.loc["Median rule", "reported"] == rows.loc["ρ adjustment", "reported"]


def test_the_summary_says_when_no_candidate_removes_the_pattern(flagged):
    useless = {target: replace(cause, result=flagged.result) for target, cause in flagged.causes.candidates.items()}
    found = replace(flagged, causes=replace(flagged.causes, candidates=useless, variants=()))
    assert dict(found.summary)["cause"].startswith("No candidate removes the pattern")


def test_the_weighted_catch_has_no_gate(flagged):
    untested = replace(flagged, chance=None).advice()
    assert not untested.significant
    assert untested.suggested == pytest.approx(flagged.advice().suggested, rel=0.05)


def test_the_catch_exceeds_the_base_runs_only_for_a_significant_negative_rho(world, quickly, adapt, monkeypatch):
    w = world(3)
    found = quickly(Analysis(w.stock(w.survey(q=w.step(0.6), sd=0.1)), adapt, 7, target_f=0.3), 79)
    assert found.significant and found.result.size_rho < 0
    assert found.advice().suggested > 1.2 * found.advice().base

    def centred_on(rho):
        scatter = found.chance._differences["ssb"]
        return replace(found.chance, _differences={"ssb": scatter - np.nanmean(scatter) + rho})

    for chance in (None, centred_on(found.result.size_rho), centred_on(-0.95)):
        advice = replace(found, chance=chance).advice()
        assert advice.low <= advice.suggested == advice.base <= advice.high
    # The same weights, beside peels that overestimate.
    monkeypatch.setattr(type(found.result), "size_rho", 0.9)
    advice = replace(found).advice()
    assert advice.significant and advice.suggested == advice.base


def test_the_mixture_has_the_quantiles_of_its_own_draws():
    rng, catches, weights = np.random.default_rng(1), np.array([100.0, 40, 0]), np.array([0.6, 0.35, 0.05])
    draws = rng.choice(catches, 400_000, p=weights) * rng.lognormal(0, 0.3, 400_000)
    assert_allclose(mixture(catches, weights, 0.3)[:3], np.quantile(draws, (0.1, 0.5, 0.9)), rtol=0.01)
    assert mixture(catches, weights[::-1], 0.3)[:2] == (0, 0)


def test_without_the_searches_a_pattern_that_could_be_chance_changes_no_advice(sound, adapt):
    result = retrospective(sound, adapt)
    advice = catch_advice(result, chance=chance_test(result, samples=39))
    assert advice.low == advice.suggested == advice.high == advice.base == advice.table["reported"][0]
    assert advice.shown["option"].tolist() == ["Base run", "ρ adjustment"]


def test_each_other_formulation_is_that_retrospective_and_dissent_is_named(flagged, stepped, adapt):
    runs = {run.name: run for run in flagged.robustness.runs}
    assert list(runs) == ["Base run", "XSA", "State-space", "Oldest F from 3 ages", "3 peels", "5 peels"]
    assert isinstance(runs["XSA"].result.model, Xsa)
    assert runs["3 peels"].rho == retrospective(stepped, adapt, 3).rho["ssb"]
    assert runs["Oldest F from 3 ages"].result.model.oldest_f_ages == 3
    reversed_ = runs["XSA"]._replace(result=retrospective(Step("survey", 2012, 0.2)(stepped), adapt, 7))
    found = replace(flagged, robustness=replace(flagged.robustness, runs=(runs["Base run"], reversed_)))
    assert "do not agree: the verdict changes in 1 of 1, XSA" in dict(found.summary)["robustness"]
