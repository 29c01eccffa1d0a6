"""What real stocks must be told."""

from dataclasses import replace

import pytest

from retrolib import ReferencePoints, io, load, retrospective
from retrolib.diagnose import chance_test
from retrolib.diagnose._plausible import last_catch
from retrolib.diagnose.answer import answer
from retrolib.diagnose.options import untested


@pytest.mark.parametrize(
    ("folder", "model"), [("stocks/sam", None), ("stocks/sam", "state-space"), ("sam-cases", None)], ids=str
)
def test_north_sea_cod_with_catch_to_2016_advises_for_2018(shared, folder, model):
    analysis = load(shared / folder / "ns-cod-2017", model=model)
    result = retrospective(analysis.stock, analysis.model, 1)
    assert last_catch(analysis.data)[0] == 2016
    for each in (analysis, replace(analysis, convention="ices", years_ahead=2)):
        assert untested(each, result).advice().year == 2018


def test_a_saved_analysis_keeps_the_year_that_it_advised_for(shared):
    saved = io.to_bytes(replace(load(shared / "stocks/sam/ns-cod-2017"), years_ahead=1))
    assert io.read_files({"cod.retrolib": saved}).years_ahead == 1


@pytest.mark.parametrize("path", ["csv/gom-cod", "asap/GOMCOD_ASAP.dat"])
def test_gulf_of_maine_cod_gets_no_increase_from_ices_and_a_warning_from_any_rule(shared, quickly, path):
    points = ReferencePoints(b_lim=20_302)
    found = quickly(replace(load(shared / "stocks" / path), peels=7, years_ahead=2, reference_points=points))
    for convention in ("ices", "nefsc", None):
        under = replace(found, analysis=replace(found.analysis, convention=convention))
        advice, lines = under.advice(), {line.topic: line.text for line in answer(under)}
        assert advice.suggested <= advice.base
        assert advice.warnings[0].startswith("SSB in 2016 is below") and advice.warnings[0] in lines["advice"]
        if convention == "ices":
            assert advice.high == 0 < last_catch(found.analysis.data)[1]


def test_the_null_says_when_it_has_taken_up_the_pattern(shared):
    analysis = load(shared / "sam-cases/cs-herring-weighted")
    result = retrospective(analysis.stock, analysis.model, analysis.peels)
    test = chance_test(result, samples=39)
    assert result.size_rho == pytest.approx(0.70, abs=0.01) and test.centre > 0.3 and not test.significant
    assert "chance.absorbed" in [note.kind for note in test.notes]
    lines = {line.topic: line.text for line in answer(replace(untested(analysis, result), chance=test))}
    assert "may be blind" in lines["chance"] and not lines["next"].startswith("Report")
