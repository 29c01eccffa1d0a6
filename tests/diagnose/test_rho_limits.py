"""The limits on ρ lie about the stock's own ρ, however the bootstrap's added noise moves the samples."""

import numpy as np
import pytest

from retrolib import Adapt, load, retrospective
from retrolib.diagnose import bootstrap
from retrolib.diagnose.intervals import Bootstrap
from retrolib.simulate import simulate


def test_north_sea_cod_lies_within_its_own_limits(shared):
    analysis = load(shared / "sam-cases/ns-cod-2017/analysis.toml")
    table = bootstrap(retrospective(analysis.stock, analysis.model, 5), samples=20).table()
    assert table["rho"][0] == pytest.approx(0.034, abs=5e-4)
    assert ((table["rho_low"] < table["rho"] - 0.02) & (table["rho"] + 0.02 < table["rho_high"])).all()


@pytest.mark.parametrize("moved_by", [0.5, 1, 2])
def test_samples_that_all_lie_to_one_side_give_the_same_limits(moved_by):
    result = retrospective(simulate("missing-catch").stock, Adapt(), 2)
    ratio = 1 + result.rho["ssb"]
    samples = moved_by * ratio * np.linspace(0.9, 1.1, 101) - 1
    row = Bootstrap(result, {"ssb": result.values("ssb")[:1]}, {"ssb": samples}, 0).table().iloc[0]
    assert [row["rho_low"], row["rho_high"]] == pytest.approx([0.91 * ratio - 1, 1.09 * ratio - 1])
