import re
from pathlib import Path

import pytest

from retrolib import __version__
from retrolib.ui import navigation

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(example, names)
    assert any(type(value).__module__.startswith("retrolib") for value in names.values())


def links(page):
    """Each is a file and a heading, either of which may be empty."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in links(page):
        target = page.parent / file if file else page
        assert target.exists()
        assert not heading or heading in anchors(target)


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    readme, *manual = PAGES
    assert set(manual) <= {ROOT / file for file, _ in links(readme)}
    assert set((ROOT / "docs").rglob("*.png")) <= {page.parent / file for page in PAGES for file, _ in links(page)}


def test_the_guide_lists_the_dashboards_pages_in_order():
    section = (ROOT / "docs" / "guide.md").read_text(encoding="utf-8").split("## The pages")[1].split("\n## ")[0]
    assert re.findall(r"^\| (.*?) \|", section, re.MULTILINE) == ["Page", *navigation.PAGES]


def test_the_citation_is_of_this_version():
    assert f"version: {__version__}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
