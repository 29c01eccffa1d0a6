"""The words and the advice follow what the test against chance really found."""

from dataclasses import replace

import pytest

from retrolib import Analysis, Step
from retrolib.diagnose.advice_text import advice_caveats
from retrolib.diagnose.answer import answer
from retrolib.diagnose.finding_text import FLATTERS
from retrolib.diagnose.robustness import Formulation, Robustness
from retrolib.plots import plot_robustness


@pytest.fixture(scope="module", params=[2, 0.6], ids=["positive", "negative"])
def flagged(request, world, quickly, adapt):
    w = world(3)
    found = quickly(Analysis(w.stock(w.survey(q=w.step(request.param), sd=0.1)), adapt, 7), 79)
    assert found.significant and found.advice().suggested != found.advice().base
    return found


def with_null(found, change):
    """The same diagnosis, with `change` made to the simulated stocks' relative differences."""
    differences = {quantity: change(values) for quantity, values in found.chance._differences.items()}
    return replace(found, chance=replace(found.chance, _differences=differences))


def words(found):
    return " ".join([*dict(found.summary).values(), *advice_caveats(found.advice()), *found.advice().table["left_out"]])


def assert_unadjusted(found):
    """The weights may still lower the catch, as they have no gate."""
    advice = found.advice()
    assert not found.significant and not advice.significant
    assert advice.table.set_index("option").loc["Median rule", "reported"] == advice.base
    assert (advice.suggested < advice.base) if found.result.size_rho > 0 else (advice.suggested == advice.base)
    gated = replace(found, causes=None).advice()
    assert gated.low == gated.suggested == gated.high == gated.base
    assert not advice.shown["option"].str.contains("Repair").any()
    assert "began" not in words(found) and "told from chance" not in words(found)


def test_a_rho_nearer_zero_than_the_formulations_own_bias_is_not_corrected(flagged):
    found = with_null(flagged, lambda values: values + 5 * flagged.result.rho["ssb"])
    assert found.chance.p_value == flagged.chance.p_value and found.chance.significant
    assert_unadjusted(found)
    assert "smaller than this formulation gives in null simulations" in dict(found.summary)["chance"]
    run = Formulation("Base run", found.result, found.chance)
    assert run.verdict == "smaller than chance"
    assert "Smaller than chance gives" in [trace.name for trace in plot_robustness(Robustness((run,))).data]


def test_a_rho_beyond_the_formulations_own_bias_still_is(flagged):
    found = with_null(flagged, lambda values: values + 0.2 * flagged.result.rho["ssb"])
    assert found.significant and found.advice().suggested != found.advice().base


def test_too_few_samples_are_not_taken_for_a_test_that_was_passed(flagged):
    found = with_null(flagged, lambda values: values[:20])
    assert_unadjusted(found)
    assert "could not be tested" in dict(found.summary)["chance"]
    assert "could not be tested" in found.advice().why_unadjusted


def test_a_diagnosis_with_no_test_applies_no_correction(flagged):
    found = replace(flagged, chance=None, problems={"chance": "The noise is unknown."})
    assert_unadjusted(found)
    assert "could not be tested" in dict(replace(found, causes=None).summary)["advice"]
    assert "could not be tested" in {line.topic: line.text for line in answer(found)}["chance"]
    assert "limits stand in" not in words(found)


def test_only_a_repair_that_passes_is_said_to_flatter(flagged):
    repaired = replace(flagged, analysis=replace(flagged.analysis, adjustments=(Step("m", 2012, 1.01),)))
    passed = with_null(repaired, lambda values: values + flagged.result.rho["ssb"])
    assert FLATTERS in words(passed)
    assert FLATTERS not in words(repaired)
    assert FLATTERS not in words(with_null(passed, lambda values: values[:20]))
