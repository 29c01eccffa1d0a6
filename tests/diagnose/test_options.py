"""Catch options and the stock summary, against a forecast made in plain loops."""

import math
from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pytest

from retrolib import Analysis, ReferencePoints, Step, Survey, retrospective
from retrolib.diagnose import catch_options
from retrolib.diagnose.advice_text import options_sentence
from retrolib.diagnose.options import untested
from retrolib.diagnose.residuals import hindcast_predictions
from retrolib.diagnose.stock_text import status_sentence
from retrolib.diagnose.summary import summary_table, survey_trend
from retrolib.retro import Peels
from retrolib.retro.review import Review
from retrolib.simulate import simulate


def by_hand(fit, fbar, recent=3, ahead=1, divisor=1.0):
    """The catch at that Fbar, the SSB in its year, and the SSB a year later."""
    stock, ages = fit.stock, range(len(fit.stock.ages))

    def mean(table):
        return [sum(row[a] for row in table[-recent:]) / recent for a in ages]

    def a_year_on(n, z):
        alive = [n[a] * math.exp(-z[a]) for a in ages]
        return [geometric_mean(fit.n[-10:-2, 0]), *alive[:-2], alive[-2] + (alive[-1] if stock.plus_group else 0)]

    m, weight, mature, f = map(mean, (stock.m, stock.weights, stock.maturity, fit.f))
    caught_weight = weight if stock.catch_weights is None else mean(stock.catch_weights)
    in_fbar = [f[a] for a in ages if stock.fbar_ages[0] <= stock.ages[a] <= stock.fbar_ages[1]]
    shape = [each * len(in_fbar) / sum(in_fbar) for each in f]
    n = a_year_on(fit.n[-1] / divisor, fit.f[-1] + stock.m[-1])
    if ahead == 2:
        n = a_year_on(n, [fit.fbar[-1] * shape[a] + m[a] for a in ages])
    f = [fbar * each for each in shape]
    z = [f[a] + m[a] for a in ages]
    early_f, early_m = mean(stock.f_before_spawning), mean(stock.m_before_spawning)

    def ssb(n):
        return sum(n[a] * weight[a] * mature[a] * math.exp(-early_f[a] * f[a] - early_m[a] * m[a]) for a in ages)

    catch = sum(n[a] * f[a] / z[a] * (1 - math.exp(-z[a])) * caught_weight[a] for a in ages)
    return catch, ssb(n), ssb(a_year_on(n, z))


def base_options(analysis):
    options = catch_options(untested(analysis, retrospective(analysis.stock, analysis.model, 2)))
    return options.query("option != 'ρ adjustment'").reset_index(drop=True)


@pytest.fixture(scope="module")
def found(quickly):
    return quickly(replace(simulate("missing-catch").analysis, target_f=0.3))


@pytest.mark.parametrize(("plus_group", "recent", "ahead"), [(False, 3, 1), (True, 5, 2)])
def test_each_basis_gives_the_catch_and_ssb_of_a_forecast_by_hand(world, plus_group, recent, ahead):
    w = world(plus_group=plus_group)
    growing = np.linspace(0.8, 1.2, 24)[:, None] * w.weights
    stock = w.stock(weights=growing, catch_weights=1.1 * growing, f_before_spawning=0.3, m_before_spawning=0.4)
    settings = {
        "recent_years": recent,
        "years_ahead": ahead,
        "reference_points": ReferencePoints(f_msy=0.25, f_lim=0.9),
    }
    options = base_options(Analysis(stock, w, target_f=0.3, **settings))
    last = float(w.catch[-1] @ (1.1 * growing[-1]))
    assert options["basis"].tolist() == ["reported", "target F", "F = 0", "status quo F", "Fmsy", "Flim"]
    assert options["year"].tolist() == [2020] + [2020 + ahead] * 5
    assert options["catch"][0] == pytest.approx(last)
    for row, fbar in zip(options[1:].itertuples(), (0.3, 0, w.f[-1, 3], 0.25, 0.9), strict=True):
        catch, before, after = by_hand(w.fit(stock), fbar, recent, ahead)
        expected = (fbar, catch, 100 * (catch - last) / last, after, 100 * (after - before) / before)
        assert (row.fbar, row.catch, row.catch_change, row.ssb_after, row.size_change) == pytest.approx(expected)


def test_each_correction_is_forecast_from_its_own_fit_and_the_median_rule_takes_the_middle_one(found):
    catches = found.advice().table.set_index("option")["reported"]
    own = {target: by_hand(cause.result.full, 0.3)[0] for target, cause in found.causes.candidates.items()}
    expected = {
        "Repair: survey catchability": own["survey"],
        "Repair: natural mortality": own["m"],
        "Repair: misreported catch": own["catch"] / found.causes.candidates["catch"].step.factor,
    }
    expected["Median rule"] = sorted(expected.values())[1]
    assert catches[list(expected)].tolist() == pytest.approx(list(expected.values()))


def test_the_median_of_two_corrections_is_their_geometric_mean(found):
    two = replace(found.causes, candidates={key: found.causes.candidates[key] for key in ("survey", "m")})
    catches = replace(found, causes=two).advice().table.set_index("option")["reported"]
    corrections = catches[catches.index.str.startswith("Repair")]
    assert len(corrections) == 2
    assert catches["Median rule"] == pytest.approx(geometric_mean(corrections))


@pytest.mark.parametrize(("within", "own"), [("base", "Base run"), ("adjusted", "ρ adjustment")])
def test_every_option_is_reckoned_within_one_assessment(found, within, own):
    options, divisor = catch_options(found, within)[1:], 1 + found.result.rho["ssb"] * (within == "adjusted")
    assert options["option"][:3].tolist() == ["Suggested", "Base run", "ρ adjustment"]
    assert options.query("option == @own")["fbar"].iloc[0] == pytest.approx(0.3)
    for row in options.itertuples():
        catch, _, after = by_hand(found.result.full, row.fbar, divisor=divisor)
        assert (row.catch, row.ssb_after) == pytest.approx((catch, after))


def test_the_weighted_assessment_gives_the_suggested_catch_and_has_its_own_last_f(found):
    options = catch_options(found, "weighted").query("option in ('Suggested', 'Weighted')").set_index("basis")
    assert options.loc["target F", ["fbar", "catch"]].tolist() == pytest.approx([0.3, found.advice().suggested])
    last_f = options.loc["status quo F", "fbar"]
    assert last_f in [each.fit.fbar[-1] for each in found.causes._grid.corrections[1:]]


def test_nothing_is_suggested_before_the_test_and_the_searches(found):
    unproven = replace(found, chance=None, causes=None)
    assert set(catch_options(unproven)["option"]) == {"Last catch", "Base run", "ρ adjustment"}
    assert "still to be weighed" in options_sentence(unproven.advice(), is_final=False)
    assert "80% interval" in options_sentence(found.advice())


def test_the_last_catch_is_as_reported_under_a_catch_correction(world, adapt):
    w = world(reported=0.5)
    analysis = Analysis(w.stock(), adapt, adjustments=(Step("catch", 2012, 2),), target_f=0.3)
    options = base_options(analysis)
    removals, _, after = by_hand(w.fit(analysis.stock), 0.3)
    assert options["option"][1] == "Repaired run"
    assert options["catch"][:2].tolist() == pytest.approx([w.catch[-1] @ w.weights, removals / 2], rel=1e-4)
    assert options["ssb_after"][1] == pytest.approx(after, rel=1e-4)


def test_a_year_with_an_age_missing_has_no_total_catch(world):
    w = world()
    catch = w.catch.copy()
    catch[-1, 2] = np.nan
    stock = w.stock(catch=catch)
    table = summary_table(w.fit(stock), stock)
    assert table["catch"].tolist() == pytest.approx([*(w.catch[:-1] @ w.weights), np.nan], nan_ok=True)


def test_a_stock_without_weights_has_options_in_numbers(world):
    w = world()
    options = base_options(Analysis(w.stock(weights=None, maturity=None), w, target_f=0.3))
    catch, _, after = by_hand(w.fit(w.stock(weights=1.0, maturity=1.0)), 0.3)
    assert options.loc[1, ["catch", "numbers_after"]].tolist() == pytest.approx([catch, after])


def test_a_surveys_line_does_not_drop_where_its_largest_age_is_missing():
    index = [[500, 5], [2000, 20], [np.nan, 10], [np.nan, np.nan]]
    trend = survey_trend(Survey("A", [2000, 2001, 2002, 2003], [1, 2], index))
    assert trend == pytest.approx([0.5, 2, 1, np.nan], nan_ok=True)


def test_the_status_names_a_limit_only_once_it_is_passed():
    ssb, f = 100, 0.4
    result = Peels([2019, 2020], {"ssb": [[ssb, ssb], [2 * ssb, 0]], "fbar": [[f, f], [f / 2, 0]]})
    points = ReferencePoints(f_msy=f / 2, f_lim=1.5 * f, b_trigger=2 * ssb, b_lim=0.7 * ssb)
    now, adjusted = status_sentence(Review(result, given_points=points)).split("Adjusted")
    assert all(words in now for words in ("below Btrigger", "above Fmsy"))
    assert all(words in adjusted for words in ("below Blim", "above Flim"))


def test_the_hindcast_of_a_known_population_predicts_each_index(world):
    w = world()
    rows = hindcast_predictions(w.stock(w.survey(q=0.1)), w, 3)
    assert (set(rows["year"]), set(rows["age"])) == ({2018, 2019, 2020}, {2, 3, 4, 5, 6})
    year, age = rows["year"] - 1997, rows["age"].astype(int) - 1
    assert rows["predicted"].tolist() == pytest.approx(0.1 * w.n[year, age])
    assert rows["naive"].tolist() == pytest.approx(0.1 * w.n[year - 1, age])
