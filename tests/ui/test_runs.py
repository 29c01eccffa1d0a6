"""Named runs and the browser's copy of a user's data, without a browser."""

import json
from dataclasses import replace

import pytest

from retrolib import Analysis, InputError, NamedRun, ReferencePoints, Split, StateSpace, Step, Xsa, io, retrospective
from retrolib.diagnose import catch_advice, chance_test, compare_runs
from retrolib.io.saved.write import as_files
from retrolib.simulate import simulate
from retrolib.ui.state import keeping, link, runs
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.ui.state.uploading import add_files, correct

ANALYSIS = simulate("missing-catch").analysis
STEP = Step("catch", 2012, 2.0)


def with_three_runs(setup):
    return runs.kept(runs.kept(replace(runs.kept(setup, STEP), model=Xsa())), Split(2010))


def test_keeping_never_changes_the_run_in_view_or_the_base():
    setup = Setup.of_exhibit("missing-catch")
    kept = runs.kept(runs.kept(setup, STEP), STEP)
    assert (kept.fitted, [run.adjustments for run in kept.runs]) == (setup.fitted, [(), (STEP,)])
    changed = with_three_runs(setup)
    assert [run.name for run in changed.runs] == [
        "Base run",
        "Catch × 2 from 2012",
        "XSA",
        "XSA; every survey split at 2010",
    ]
    assert runs.without(changed, changed.runs[0]).runs == changed.runs
    assert runs.without(changed, changed.runs[2]).fitted == setup.fitted
    swapped = runs.with_base(changed, changed.runs[2])
    assert [(run.name, run.model) for run in swapped.runs[:2]] == [
        ("XSA", Xsa()),
        ("Earlier base run", setup.model),
    ]
    with pytest.raises(InputError, match="Another run is named XSA"):
        runs.renamed(changed, changed.runs[1], " XSA ")


def test_runs_and_the_advices_settings_are_saved_and_linked():
    setup = replace(with_three_runs(Setup.of_exhibit("missing-catch")), recent_years=5, years_ahead=2, rho_by_age=True)
    configured = StateSpace(
        config=StateSpace(correlated_surveys=True).to_config(ANALYSIS.stock), fixed=[("logSdLogN", 1, -3)]
    )
    setup = replace(runs.kept(replace(setup, model=configured)), reference_points=ReferencePoints(f_msy=0.3, b_lim=1e5))
    assert link.decode(link.encode(setup))[0] == setup
    saved = Setup.of_analysis(io.read_files({"a.retrolib": io.to_bytes(setup.applied_to(ANALYSIS))}))
    assert replace(saved, name=setup.name, source=setup.source) == setup


def test_each_row_of_the_table_is_that_run_alone():
    named = (
        NamedRun("Base run", ANALYSIS.model),
        NamedRun("More catch", Xsa(), (STEP,)),
        NamedRun("Bad", Xsa(), (Split(2000, "?"),)),
    )
    table = compare_runs(replace(ANALYSIS, runs=named, target_f=0.3), samples=39).set_index("run")
    alone = retrospective(Analysis(ANALYSIS.data, Xsa(), adjustments=(STEP,)).stock, Xsa())
    assert table.loc["More catch", ["rho", "p_value", "ssb", "advice"]].tolist() == [
        alone.rho["ssb"],
        chance_test(alone, samples=39).p_value,
        alone.full.ssb[-1],
        catch_advice(alone, target_f=0.3, reported=ANALYSIS.data).base,
    ]
    assert (table.loc["Bad", "fit"], "no survey named" in table.loc["Bad", "settings"]) == ("not fitted", True)


def test_the_browsers_copy_rebuilds_the_data_the_assumptions_and_the_runs():
    session, again = Session(), Session()
    add_files(session, {name: each for name, each in as_files(ANALYSIS).items() if name != "analysis.toml"})
    correct(session, data={"years": [1990, 2020]}, surveys={"survey": {"timing": 0.1}}, name="Mine")
    session.open(with_three_runs(replace(session.setup, peels=7)))
    session.controls["view"] = "all"
    (record,) = keeping.records(session)
    files, settings = keeping.files_text(record.files), record.settings
    keeping.restore(again, record.stock, files, settings)
    assert io.to_bytes(again.analysis) == io.to_bytes(session.analysis)
    assert again.controls == {"view": "all"}
    for damaged in ((files[:-9], settings), (files, settings[:-9]), ("[]", settings), ("{}", settings)):
        with pytest.raises(InputError):
            keeping.restore(Session(), record.stock, *damaged)

    # The first release's records had neither a name nor the other models' formulations.
    first = {key: json.loads(settings)[key] for key in ("corrections", "state")} | {"format": 1, "peels": None}
    keeping.restore(earlier := Session(), record.id, files, json.dumps(first))
    assert io.to_bytes(earlier.analysis) == io.to_bytes(session.analysis)
