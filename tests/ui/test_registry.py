"""A model that is added to the registry, and nowhere else, reaches the files, the commands and the pages."""

import json
from dataclasses import dataclass, replace

import pytest
from typer.testing import CliRunner

from retrolib import Adapt, InputError, Step, io, retrospective
from retrolib.cli import _app
from retrolib.models.kind import ModelKind
from retrolib.models.registry import MODELS
from retrolib.simulate import simulate
from retrolib.ui import controls
from retrolib.ui.formulations import CONTROLS, Controls
from retrolib.ui.state import link


@dataclass(frozen=True)
class MoreM:
    factor: float = 1.5

    def fit(self, stock):
        return Adapt().fit(Step("m", 1900, self.factor)(stock))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    kind = ModelKind(
        name="more-m",
        title="More M",
        settings=MoreM,
        describe=lambda model: f"M times {model.factor}",
        candidates=lambda stock: [MoreM()],
    )
    monkeypatch.setitem(MODELS, kind.name, kind)

    def draw(model, stock):
        return {"factor": controls.slider("Multiplier on M", model.factor, 1.0, 3.0, 0.5, "Of the M given.")}

    monkeypatch.setitem(CONTROLS, kind.name, Controls(draw))


def test_it_is_saved_read_and_asked_for(tmp_path):
    analysis = simulate("missing-catch").analysis
    io.write_folder(replace(analysis, model=MoreM(2.0)), tmp_path)
    assert io.load(tmp_path).model == MoreM(2.0)
    settings = tmp_path / "analysis.toml"
    settings.write_text(settings.read_text().replace("factor = ", "facter = "))
    with pytest.raises(InputError, match=r"more_m\.facter is not a known key\. Did you mean factor"):
        io.load(tmp_path)

    io.write_folder(analysis, tmp_path)
    printed = CliRunner().invoke(_app, ["retro", str(tmp_path), "--model", "more-m", "--json"]).stdout
    assert json.loads(printed)["rho"]["ssb"] == retrospective(analysis.stock, MoreM()).rho["ssb"]


def test_it_is_in_the_sidebar_the_link_and_the_standard_set(open_app):
    app = open_app("pages/data.py")
    session = app.session_state["retrolib"]
    assert "More M" in [run.name for run in session.results.robustness(None).runs]
    next(group for group in app.sidebar.get("button_group") if group.label == "Model").set_value("more-m").run()
    next(slider for slider in app.sidebar.slider if slider.label == "Multiplier on M").set_value(2.5).run()
    assert session.setup.model == MoreM(2.5)
    assert link.decode(link.encode(session.setup))[0].model == MoreM(2.5)
