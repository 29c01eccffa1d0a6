"""Whatever the stock or model, a diagnostic gives a result or an InputError. A RuntimeWarning fails the test."""

import numpy as np
import pytest

from retrolib import Analysis, InputError, Survey, Xsa, diagnose, load
from retrolib.diagnose.attempts import attempt_retrospective
from retrolib.studies import own_stock_study, run_study

NEED_THE_FULL_RUN = {"tac", "chance", "advice", "bootstrap", "converged", "study"}


def refusals(stock, model, searches=False):
    """Run each diagnostic and read what it gives. By name, the messages of those that refuse."""
    result, last = attempt_retrospective(stock, model, 1), stock.last_year

    def trend():
        found = diagnose.q_trend(stock, model)
        return found.table(), found.latest, found.warnings, found.retrospective("fz", 1).rho

    def converged():
        errors = diagnose.converged_errors(stock, model)
        return errors.table(), errors.explanation, errors.graphical()

    def chance():
        test = diagnose.chance_test(result, samples=39)
        return test.p_value, test.band(), test.noise(), test.notes

    jobs = {
        "trend": trend,
        "converged": converged,
        "chance": chance,
        "tac": lambda: diagnose.tac_retrospective(result).rho,
        "untuned": lambda: diagnose.untuned_q(stock),
        "consistency": lambda: diagnose.cohort_consistency(stock),
        "residuals": lambda: diagnose.residual_tests(result.full),
        "leave one out": lambda: diagnose.leave_one_out(stock, model, 1),
        "hindcast": lambda: diagnose.hindcast(stock, model, 1),
        "surface": lambda: diagnose.step_surface(stock, model, 1, onsets=[last - 2], factors=[0.8, 1.2]).best,
        "advice": lambda: diagnose.catch_advice(result, ahead=2, rho_by_age=True),
        "bootstrap": lambda: diagnose.bootstrap(result, samples=20).table(),
        "study": lambda: run_study(own_stock_study(result, 5)).means("σ1"),
    }
    if searches:
        jobs["causes"] = lambda: diagnose.find_causes(stock, model, 1).table()
        jobs["years"] = lambda: diagnose.year_scan(stock, model, 1).best
        jobs["splits"] = lambda: diagnose.split_scan(stock, model, 1).best
    refused = {}
    for name, job in jobs.items():
        try:
            job()
        except InputError as error:
            refused[name] = str(error)
    assert all(message.endswith(".") and " nan" not in message for message in refused.values())
    return refused


def noisy(w, **changes):
    return w.stock(w.survey(sd=0.1), **changes).window(2009, 2020)


ODD = {
    "no weights": (lambda w: noisy(w, weights=None, maturity=None), set()),
    "no maturity": (lambda w: noisy(w, maturity=None), set()),
    "no M": (lambda w: noisy(w, m=0), set()),
    "a year with no catch": (lambda w: noisy(w, catch=w.catch * (w.years != 2012)[:, None]), None),
    "an age with no catch": (lambda w: noisy(w, catch=w.catch * (w.ages > 1)), None),
    "a closed fishery": (lambda w: noisy(w, catch=w.catch * (w.years < 2018)[:, None]), None),
    "four years": (lambda w: noisy(w).window(2017, 2020), None),
    "no noise": (lambda w: w.stock().window(2009, 2020), set()),
    "a survey outside the years": (
        lambda w: w.stock(w.survey(sd=0.1), Survey("B", [1950, 1951], [1], [1, 2])).window(2009, 2020),
        set(),
    ),
    "no survey with weight": (lambda w: w.stock(w.survey(weight=0)).window(2009, 2020), None),
}


@pytest.mark.parametrize("case", ODD)
@pytest.mark.parametrize("xsa", [False, True])
def test_odd_stocks(world, adapt, case, xsa):
    build, expected = ODD[case]
    refused = refusals(build(world()), Xsa(f_shrinkage_ages=2) if xsa else adapt, searches=not xsa)
    assert "converged" in refused  # all are too short for it
    assert expected is None or set(refused) - {"converged"} == expected


def test_a_users_own_model_can_do_everything(sound, own):
    assert refusals(sound.window(2003, 2020), own(), searches=True) == {}


@pytest.mark.parametrize("how", ["raise", "nan", "status"])
def test_a_failed_full_run_gives_no_numbers(sound, own, how):
    model = own(lambda stock: stock.last_year == 2020, how)
    assert set(refusals(sound, model)) == NEED_THE_FULL_RUN | {"surface"}
    ((topic, text),) = diagnose.diagnose(Analysis(sound.window(2014, 2020), model, 2), samples=39).summary
    assert topic == "pattern" and text.startswith("There is no ρ")


@pytest.mark.parametrize("how", ["raise", "nan", "status"])
def test_with_no_peel_there_is_no_test_and_no_adjustment(sound, own, how):
    model = own(lambda stock: stock.last_year < 2020, how)
    assert set(refusals(sound, model)) == {"chance", "converged"}
    assert np.isnan(diagnose.catch_advice(attempt_retrospective(sound, model, 2)).table["catch"]).tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize(("name", "model"), [("csv/gb-yellowtail", "adapt"), ("lowestoft/ns-cod", "xsa")])
def test_real_stocks(shared, name, model):
    analysis = load(shared / "stocks" / name, model=model)
    assert refusals(analysis.stock, analysis.model) == {}
