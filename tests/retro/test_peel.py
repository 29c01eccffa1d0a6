"""Each way in which peeling has gone wrong in other tools, for every model."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import Adapt, Fit, InputError, Split, Stock, Survey, WeightYear, Xsa, retrospective
from retrolib.stock import TABLES, altered

YEARS, AGES = np.arange(2000, 2020), np.arange(1, 8)


@dataclass
class Own:
    """A user's model, with nothing but `fit`."""

    change: object = None

    def fit(self, stock):
        fit = Adapt().fit(stock)
        fit = Fit(stock, fit.n, fit.f, fit.status, fit.reason, fit.notes)
        return self.change(fit) if self.change and stock.last_year == 2017 else fit


MODELS = {
    "adapt": Adapt(),
    "adapt next year": Adapt(catch_equation="baranov", use_next_year_survey=True),
    "adapt-10": Adapt(plus_group_method="unlinked", cohorts="last_year", oldest_f_rule="heincke", oldest_f_ages=2),
    "xsa": Xsa(),
    "xsa tapered": Xsa(q_plateau_age=4, power_model_age=1, population_shrinkage=True, taper_years=15),
    "own": Own(),
}


@pytest.fixture(params=MODELS)
def model(request):
    return MODELS[request.param]


def make(*spans, ages=AGES, **settings):
    """A noisy stock with a plus group, and a survey for each (first, last) pair of years."""
    rng = np.random.default_rng(3)
    f = rng.uniform(0.4, 0.7, (22, 1)) * [0.2, 0.5, 0.9, 1, 1, 1, 1]
    n = 1e4 * rng.lognormal(0, 0.6, (22, 1)) * 0.5 ** np.arange(7)
    for y in range(21):
        left = n[y] * np.exp(-f[y] - 0.2)
        n[y + 1, 1:] = [*left[:-2], left[-2:].sum()]
    surveys = []
    for name, (first, last) in zip("abcde", spans or [(2002, 2020), (2004, 2019)], strict=False):
        index = n[first - 2000 : last - 1999, ages - 1]
        surveys.append(Survey(name, range(first, last + 1), ages, index * rng.lognormal(-3, 0.2, index.shape)))
    catch = (n * np.exp(-0.1) * -np.expm1(-f))[:20]
    tables = {"m": 0.2, "weights": AGES**1.5, "maturity": AGES / 7, "f_before_spawning": 0.3, "m_before_spawning": 0.3}
    return Stock(years=YEARS, ages=AGES, catch=catch, surveys=surveys, plus_group=True, **tables | settings)


def rebuilt(stock, **changes):
    public = [name for name in stock.__dataclass_fields__ if not name.startswith("_")]
    return Stock(**{name: getattr(stock, name) for name in public} | changes)


def kept(result, name):
    return result.peel_summary()[f"survey {name}"].tolist()


@pytest.mark.parametrize(("rule", "lags"), [("lag", (1, 0, -1, 0, 0)), ("calendar", (0, 0, 0, 0, 0))])
@pytest.mark.parametrize("peel", [1, 4])
def test_nothing_later_leaks_into_a_peel(model, rule, lags, peel):
    stock = make((2002, 2021), (2004, 2019), (2001, 2018), (2000, 2016), survey_rule=rule)
    total = Survey("total", range(2003, 2020), AGES, stock.catch[3:] @ AGES, kind="biomass", timing=0.5)
    stock, rng = rebuilt(stock, surveys=[*stock.surveys, total]), np.random.default_rng(peel)

    def corrupt(table, years, lag=0):
        return table * np.where(years[:, None] > 2019 - peel + lag, rng.uniform(0.01, 1, table.shape), 1)

    tables = {key: corrupt(getattr(stock, key), YEARS) for key in TABLES if getattr(stock, key) is not None}
    tables["catch"][-1] *= 1e6
    surveys = [
        altered(s, index=corrupt(s.index, s.years, lag), weight=corrupt(s.weight, s.years, lag) ** -1.0)
        for s, lag in zip(stock.surveys, lags, strict=True)
    ]
    clean, dirty = retrospective(stock, model, 5), retrospective(rebuilt(stock, surveys=surveys, **tables), model, 5)
    assert clean.converged.all()
    assert clean.status[peel:] == dirty.status[peel:]
    assert np.array_equal(clean.n[peel:], dirty.n[peel:], equal_nan=True)
    assert np.array_equal(clean.values("ssb")[peel:], dirty.values("ssb")[peel:], equal_nan=True)
    assert clean.fits[peel].residuals().equals(dirty.fits[peel].residuals())
    assert not np.array_equal(clean.n[peel - 1], dirty.n[peel - 1], equal_nan=True)


@pytest.mark.parametrize("rule", ["lag", "calendar"])
def test_every_peel_is_the_fit_of_the_peeled_stock(model, rule):
    stock = make((2002, 2021), (2004, 2019), (2001, 2018), (2000, 2016), survey_rule=rule)
    result = retrospective(stock, model, 6)
    for peel in range(7):
        assert np.array_equal(result.n[peel, : 20 - peel], model.fit(stock.peel(peel)).n)
    assert np.array_equal(result.full.n, model.fit(stock).n)


def test_each_survey_rule_shows_what_each_peel_kept(model):
    stock = make((2002, 2021), (2004, 2019), (2001, 2018), (2000, 2017))
    lag, calendar = retrospective(stock, model, 3), retrospective(stock, model, 3, survey_rule="calendar")
    assert lag.peel_summary()["catch"].tolist() == [2019, 2018, 2017, 2016]
    assert [fit.stock.survey("a").years[-1] for fit in lag.fits] == [2020, 2019, 2018, 2017]
    # The table shows the year past the catch only if the model fits it.
    ahead = getattr(model, "use_next_year_survey", False)
    assert kept(lag, "a") == (["2020", "2019", "2018", "2017"] if ahead else ["2019", "2018", "2017", "2016"])
    assert kept(lag, "b") == kept(calendar, "a") == kept(calendar, "b") == ["2019", "2018", "2017", "2016"]
    assert kept(lag, "c") == ["2018", "2017", "2016", "2015"]
    assert kept(calendar, "c") == ["2018", "2018", "2017", "2016"]
    assert kept(lag, "d") == kept(calendar, "d") == ["2017", "2017", "2017", "2016"]
    assert lag.rho["ssb"] != calendar.rho["ssb"]


def test_a_lead_matters_only_to_a_model_that_uses_next_year(model):
    lag, calendar = (retrospective(make(), model, 3, survey_rule=rule) for rule in ("lag", "calendar"))
    uses = getattr(model, "use_next_year_survey", False)
    assert (lag.rho != calendar.rho) == uses
    assert any("no run has next year's survey" in note for note in calendar.notes) == uses


def test_a_short_survey_is_peeled_to_one_observation_and_to_none(model):
    result = retrospective(make((2002, 2019), (2017, 2019)), model, 4)
    without = retrospective(make((2002, 2019)), model, 4)
    assert result.converged.all()
    assert kept(result, "b") == ["2019", "2018", "2017", "none", "none"]
    assert np.array_equal(result.n[2:], without.n[2:], equal_nan=True)
    assert not np.allclose(result.n[0], without.n[0])


@pytest.mark.parametrize("adjust", [Split(2018), WeightYear(2018)], ids=str)
def test_a_split_or_a_dropped_year_past_the_end_of_a_peel_is_harmless(model, adjust):
    stock = make((2002, 2019), (2004, 2019))
    result, plain = retrospective(adjust(stock), model, 4), retrospective(stock, model, 4)
    assert np.array_equal(result.n[2:], plain.n[2:], equal_nan=True)
    assert not np.allclose(result.n[0], plain.n[0])


def test_a_range_of_years_in_the_settings_may_lie_past_a_peel():
    result = retrospective(make(), Adapt(oldest_f_ratio_by_year=((2018, 0.5), (2030, 2.0))), 3)
    assert np.array_equal(result.n[2:], retrospective(make(), Adapt(), 3).n[2:], equal_nan=True)
    assert result.f[0, 18, -1] == pytest.approx(0.5 * result.f[0, 18, -2])
    longer, longest = (retrospective(make(), Xsa(f_shrinkage_years=years), 3) for years in (19, 500))
    assert longer.rho == longest.rho


def test_a_failed_peel_is_left_out_of_rho_and_says_why(model):
    result = retrospective(make((2009, 2019)), model, 10)
    good = np.flatnonzero(result.converged[1:]) + 1
    assert result.converged[0] and result.status[10] == "not identifiable"
    assert result.counted("ssb") == len(good)
    assert f"{len(good)} of 10 peels" in result.notes[0]
    assert any(note.startswith("Peel 10 (to 2009) is not identifiable: no survey series") for note in result.notes)
    ssb = result.values("ssb")
    assert result.rho["ssb"] == pytest.approx(np.mean(ssb[good, 19 - good] / ssb[0, 19 - good] - 1))


def test_a_peel_on_a_bound_is_not_counted():
    highest = np.array([fit.f[-1].max() for fit in retrospective(make(), Adapt(), 5).fits])
    result = retrospective(make(), Adapt(max_f=np.sort(highest)[-2:].mean()), 5)
    assert result.status[highest.argmax()] == "on a bound"
    assert "4 of 5 peels" in result.notes[0] and "upper bound" in result.notes[1]
    assert result.working("ssb")["counted"].tolist() == (highest[1:] < highest.max()).tolist()


def test_there_is_no_rho_if_the_full_run_fails(model):
    result = retrospective(make((2019, 2019)), model, 2)
    assert np.isnan(list(result.rho.values())).all()
    assert result.notes[0].startswith("There is no ρ, because the full run is not identifiable")


def test_one_peel(model):
    result = retrospective(make(), model, 1)
    assert result.rho["ssb"] == result.fits[1].ssb[-1] / result.full.ssb[-2] - 1
    assert retrospective(make((2000, 2019)), model, 17).fits[-1].stock.years.tolist() == [2000, 2001, 2002]


@pytest.mark.parametrize(("peels", "message"), [(18, "at most 17"), (0, "from 1"), (-1, "from 1"), (2.5, "whole")])
def test_too_many_peels_or_too_few(model, peels, message):
    with pytest.raises(InputError, match=message):
        retrospective(make(), model, peels)


def test_the_order_and_units_of_the_surveys_do_not_matter(model):
    stock = make()
    first, second = stock.surveys
    other = rebuilt(
        stock, surveys=[altered(second, index=second.index * 1e9), altered(first, index=first.index * 1e-7)]
    )
    assert_allclose(retrospective(other, model).n, retrospective(stock, model).n, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("name", sorted(MODELS.keys() - {"own"}))
def test_the_units_of_the_catch_do_not_matter(name, unit):
    model = MODELS[name]
    scaled = retrospective(rebuilt(make(), catch=make().catch * unit), model)
    assert scaled.converged.all()
    assert_allclose(scaled.n / unit, retrospective(make(), model).n, rtol=1e-6)


def test_rho_compares_each_peel_in_its_own_last_year(model):
    stock = make()
    result, full = retrospective(stock, model, 3), model.fit(stock)
    peels = [model.fit(stock.peel(p)) for p in (1, 2, 3)]

    def rho(of):
        return np.mean([of(fit)[-1] / of(full)[len(fit.n) - 1] - 1 for fit in peels], axis=0)

    selectivity = full.f.mean(axis=0) / full.f.mean(axis=0).max()
    expected = {
        "ssb": rho(lambda fit: (fit.n * np.exp(-0.3 * fit.f - 0.06)) @ (AGES**1.5 * AGES / 7)),
        "biomass": rho(lambda fit: fit.n @ AGES**1.5),
        "exploitable": rho(lambda fit: fit.n @ (AGES**1.5 * selectivity)),
        "numbers": rho(lambda fit: fit.n.sum(axis=1)),
        "fbar": rho(lambda fit: fit.f[:, 2:6].mean(axis=1)),
        "recruits": rho(lambda fit: fit.n[:, 0]),
    }
    assert result.rho == pytest.approx(expected, rel=1e-10)
    assert_allclose(result.rho_by_age()[["n", "f"]].T, [rho(lambda fit: fit.n), rho(lambda fit: fit.f)], rtol=1e-10)
    assert result.working("ssb")["relative_difference"].mean() == pytest.approx(expected["ssb"], rel=1e-10)


def test_no_line_runs_past_the_last_year_of_its_peel(model):
    result = retrospective(make(), model, 3)
    for quantity in result.quantities:
        assert np.isfinite(result.relative(quantity)).sum(axis=1).tolist() == [20, 19, 18, 17]
    assert result.table().groupby("peel")["year"].max().tolist() == [2019, 2018, 2017, 2016]


@pytest.mark.parametrize("cells", [np.s_[[3, 9], -1], np.s_[[3, 9], -2], np.s_[[0, 9], -2:], np.s_[14:, 0]], ids=str)
def test_zero_catches_do_not_stop_a_fit(model, cells):
    catch = make().catch.copy()
    catch[cells] = 0
    result = retrospective(rebuilt(make(), catch=catch), model, 3)
    assert all(np.isfinite([fit.n, fit.f]).all() for fit in result.fits)
    if isinstance(model, Xsa) or catch[:, -2:].all():
        assert result.converged.all() and np.isfinite(result.rho["ssb"])
    else:  # ADAPT's stand-in for the zero all but empties a cohort, which can drive a later F to its bound
        assert any(note.startswith("The catch is zero at age") and "2009" in note for note in result.notes)
        assert all(fit.converged or "upper bound" in fit.reason for fit in result.fits)


def test_a_cohort_that_no_survey_saw_is_named_in_every_peel(model):
    notes = retrospective(make((2002, 2019), ages=AGES[1:]), model, 2).notes
    for run, born in (("Full run", 2018), ("Peel 1", 2017), ("Peel 2", 2016)):
        assert any(note.startswith(run) and f"year class {born}" in note for note in notes)


def test_without_maturity_no_ssb_is_invented(model):
    result = retrospective(make(maturity=None), model, 2)
    assert np.isnan(result.rho["ssb"]) and np.isfinite(result.rho["biomass"])
    assert any("there is no SSB" in note for note in result.notes)


def refuse(fit):
    raise InputError("too few data")


@pytest.mark.parametrize(
    ("change", "why"), [(refuse, "too few data"), (lambda fit: Fit(fit.stock, fit.n * np.nan, fit.f), "not finite")]
)
def test_a_peel_that_a_users_model_cannot_fit_is_reported(change, why):
    result = retrospective(make(), Own(change), 3)
    assert result.converged.tolist() == [True, True, False, True]
    assert "2 of 3 peels" in result.notes[0] and why in result.notes[1]


@pytest.mark.parametrize("change", [lambda fit: Adapt().fit(make()), lambda fit: Fit(fit.stock, fit.n[1:], fit.f[1:])])
def test_a_users_model_must_fit_the_years_that_it_is_given(change):
    with pytest.raises(InputError, match="18 years by 7 ages"):
        retrospective(make(), Own(change), 3)


def test_a_subclass_with_its_own_fit_is_not_bypassed():
    class Doubled(Adapt):
        def fit(self, stock):
            fit = super().fit(stock)
            return Fit(stock, 2 * fit.n, fit.f)

    assert_allclose(retrospective(make(), Doubled(), 2).n, 2 * retrospective(make(), Adapt(), 2).n)
