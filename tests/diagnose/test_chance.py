import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from retrolib import InputError, parallel, retrospective
from retrolib.diagnose import chance_test, converged_errors, run_chances
from retrolib.diagnose._noise import residual_moments
from retrolib.diagnose._null import USUAL_AUTOCORRELATION, ResidualNull, null_of
from retrolib.diagnose.finding_text import chance_sentence, recruitment_criterion
from retrolib.diagnose.statistics import longest_run, run_lengths
from retrolib.simulate import Change, Scenario, simulate
from retrolib.wording.names import ERRORS


def test_noise_is_measured_and_a_step_hardly_inflates_it(world):
    found = []
    for seed in range(40):
        w = world(seed)
        variance, shared = residual_moments(w.fit(w.stock(w.survey(q=w.step(2), sd=0.3, year_sd=0.2))))
        found.append((variance.mean(), shared[0, 0]))
    step = np.log(2) ** 2 / 2 / 23  # one change in 23 holds it
    assert_allclose(np.mean(found, axis=0), [0.13 + step, 0.04 + step], rtol=0.12)


def test_samples_carry_the_noise_that_was_asked_for(world):
    w = world()
    null = ResidualNull(w.fit(w.stock()), np.full((1, 6), 0.13), np.array([[0.04]]), 0.25, 1)
    samples = [null.sample(number) for number in range(300)]
    noise = np.concatenate([np.log(sample.surveys[0].index / w.n) for sample in samples])
    assert_allclose(np.cov(noise.T), 0.04 + 0.09 * np.eye(6), atol=0.007)
    catch = np.array([sample.catch / w.catch for sample in samples])
    assert_allclose([catch.mean(), catch.std()], [1, 0.25], atol=0.005)


def test_the_null_is_as_wide_as_rho_among_real_replicates(world, adapt):
    w = world()
    stocks = [w.stock(w.survey(sd=0.25, year_sd=0.1)) for _ in range(150)]
    results = [retrospective(stock, adapt, 3) for stock in stocks]
    nulls = [chance_test(result, samples=60, catch_cv=0, autocorrelation=0).null().std() for result in results[:8]]
    assert np.mean(nulls) == pytest.approx(np.std([result.rho["ssb"] for result in results]), rel=0.25)


def test_the_p_value_and_band_come_from_the_examples(sound, adapt):
    test = chance_test(retrospective(sound, adapt, 2), samples=39)
    examples = [test.example(number) for number in range(39)]
    for quantity in ("ssb", "fbar", "recruits"):
        above = sum(example.rho[quantity] > test.result.rho[quantity] for example in examples)
        assert test.p(quantity) == pytest.approx(2 * (min(above, 39 - above) + 1) / 40)
    ends = [example.working("ssb")["relative_difference"] for example in examples]
    assert_allclose(test.band(), np.percentile(ends, [2.5, 97.5], axis=0))


def test_a_step_is_caught_and_a_sound_stock_is_not(sound, stepped, adapt):
    assert chance_test(retrospective(stepped, adapt, 7), samples=99).p_value == pytest.approx(0.02)
    assert not chance_test(retrospective(sound, adapt, 7), samples=99).significant


def test_popes_approximation_alone_is_no_pattern():
    analysis = simulate(Scenario("cod-like"), 5).analysis
    test = chance_test(retrospective(analysis.stock, analysis.model), samples=39)
    assert abs(test.result.rho["ssb"]) < 0.001 and test.p_value == 1


def test_the_seed_alone_sets_the_result(sound, adapt, own, monkeypatch):
    def null(cores, seed=5, model=adapt):
        monkeypatch.setattr(parallel, "cores", lambda: cores)
        return chance_test(retrospective(sound, model, 2), samples=40, seed=seed).null()

    assert_array_equal(null(1), null(4))
    assert not np.isin(null(1), null(1, seed=6)).any()
    assert_allclose(null(1, model=own()), null(1), atol=1e-5)


def test_catch_noise_is_cut_to_what_the_residuals_allow(world, adapt):
    w = world()
    test = chance_test(retrospective(w.stock(w.survey(sd=0.02)), adapt, 1), samples=39, catch_cv=0.5)
    assert test.catch_cv < 0.1
    assert "0.5" in test.notes[0]


@pytest.mark.parametrize("how", ["raise", "status"])
def test_failed_samples_are_counted_and_too_few_give_no_verdict(sound, own, how):
    model = own(lambda stock: stock.catch[0, 0] > sound.catch[0, 0], how)
    test = chance_test(retrospective(sound, model, 1), samples=40)
    failed = sum(test._null.sample(number).catch[0, 0] > sound.catch[0, 0] for number in range(40))
    assert len(test.null()) == 40 - failed
    assert f"{failed} of the 40" in test.notes[-1]
    assert "could not be tested" in chance_sentence(test)


@pytest.mark.parametrize("options", [{"seed": -1}, {"catch_cv": -0.1}, {"catch_cv": np.nan}, {"autocorrelation": 1}])
def test_impossible_noise_is_refused(sound, adapt, options):
    with pytest.raises(InputError, match="must be"):
        null_of(adapt.fit(sound), adapt, **options)


def test_runs():
    assert run_lengths(np.array([1, 1, 0, 1, 0, 0, 1, 1, 1], bool)).tolist() == [2, 2, 0, 1, 0, 0, 3, 3, 3]
    assert longest_run(np.array([1, 1, np.nan, 1, 1, -1, -2, -1, 0, -1])) == -3


def test_converged_errors_by_plain_loops(sound, adapt):
    errors, full = converged_errors(sound, adapt), adapt.fit(sound)
    assert errors.years.tolist() == list(range(2003, 2016))  # the recruits of 2015 are 6 in 2020
    for found in errors.table().itertuples():
        fit, row = adapt.fit(sound.window(1997, found.year)), found.year - 1997
        now, later = fit.n[-1], full.n[row]
        expected = [(now - later).sum(), np.log(now / later).sum(), now[0] - later[0], fit.fbar[-1] - full.fbar[row]]
        assert_allclose(found[2:], expected, rtol=1e-3, atol=1e-5)


def test_the_explanatory_model_by_plain_loops():
    analysis = simulate("cod-like").analysis
    errors = converged_errors(analysis.stock, analysis.model)
    k = np.log(analysis.stock.surveys[0].index / analysis.model.fit(analysis.stock).n)
    drift = [
        sum(g * (k[end - g : end, 6 - g].mean() - k[: end - g, 6 - g].mean()) for g in range(1, 7))
        for end in errors.years - 1980
    ]
    found = errors.explanation
    assert_allclose(found.drift, drift, atol=1e-5)
    slope = np.linalg.lstsq(np.array(drift)[:, None], errors.error("log_numbers"))[0][0]
    assert found.xi == pytest.approx(1 / slope, rel=1e-4)
    assert found.r > 0.7 and found.recruit_r > 0.9
    points = errors.graphical()
    assert_allclose(points["index"] - points["converged"], (k - k.mean(axis=0))[6:34].sum(axis=1), atol=1e-5)


def test_a_drifting_survey_makes_runs_that_chance_does_not(world, adapt):
    w = world()
    drifting = w.stock(w.survey(q=np.exp(0.06 * np.arange(24))[:, None], sd=0.05))
    runs = run_chances(converged_errors(drifting, adapt), samples=39)
    assert runs.loc["recruits", ["longest_run", "sign"]].tolist() == [13, "first estimate higher"]
    assert "real change" in recruitment_criterion(runs)


def test_no_chance_is_given_when_no_sample_converges(sound, own):
    errors = converged_errors(sound, own(lambda stock: stock.catch[0, 0] != sound.catch[0, 0]))
    with pytest.raises(InputError, match="No simulated stock"):
        run_chances(errors, samples=3)


def test_failed_assessments_have_no_error(sound, own):
    table = converged_errors(sound, own(lambda stock: stock.last_year == 2010)).table().set_index("year")
    assert table.index[table.isna().any(axis=1)].tolist() == [2010]
    with pytest.raises(InputError, match="Only 0"):
        converged_errors(sound, own(lambda stock: stock.last_year < 2020))


def test_samples_linger_as_asked_and_keep_their_variance(world):
    w = world()
    null = ResidualNull(w.fit(w.stock()), np.full((1, 6), 0.13), np.array([[0.04]]), 0.0, 1, phi=0.5)
    noise = np.array([np.log(null.sample(number).surveys[0].index / w.n) for number in range(400)])
    assert_allclose(noise.var(axis=(0, 2))[[0, -1]], 0.13, rtol=0.1)
    assert_allclose([(noise[:, lag:] * noise[:, :-lag]).mean() / 0.13 for lag in (1, 2)], [0.5, 0.25], atol=0.04)


def test_the_estimate_follows_the_true_autocorrelation_and_hardly_a_step():
    def estimate(phi, *changes):
        noise = {"survey_cv": 0.2, "year_effect_cv": 0.4, "year_effect_autocorrelation": phi}
        analyses = [simulate(Scenario("cod-like", changes, **noise), seed).analysis for seed in range(12)]
        fits = [(analysis.model.fit(analysis.stock), analysis.model) for analysis in analyses]
        return np.mean([null_of(fit, model).autocorrelation for fit, model in fits if fit.converged])

    assert estimate(0.0) < 0.2 and estimate(0.7) > 0.45
    assert estimate(0.0, Change("q", 2012, 2.2)) < USUAL_AUTOCORRELATION


def test_lingering_errors_widen_the_null(sound, adapt):
    result = retrospective(sound, adapt)
    independent, lingering = (chance_test(result, samples=99, catch_cv=0, autocorrelation=phi) for phi in (0, 0.6))
    assert (independent.autocorrelation, lingering.autocorrelation) == (0, 0.6)
    assert lingering.null().std() > 1.4 * independent.null().std()


@pytest.mark.parametrize(
    ("unusual", "name"), [("numbers", "stock size"), ("log_numbers", "stock size (log)"), ("fbar", "Fbar")]
)
def test_the_sentence_on_runs_names_whatever_the_table_marks(unusual, name):
    runs = pd.DataFrame({"chance": [0.025 if error == unusual else 0.4 for error in ERRORS]}, index=list(ERRORS))
    assert f"longer than chance usually makes in {name}," in recruitment_criterion(runs)
    assert recruitment_criterion(runs.assign(chance=0.4)).startswith("No error")
