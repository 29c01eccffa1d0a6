from dataclasses import replace

import numpy as np
import pytest

from retrolib import InputError
from retrolib.diagnose import converged_errors
from retrolib.simulate import Scenario, simulate
from retrolib.studies import _mandado, _mohn, _vazquez, mandado_study, reproduce, run_study, thesis, vazquez_study
from retrolib.studies._study import COLUMNS
from retrolib.studies.results import Results


@pytest.fixture(scope="module")
def mohn():
    return reproduce("mohn").rows


@pytest.fixture(scope="module")
def chance():
    return reproduce("chance", 30).rows


def test_mohns_rho_within_two_points(mohn):
    rows = [row for row in mohn if row.table in (_mohn.RHOS, _mohn.TACS)]
    assert len(rows) == 49
    assert [row[1:5] for row in rows if not (abs(row.ours - row.paper) <= 2 and row.agrees)] == []


def test_mohns_errors_within_a_fifth_for_biomass_and_three_tenths_for_f(mohn):
    rows = [row for row in mohn if row.table == _mohn.ERRORS and row.row != "Control"]
    limits = {"B": 0.2, "Bq": 0.2, "F": 0.3, "Fc": 0.3, "Fz": 0.3}
    assert len(rows) == 30
    assert [row[1:5] for row in rows if not abs(row.ours / row.paper - 1) <= limits[row.column]] == []


def test_mohns_vessel_effect_is_at_1980_and_083(mohn):
    assert [row.ours for row in mohn if row.table == _mohn.STEPS and row.row == "Vessel effect"] == [1980, 0.83]


@pytest.mark.parametrize(("paper", "least"), [("vazquez", 25), ("mandado", 25)])
def test_the_least_number_of_cases(paper, least):
    found = reproduce(paper, least)
    assert set(found.table()["table"]) == set(found.notes)
    assert all(row.agrees is None for row in found.rows if row.table == _mandado.SUMMARY)  # one case has no error
    with pytest.raises(InputError, match="cases"):
        reproduce(paper, least - 1)


def test_the_2010_medians_agree_and_the_oldest_age_makes_the_tail_of_sigma():
    study = vazquez_study(2_500)
    study = replace(study, models={"ADAPT-10": study.models["ADAPT-10"]})
    every, younger = run_study(study), run_study(replace(study, oldest_age=False))
    for (y, x), (a, b) in _vazquez.PUBLISHED.items():
        ours, without = every.slopes("ADAPT-10", y, x), younger.slopes("ADAPT-10", y, x)
        assert [ours.b, without.b] == pytest.approx([b, b], rel=0.35)
        assert 0.5 < without.a / a < 2
        assert y != "σ1" or without.a < 0.75 * ours.a


def test_only_a_study_of_indices_can_leave_out_the_oldest_age():
    assert "leave out the oldest." in reproduce("vazquez", 25, oldest_age=False).notes[_vazquez.SLOPES]
    with pytest.raises(InputError, match="only for vazquez and mandado"):
        reproduce("mohn", oldest_age=False)


def test_the_thesis_at_its_least_number_of_cases(chance):
    claims = [row for row in chance if row.table == thesis.CLAIMS]
    assert len(claims) == 11 and not any("nan" in row.ours for row in claims)
    with pytest.raises(InputError, match="cases"):
        reproduce("chance", 29)


def test_each_cause_rests_on_eight_stocks_and_only_m_departs_from_the_thesis(chance):
    causes = [row for row in chance if row.table == thesis.CAUSES]
    stocks = [row.ours for row in causes if row.column == "stocks"]
    assert len(stocks) == 10 and min(stocks) >= 8
    assert [row.row for row in causes if row.agrees is False] == ["True M rises", "True M falls"]


@pytest.mark.parametrize(
    ("name", "what", "first", "last"),
    [
        ("Under-reporting that rises", "reported", 1, 0.4),
        ("Under-reporting that falls", "reported", 0.65, 1),
        ("Constant under-reporting", "reported", 0.6, 0.6),
        ("Over-reporting that rises", "reported", 1, 1.5),
        ("Over-reporting that falls", "reported", 1.5, 1),
        ("Constant over-reporting", "reported", 1.4, 1.4),
        ("True M rises", "m", 1, 2.5),
        ("True M falls", "m", 1, 0.25),
        ("A better survey vessel", "q", 1, 1.5),
    ],
)
def test_each_cause_changes_what_it_names_and_nothing_else(name, what, first, last):
    simulation = simulate(Scenario("cod-like", thesis.TABLE[name][0]))
    stock, truth = simulation.stock, simulation.truth
    q = stock.surveys[0].index / truth.n
    for key, ratio in {"reported": stock.catch / truth.catch, "m": truth.m / stock.m, "q": q / q[0]}.items():
        assert np.allclose(ratio[[0, -1]].T, (first, last) if key == what else 1)


def test_aggregation_raises_q_as_the_stock_falls_and_the_fall_alone_makes_no_pattern():
    changes = thesis.TABLE["Fish aggregate as the stock falls"][0]
    simulation = simulate(Scenario("cod-like", changes))
    ssb, q = simulation.truth.series("ssb"), simulation.stock.surveys[0].index / simulation.truth.n
    assert ssb[-10:].mean() < 0.6 * ssb[:24].mean()
    assert (q[-10:, 4:].mean(axis=0) > 1.1 * q[0, 4:]).all()
    n = simulation.truth.n
    assert np.allclose(q[24:] / q[0], (n[24:] / n[:24].mean(axis=0)) ** -0.4)
    analysis = simulate(Scenario("cod-like", changes[:1])).analysis
    errors = converged_errors(analysis.stock, replace(analysis.model, catch_equation="baranov"))
    assert np.abs(errors.error("log_numbers")).max() < 1e-4


def test_a_loose_run_allows_two_negatives():
    def inside(signs):
        return "".join("-x"[int(flag)] for flag in thesis.in_loose_run(np.array([sign == "+" for sign in signs])))

    assert inside("-+++--+++-") == "-xxxxxxxx-"
    assert inside("+++---+++") == "---------"


def made_up(study, value):
    """Converged results whose every index is `value(level's position, formulation's position)`, with slight noise."""
    values = np.array([[[value(case % 25, m)] for m in range(len(study.models))] for case in range(study.cases)])
    values = values * np.random.default_rng(1).normal(1, 1e-3, (*values.shape[:2], len(COLUMNS)))
    values[..., -1] = 0
    return Results(study, np.arange(study.cases), values)


def test_the_2010_finding_says_at_which_levels_it_holds():
    # ADAPT-27 is the third formulation, and is lowest except at the highest noise.
    results = made_up(vazquez_study(50), lambda level, m: 1 + 0.1 * m if m < 2 else 9 if level == 4 else 0.5)
    found = {claim: (text, holds) for claim, text, holds in _vazquez._findings(results)}
    text, holds = found["ADAPT-27 has the lowest retrospective"]
    assert not holds and "in 0 of 12" in text and "at 0.1, 0.2, 0.5 for σ1, σ2" in text
    text, holds = found["ADAPT-27 has the highest bias"]
    assert holds and "in 12 of 12" in text and "at 1 for σ1*" in text


def test_the_2013_rule_needs_a_rise_past_the_middle_level():
    # The first series goes on rising, the second levels off, and the third rises too slightly.
    by_level = [1, 2, 3, 4, 5, 1, 2, 3, 3, 3, 1, 1, 1, 1, 1.05, *[1] * 10]
    rows = _mandado.mandado(made_up(mandado_study(100), lambda level, m: by_level[level])).rows
    assert {row.row.split(":")[0] for row in rows if row.ours.startswith("rises")} == {"Random noise"}


@pytest.mark.parametrize("level", [18, 19])
def test_the_youngest_cohort_is_as_uncertain_as_its_two_survey_values(level):
    """So the last year's indices must grow with cvSI, whatever the program."""
    study = vazquez_study()
    cases = [study.simulate(level + 25 * i) for i in range(300)]
    errors = [np.log(study.models["ADAPT-10"].fit(case.stock).n[-1, 0] / case.truth.n[-1, 0]) for case in cases]
    of_one_value = np.log1p(study.levels[level].value ** 2)
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(np.sqrt(of_one_value / 2), rel=0.15)


def test_a_row_of_the_2013_table_has_the_formulation_that_it_names():
    study = mandado_study(100)
    found = _mandado.mandado(made_up(study, lambda level, m: 1 + level))
    rows = [row for row in found.rows if row.scenario]
    assert rows and all(found.models[row.row] == study.models[row.row.split(": ")[1]] for row in rows)
    assert "model" not in found.table()
