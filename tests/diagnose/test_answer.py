"""The answer fits a slide, and loses no warning to do so."""

from dataclasses import replace

import pytest

from retrolib import ReferencePoints
from retrolib.diagnose.answer import answer
from retrolib.run_set import Run, RunSet


def words(lines):
    return sum(len(f"{line.lead} {line.text}".split()) for line in lines)


@pytest.mark.parametrize("convention", [None, "ices", "nefsc"])
def test_the_answer_has_at_most_120_words_and_ends_with_what_to_do_next(flagged, convention):
    lines = answer(replace(flagged, analysis=replace(flagged.analysis, convention=convention)))
    assert [line.topic for line in lines] == ["stock", "pattern", "chance", "cause", "status", "advice", "next"]
    assert words(lines) <= 120 and lines[-1].text.startswith("Check ")
    assert not flagged.chance.absorbs_pattern


@pytest.mark.parametrize("convention", [None, "ices", "nefsc"])
def test_the_longest_answer_keeps_its_warnings(flagged, convention):
    fit, rho = flagged.result.full, flagged.result.size_rho
    theirs = Run("Full", {"ssb": dict(zip(fit.stock.years.tolist(), 2 * fit.ssb, strict=True))})
    points = ReferencePoints(f_msy=0.3, b_trigger=9 * fit.ssb[-1], b_lim=1.1 * fit.ssb[-1], b_msy=9 * fit.ssb[-1])
    changes = {"convention": convention, "target_f": None, "reference_points": points}
    analysis = replace(flagged.analysis, own_results=RunSet("Theirs", [theirs], [2020], program="SAM"), **changes)
    blind = replace(flagged.chance, _differences={q: d + rho for q, d in flagged.chance._differences.items()})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flagged.result, "name", "Cod in Subarea 4, Division 7.d and Subdivision 20")
        lines = answer(replace(flagged, analysis=analysis, chance=blind))
    text = " ".join(line.text for line in lines)
    assert words(lines) <= 120 and all(line.text.endswith(".") for line in lines)
    assert all(warning in text for warning in ("do not reproduce", "may be blind", "SSB in 2020 is below"))
