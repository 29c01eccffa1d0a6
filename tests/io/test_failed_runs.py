"""Runs of Stock Synthesis that failed, and r4ss's figures, which count them."""

import math

import pytest

from retrolib import load_peels
from retrolib.io.runs import read_runs
from retrolib.retro.conventions import conventions

SOUND = "Convergence_Level: 1e-05 is_final_gradient\nHessian: 80.2 is ln(determinant).\n"
SINGULAR = SOUND.replace("80.2 is ln(determinant).", "-3 is ln(determinant). Hessian is not positive definite, so")
NOT_REQUESTED = SOUND.replace("80.2 is ln(determinant).", "Not requested.")


def summary(peel, error):
    """Peel p is too high by 10% × p², so that each set of peels has its own ρ."""
    rows = "".join(f"SSB_{year} {100 + 10 * peel**2} {error}\n" for year in range(1990, 2000))
    return f"#V3.30\n#_Derived_Quantities\n{rows}ForeCatch_1998 1 0\n"


def runs(errors, tops=None, name="ss_summary.sso"):
    files = {f"retro{-peel}/{name}": summary(peel, error) for peel, error in enumerate(errors)}
    for peel, top in enumerate(tops or ()):
        report = f"#V3.30\n{top}End_year: 1997\nRetro_year: {1997 - peel}\nDERIVED_QUANTITIES\n"
        files[f"retro{-peel}/Report.sso"] = report + summary(peel, errors[peel])
    return {file: text.replace("\n", "\r\n").encode() for file, text in files.items()}


def warned(result):
    return [note.kind for note in result.problems]


@pytest.mark.parametrize("name", ["ss_summary.sso", "Report.sso"])
@pytest.mark.parametrize(
    ("top", "kind"),
    [
        (SINGULAR, "runs.hessian"),
        (SOUND.replace("1e-05", "41.5"), "runs.failed_gradient"),
        (NOT_REQUESTED.replace("1e-05", "-nan"), "runs.failed_gradient"),
    ],
    ids=["Hessian", "gradient", "no gradient"],
)
def test_a_peel_whose_report_shows_a_failure_is_left_out(top, kind, name):
    """A run whose own report says that it reached no minimum never counts in ρ, and a warning says why."""
    files = runs([5] * 4, [SOUND, SOUND, top, SOUND], name)
    result = read_runs(files)
    assert (result.rho["ssb"], warned(result)) == (pytest.approx(0.5), ["runs.failed", kind])
    assert conventions(result)["r4ss_afsc_hurtado"]["ssb"] == pytest.approx(1.4 / 3)
    assert not read_runs(files, peels=1).problems


@pytest.mark.parametrize(
    ("errors", "tops", "rho", "kinds"),
    [
        ([5, 0, 5, 5], None, 0.65, ["runs.failed", "runs.no_errors"]),
        ([5, 5, 5, "nan"], [""] * 4, 0.25, ["runs.failed", "runs.no_errors"]),
        ([0, 5, 5, 5], None, math.nan, ["runs.base_failed", "runs.no_errors"]),
        ([5, 0, 0, 0], None, 1.4 / 3, ["runs.no_peel_errors"]),
        ([0, 0, 0, 0], None, 1.4 / 3, []),
        ([5, 0, 5, 5], [SOUND, NOT_REQUESTED, SOUND, SOUND], 1.4 / 3, []),
        ([5] * 4, [SINGULAR, SOUND, SOUND, SOUND], math.nan, ["runs.base_failed", "runs.hessian"]),
        ([5] * 4, [SOUND, SOUND.replace("1e-05", "0.02"), SOUND, SOUND], 1.4 / 3, ["runs.gradient"]),
    ],
)
def test_standard_errors_speak_where_no_report_does(errors, tops, rho, kinds):
    """A run with no standard errors, where some peel has them, has failed unless its report says otherwise."""
    result = read_runs(runs(errors, tops))
    assert (result.rho["ssb"], warned(result)) == (pytest.approx(rho, nan_ok=True), kinds)


@pytest.mark.parametrize("pattern", ["*/*.sso", "*/Report.sso", "*/ss_summary.sso"])
@pytest.mark.parametrize(
    ("folder", "rho"), [("faults/20-failed-ss-peel-counts", 0.435), ("field/outputs/ss3-sardine", -0.186)]
)
def test_given_runs_with_one_failed_peel(shared, folder, rho, pattern):
    paths = (shared / folder).glob(pattern)
    result = read_runs({f"{path.parent.name}/{path.name}": path.read_bytes() for path in paths})
    assert (result.rho["ssb"], result.counted("ssb")) == (pytest.approx(rho, abs=5e-4), 4)


def test_the_r4ss_rows_are_what_r4ss_gives(shared):
    """r4ss counts every peel in its own last year, and its Woods Hole means skip the first year except for F."""
    found = conventions(load_peels(shared / "field/outputs/ss3-sardine"))
    expected = {
        "r4ss_sum": [6.4246494, 5.7554328, 0.1079604, -0.2717989],
        "r4ss_afsc_hurtado": [1.2849299, 1.1510866, 0.0215921, -0.0543598],
        "r4ss_woods_hole": [12.7502326, 7.9433171, -0.7424277, 1.3816149],
    }
    for key, values in expected.items():
        assert [found[key][name] for name in ("ssb", "recruits", "fbar", "Bratio")] == pytest.approx(values, abs=1e-6)
