import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from typer.main import get_command

from retrolib import __version__, cli, io
from retrolib.diagnose import diagnose, diagnosis
from retrolib.simulate import simulate
from retrolib.ui import navigation

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
MANUAL = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
PAGES = [*MANUAL, *sorted((DOCS / "reference").glob("*.md"))]
COMMANDS = get_command(cli._app).commands
# What cannot be run from inside the tests as it is written, and the file that runs it.
RUN_ELSEWHERE = {"python run.py": "tests/test_packaging.py", "docker ": ".ci/image"}
PEELS = "year,base,-1,-2\n2017,55,56,58\n2018,50,52,60\n2019,40,44,\n2020,30,,\n"


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def commands(page, start=""):
    lines = (line.partition("#")[0].strip() for block in blocks(page, "sh") for line in block.splitlines())
    return [line for line in lines if line.startswith(start)]


def each_page(has=lambda page: True):
    return pytest.mark.parametrize("page", [page for page in PAGES if has(page)], ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The reader's own files, as the docs name them. Few null simulations are drawn, to save time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(diagnosis, "SAMPLES", 39)
    shutil.copy(ROOT / "tests/io/saved-fits/sam.RData", "model.RData")
    shutil.copy(ROOT / "tests/simulated-cases/asap-two-fleets/simulated.dat", "stock.dat")
    (tmp_path / "ssb.csv").write_text(PEELS)
    io.write_folder(simulate("missing-catch").analysis, tmp_path / "my-tables")
    (tmp_path / "my-tables/analysis.toml").unlink()
    return tmp_path


@each_page(lambda page: blocks(page, "python"))
def test_the_examples_run(page, folder):
    names = {}
    for example in blocks(page, "python"):
        exec(example, names)
    assert any(type(value).__module__.startswith("retrolib") for value in names.values())


@each_page(lambda page: commands(page, "retrolib "))
def test_the_commands_run(page, folder, monkeypatch, capsys):
    for command in commands(page, "retrolib "):
        words = shlex.split(command)
        if words[1] == "app":  # it serves until it is stopped, which the browser tests do
            COMMANDS["app"].make_context("app", words[2:])
            continue
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as ended:
            cli.main()
        assert ended.value.code == 0, (command, capsys.readouterr().err)
        if words[-1].endswith(".docx"):
            assert zipfile.is_zipfile(words[-1])


@pytest.mark.parametrize("command", commands(DOCS / "install.md", "python -m pip "))
def test_pip_installs_it(command, tmp_path):
    if "git+" in command and not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is no git clone")
    words = [word.replace("file:///path/to/clone", ROOT.as_uri()) for word in shlex.split(command)[1:]]
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", tmp_path]
    subprocess.run([sys.executable, *words, *offline], cwd=ROOT, check=True)
    assert (tmp_path / "retrolib/_app/app.py").exists()


@each_page()
def test_no_example_goes_untested(page):
    """The blocks of R are run in tests/io/test_r_lines.py."""
    with_r = ("your-files.md", "api.md")
    tested = {"python", "sh", "csv", "toml", *["r"] * (page.name in with_r)}
    assert set(re.findall(r"^```(.*)", text(page), re.MULTILINE)[::2]) <= tested
    assert all(command.startswith(("retrolib ", "python -m pip ", *RUN_ELSEWHERE)) for command in commands(page))
    assert all((ROOT / file).exists() for file in RUN_ELSEWHERE.values())


@each_page()
def test_what_the_text_names_exists(page):
    quoted = " ".join(f"`{each}`" for each in re.findall(r"`([^`\n]+)`", text(page)))
    options = [each for command in COMMANDS.values() for each in command.params]
    flags = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
    assert set(re.findall(r"(?<![\w-])--[a-z-]+", quoted)) <= flags | {"--help", "--read-only", "--user"}
    assert set(re.findall(r"`retrolib ([a-z]+)", quoted)) <= set(COMMANDS)
    paths = set(re.findall(r"[` ]((?:tests|benchmarks|retrolib|\.ci)/[\w./-]*)", quoted)) - {"retrolib/models/more_m/"}
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_example_tables_are_read(tmp_path):
    catch, assessments = blocks(DOCS / "your-files.md", "csv")
    found = io.read_files({"catch.csv": catch.encode(), "survey_spring.csv": catch.replace("4+", "4").encode()})
    assert found.data.plus_group
    (tmp_path / "past.csv").write_text(assessments)
    assert io.load_peels(tmp_path / "past.csv").historical


def test_the_example_settings_are_read(folder):
    (settings,) = blocks(DOCS / "reference/formats.md", "toml")
    (folder / "my-tables/analysis.toml").write_text(settings)
    assert io.load(folder / "my-tables").data.name == "Example cod"


def test_the_guide_quotes_the_examples_results():
    found = diagnose(simulate("missing-catch").analysis)
    advice, (low, high) = found.advice(), found.chance.limits
    quoted = [
        f"ρ of SSB is {found.result.size_rho:+.2f}",
        f"from −{-low:.2f} to {high:+.2f}",
        f"{advice.weights['catch']:.0%} for misreported catch",
        f"would allow {advice.base:,.0f} t",
        f"{advice.suggested:,.0f} t, with an 80% interval from {advice.low:,.0f} to {advice.high:,.0f} t",
    ]
    guide = " ".join(text(DOCS / "guide.md").split())
    assert [words for words in quoted if words not in guide] == []


def links(page):
    """Each is a file and a heading, either of which may be empty."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text(page))
    return [((page.parent / file).resolve() if file else page, heading) for file, heading in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page()
def test_links_lead_somewhere(page):
    for target, heading in links(page):
        assert target.exists()
        assert not heading or heading in anchors(target)


def test_the_source_names_only_pages_that_exist():
    named = {path for file in (ROOT / "retrolib").rglob("*.py") for path in re.findall(r"docs/\S+?\.md", text(file))}
    assert {ROOT / path for path in named} <= set(PAGES)


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    readme, *others = PAGES
    assert set(others) <= {target for target, _ in links(readme)}
    assert set(DOCS.rglob("*.png")) <= {target for page in PAGES for target, _ in links(page)}


@pytest.mark.parametrize(("pages", "most"), [(MANUAL, 8_000), (PAGES, 33_000)], ids=["manual", "all"])
def test_the_docs_stay_short(pages, most):
    assert sum(len(text(page).split()) for page in pages) <= most


def test_the_guide_lists_the_dashboards_pages_in_order():
    section = text(DOCS / "guide.md").split("## The pages")[1].split("\n## ")[0]
    assert re.findall(r"^\| (.*?) \|", section, re.MULTILINE) == ["Page", *navigation.PAGES]


def test_the_citation_is_of_this_version():
    assert f"version: {__version__}" in text(ROOT / "CITATION.cff").splitlines()
