"""The wheel, and the launcher's decisions."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from email import message_from_bytes
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import retrolib
import run
from retrolib.models import jit
from retrolib.ui.compiling import compile_every_kernel

ROOT = Path(__file__).resolve().parents[1]
# On one worker, so that the wheel is built once.
pytestmark = pytest.mark.xdist_group("packaging")


def python(*arguments, cwd, **variables):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=os.environ | variables, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of the source distribution, which must therefore be complete too."""
    folder = tmp_path_factory.mktemp("dist")
    python("-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder, PYTHONUTF8="1")
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def site(wheel, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    options = ["--quiet", "--no-deps", "--no-index", "--disable-pip-version-check", "--target", folder]
    python("-m", "pip", "install", *options, wheel, cwd=folder, PYTHONUTF8="1")
    lend_compiled_kernels(folder)
    return folder


def files(folder):
    paths = (path for path in (ROOT / folder).rglob("*") if path.is_file())
    return {path.relative_to(ROOT).as_posix() for path in paths if not {"__pycache__", ".DS_Store"} & set(path.parts)}


def test_the_wheel_holds_the_package_and_the_dashboard_and_nothing_else(wheel):
    dashboard = {f"retrolib/_app/{name}" for name in ("app.py", ".streamlit/config.toml", *files("pages"))}
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == files("retrolib") | dashboard
    assert {"retrolib/py.typed", "retrolib/assets/report.html", "retrolib/_app/pages/fit.py"} <= names


def test_the_wheel_requires_what_requirements_txt_lists(wheel):
    with zipfile.ZipFile(wheel) as archive:
        metadata = message_from_bytes(archive.read(f"retrolib-{retrolib.__version__}.dist-info/METADATA"))
    required = [Requirement(line) for line in metadata.get_all("Requires-Dist")]
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    listed = {Requirement(text) for line in lines if (text := line.partition("#")[0].strip())}
    assert {requirement for requirement in required if not requirement.marker} == listed
    assert set(metadata.get_all("Provides-Extra")) == set(run.EXTRAS)


def lend_compiled_kernels(site):
    """Spare the installed copy its compilations. Older Numbas know a source file by its time, so that is lent too."""
    compile_every_kernel()
    # Other tests make kernels of their own.
    for kernel in (kernel for kernel in jit._titles if kernel.__module__.startswith("retrolib.models.")):
        source = Path(kernel.py_func.__code__.co_filename)
        model = site / "retrolib" / "models" / source.parent.name
        (model / "__pycache__").mkdir(exist_ok=True)
        for path in Path(kernel.stats.cache_path).glob("_kernel.*.nb[ic]"):
            shutil.copy(path, model / "__pycache__")
        shutil.copystat(source, model / "_kernel.py")


def test_the_installed_command_simulates_and_analyses_outside_the_checkout(site, tmp_path):
    command = next(path for path in site.glob("*/retrolib*") if path.parent.name in ("bin", "Scripts"))
    variables = {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""}
    python(command, "simulate", "mohn", "--seed", "3", "--out", "stock", cwd=tmp_path, **variables)
    analysis = retrolib.load(tmp_path / "stock")
    expected = retrolib.retrospective(analysis.stock, analysis.model, 2)
    printed = json.loads(python(command, "retro", "stock", "--peels", "2", "--json", cwd=tmp_path, **variables))
    assert printed["rho"]["ssb"] == pytest.approx(expected.rho["ssb"], rel=1e-6)


def test_the_installed_package_fits_every_model_with_the_kernels_that_it_was_lent(site, tmp_path):
    code = (
        "import sys; sys.stderr = sys.stdout; from retrolib.ui import compiling; "
        "compiling.compile_every_kernel(); print(compiling.__file__)"
    )
    printed = python("-c", code, cwd=tmp_path, PYTHONPATH=str(site), NUMBA_CACHE_DIR="", PYTHONUTF8="1")
    assert "Compiling the" not in printed
    assert Path(printed.strip()).is_relative_to(site)


def test_the_installed_package_finds_its_own_dashboard(site, tmp_path):
    code = "from retrolib.cli._serve import entry_script; print(entry_script())"
    printed = python("-c", code, cwd=tmp_path, PYTHONPATH=str(site), PYTHONUTF8="1")
    assert Path(printed.strip()) == site.resolve() / "retrolib" / "_app" / "app.py"


class Checkout:
    """A folder for the launcher to work in, where its commands are recorded and not run."""

    def __init__(self, root, monkeypatch):
        self.monkeypatch, self.commands, self.failing, self.packages = monkeypatch, [], None, None
        root.mkdir()
        for name in ("requirements.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, root)
        self.enter(root)
        monkeypatch.setattr(run, "call", self.call)
        monkeypatch.setattr(run, "packages", lambda: self.packages)
        monkeypatch.setattr(run, "ask", lambda code: str(root / "downloaded"))
        monkeypatch.setattr(run, "usual_places", list)
        monkeypatch.setattr(os, "environ", {"PATH": str(root)})

    def enter(self, root):
        self.root = root
        self.monkeypatch.setattr(run, "ROOT", root)
        self.monkeypatch.setattr(run, "VENV", root / ".venv")
        self.monkeypatch.setattr(run, "STAMP", root / ".venv" / run.STAMP.name)

    def call(self, _python, flag, what, *arguments):
        step = "compile" if flag == "-c" else what
        self.commands.append((step, list(arguments)))
        if step == self.failing:
            return 3
        if step == "venv":
            shutil.rmtree(run.VENV, ignore_errors=True)
            run.VENV.mkdir()
            (run.VENV / "pyvenv.cfg").touch()
            self.packages = {"pip"}
        elif step == "pip":
            self.packages = {"pip", "numba", "retrolib"}
        elif step == "playwright":
            (self.root / "downloaded").touch()
        return 0

    def launch(self, *arguments):
        self.commands.clear()
        self.status = run.main(list(arguments))
        return [step for step, _ in self.commands]

    def arguments(self, step):
        return dict(self.commands)[step]

    def program(self, name):
        path = self.root / (name + ".exe" * (os.name == "nt"))
        path.touch(0o755)
        return path


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    return Checkout(tmp_path / "checkout", monkeypatch)


def test_the_first_launch_installs_and_later_ones_only_serve(checkout):
    assert checkout.launch() == ["venv", "pip", "retrolib"]
    assert checkout.arguments("pip")[-2:] == ["--editable", "."]
    assert checkout.launch("--port", "9000") == ["retrolib"]
    assert checkout.arguments("retrolib") == ["app", "--port", "9000"]


@pytest.mark.parametrize("name", ["requirements.txt", "pyproject.toml"])
def test_changed_requirements_are_installed_with_the_earlier_extras(checkout, name):
    checkout.launch("install", "dask")
    (checkout.root / name).write_text("changed")
    assert checkout.launch() == ["pip", "retrolib"]
    assert checkout.arguments("pip")[-1] == ".[dask]"


def test_a_lost_package_is_installed_again(checkout):
    checkout.launch()
    checkout.packages.remove("numba")
    assert checkout.launch() == ["pip", "retrolib"]


@pytest.mark.parametrize("stamp", ["", "[]", "{}"])
def test_a_damaged_record_costs_only_an_installation(checkout, stamp):
    checkout.launch()
    run.STAMP.write_text(stamp)
    assert checkout.launch() == ["pip", "retrolib"]


def test_a_broken_environment_is_made_again(checkout):
    checkout.launch()
    checkout.packages = None
    assert checkout.launch() == ["venv", "pip", "retrolib"]


@pytest.mark.parametrize(("inside", "steps"), [(False, ["venv", "pip", "retrolib"]), (True, ["pip", "retrolib"])])
def test_a_moved_environment_is_made_again_unless_it_is_running(checkout, tmp_path, monkeypatch, inside, steps):
    checkout.launch()
    checkout.enter(checkout.root.rename(tmp_path / "moved"))
    if inside:
        monkeypatch.setattr(sys, "prefix", str(run.VENV))
    assert checkout.launch() == steps


def test_a_folder_that_is_no_environment_is_not_emptied(checkout):
    run.VENV.mkdir()
    (run.VENV / "catch.csv").touch()
    with pytest.raises(SystemExit, match="is not a virtual environment"):
        checkout.launch()
    assert checkout.commands == []


def test_a_failed_installation_is_explained_and_tried_again(checkout):
    checkout.failing = "pip"
    with pytest.raises(SystemExit, match="The installation failed"):
        checkout.launch()
    checkout.failing = None
    assert checkout.launch() == ["pip", "retrolib"]


@pytest.mark.parametrize("module", ["venv", "ensurepip"])
def test_a_missing_venv_module_comes_with_its_remedy(checkout, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SystemExit, match=r"apt install python3\.\d+-venv"):
        checkout.launch()


def test_an_old_python_is_told_so():
    code = "import sys; sys.version_info = (3, 10, 0); import run"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("retrolib needs Python 3.11 or later")


@pytest.mark.parametrize("arguments", [["tests"], ["install", "desk"]])
def test_a_mistyped_command_installs_nothing(checkout, capsys, arguments):
    assert checkout.launch(*arguments) == []
    assert checkout.status == 2
    assert "python run.py test" in capsys.readouterr().err


def test_the_tests_get_their_extra_a_browser_and_their_arguments(checkout):
    browser = checkout.program("msedge")
    checkout.launch()
    checkout.failing = "pytest"
    assert checkout.launch("test", "-k", "rho") == ["pip", "compile", "pytest"]
    assert checkout.arguments("pip")[-1] == ".[test]"
    assert checkout.arguments("pytest") == ["-n", "2", "--dist", "loadgroup", "-k", "rho"]
    assert Path(os.environ["RETROLIB_CHROMIUM"]) == browser
    assert checkout.status == 3
    assert checkout.launch() == ["retrolib"]


def test_a_named_browser_comes_first_and_must_exist(checkout):
    checkout.program("chromium")
    os.environ["RETROLIB_CHROMIUM"] = str(mine := checkout.program("mine"))
    assert Path(run.find_chromium()) == mine
    mine.unlink()
    with pytest.raises(SystemExit, match=re.escape(f"{mine}, which is not a program")):
        run.find_chromium()


def test_a_browser_is_downloaded_once_where_there_is_none(checkout):
    assert checkout.launch("test") == ["venv", "pip", "playwright", "compile", "pytest"]
    assert os.environ.pop("RETROLIB_CHROMIUM") == str(checkout.root / "downloaded")
    assert checkout.launch("test") == ["compile", "pytest"]


@pytest.mark.parametrize(("ci", "outcome"), [("", "will be skipped"), ("true", "will fail")])
def test_without_any_browser_the_other_tests_still_run(checkout, capsys, ci, outcome):
    checkout.failing, os.environ["CI"] = "playwright", ci
    assert checkout.launch("test")[-1] == "pytest"
    assert "RETROLIB_CHROMIUM" not in os.environ
    assert outcome in capsys.readouterr().err


def test_a_real_environment_is_told_from_a_missing_one(monkeypatch, tmp_path):
    monkeypatch.setattr(run, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(run, "PYTHON", tmp_path / run.PYTHON.relative_to(ROOT))
    assert run.packages() is None
    run.create_environment()
    assert "pip" in run.packages()
    (run.VENV / "pyvenv.cfg").unlink()
    assert run.packages() is None
