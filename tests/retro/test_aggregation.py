"""Sign matrices and A1–A3, against a flood fill, small cases and the published moments."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import InputError, Peels, retrospective
from retrolib.retro import SignMatrix, bias_sign_matrix, sign_matrix
from retrolib.retro.aggregation import published_indices, published_moments, raw_scores
from retrolib.simulate import Scenario, simulate

EDGES = [(0, 1), (1, 0), (0, -1), (-1, 0)]


def grouped(matrix, shapes, steps):
    cells = {cell: sign for cell, sign in np.ndenumerate(matrix) if sign}
    marked = set()
    for ((i, j), sign), shape in itertools.product(cells.items(), shapes):
        if all(cells.get((i + down, j + across)) == sign for down, across in shape):
            marked |= {(i + down, j + across) for down, across in shape}
    total = 0
    while marked:
        group = [marked.pop()]
        for i, j in group:
            near = {(i + down, j + across) for down, across in steps} & marked
            joined = {cell for cell in near if cells[cell] == cells[i, j]}
            marked -= joined
            group.extend(joined)
        total += (len(group) - 3) ** 2
    return math.sqrt(total)


def by_loops(matrix):
    rhombi = [[(0, 0), (0, 1), (1, 1), (1, 2)], [(0, 0), (1, 0), (1, 1), (2, 1)]]
    return [
        sum((len(list(run)) - 1) ** 2 for sign, run in itertools.groupby(matrix.ravel()) if sign),
        grouped(matrix, [[(0, 0), (0, 1), (1, 0), (1, 1)]], EDGES),
        grouped(matrix, rhombi, [*EDGES, (1, 1), (-1, -1)]),
    ]


def drawn(picture):
    return np.array([["-.+".index(mark) - 1 for mark in row] for row in picture.split()])


def table_of(signs, **options):
    return SignMatrix(signs, np.arange(len(signs)), np.arange(signs.shape[1]), False).table(**options)


def sign(estimate, reference, dead_band=0.05):
    change = estimate / reference - 1
    return int(change >= dead_band) - int(change <= -dead_band)


@pytest.fixture(scope="module")
def noisy():
    run = simulate("q-leap")
    return retrospective(run.stock, run.analysis.model), run.truth


@pytest.mark.parametrize(
    ("picture", "scores"),
    [
        ("+-+ -+- +-+", [0, 0, 0]),
        ("... ... ...", [0, 0, 0]),
        ("+++ +++ +++", [64, 6, 4]),
        ("++- ++-", [2, 1, 0]),
        ("++. .++", [2, 0, 1]),
        (".++ ++.", [9, 0, 0]),
        ("++-- ++--", [4, math.sqrt(2), 0]),
        ("++.. ++.. ..++ ..++", [4, math.sqrt(2), 0]),
    ],
)
def test_scores_by_hand(picture, scores):
    assert_allclose(raw_scores(drawn(picture)[None]), [scores])


@pytest.mark.parametrize("shape", [(10, 5), (10, 10), (10, 1), (2, 7)])
@pytest.mark.parametrize("chances", [(0.5, 0, 0.5), (0.15, 0.15, 0.7)])
def test_scores_match_a_flood_fill(shape, chances):
    matrices = np.random.default_rng(1).choice([-1, 0, 1], (25, *shape), p=chances)
    assert_array_equal(raw_scores(matrices), [by_loops(matrix) for matrix in matrices])


def test_an_empty_batch_has_no_scores():
    assert published_indices(np.zeros((0, 10, 5), int)).shape == (0, 3)


@pytest.mark.parametrize(("size", "count", "of_mean", "of_sd"), [(10, 3000, 0.1, 0.1), (100, 200, 0.02, 0.15)])
def test_random_signs_have_the_published_moments(size, count, of_mean, of_sd):
    scores = raw_scores(np.random.default_rng(1).choice([-1, 1], (count, size, size)))
    mean, sd = published_moments(size, size)
    assert_allclose(scores.mean(axis=0), mean, rtol=of_mean)
    assert_allclose(scores.std(axis=0), sd, rtol=of_sd)


def test_the_published_index_is_standardised_and_never_negative():
    assert_allclose(published_indices(np.ones((1, 10, 5), int)), [[78.48, 13.77, 12.69]], rtol=2e-3)
    assert_array_equal(published_indices(drawn("+-+-+ -+-+- " * 5)[None]), 0)


@pytest.mark.parametrize("columns", [1, 2, 3, 4])
def test_there_is_no_published_a2_or_a3_for_under_five_peels(columns):
    assert np.isnan(published_indices(np.ones((1, 10, columns), int))).tolist() == [[False, True, True]]


def test_p_values_match_every_way_to_sign_the_cells_that_are_not_blank():
    signs = drawn("+++. ++-. .++-")
    every = np.zeros((2**9, *signs.shape), int)
    every[:, signs != 0] = list(itertools.product([-1, 1], repeat=9))
    exact = (np.array([by_loops(matrix) for matrix in every]) >= by_loops(signs)).mean(axis=0)
    assert_allclose(table_of(signs, samples=9999)["p_value"], exact, atol=0.015)


def test_p_values_at_the_extremes():
    assert_array_equal(table_of(np.zeros((10, 5), int))["p_value"], 1)
    assert_array_equal(table_of(np.ones((10, 5), int), samples=99)["p_value"], 0.01)


def test_a_sign_matrix_by_hand():
    nan = np.nan
    peels = Peels([2001, 2002, 2003, 2004], {"ssb": [[100] * 4, [104, 110, 80, nan], [110, 100, nan, nan]]})
    assert_array_equal(sign_matrix(peels).signs, drawn(".+ +- -. .."))
    assert_array_equal(sign_matrix(peels, 0.005).signs, drawn("++ +- -. .."))


@pytest.mark.parametrize(("options", "columns"), [({}, slice(None)), ({"ages": (6, 9)}, slice(2, 6))])
def test_each_peel_is_compared_with_the_one_before(noisy, options, columns):
    result, _ = noisy
    total, matrix = result.n[..., columns].sum(axis=-1), sign_matrix(result, **options)
    expected = [[sign(total[p, y], total[p - 1, y]) for p in range(1, 6)] for y in range(23, 33)]
    assert matrix.signs.tolist() == expected
    assert matrix.signs.any()
    assert (matrix.years.tolist(), matrix.columns.tolist()) == (list(range(1998, 2008)), [1, 2, 3, 4, 5])


def test_a_quantity_can_stand_in_for_numbers(noisy):
    f = noisy[0].values("fbar")
    expected = [[sign(f[p, y], f[p - 1, y], 0.01) for p in range(1, 6)] for y in range(23, 33)]
    assert sign_matrix(noisy[0], 0.01, quantity="fbar").signs.tolist() == expected


def test_the_starred_matrix_compares_the_full_run_with_the_truth(noisy):
    result, truth = noisy
    matrix = bias_sign_matrix(result, truth)
    assert matrix.signs.tolist() == [[sign(result.n[0, y, a], truth.n[y, a]) for a in range(10)] for y in range(23, 33)]
    assert matrix.table(samples=9)["index"].tolist() == ["A1*", "A2*", "A3*"]


def test_a_steady_pattern_is_significant_and_rounding_is_no_pattern():
    steady, exact = (simulate(scenario) for scenario in ("vessel-effect", Scenario("vazquez")))
    matrix = sign_matrix(retrospective(steady.stock, steady.analysis.model, 14), 0.0)
    assert matrix.signs.shape == (10, 9)
    assert matrix.table()["p_value"].max() < 0.01
    assert not sign_matrix(retrospective(exact.stock, exact.analysis.model), 0.0).signs.any()


def test_a_failed_fit_leaves_blanks(noisy):
    result, truth = retrospective(noisy[0].stock, noisy[0].model), noisy[1]
    result.converged[[0, 3]] = False
    assert sign_matrix(result, 0).signs.any(axis=0).tolist() == [False, True, False, False, True]
    assert not bias_sign_matrix(result, truth).signs.any()


def test_bad_input_is_refused(noisy):
    result, truth = noisy
    for dead_band in (-0.1, 5, math.nan):
        with pytest.raises(InputError, match="dead band"):
            sign_matrix(result, dead_band)
    with pytest.raises(InputError, match="Ages 1 to 3"):
        sign_matrix(result, ages=(1, 3))
    with pytest.raises(InputError, match="other years or ages"):
        bias_sign_matrix(retrospective(result.stock.peel(1), result.model), truth)
