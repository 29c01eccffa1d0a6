"""The catch-at-age model against ASAP3's own results, finite differences and the simulated truth."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from retrolib import CatchAtAge, InputError, LeaveOut, Split, Step, io, retrospective
from retrolib.diagnose import chance_test
from retrolib.models.catch_at_age import Parameter, _run
from retrolib.models.catch_at_age._arrays import work_for
from retrolib.simulate import Scenario, simulate

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
SIMULATED = ROOT / "tests" / "simulated-cases" / "asap-two-fleets" / "simulated.dat"
CASES = [f"asap-cases/{path.parent.name}" for path in sorted(SHARED.glob("asap-cases/*/expected.json"))]
NAMES = {"ssb": "ssb", "fbar": "f", "recruits": "recruits"}


@pytest.fixture(scope="module")
def two_fleets():
    return io.load(SIMULATED)


@pytest.fixture(scope="module")
def fitted(two_fleets):
    return two_fleets.model.fit(two_fleets.stock)


@pytest.mark.parametrize("case", ["simulated-cases/asap-two-fleets", *(CASES or ["asap-cases"])], indirect=True)
def test_it_gives_asaps_results(case):
    expected = json.loads((case / "expected.json").read_text())
    analysis, tolerance = io.load(case / expected["input"]), expected["tolerance"]
    result = retrospective(analysis.stock, analysis.model, expected.get("n_peels", 1))
    stopped_short = case.name == "mgwg-whitehake"  # ASAP's own run ends 0.016 above the minimum
    assert -result.full.log_likelihood == pytest.approx(expected["objective"], abs=0.02 if stopped_short else 0.01)
    assert result.full.objective_terms == pytest.approx(expected["components"], abs=0.16 if stopped_short else 0.005)
    peels = [peel for peel in expected.get("peels", ()) if not peel.get("official_is_not_the_best_minimum")]
    for ours, theirs in NAMES.items():
        assert result.full.series(ours) == pytest.approx(expected[theirs], rel=tolerance)
        differences = result.working(ours)["relative_difference"]
        for peel in peels:
            assert 1 + differences[peel["peel"] - 1] == pytest.approx(
                1 + peel["relative_difference"][theirs], tolerance
            )
        if len(peels) == expected.get("n_peels"):
            assert result.rho[ours] == pytest.approx(expected["rho"][theirs], abs=tolerance)


def test_every_real_input_fits_and_peels(shared):
    paths = [*shared.glob("asap-cases/inputs-only/*/*.[dD][aA][tT]"), *shared.glob("stocks/asap/*")]
    assert len(paths) > 10
    for path in paths:
        analysis = io.load(path)
        assert isinstance(analysis.model, CatchAtAge)
        assert retrospective(analysis.stock, analysis.model, 2).converged.all(), path


def every_option(form):
    drawn = {"weight": 1.0, "cv": 0.5}
    fleets = [
        replace(each, first_f=each.first_f._replace(**drawn), f_steps=Parameter(0, 1, **drawn)) for each in form.fleets
    ]
    linked = replace(form.indices[0], selectivity=1, first_q=form.indices[0].first_q._replace(**drawn))
    blocks = [replace(b, parameters=tuple(p._replace(**drawn) for p in b.parameters)) for b in form.blocks]
    return replace(
        form,
        blocks=tuple(blocks),
        fleets=tuple(fleets),
        indices=(linked, *form.indices[1:]),
        first_n=Parameter(0, 1, **drawn),
        scaler=form.scaler._replace(**drawn),
        steepness=Parameter(0.7, 2, **drawn),
        constants=True,
        max_f=0.05,
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"selectivity": "logistic", "q_walk_cv": 0.2, "first_n_in_equilibrium": True, "scaler_is_recruits": False},
        {"selectivity": "double_logistic", "q_split": 2005, "first_n_in_equilibrium": False, "plus_group": False},
        {"selectivity": "by_age", "new_blocks": [2008], "first_n_in_equilibrium": True, "scaler_is_recruits": True},
    ],
)
def test_the_gradient_is_that_of_finite_differences(two_fleets, settings):
    stock, settings = two_fleets.stock, dict(settings)
    surveys = (replace(stock.surveys[0], timing=(0.2, 0.9)), *stock.surveys[1:])
    stock = stock.replace(surveys=surveys, plus_group=settings.pop("plus_group", True), f_before_spawning=0.4)
    own = {key: settings.pop(key) for key in ("first_n_in_equilibrium", "scaler_is_recruits") if key in settings}
    layout = CatchAtAge(formulation=replace(every_option(two_fleets.model.formulation), **own), **settings)._layout(
        stock
    )
    structure, span = layout.parameters.structure, layout.span(2)._replace(f_near_m=1.0)
    x, work = layout.parameters.start.copy(), work_for(layout.data, structure)
    x[span.free] += np.random.default_rng(1).normal(0, 0.03, len(span.free))

    def objective(step):
        return _run.kernel.evaluate(layout.data, structure, span, x + step, work)

    differences = [(objective(step) - objective(-step)) / 2e-6 for step in 1e-6 * np.eye(len(x))[span.free]]
    objective(0.0)
    assert work.gradient[span.free] == pytest.approx(differences, rel=1e-5, abs=1e-4)


def test_exact_data_give_back_the_truth():
    simulation = simulate(Scenario("cod-like", survey_cv=0, catch_cv=0))
    result = retrospective(simulation.stock, CatchAtAge(age_weight=100, index_weight=100))
    assert result.full.ssb == pytest.approx(simulation.truth.series("ssb"), rel=0.005)
    assert result.full.fbar == pytest.approx(simulation.truth.series("fbar"), rel=0.005)
    assert abs(result.rho["ssb"]) < 0.002


def test_a_correction_changes_totals_and_ages_together(two_fleets, fitted):
    stock, model, first = two_fleets.stock, two_fleets.model, int(two_fleets.stock.years[0])
    assert model.fit(Step("survey", first, 3)(stock)).ssb == pytest.approx(fitted.ssb, rel=1e-4)
    young = Step("catch", first, 2, ages=(1, 2))(stock)
    landings, before = young.fleets[0].landings, stock.fleets[0].landings
    added = (before.at_age * before.weights)[:, :2].sum(axis=1)
    assert landings.total == pytest.approx(before.total + added)
    missing = simulate(Scenario("cod-like", survey_cv=0, catch_cv=0)).stock
    spoiled = Step("catch", 2012, 0.5)(missing)
    deviances = [CatchAtAge().fit(Step("catch", 2012, factor)(spoiled)).deviance for factor in (1.5, 2, 2.7)]
    assert np.argmin(deviances) == 1


@pytest.mark.parametrize(
    "settings", [{}, {"new_blocks": [2008], "q_split": 2006, "age_weight": 0.5}, {"q_walk_cv": 0.1}]
)
def test_a_written_file_gives_the_same_fit(two_fleets, settings):
    model = replace(two_fleets.model, **settings)
    stock = LeaveOut(two_fleets.stock.surveys[-1].name)(Step("m", 2008, 1.3)(two_fleets.stock))
    again = io.read_files({"written.dat": model.to_dat(stock).encode()})
    ours, theirs = model.fit(stock), again.model.fit(again.stock)
    assert theirs.ssb == pytest.approx(ours.ssb, rel=1e-4)
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-4)


def test_any_stock_can_be_written_for_asap():
    stock = Split(2010)(simulate("missing-catch").stock.replace(plus_group=True))
    again = io.read_files({"written.dat": CatchAtAge().to_dat(stock).encode()})
    assert again.model.fit(again.stock).ssb == pytest.approx(CatchAtAge().fit(stock).ssb, rel=1e-3)


def test_a_saved_analysis_keeps_its_model(two_fleets, fitted):
    again = io.read_files({"saved.retrolib": io.to_bytes(two_fleets)})
    assert again.model == two_fleets.model
    assert again.model.fit(again.stock).ssb == pytest.approx(fitted.ssb, rel=1e-9)
    vpa = io.load(SIMULATED, model="adapt")
    beside = {SIMULATED.name: SIMULATED.read_bytes(), "analysis.toml": io.to_toml(vpa).encode()}
    assert io.read_files(beside).model == vpa.model


def test_an_option_that_it_lacks_is_refused_by_name(two_fleets):
    text = two_fleets.model.to_dat(two_fleets.stock).replace("# Ignore guesses\n0", "# Ignore guesses\n1")
    with pytest.raises(InputError, match=r"mine\.dat.*ignore-guesses"):
        io.read_files({"mine.dat": text.encode()}, model="asap")
    assert "not the group's model" in " ".join(io.read_files({"mine.dat": text.encode()}).warnings)
    with pytest.raises(InputError, match="is for 2 fleets"):
        two_fleets.model.fit(simulate("missing-catch").stock)


def test_quick_refits_are_those_from_cold(two_fleets, fitted):
    sample = fitted.simulate(np.random.default_rng(1))
    quick, cold = (two_fleets.model.fit_peels(sample, 4, start) for start in (fitted, None))
    assert quick.n == pytest.approx(cold.n, rel=5e-3, nan_ok=True)


def test_the_hessians_interval_has_the_spread_of_refits(two_fleets, fitted):
    source = two_fleets.model.fit(fitted.simulate(np.random.default_rng(0)))
    rng = np.random.default_rng(2)
    refits = [two_fleets.model.fit_from(source.simulate(rng), source).ssb[-1] for _ in range(150)]
    low, high = source.interval("ssb", 0.6827)[:, -1]
    assert np.log(high / low) / 2 == pytest.approx(np.log(refits).std(), rel=0.3)


def test_the_null_scales_each_index_by_its_rmse(two_fleets, fitted):
    residuals, rng = fitted.total_residuals().query("is_index"), np.random.default_rng(3)
    for number, survey in enumerate(two_fleets.stock.surveys):
        own = residuals[residuals["fleet"] == survey.name]
        rows = np.isin(two_fleets.stock.years, own["year"])
        drawn = np.array([fitted.simulate(rng).surveys[number].observations.total[rows] for _ in range(60)])
        stated = np.sqrt(np.log1p(survey.observations.cv[rows] ** 2))
        standardised = np.log(drawn / own["fitted"].to_numpy()) / stated
        assert standardised.std() == pytest.approx(own["residual"].pow(2).mean() ** 0.5, rel=0.08)
    assert chance_test(retrospective(two_fleets.stock, two_fleets.model), samples=39).finds_pattern
