"""Imports run one way. They are read from the source, so that those inside functions count too."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# Each may import only those after it. "pages" includes app.py, and "__init__" is `retrolib` itself.
ORDER = [
    "pages",
    "__main__",
    "cli",
    "ui",
    "report",
    "plots",
    "studies",
    "diagnose",
    "__init__",
    "io",
    "_tables",
    "retro",
    "simulate",
    "analysis",
    "adjust",
    "models",
    "stock",
    "_parallel",
    "_assets",
    "_text",
    "_types",
    "errors",
    "_version",
]
FILES = [
    path.relative_to(ROOT)
    for path in sorted([ROOT / "app.py", *(ROOT / "pages").glob("*.py"), *(ROOT / "retrolib").rglob("*.py")])
]


def layer(path):
    return Path(path.parts[1]).stem if path.parts[0] == "retrolib" else "pages"


def imported(source, package):
    """The full name of everything that this source imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def target(name):
    """The layer that a name belongs to, or else the outside package."""
    top, second, *_ = [*name.split("."), ""]
    if top == "retrolib":
        return second if second in ORDER else "__init__"
    return "pages" if top == "app" else top


@pytest.fixture(scope="module")
def imports():
    return [
        (path, name)
        for path in FILES
        for name in imported((ROOT / path).read_text(encoding="utf-8"), ".".join(path.parent.parts))
    ]


def test_every_form_of_import_is_seen():
    source = """
import retrolib.ui.show as show, streamlit
from retrolib import Stock, plots
def late():
    from ..report import report
    from . import _peel
"""
    found = [target(name) for name in imported(source, "retrolib.retro")]
    assert found == ["ui", "streamlit", "__init__", "plots", "report", "retro"]


def test_every_module_has_its_place_in_the_order():
    assert {layer(path) for path in FILES} == set(ORDER)


def test_imports_run_one_way(imports):
    assert [f"{path}: {name}" for path, name in imports if target(name) in ORDER[: ORDER.index(layer(path))]] == []


def test_only_the_dashboard_imports_streamlit(imports):
    users = {path for path, name in imports if target(name) == "streamlit"}
    assert {path.as_posix() for path in users if layer(path) not in ("pages", "ui")} == {"retrolib/cli/_serve.py"}


def test_nothing_below_plots_imports_plotly(imports):
    users = {layer(path) for path, name in imports if target(name) == "plotly"}
    assert max(users, key=ORDER.index) == "plots"


@pytest.mark.parametrize("module", ["retrolib", "retrolib.cli"])
def test_importing_loads_no_large_library_until_it_is_needed(module):
    code = f"import sys, {module}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = set(done.stdout.split())
    assert module in loaded
    assert not loaded & {"streamlit", "plotly", "numba", "pandas"}


def test_no_text_is_multiplied_by_a_flag():
    """It reads badly, and a NumPy boolean raises a TypeError."""
    found = [
        f"{path}:{node.lineno}"
        for path in FILES
        for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8")))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        for side in (node.left, node.right)
        if isinstance(side, ast.JoinedStr) or (isinstance(side, ast.Constant) and isinstance(side.value, str))
    ]
    assert found == []
