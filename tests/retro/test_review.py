"""The checks that need no refit, against figures worked out here from other programs' own results."""

import csv
import json
import math
import sys

import numpy as np
import pytest
from scipy import stats

from retrolib import Peels
from retrolib.cli import main
from retrolib.diagnose.answer import of_peels
from retrolib.io import load_peels
from retrolib.retro.review import Interval, Review


def peels_of(years, runs):
    return Peels(years, {"ssb": [[*run, *[np.nan] * (len(years) - len(run))] for run in runs]})


@pytest.mark.parametrize(
    ("name", "p"),
    [
        ("gb-yellowtail-2018", 0.001),
        ("witch-2015", 0.009),
        ("atlantic-herring-2014", 0.041),
        ("celtic-herring-2016", 0.552),
    ],
)
def test_the_steadiness_of_asaps_own_peels(shared, name, p):
    own = json.loads((shared / "asap-cases" / name / "expected.json").read_text())
    result = peels_of(own["years"], [run["ssb"] for run in (own, *own["peels"])])
    assert Review(result).steadiness == pytest.approx(p, abs=5e-4)


def steadiness(revisions):
    t = stats.ttest_1samp(revisions, 0).statistic / math.sqrt(1.3 / 0.7)
    return 2 * stats.t.sf(abs(t), len(revisions) - 1)


def revised_by(revisions):
    return peels_of(range(2011, 2021), [[math.exp(sum(revisions[:k]))] * (10 - k) for k in range(len(revisions) + 1)])


def test_steadiness_leaves_out_both_revisions_that_touch_a_failed_peel():
    result = revised_by([0.1, 0.3, 5, -5, 0.2, 0.15])
    result.converged[3] = False
    assert Review(result).steadiness == pytest.approx(steadiness([0.1, 0.3, 0.2, 0.15]))
    assert math.isnan(Review(revised_by([0.1, 0.3, 0.2])).steadiness)


def test_a_rho_outside_the_limits_is_never_just_to_be_reported():
    unsteady = [0.9, -0.3, 0.2, -0.4, 0.1]
    assert steadiness(unsteady) > 0.5
    assert of_peels(Review(revised_by(unsteady), "ices"))[-1].text.startswith("Look for")
    assert of_peels(Review(revised_by([each / 10 for each in unsteady]), "ices"))[-1].text.startswith("Report")


def test_an_interval_is_held_to_its_very_limits_unless_it_has_no_width():
    assert Interval(np.array([[80.0], [120]]), 0.9).holds([79.9, 80, 120, 120.1]).tolist() == [0, 1, 1, 0]
    assert Interval(np.array([[100.0], [100]]), 0.9).holds([99.9, 100.1, 101]).tolist() == [1, 1, 0]


def wham(outputs):
    """For SSB and F: every run's series, the full run first, and the standard errors of its logs."""
    own = json.loads((outputs / "wham-yellowtail/expected.json").read_text())
    runs = [own["base"], *own["peels"]]
    return {q: ([run[q] for run in runs], own["base"][f"se_log_{q}"]) for q in ("ssb", "fbar")}


def sam(outputs):
    """From SAM's own table, whose limits are two standard errors out."""
    rows = np.array(list(csv.reader((outputs / "sam-blue-whiting.csv").read_text().splitlines()))[1:], float)
    runs = [rows[rows[:, 0] == peel] for peel in range(6)]
    return {
        q: ([run[:, i] for run in runs], np.log(runs[0][:, i + 2] / runs[0][:, i]) / 2)
        for q, i in (("ssb", 5), ("fbar", 8))
    }


@pytest.fixture
def rho_json(shared, monkeypatch, capsys):
    def run(path, *flags):
        monkeypatch.setattr(sys, "argv", ["retrolib", "rho", str(shared / "field/outputs" / path), "--json", *flags])
        with pytest.raises(SystemExit):
            main()
        return json.loads(capsys.readouterr().out)

    return run


def test_a_saved_sam_fit_is_adjusted_and_bounded_by_sams_own_figures(shared, rho_json):
    ssb, error, rho = 4_452_022, 0.1909, 0.12780843
    found = rho_json("sam-blue-whiting")
    assert found["adjusted"]["ssb"] == pytest.approx(ssb / (1 + rho), rel=1e-6)
    assert math.log1p(rho) < 1.645 * error and found["major"] is False
    review = Review(load_peels(shared / "field/outputs/sam-blue-whiting"), "nefsc")
    assert review.interval("ssb").limits[:, -1] == pytest.approx(
        ssb * np.exp([-1.645 * error, 1.645 * error]), rel=1e-3
    )


@pytest.mark.parametrize(
    ("path", "own", "flags", "z"),
    [
        ("wham-yellowtail/mod.rds", wham, [], 1.645),
        ("sam-blue-whiting.csv", sam, [], 1.96),
        ("sam-blue-whiting.csv", sam, ["--convention", "nefsc"], 1.645),
    ],
)
def test_rho_gives_the_checks_that_the_owners_figures_give(shared, rho_json, path, own, flags, z):
    outputs = shared / "field/outputs"
    found, adjusted, reach = rho_json(path, *flags), {}, []
    for quantity, ((full, *peels), errors) in own(outputs).items():
        rho = np.mean([peel[-1] / full[len(peel) - 1] - 1 for peel in peels])
        adjusted[quantity] = full[-1] / (1 + rho)
        reach.append(abs(math.log1p(rho)) / errors[-1])
    runs, errors = own(outputs)["ssb"]
    ends = [abs(math.log(peel[-1] / runs[0][len(peel) - 1])) / errors[len(peel) - 1] for peel in runs[1:]]
    revisions = [math.log(runs[k][-1] / runs[k - 1][len(runs[k]) - 1]) for k in range(1, len(runs))]
    assert found["adjusted"] == pytest.approx(adjusted, rel=1e-6)
    assert found["steadiness"]["p_value"] == pytest.approx(steadiness(revisions), rel=1e-6)
    assert found["outside"] == sum(end > z for end in ends)
    assert found["major"] is bool(max(reach) > 1.645)
