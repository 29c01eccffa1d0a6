"""The short-term forecast, against working groups' own tables and against plain loops."""

import csv
import math
import re

import numpy as np
import pytest

from retrolib import Analysis, InputError, ReferencePoints, retrospective
from retrolib.diagnose import catch_options
from retrolib.diagnose.advice_text import catch_in_brief, forecast_sentence
from retrolib.diagnose.forecast import Forecast
from retrolib.diagnose.options import untested

CLOSE = 1e-4


def herring(path, fbar_ages):
    """The first year of an input table of the herring working group, and the mean F of its `Sel` column."""
    rows = list(csv.reader(path.read_text().splitlines()))[2:]
    ages, n, m, mature, early_f, early_m, weight, f, caught = np.array(rows[: rows.index([""])], float).T
    fbar = f[(ages >= fbar_ages[0]) & (ages <= fbar_ages[1])].mean()
    return Forecast(n, f / fbar, m, caught, True, n[0], weight * mature * np.exp(-early_m * m), early_f), fbar


def test_irish_sea_herring(shared):
    between, _ = herring(shared / "forecast-cases/irish-sea-herring-2023/SAM.options - input.csv", (4, 6))
    f = between.f_for(7309)
    assert (f, between.size(f)) == pytest.approx((0.253684, 25568.51), rel=CLOSE)
    year = between.after(f)
    for f, *expected in ((0.266, 7279, 24273, 23563), (0, 0, 29727, 33911)):
        assert [year.catch(f), year.size(f), year.size_after(f)] == pytest.approx(expected, rel=CLOSE)


def test_celtic_sea_herring(shared):
    between, usual_f = herring(shared / "forecast-cases/celtic-sea-herring-2017/options - input.csv", (2, 5))
    f = between.f_for(15817)
    assert (f, between.size(f)) == pytest.approx((0.562209, 37795.60), rel=CLOSE)
    year = between.after(f)
    assert (year.catch(0.26), year.size(0.26)) == pytest.approx((7547.28, 41642.96), rel=CLOSE)
    f = year.f_for(14467)
    found = f, year.size(f), year.after(f).size(usual_f)
    assert found == pytest.approx((0.556922, 37504.07, 41614.47), rel=CLOSE)


def test_blue_whiting(shared):
    page = (shared / "forecast-cases/blue-whiting-2025/Sep--2-11.51.07_tab21.html").read_text()
    _, weight, mature, m, f, n = np.array(re.findall(r"right>([\d.]+)<", page), float).reshape(10, 6).T
    year = Forecast(n, f / f[2:7].mean(), m, weight, True, 22_062_028, weight * mature)
    assert (year.catch(0.32), year.size_after(0.32)) == pytest.approx((851_344, 3_838_995), rel=CLOSE)
    assert year.catch(year.f_leaving(2_250_000)) == pytest.approx(2_556_488, rel=CLOSE)


class Loops:
    """A `World` with a plus group, carried on one age at a time. 30% of F and 40% of M come before spawning."""

    selectivity, maturity = (0.1, 0.4, 0.8, 1, 1, 1), (0, 0.3, 0.8, 1, 1, 1)

    def __init__(self, w):
        self.w, self.last_f = w, w.f[-1, 3]
        self.stock = w.stock(f_before_spawning=0.3, m_before_spawning=0.4)
        self.result = retrospective(self.stock, w, 2)
        self.usual = math.exp(np.log(w.n[-10:-2, 0]).mean())
        self.between = self.on(w.n[-1], self.last_f)
        self.advised = self.on(self.between, self.last_f)

    def on(self, n, f, recruits=None):
        alive = [fish * math.exp(-f * s - 0.2) for fish, s in zip(n, self.selectivity, strict=True)]
        return [self.usual if recruits is None else recruits, *alive[:4], alive[4] + alive[5]]

    def catch(self, n, f):
        rows = zip(n, self.selectivity, self.w.weights, strict=True)
        return sum(fish * weight * f * s / (f * s + 0.2) * (1 - math.exp(-f * s - 0.2)) for fish, s, weight in rows)

    def ssb(self, n, f):
        rows = zip(n, self.selectivity, self.w.weights, self.maturity, strict=True)
        return sum(fish * weight * mature * math.exp(-0.3 * f * s - 0.08) for fish, s, weight, mature in rows)

    def ssb_after(self, f):
        return self.ssb(self.on(self.advised, f), f)

    def found(self, points=None, **settings):
        settings = {"years_ahead": 2, "reference_points": ReferencePoints(**points or {})} | settings
        return untested(Analysis(self.stock, self.w, 2, **settings), self.result)

    def ices(self, **points):
        return self.found({"f_msy": 0.3} | points, convention="ices").advice()


@pytest.fixture(scope="module")
def loops(world):
    return Loops(world(plus_group=True))


def test_ices_advises_fmsy_above_btrigger(loops):
    ssb = loops.ssb(loops.advised, 0.3)
    advice = loops.ices(b_trigger=0.99 * ssb, b_lim=0.5 * ssb)
    assert (advice.year, advice.f) == (2022, 0.3)
    assert (advice.ssb, advice.base) == pytest.approx((ssb, loops.catch(loops.advised, 0.3)))
    assert "by ICES's rule" in catch_in_brief(advice)


def test_ices_scales_fmsy_by_the_ssb_of_the_advice_year(loops):
    trigger, f = 2 * loops.ssb(loops.advised, 0.3), 0.3
    for _ in range(50):
        f = 0.3 * loops.ssb(loops.advised, f) / trigger
    advice = loops.ices(b_trigger=trigger)
    assert 0.15 < f < 0.16
    assert (advice.f, advice.base) == pytest.approx((f, loops.catch(loops.advised, f)))


def test_ices_cuts_f_until_ssb_ends_at_blim_and_to_0_if_need_be(loops):
    advice = loops.ices(b_lim=loops.ssb_after(0.1))
    assert (advice.f, advice.base) == pytest.approx((0.1, loops.catch(loops.advised, 0.1)))
    advice = loops.ices(b_lim=1.01 * loops.ssb_after(0))
    assert advice.f == advice.base == advice.suggested == 0
    assert "below Blim" in advice.warnings[0]


@pytest.mark.parametrize("convention", [None, "ices", "nefsc"])
def test_a_target_f_that_was_given_stands(loops, convention):
    advice = loops.found({"f_msy": 0.3, "b_lim": 1e9}, target_f=0.4, convention=convention).advice()
    assert (advice.f, advice.base) == pytest.approx((0.4, loops.catch(loops.advised, 0.4)))


def test_ices_rule_compares_nothing_but_ssb_with_blim(world):
    w = world()
    analysis = Analysis(w.stock(maturity=None), w, convention="ices", reference_points=ReferencePoints(b_lim=500))
    with pytest.raises(InputError, match="needs an SSB"):
        untested(analysis, retrospective(analysis.stock, w, 2)).advice()


def test_f40_leaves_40_percent_of_a_cohorts_unfished_spawning(loops):
    def spawned(f):
        n, total = [1, 0, 0, 0, 0, 0], 0
        for _ in range(200):
            n, total = loops.on(n, f, 0), total + loops.ssb(n, f)
        return total

    found = loops.found(convention="nefsc")
    f40 = found.advice().f
    assert spawned(f40) / spawned(0) == pytest.approx(0.4)
    catches = catch_options(found).query("option == 'Base run'").set_index("basis")["catch"]
    expected = [loops.catch(loops.advised, share * f40) for share in (1, 0.75)]
    assert catches[["target F", "75% of F40%"]].tolist() == pytest.approx(expected)
    assert loops.found({"f_msy": 0.2}, convention="nefsc").advice().target_name == "Fmsy proxy"


@pytest.mark.parametrize("by", ["f", "catch"])
@pytest.mark.parametrize("f", [0, 0.17])
def test_the_intermediate_year_is_fished_at_an_f_or_for_a_catch(loops, by, f):
    given = {f"intermediate_{by}": f if by == "f" else loops.catch(loops.between, f)}
    assert loops.found(target_f=0.3, **given).advice().base == pytest.approx(
        loops.catch(loops.on(loops.between, f), 0.3)
    )
    assert "is not used" in forecast_sentence(loops.found(years_ahead=1, **given).advice())


def test_the_recruits_are_as_chosen(loops):
    last_four = math.exp(np.log(loops.w.n[-4:, 0]).mean())
    for given, recruits in (({"recruits": 123.0}, 123), ({"recruit_years": 4}, last_four)):
        n = loops.on(loops.on(loops.w.n[-1], loops.last_f, recruits), loops.last_f, recruits)
        assert loops.found(target_f=0.3, **given).advice().base == pytest.approx(loops.catch(n, 0.3))


@pytest.mark.parametrize(
    ("given", "words"), [({"intermediate_catch": 1e9}, "cannot give a catch"), ({"recruit_years": 25}, "1 to 24")]
)
def test_a_forecast_that_cannot_be_made_is_refused(loops, given, words):
    with pytest.raises(InputError, match=words):
        loops.found(**given).advice()


def test_the_options_that_aim_at_an_ssb_or_a_catch_reach_it(loops):
    points = {"f_msy": 0.3, "b_lim": loops.ssb_after(0.9), "b_trigger": loops.ssb_after(0.5)}
    options = catch_options(loops.found(points, convention="ices")).set_index("basis")
    assert options.loc[["SSB = Blim", "SSB = MSY Btrigger"], "fbar"].tolist() == pytest.approx([0.9, 0.5])
    f = options.loc["the catch of 2020", "fbar"]
    assert loops.catch(loops.advised, f) == pytest.approx(loops.w.catch[-1] @ loops.w.weights)
