import numpy as np
import pytest

from retrolib import Adapt, Xsa, retrospective
from retrolib.models.proposal import propose
from retrolib.models.registry import describe
from retrolib.stock import altered


@pytest.mark.parametrize(("name", "kind"), [("adapt", Adapt), ("xsa", Xsa)])
def test_a_sound_stock_gets_the_freest_formulation_and_a_note(simulate, name, kind):
    stock = simulate(noise=0.2, plus=True).stock
    model, note = propose(stock, name)
    assert isinstance(model, kind) and retrospective(stock, model, 5).converged.all()
    assert describe(model) in note and "Freer" not in note


def test_a_cohort_that_the_surveys_drive_to_a_bound_is_no_longer_estimated(simulate, rebuild):
    stock = simulate(noise=0.1, surveys=({},)).stock
    index = stock.surveys[0].index.copy()
    index[-1, 0] *= 1e-3
    stock = rebuild(stock, surveys=[altered(stock.surveys[0], index=index)])
    model, note = propose(stock, "adapt")
    assert Adapt().fit(stock).status == "on a bound"
    assert 1 not in model.estimated_ages and "Freer formulations" in note
    assert np.nanmax(retrospective(stock, model, 5).f) < 2


@pytest.mark.parametrize("name", ["adapt", "xsa"])
def test_the_note_says_when_nothing_converged(simulate, name):
    assert "No formulation that was tried" in propose(simulate(surveys=({"first": 2014},)).stock, name)[1]
