"""A stock is its fields: a copy, and a saved analysis, give the same results under every model."""

from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import retrolib
from retrolib import Analysis, InputError, LeaveOut, NamedRun, ReferencePoints, Split, Step, WeightYear, io
from retrolib.analysis import settings_of
from retrolib.diagnose import catch_options
from retrolib.diagnose.diagnosis import Parts
from retrolib.models.registry import MODELS
from retrolib.report._content import write_up
from retrolib.report._html import as_html
from retrolib.stock import catch_of, with_year_added

CASES = Path(__file__).with_name("simulated-cases")
AHEAD = io.load(CASES / "sam-default").data  # its Spring survey runs a year past the catch
FLEETS = io.load(CASES / "asap-two-fleets/simulated.dat", model="adapt").data


def assert_equal(one, other):
    if is_dataclass(one):
        for each in fields(one):
            assert_equal(getattr(one, each.name), getattr(other, each.name))
    elif isinstance(one, dict | tuple):
        assert len(one) == len(other)
        for key in one if isinstance(one, dict) else range(len(one)):
            assert_equal(one[key], other[key])
    else:
        assert_array_equal(one, other)


@st.composite
def analyses(draw):
    stock = draw(st.sampled_from([AHEAD, FLEETS]))
    stock = stock.replace(survey_rule=draw(st.sampled_from(["lag", "calendar", "fleet"])))
    stock = stock.window(int(stock.years[draw(st.integers(0, 3))]), stock.last_year - draw(st.integers(0, 2)))
    year, survey = int(draw(st.sampled_from(stock.years[4:].tolist()))), draw(st.sampled_from(stock.surveys)).name
    steps = [Step(target, year, 1.3) for target in ("survey", "catch", "m")]
    changes = st.lists(st.sampled_from([*steps, Split(year), WeightYear(year), LeaveOut(survey)]), max_size=2)
    model = draw(st.sampled_from([kind.settings() for kind in MODELS.values()]))
    analysis = Analysis(stock, model, 2, tuple(draw(changes)))
    return Analysis(analysis.stock, model, 2) if draw(st.booleans()) else analysis


def results(analysis):
    result = retrolib.retrospective(analysis.stock, analysis.model, analysis.peels)
    return result.n, result.f, result.status


@given(analyses())
def test_a_copy_under_another_name_and_a_save_and_load_change_no_result(analysis):
    expected = results(analysis)
    fitted = Analysis(replace(analysis.stock, name="Other"), analysis.model, analysis.peels)
    loaded = io.read_files({"a.retrolib": io.to_bytes(analysis)})
    for copy in (replace(analysis, data=analysis.data.replace(name="Other")), fitted, loaded):
        assert_equal(results(copy), expected)


TEXT = st.text(max_size=12) | st.just("x" * 300)
NUMBER = st.floats(0, 3) | st.sampled_from([-1.0, np.inf, np.nan, 1e300])
RUNS = st.lists(
    st.builds(NamedRun, TEXT, st.just(retrolib.Xsa()), survey_rule=st.sampled_from([None, "lag"])), max_size=25
)


@st.composite
def odd_analyses(draw):
    analysis = draw(analyses())
    catch, surveys = analysis.data.catch.copy(), list(analysis.data.surveys)
    cells = draw(st.sampled_from([np.s_[0], np.s_[-1], np.s_[2, -1], np.s_[:, 0], np.s_[:, -1], np.s_[:0]]))
    catch[cells] = draw(st.sampled_from([0, np.nan, 1e-30]))
    index = surveys[0].index.copy()
    index[draw(st.sampled_from([np.s_[0], np.s_[-2:], np.s_[:, -1], np.s_[:0]]))] = np.nan
    surveys[0] = replace(surveys[0], index=index, name=draw(TEXT | st.just(surveys[0].name)))
    data = analysis.data.replace(catch=catch, surveys=surveys, name=draw(TEXT), biomass_unit=draw(TEXT))
    choices = {
        "peels": st.integers(-1, 400),
        "seed": st.integers(-1, 2**70),
        "catch_cv": NUMBER,
        "target_f": NUMBER,
        "autocorrelation": NUMBER,
        "years_ahead": st.integers(0, 3),
        "runs": RUNS.map(tuple),
        "notes": st.lists(TEXT, max_size=2, unique=True).map(tuple),
        "reference_points": st.just(ReferencePoints(f_msy=0.5, f_lim=0.2, b_lim=1e9)),
    }
    chosen = draw(st.lists(st.sampled_from(sorted(choices)), max_size=3))
    return replace(analysis, data=data, **{name: draw(choices[name]) for name in chosen})


@settings(max_examples=100, phases=[Phase.generate])
@given(odd_analyses())
def test_whatever_is_saved_opens_whole(analysis):
    try:
        saved = io.to_bytes(analysis)
    except InputError as error:
        assert "Nothing was saved" in str(error)
        return
    loaded = io.read_files({"a.retrolib": saved})
    assert_equal(*(with_year_added(each.data) for each in (loaded, analysis)))
    assert_equal(*(each.data.replace(next_year={}) for each in (loaded, analysis)))
    assert settings_of(loaded) == settings_of(analysis)
    assert set(analysis.notes) <= set(loaded.notes)


def test_renaming_keeps_the_rho_of_a_real_stock_with_a_survey_year(shared):
    analysis = io.load(shared / "sam-cases/nea-haddock-power")
    renamed = replace(analysis.stock, name="x")
    assert retrolib.retrospective(renamed, analysis.model).rho["ssb"] == pytest.approx(0.185, abs=5e-4)


def test_next_years_row_goes_only_with_the_table_that_it_follows():
    assert AHEAD.replace(m=2 * AHEAD.m).next_year.keys() == AHEAD.next_year.keys() - {"m"} != AHEAD.next_year.keys()
    assert not AHEAD.replace(years=AHEAD.years + 1).next_year


def test_the_asap_reader_keeps_fleets_cvs_and_sample_sizes():
    text = (CASES / "asap-two-fleets/simulated.dat").read_text(encoding="utf-8")
    numbers = [float(word) for line in text.splitlines() for word in line.partition("#")[0].split()]
    totals = np.array([fleet.landings.total for fleet in FLEETS.fleets])
    assert totals.shape == (2, len(FLEETS.years)) and np.isin(totals, numbers).all()
    for seen in [*(fleet.landings for fleet in FLEETS.fleets), *(survey.observations for survey in FLEETS.surveys)]:
        assert np.isin(seen.cv[seen.total > 0], numbers).all() and (seen.cv[seen.total > 0] > 0).all()
    assert (FLEETS.fleets[0].landings.sample_size > 0).any()


@pytest.mark.parametrize(
    "change",
    [
        lambda stock: stock.peel(3),
        Step("catch", int(FLEETS.years[-5]), 2, ages=(2, 3)),
        lambda stock: stock.replace(catch=3 * stock.catch),
        lambda stock: stock.replace(catch=stock.catch + 1),
    ],
)
def test_the_fleets_add_up_to_the_catch_and_their_totals_follow(change):
    changed = change(FLEETS)
    assert_allclose(catch_of(changed.fleets), changed.catch)
    for before, after in zip(
        FLEETS.window(int(changed.years[0]), changed.last_year).fleets, changed.fleets, strict=True
    ):
        implied = [(each.landings.at_age * each.landings.weights).sum(axis=1) for each in (before, after)]
        assert_allclose(after.landings.total / implied[1], before.landings.total / implied[0], rtol=1e-3)


def test_a_surveys_totals_follow_its_index():
    survey, year = FLEETS.surveys[0], int(FLEETS.years[-4])
    stepped = Step("survey", year, 0.5)(FLEETS).surveys[0]
    assert_allclose(stepped.observations.total, survey.observations.total * np.where(survey.years >= year, 0.5, 1))
    assert_allclose(replace(survey, index=7 * survey.index).observations.total, 7 * survey.observations.total)


def test_leaving_a_survey_out_is_fitting_without_it():
    left_out, rest = LeaveOut(AHEAD.surveys[0].name)(AHEAD), AHEAD.replace(surveys=AHEAD.surveys[1:])
    assert_allclose(retrolib.Adapt().fit(left_out).n, retrolib.Adapt().fit(rest).n, rtol=1e-6)


def test_a_named_run_is_never_called_the_base_run():
    run = NamedRun("No spring", retrolib.Adapt(), (LeaveOut(AHEAD.surveys[0].name),))
    analysis = Analysis(AHEAD, run.model, 2, run.adjustments, runs=(NamedRun("Benchmark", retrolib.Xsa()), run))
    parts = Parts(analysis, 39)
    found = parts.diagnosis(None)
    assert analysis.run == run
    assert found.robustness.runs[0].name == found.advice().table["option"][0] == "No spring"
    text = as_html(write_up(parts)) + catch_options(found).to_string()
    assert "“No spring”" in text and "base run" not in text.lower()
