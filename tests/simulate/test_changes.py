"""Each kind and shape of change, against the same stock without it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import retrospective
from retrolib.simulate import Change, Scenario, simulate
from retrolib.simulate.bases import BASE_NAMES, base_stock
from retrolib.simulate.changes import KINDS, SHAPES, fitted_dome, moved
from retrolib.simulate.scenario import MAX_CHANGES, NOISES, base_of

ROWS = sorted({row for name in BASE_NAMES for row in (base_stock(name).pr, *base_stock(name).q)})
LOUDEST = {name: noise.most for name, noise in NOISES.items()}


def changed(*changes, base="mohn"):
    return simulate(Scenario(base, changes))


def seen_q(run, survey=0):
    index = run.stock.surveys[survey].index
    return index / run.truth.n[-len(index) :]


def assert_is_a_stock(run):
    stock = run.stock
    assert np.isfinite([stock.catch, run.truth.n, run.truth.f, run.truth.m]).all()
    assert stock.catch.min() >= 0 < stock.catch.max()
    assert run.truth.n.min() > 0
    for survey in stock.surveys:
        assert np.isfinite(survey.index).any()
        assert not (np.isinf(survey.index) | (survey.index <= 0)).any()


@pytest.mark.parametrize(
    ("shape", "from_1989"),
    [
        ("step", [1, 1, 2, 2, 2, 2]),
        ("ramp", [1, 1, 1.25, 1.5, 1.75, 2]),
        ("year", [1, 1, 2, 1, 1, 1]),
        ("fade", [2, 2, 1.75, 1.5, 1.25, 1]),
    ],
)
def test_shapes(shape, from_1989):
    factor = seen_q(changed(Change("q", 1991, 2, shape))) / seen_q(changed())
    assert_allclose(factor.T, [from_1989[:1] * 19 + from_1989] * 7)


def test_misreporting_changes_the_report_and_not_the_fish():
    run = changed(Change("catch", 1980, 0.6, profile=(1, 0.15)))
    discarded = 1 - run.stock.catch / run.truth.catch
    assert_array_equal(run.truth.n, changed().truth.n)
    assert_array_equal(discarded[:10], 0)
    assert_allclose(discarded[10:], [np.linspace(0.4, 0.06, 7)] * 15)
    assert_allclose(run.truth.reported, 1 - discarded[-1])


def test_true_m_changes_and_the_assessor_is_not_told():
    run = changed(Change("m", 1980, 0.2, profile=(1, 0.15)))
    assert_allclose(run.truth.m[9:11], [[0.2] * 7, np.linspace(0.4, 0.23, 7)])
    assert_array_equal(run.stock.m, 0.2)


@pytest.mark.parametrize("base", ["mohn", "vazquez"])
def test_effort_acts_on_every_age_and_pr_on_the_oldest_assessed(base):
    plain = changed(base=base)
    after = plain.stock.years[:, None] >= 1980
    oldest = plain.stock.ages == plain.stock.ages[-1]
    for kind, cells in (("f", after), ("pr", after & oldest)):
        f = changed(Change(kind, 1980, 0.6), base=base).truth.f
        assert_allclose(f, plain.truth.f * np.where(cells, 0.6, 1))


@pytest.mark.parametrize("kind", ["q", "q_dome", "density"])
def test_a_change_can_be_limited_to_one_survey(kind):
    plain, one, both = (
        changed(*changes, base="mandado")
        for changes in ([], [Change(kind, 2000, 0.5, survey=2)], [Change(kind, 2000, 0.5)])
    )
    assert_array_equal(seen_q(one, 0), seen_q(plain, 0))
    assert_array_equal(seen_q(one, 1), seen_q(both, 1))
    for survey in (0, 1):
        assert_allclose(seen_q(both, survey)[:10], seen_q(plain, survey)[:10])
        assert not np.allclose(seen_q(both, survey)[10], seen_q(plain, survey)[10])


def test_density_dependence_is_a_power_about_the_earlier_abundance():
    run = changed(Change("density", 2000, 0.6), base="cod-like")
    n, factor = run.truth.n, seen_q(run) / seen_q(changed(base="cod-like"))
    assert_allclose(factor[19:], (n[19:] / n[:19].mean(axis=0)) ** -0.4)


def test_factors_multiply_and_m_adds_in_any_order():
    changes = [Change(kind, onset, 0.5) for kind in ("catch", "m", "q") for onset in (1980, 1990)]
    for run in (changed(*changes), changed(*changes[::-1])):
        assert_allclose((run.stock.catch / run.truth.catch)[[0, 10, 20], 3], [1, 0.5, 0.25])
        assert_allclose(seen_q(run)[[0, 10, 20], 3], [0.1, 0.05, 0.025])
        assert_allclose(run.truth.m[[0, 10, 20], 3], [0.2, 0.7, 1.2])


def test_dome_shifts_add():
    twice = changed(Change("pr_dome", 2000, -0.5), Change("pr_dome", 2000, -1), base="mandado")
    assert_allclose(twice.truth.f, changed(Change("pr_dome", 2000, -1.5), base="mandado").truth.f)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "otoliths"])
def test_a_neutral_size_changes_nothing(kind):
    run, plain = changed(Change(kind, 2000, KINDS[kind].neutral), base="vazquez"), changed(base="vazquez")
    assert_allclose(run.stock.catch, plain.stock.catch, rtol=1e-12)
    assert_allclose(run.stock.surveys[1].index, plain.stock.surveys[1].index, rtol=1e-12)


@pytest.mark.parametrize("shift", [-2, -1, 1, 2])
@pytest.mark.parametrize("row", ROWS)
def test_a_moved_dome_is_near_the_row_moved_by_whole_ages(row, shift):
    after = moved(row, np.full((1, len(row)), float(shift)))[0]
    assert after.min() >= 0
    for age in range(max(shift, 0), len(row) + min(shift, 0)):
        assert after[age] == pytest.approx(row[age - shift], abs=0.2 * max(row))


def test_a_moved_dome_reaches_the_fishery_and_the_survey():
    run = changed(Change("pr_dome", 2000, -2), Change("q_dome", 2000, 2), base="mandado")
    ages = run.stock.ages
    assert [sorted(ages[f.argsort()[-2:]]) for f in run.truth.f[24:26]] == [[7, 8], [5, 6]]
    assert ages[seen_q(run)[9:11].argmax(axis=1)].tolist() == [7, 9]


def test_a_flat_top_grows_no_falling_limb_when_moved():
    assert_allclose(changed(Change("pr_dome", 1980, -3)).truth.f[-1, -1], 0.6, rtol=0.01)


def test_the_domes_are_those_in_the_manual():
    base = base_stock("mandado")
    assert [fitted_dome(row).tolist() for row in (base.pr, *base.q)] == [
        [1.549, 6.469, 1.849, 0.683, 0.333, 0.426],
        [1.085, 5.005, 4.078, 0.902, 0.372, 0.436],
        [1.278, -2.194, 6.725, 0.96, 0.209, 0.113],
    ]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("base", BASE_NAMES)
def test_every_change_at_the_ends_of_its_range_gives_a_stock(base, kind):
    first, last = base_stock(base).years
    for size, shape in itertools.product((KINDS[kind].least, KINDS[kind].most), SHAPES):
        for onset in (first, last):
            assert_is_a_stock(changed(Change(kind, onset, size, shape), base=base))
        change = Change(kind, last - 8, size, shape)
        assert_is_a_stock(simulate(Scenario(base, (change,), **LOUDEST)))
        assert_is_a_stock(changed(*[change] * MAX_CHANGES, base=base))


@pytest.mark.parametrize("base", [*map(Scenario, BASE_NAMES), Scenario("cod-like", ages=15)])
def test_any_stack_of_extremes_gives_a_stock_that_can_be_peeled(base):
    rng, (first, last) = np.random.default_rng(1), base_of(base).years
    for seed in range(20):
        changes = [
            Change(kind, rng.integers(first, last + 1), rng.choice(KINDS[kind][3:5]), rng.choice(list(SHAPES)))
            for kind in rng.choice(list(KINDS), MAX_CHANGES)
        ]
        noise = {**LOUDEST, "catch_sample": rng.choice([0, 1, 10**6])} if seed % 2 else {}
        run = simulate(replace(base, changes=changes, **noise), seed)
        assert_is_a_stock(run)
        result = retrospective(run.stock, run.analysis.model, 2)
        assert np.isfinite(result.rho["ssb"]) or result.problems
