"""Imports run one way. They are read from the source, so that those inside functions count too."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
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
    "retro",
    "simulate",
    "analysis",
    "adjust",
    "parallel",
    "models",
    "grid",
    "stock",
    "run_set",
    "notes",
    "wording",
    "bodies",
    "limits",
    "static",
    "types",
    "errors",
    "version",
]
FILES = [
    path.relative_to(ROOT)
    for path in sorted([ROOT / "app.py", *(ROOT / "pages").glob("*.py"), *(ROOT / "retrolib").rglob("*.py")])
]


def layer(path):
    return Path(path.parts[1]).stem if path.parts[0] == "retrolib" else "pages"


def imported(source, package):
    """The full name of everything that this source imports, even if only for a type checker."""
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


def is_private(part):
    return part.startswith("_") and not part.startswith("__")


def test_no_package_reaches_into_another(imports):
    """A private module belongs to the files of its own folder, and a private name to its own module."""
    reaching = []
    for path, name in imports:
        parts = name.split(".")
        for depth, part in enumerate(parts):
            if parts[0] == "retrolib" and is_private(part) and tuple(parts[:depth]) != path.parent.parts:
                reaching.append(f"{path}: {name}")
    assert reaching == []


def private_attributes(source):
    """Those that this source gives to its classes, and those that it uses on anything, keywords included."""
    defined, used = set(), set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ClassDef):
            defined |= {each.name for each in node.body if isinstance(each, ast.FunctionDef)}
            defined |= {each.target.id for each in node.body if isinstance(each, ast.AnnAssign)}
        elif isinstance(node, ast.Attribute):
            is_own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
            (defined if is_own else used).add(node.attr)
        elif isinstance(node, ast.keyword) and node.arg:
            used.add(node.arg)
    return set(filter(is_private, defined)), set(filter(is_private, used))


def test_every_use_of_a_private_attribute_is_seen():
    source = "class A:\n    _a: int\n    def _b(self):\n        self._c = x._d._e(_f=1)\n        x._g = 2"
    assert private_attributes(source) == ({"_a", "_b", "_c"}, {"_d", "_e", "_f", "_g"})


def test_no_package_uses_anothers_private_attributes():
    found = {path: private_attributes((ROOT / path).read_text(encoding="utf-8")) for path in FILES}
    owners = {}
    for path, (defined, _) in found.items():
        for name in defined:
            owners.setdefault(name, set()).add(layer(path))
    uses = [(path, name) for path, (_, used) in found.items() for name in used & owners.keys()]
    assert [f"{path}: {name}" for path, name in uses if layer(path) not in owners[name]] == []


def test_no_two_modules_import_each_other(imports):
    modules = {".".join(path.with_suffix("").parts): path for path in FILES if path.stem != "__init__"}
    needs = {module: set() for module, path in modules.items()}
    for path, name in imports:
        if (module := ".".join(path.with_suffix("").parts)) in needs:
            needs[module] |= {name, name.rpartition(".")[0]} & needs.keys()
    assert len(list(TopologicalSorter(needs).static_order())) == len(needs)


def test_the_rooms_of_io_keep_to_their_jobs(imports):
    """A reader knows nothing of roles or saving, and saving knows nothing of how a stock was recognised."""
    barred = {"formats": ("retrolib.io.recognition", "retrolib.io.saved"), "saved": ("retrolib.io.recognition",)}
    assert [f"{path}: {name}" for path, name in imports if name.startswith(barred.get(path.parent.name, ()))] == []


def test_only_constructors_write_through_vars():
    written = [
        f"{path}: {function.name}"
        for path in FILES
        for function in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8")))
        if isinstance(function, ast.FunctionDef) and function.name not in ("__init__", "altered", "derived")
        if re.search(r"(vars\([\w.]+\)|__dict__)(\.update|\.setdefault|\[[^]]+\] =)", ast.unparse(function))
    ]
    assert written == []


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
