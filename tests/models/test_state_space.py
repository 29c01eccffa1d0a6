"""The state-space model against SAM's own results, against differences of itself, and against simulated truths."""

import json
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import Adapt, Analysis, InputError, Split, StateSpace, Step, Survey, io, load, retrospective
from retrolib.diagnose import chance_test, converged_errors, find_causes, leave_one_out, q_trend
from retrolib.models.state_space import GROUPS, parse
from retrolib.simulate import Change, Scenario, simulate
from retrolib.stock import altered

CASES = (
    "blue-whiting-ahead ccgom-yellowtail-ar coastal-cod-official cs-herring-weighted nea-cod-official "
    "nea-haddock-power "
    "ns-cod-2017 ns-cod-scaled ns-plaice-unstructured snema-yellowtail-default wbss-herring-ricker wc-plaice-biomass"
)
MAIN = ("ssb", "fbar", "recruits")
NOISY = Scenario("cod-like", survey_cv=0.3, catch_cv=0.2)
SIMULATED = simulate(NOISY, 3)
STOCK = SIMULATED.stock


@cache
def usual():
    return retrospective(STOCK, StateSpace())


def vector(groups):
    return np.array([value for name in GROUPS for value in groups.get(name, [])], float)


@pytest.mark.parametrize("name", CASES.split())
def test_each_case_gives_sams_results(shared, name):
    folder = shared / "sam-cases" / name
    analysis, sam = load(folder / "analysis.toml"), json.loads((folder / "fit.json").read_text())
    result = retrospective(analysis.stock, analysis.model, analysis.peels)
    fit, optimiser = result.full, result.full._run.optimiser()
    nll, gradient, _ = optimiser.evaluate(vector(sam["probe"]["parameters"]), optimiser.first_states(), 0)
    assert_allclose([nll, *gradient], [sam["probe"]["nll"], *vector(sam["probe"]["gradient"])], rtol=0, atol=1e-5)
    assert_allclose([-each.log_likelihood for each in result.fits], [sam["nll"], *sam["peel_nll"]], rtol=0, atol=1e-5)
    assert_allclose(fit.parameters()["se"], vector(sam["standard_errors"]), rtol=1e-3)
    for table in ("n", "f"):
        assert_allclose(
            getattr(fit, table), pd.read_csv(folder / f"{table}.csv").pivot(index="year", columns="age"), 1e-4
        )
    summary, peels = pd.read_csv(folder / "summary.csv"), pd.read_csv(folder / "peels.csv")
    for quantity in MAIN:
        assert_allclose(fit.interval(quantity, 0.95).T, summary[[f"{quantity}_low", f"{quantity}_high"]], 1e-3)
        assert_allclose(result.values(quantity), peels.pivot(index="peel", columns="year", values=quantity), 1e-4)
        assert result.rho[quantity] == pytest.approx(sam["mohn_rho"][quantity], abs=1e-4)
    if sam["last_model_year"] > sam["last_catch_year"]:
        assert any(f"{sam['mohn_rho_lag_1']['ssb']:+.3f} for SSB" in note for note in result.notes)

    saved = io.read_files({"saved.retrolib": io.to_bytes(analysis)})
    rewritten = StateSpace(config=saved.model.to_config(saved.stock))
    assert saved.model == analysis.model
    assert rewritten.fit_from(saved.stock, fit).log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-6)


@pytest.mark.parametrize(("stock", "case"), [("nea-cod", "nea-cod-official"), ("ns-cod-2017", "ns-cod-2017")])
@pytest.mark.parametrize("data, conf", [("", ""), ("data/", "conf/")])
def test_a_folder_with_a_configuration_opens_as_sam_reads_it(shared, stock, case, data, conf):
    files = {data + path.name: path.read_bytes() for path in (shared / "stocks/sam" / stock).iterdir()}
    commented = (shared / "sam-cases" / case / "model.cfg").read_text().replace("\n$", "\n# What it is for: $1\n\n$")
    found = io.read_files(files | {f"{conf}model.cfg": commented.encode()})
    wanted = load(shared / "sam-cases" / case / "analysis.toml")
    assert (found.model, found.stock.fbar_ages, found.stock.survey_rule) == (
        wanted.model,
        wanted.stock.fbar_ages,
        "fleet",
    )
    assert_array_equal([found.stock.catch, found.stock.m], [wanted.stock.catch, wanted.stock.m])


def configured(stock, **changes):
    entries = parse(StateSpace().to_config(stock))
    entries |= {name: [str(row).split() for row in np.atleast_1d(rows)] for name, rows in changes.items()}
    return "".join(f"${name}\n" + "".join(" ".join(row) + "\n" for row in rows) for name, rows in entries.items())


def test_the_gradient_is_that_of_the_likelihood_under_the_options_that_no_case_has():
    survey = STOCK.surveys[0]
    totals = [
        Survey(kind, survey.years, STOCK.ages, survey.index[:, 2:].sum(axis=1), kind=kind)
        for kind in ("ssb", "biomass", "numbers")
    ]
    stock = replace(
        STOCK, surveys=[survey, *totals], plus_group=False, catch_weights=STOCK.weights, f_before_spawning=0.3
    )
    none = " ".join(["-1"] * 7)
    config = configured(
        stock,
        keyBiomassTreat="-1 -1 0 2 6",
        keyQpow=[none, none, "0" + none[2:], "1" + none[2:], none],
        obsCorStruct="AR US ID ID ID",
        keyCorObs=["0 0 0 1 1 1", *[none[3:]] * 4],
        stockRecruitmentModelCode=2,
    )
    model = StateSpace(config=config)
    optimiser = model.fit(stock)._run.optimiser()
    start = optimiser.cold(0, model.fit(stock)._run.accuracy, compare=False)
    theta = start.theta + np.random.default_rng(1).normal(0, 0.02, len(start.theta))
    _, gradient, x = optimiser.evaluate(theta, start.x, 0)
    differences = [
        (optimiser.evaluate(theta + step, x, 0)[0] - optimiser.evaluate(theta - step, x, 0)[0]) / 2e-5
        for step in 1e-5 * np.eye(len(theta))
    ]
    assert_allclose(gradient, differences, rtol=1e-4, atol=1e-4)


def test_it_finds_a_simulated_truth_within_its_interval():
    fit = usual().full
    low, high = fit.interval("ssb", 0.95)
    truth = SIMULATED.truth.series("ssb")
    assert fit.converged
    assert np.mean((low < truth) & (truth < high)) > 0.8
    assert 0.8 < fit.one_step_residuals().query("year > 1982")["residual"].std() < 1.2


@pytest.mark.parametrize("rule", ["lag", "calendar", "fleet"])
def test_a_peel_is_the_fit_to_the_peeled_data(rule):
    survey = STOCK.surveys[0]
    ended = altered(survey.window(1985, 2010), name="Ended", index=survey.window(1985, 2010).index ** 0.9)
    stock = replace(STOCK.peel(1), surveys=[survey, ended], survey_rule=rule)  # one survey now runs past the catch
    result = retrospective(stock, StateSpace(), 2)
    assert result.years[-1] == (2020 if rule == "fleet" else 2019)
    assert_allclose(StateSpace().fit(result.stock.peel(2)).n, result.fits[2].n, 1e-3)


def test_gaps_and_zeros_in_the_catch_are_alike_missing():
    catches = [STOCK.catch.copy(), STOCK.catch.copy()]
    catches[0][10:12], catches[1][10:12] = np.nan, 0
    gaps, zeros = (StateSpace().fit(replace(STOCK, catch=catch)) for catch in catches)
    assert_array_equal(gaps.n, zeros.n)
    assert_allclose(gaps.ssb[-10:], usual().full.ssb[-10:], 0.05)


def test_scaling_finds_missing_catch_and_a_split_a_step_in_the_survey():
    fit = StateSpace(scaled_years=(2010, 2020)).fit(Step("catch", 2010, 0.4)(STOCK))
    scale = fit.parameters().set_index("parameter").loc["logScale"]
    assert abs(scale["estimate"] - np.log(2.5)) < 3 * scale["se"] < 0.6
    split = Split(2010)(STOCK)
    assert_allclose(StateSpace().fit(Step("survey", 2010, 3)(split)).n, StateSpace().fit(split).n, 1e-4)


def test_a_fixed_parameter_stays_and_is_not_counted():
    fit = StateSpace(fixed=[("logSdLogN", 1, -1.0)]).fit(STOCK)
    row = fit.parameters().set_index(["parameter", "key"]).loc["logSdLogN", 1]
    assert (row["estimate"], row["remark"], np.isnan(row["se"])) == (-1.0, "fixed", True)
    assert fit.aic + 2 * fit.log_likelihood == pytest.approx(usual().full.aic + 2 * usual().full.log_likelihood - 2)


def test_a_vanished_variance_is_reported_and_the_fit_counts():
    fit = StateSpace().fit(simulate(Scenario("cod-like", survey_cv=0.3), 1).stock)  # the catch has no noise
    limited = fit.parameters().query("remark == 'at its limit'")
    assert fit.converged
    assert len(limited)
    assert limited["se"].isna().all()
    assert any("At a limit" in note for note in fit.notes)


def test_parameters_that_the_data_cannot_settle_are_not_passed_as_a_fit():
    every_year = {"noScaledYears": 40, "keyScaledYears": " ".join(map(str, STOCK.years))}
    config = configured(STOCK, **every_year, keyParScaledYA=[" ".join("0" * 7)] * 40)
    assert StateSpace(config=config).fit(STOCK).status != "converged"


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        ("corFlag", 3),
        ("corFlag", "2 2"),
        ("stockRecruitmentModelCode", 61),
        ("keyBiomassTreat", "-1 1"),
        ("obsLikelihoodFlag", "LN ALN"),
        ("fracMixN", "0 0.05"),
        ("predVarObsLink", "0 NA"),
        ("matureModel", 1),
        ("keyXtraSd", "1 2000 3 0"),
        ("initState", 1),
        ("keyLogFsta", ["0 1 2 3 4 5 5"] * 2),
        ("keyLogFsta", ["0 1 2 4 5 6 6", " ".join(["-1"] * 7)]),
        ("keyVarObs", ["0 0 0 0 0 0 0"]),
        ("keyVarObs", ["0 0 0 0 0 0 0", " ".join(["-1"] * 7)]),
        ("keyLogFpar", ["0 1", "x 3"]),
        ("maxAge", 9),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(entry, value):
    with pytest.raises(InputError, match=rf"\${entry}"):
        StateSpace(config=configured(STOCK, **{entry: value})).fit(STOCK)


def test_a_damaged_configuration_is_fitted_or_refused():
    stock, rng = STOCK.window(2006, 2020), np.random.default_rng(2)
    words = StateSpace(correlated_surveys=True).to_config(stock).replace("\n", " \n ").split(" ")
    places, outcomes = [i for i, word in enumerate(words) if word], set()
    for _ in range(60):
        damaged = list(words)
        damaged[rng.choice(places)] = rng.choice(["", "0", "1", "-1", "NA", "7", "1e99", "x", "$", '"US"', "\n"])
        try:
            outcomes.add(StateSpace(config=" ".join(damaged)).fit(stock).status)
        except InputError:
            outcomes.add("refused")
    assert {"refused", "converged"} <= outcomes


def test_a_string_never_names_a_file(tmp_path):
    (path := tmp_path / "model.cfg").write_text(configured(STOCK))
    assert StateSpace(config=path) == StateSpace(config=configured(STOCK))
    with pytest.raises(InputError, match="must be the text"):
        StateSpace(config=str(path))


def test_a_refused_configuration_stops_this_model_alone(tmp_path):
    io.write_folder(Analysis(STOCK, Adapt()), tmp_path)
    (tmp_path / "analysis.toml").unlink()
    (tmp_path / "model.cfg").write_text(configured(STOCK, corFlag=3))
    with pytest.raises(InputError, match=r"model\.cfg: \$corFlag has 3"):
        load(tmp_path, model="state-space")
    assert isinstance(load(tmp_path, model="adapt").model, Adapt)


def test_a_simulation_replaces_only_what_the_peel_lacks():
    sample = usual().full.simulate(np.random.default_rng(1), 5)
    for new, old in ((sample.catch, STOCK.catch), (sample.surveys[0].index, STOCK.surveys[0].index)):
        assert_array_equal(new[:-5], old[:-5])
        assert (new[-5:] != old[-5:]).all()
    warm, cold = StateSpace().fit_peels(sample, 5, usual().full), StateSpace().fit_peels(sample, 5)
    assert_allclose(warm.n, cold.n, 0.01)


def test_the_diagnosis_finds_a_step_in_the_survey_by_its_likelihood():
    stock = simulate(Scenario("cod-like", (Change("q", 2013, 3),), survey_cv=0.2, catch_cv=0.1), 1).stock
    result = retrospective(stock, StateSpace())
    assert chance_test(result, samples=39).finds_pattern
    best = find_causes(stock, StateSpace(), variants=False).best
    assert (best.step.target, best.step.onset) == ("survey", 2013)
    assert 0.25 < best.step.factor < 0.45
    assert pickle.loads(pickle.dumps(result.full)).aic == result.full.aic


def test_what_belongs_to_vpas_says_so():
    for method in (q_trend, converged_errors):
        with pytest.raises(InputError, match="belongs to VPAs"):
            method(STOCK, StateSpace())


def test_a_survey_can_be_left_out_of_a_configuration():
    other = simulate(NOISY, 3).stock.surveys[0]
    stock = replace(STOCK, surveys=[*STOCK.surveys, altered(other, name="Other", index=other.index**0.8)])
    without = leave_one_out(stock, StateSpace(config=configured(stock)))["Other"]
    assert_allclose(without.n, usual().n, 1e-3)
