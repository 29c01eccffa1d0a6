import errno
import json
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pandas as pd
import pytest

from retrolib import load, retrospective
from retrolib.cli import _output, main
from retrolib.cli._simulated import CHECKSUMS
from retrolib.simulate import simulate
from retrolib.studies._checkpoint import Checkpoint
from retrolib.studies.runner import Run


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["retrolib", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert ended.value.code == status, err
        if "--json" in arguments and not status:
            return json.loads(out, parse_constant=pytest.fail)
        return err if status else out

    return run


@pytest.fixture
def folder(run, tmp_path):
    run("simulate", "missing-catch", "--seed", 3, "--out", tmp_path / "stock")
    return tmp_path / "stock"


def test_simulate_writes_what_retro_reads(run, folder):
    simulation = simulate("missing-catch", 3)
    expected = retrospective(simulation.stock, simulation.analysis.model, 4)
    found = run("retro", folder, "--peels", 4, "--json")
    assert found["rho"] == {name: expected.rho[name] for name in ("ssb", "fbar", "recruits")}
    assert [peel["years"][-1] for peel in found["peels"]] == [2020, 2019, 2018, 2017, 2016]
    assert found["peels"][2]["ssb"] == expected.fits[2].ssb.tolist()
    assert all(peel["converged"] is True for peel in found["peels"])
    assert pd.read_csv(folder / "truth_summary.csv")["ssb"].tolist() == pytest.approx(simulation.truth.series("ssb"))
    assert f"{expected.rho['ssb']:+.3f} over 4 peels" in run("retro", folder, "--peels", 4)
    assert "XSA" in run("retro", folder, "--model", "xsa")


def test_without_weights_ssb_is_null_and_the_notes_say_why(run, folder):
    for name in ("weights.csv", "analysis.toml"):
        (folder / name).unlink()
    found = run("retro", folder, "--json")
    assert found["rho"]["ssb"] is None
    assert set(found["peels"][0]["ssb"]) == {None}
    assert any("no SSB" in note for note in found["notes"])


def test_rho_of_a_table_of_peels(run, tmp_path):
    (table := tmp_path / "peels.csv").write_text("peel,year,ssb\n0,2000,4\n0,2001,5\n0,2002,6\n1,2000,4\n1,2001,6\n")
    assert run("rho", table, "--json")["rho"] == {"ssb": pytest.approx(0.2)}
    assert "+0.200" in run("rho", table)


def test_diagnose_finds_the_step_and_repeats_itself(run, folder):
    found = run("diagnose", folder, "--samples", 99, "--json")
    assert found["chance"]["p_value"] <= 0.05
    assert set(found["steps"]) == {"survey", "catch", "m"}
    assert abs(found["steps"]["catch"]["onset"] - 2012) <= 1
    assert found["steps"]["catch"]["factor"] == pytest.approx(2, rel=0.25)
    text = run("diagnose", folder, "--samples", 99)
    assert all(sentence in text for sentence in found["summary"])


def test_report_writes_one_file_with_the_settings(run, folder, tmp_path, monkeypatch):
    monkeypatch.setattr("retrolib.diagnose.diagnosis.SAMPLES", 39)
    run("report", folder, "-o", tmp_path / "new" / "report.html", "--seed", 5)
    text = (tmp_path / "new" / "report.html").read_text(encoding="utf-8")
    assert "with seed 5" in text
    assert "oldest_f_ratio" in text


def test_reproduce_gives_rows_beside_the_papers(run):
    rows = run("reproduce", "mohn", "--json")["rows"]
    assert {"table", "row", "column", "paper", "ours"} <= set(rows[0])
    assert all(abs(row["ours"] - row["paper"]) <= 2 for row in rows if row["table"].startswith(("Table 3", "Table 4")))
    assert "σ1 – π3*" in run("reproduce", "vazquez", "--cases", 50)
    assert len(run("reproduce", "mandado", "--cases", 25, "--json")["rows"]) > 80


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("retro", "nowhere"), "nowhere"),
        (("retro", "{}", "--peels", "0"), "whole number from 1"),
        (("retro", "{}", "--peels", "99"), "at most 37"),
        (("retro", "{}", "--model", "sam"), "adapt"),
        (("rho", "{}/catch.csv"), "catch.csv"),
        (("simulate", "discard", "--out", "{}"), "discarding"),
        (("report", "{}", "-o", "{}/catch.csv"), "left alone"),
        (("report", "{}", "-o", "{}/report.pdf"), "report.docx"),
        (("study", "vazquez", "--out", "{}/catch.csv"), "Choose another name"),
        (("reproduce", "vazquez", "--cases", "0"), "25 to"),
        (("reproduce", "vazquez", "--cases", "25", "--checkpoint", "{}/catch.csv"), "checkpoint"),
    ],
)
def test_bad_input_exits_with_2_and_loses_nothing(run, folder, arguments, said):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert said in run(*(argument.format(folder) for argument in arguments), status=2)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_simulate_replaces_its_own_files_but_never_real_data(run, folder):
    run("simulate", "vazquez", "--out", folder)
    assert len(load(folder).stock.surveys) == 2
    (folder / "truth_summary.csv").unlink()
    assert "already holds" in run("simulate", "mohn", "--out", folder, status=2)


@pytest.mark.parametrize("has_checksums", [True, False], ids=["with checksums", "from the first release"])
@pytest.mark.parametrize("edited", ["catch.csv", "analysis.toml", "truth_summary.csv"])
def test_simulate_never_replaces_an_edited_file(run, folder, edited, has_checksums):
    """`simulate` replaces only files that are as a simulation wrote them, and otherwise writes nothing."""
    if not has_checksums:
        (folder / CHECKSUMS).unlink()
        settings = folder / "analysis.toml"
        settings.write_bytes(settings.read_bytes().replace(b"[adapt]\n", b"[adapt]\nzero_catch = 0.001\n"))
    original = (folder / edited).read_bytes()
    (folder / edited).write_bytes(original + b"# mine\n")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for again in (("missing-catch", "--seed", 3), ("mohn",)):
        assert f"already holds {edited}, edited" in run("simulate", *again, "--out", folder, status=2)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    (folder / edited).write_bytes(original)
    for again in (("mohn",), ("mohn",), ("missing-catch", "--seed", 4)):
        run("simulate", *again, "--out", folder)


def disk_is_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_result_with_nowhere_to_go_is_refused_before_the_work(run, folder, monkeypatch):
    """A file that cannot be written is refused before any long work."""
    monkeypatch.setattr(Run, "finish", pytest.fail)
    monkeypatch.setattr("retrolib.report.write_up", pytest.fail)
    assert "is a folder" in run("study", "vazquez", "--out", folder, status=2)
    assert "cannot be written" in run("study", "vazquez", "--out", folder / "catch.csv" / "a.csv", status=2)
    monkeypatch.setattr("os.fsync", disk_is_full)
    assert "No space left" in run("study", "vazquez", "--out", folder / "a.csv", status=2)
    assert "No space left" in run("report", folder, "-o", folder / "a.html", status=2)


def test_a_disk_that_fills_during_a_study_loses_no_case(run, tmp_path, monkeypatch):
    """A study's checkpoint is deleted only once its results have been delivered."""
    options, finish = ("study", "vazquez", "--cases", 25, "--out", tmp_path / "a.csv"), Run.finish
    with monkeypatch.context() as patch:
        patch.setattr(Run, "finish", lambda *arguments: (finish(*arguments), patch.setattr("os.fsync", disk_is_full)))
        assert "Every case is kept" in run(*options, status=2)
    monkeypatch.setattr("retrolib.studies.runner.compute", pytest.fail)
    run(*options)
    assert pd.read_csv(tmp_path / "a.csv")["case"].nunique() == 25
    assert not any((tmp_path / "cache").iterdir())


def test_a_full_cache_does_not_stop_a_study(run, tmp_path, monkeypatch):
    def add(checkpoint, *_):
        with checkpoint._open():
            disk_is_full()

    monkeypatch.setattr(Checkpoint, "add", add)
    run("study", "vazquez", "--cases", 25, "--out", tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["case"].nunique() == 25
    assert "Name another" in run("study", "vazquez", "--cases", 25, "--checkpoint", tmp_path / "mine", status=2)


@pytest.mark.parametrize(
    ("slow", "said"),
    [("retrolib.cli._analyse.retrospective", "Fitting the base run and 5 peels"), ("retrolib.io.load", "Reading")],
)
def test_slow_work_gives_signs_of_life(run, folder, monkeypatch, slow, said):
    """Work that takes long says so on standard error, and leaves standard output to the result."""
    heard, work = threading.Event(), load if said == "Reading" else retrospective

    def hear(text, file=None, **_):
        if file is sys.stderr and text.startswith(said):
            heard.set()
        print(text, file=file)

    def held(*arguments, **keywords):
        assert heard.wait(300)
        return work(*arguments, **keywords)

    monkeypatch.setattr(_output, "FIRST_SILENCE", 0)
    monkeypatch.setattr(_output, "print", hear, raising=False)
    monkeypatch.setattr(slow, held)
    assert run("retro", folder, "--json")["rho"]["ssb"] > 0


# The process sends itself Ctrl+C after its first chunk. One sent from outside could come after the study had ended.
INTERRUPTED = """
import signal
from retrolib.cli import main
from retrolib.studies._checkpoint import Checkpoint

signal.signal(signal.SIGINT, signal.default_int_handler)
add = Checkpoint.add
Checkpoint.add = lambda *arguments: (add(*arguments), signal.raise_signal(signal.SIGINT))
main()
"""


def test_an_interrupted_study_resumes_and_gives_the_same_results(run, folder, tmp_path):
    kept, options = tmp_path / "kept.sqlite", ("study", folder, "--cases", 200)
    command = [sys.executable, "-c", INTERRUPTED, *map(str, options), "--workers", "1", "--checkpoint", kept]
    assert "again to resume" in subprocess.run(command, capture_output=True, text=True).stderr
    with closing(sqlite3.connect(kept)) as db:
        assert db.execute("SELECT count(*) FROM chunks").fetchone() == (1,)
    run(*options, "--checkpoint", kept, "--out", tmp_path / "resumed.csv")
    run(*options, "--workers", 2, "--out", tmp_path / "whole.csv")
    assert (tmp_path / "resumed.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert not any((tmp_path / "cache").iterdir())


def test_what_the_server_switches_off_in_streamlit_is_still_there():
    """A release that renamed one of these would go back to its old ways unnoticed."""
    script = """
from streamlit import delta_generator, net_util
from streamlit.web import bootstrap
from retrolib.cli._serve import _nothing, _quieten_streamlit

before = {module: set(vars(module)) for module in (delta_generator, net_util, bootstrap)}
_quieten_streamlit()
print([sorted(set(vars(module)) - names) for module, names in before.items()], net_util.get_external_ip is _nothing)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == "[[], [], []] True"
