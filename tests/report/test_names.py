"""A name is drawn in any font of the machine that has it, or else one note says so, and a long one is cut to fit."""

import warnings
from io import BytesIO

import docx
import lxml.html
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from retrolib import load
from retrolib.plots.canvas import BLUE, Canvas, figure_table
from retrolib.report import _fonts
from retrolib.report._document import Document, Listing
from retrolib.report._html import as_html
from retrolib.report._methods import references
from retrolib.report._names import names_in
from retrolib.report._picture import as_png, lacking_characters
from retrolib.report._word import as_word

UNASSIGNED = "\u0378"  # no real font has it


def document_of(names):
    canvas = Canvas()
    panel = canvas.panel(names[0], y=names[-1])
    for i, name in enumerate(names):
        panel.line([1, 2], [i, i], name, BLUE)
    document = Document(names[0], f"About {names[0]}", "", names=names)
    with document.section("a", "A"):
        document.text(f"It has {names[-1]}.")
        document.table(pd.DataFrame({"survey": names, f"survey: {names[-1]}": 1.5}), "Surveys.")
        document.chart(canvas, f"Of {names[-1]}.")
        document.add(Listing(names[-1]))
    return document


def word_texts(document):
    with warnings.catch_warnings(action="error"):
        return [each.text for each in docx.Document(BytesIO(as_word(document))).paragraphs]


def check_fit(names):
    document = document_of(names)
    *texts, listing = word_texts(document)
    assert max(map(len, texts)) < 400 and len(listing) == len(names[-1])
    _, table, chart, _ = document.sections[0].blocks
    assert table.rows["survey"].nunique() == figure_table(chart.drawn)["series"].nunique() == len(names)
    assert table.rows.iloc[:, 1].dtype == float and figure_table(chart.drawn)["series"].str.len().max() < 60
    page = lxml.html.fromstring(as_html(document))
    assert max(len(each.text_content()) for each in page.iter("h1", "p", "td", "th", "figcaption")) < 400
    assert "overflow-wrap" in page.find(".//style").text


def test_the_given_names_fit(shared):
    analysis = load(shared / "faults/39-names-in-other-scripts/all.retrolib")
    check_fit(tuple(sorted(set(names_in(analysis)), key=lambda name: (name != analysis.data.name, len(name), name))))


def test_long_names_that_differ_only_in_the_middle_stay_apart():
    check_fit(("ปลาทู " * 300, "a\n" * 200, *(f"{'<W>' * 400}{middle}{'&' * 400}" for middle in "12")))


def test_a_character_that_no_font_has_gives_one_note_and_stays_in_the_text():
    texts = word_texts(document_of((f"Cod {UNASSIGNED}", f"Survey {UNASSIGNED}")))
    (note,) = (text for text in texts if "no font" in text)
    assert UNASSIGNED in note and texts[0] == f"About Cod {UNASSIGNED}"
    assert not any("no font" in text for text in word_texts(document_of(("Þorskur", "Треска"))))


@pytest.fixture
def new_font(tmp_path, monkeypatch):
    """A font with one letter and no bold, installed after Matplotlib made its list."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((300, 700)), pen.lineTo((600, 0)), pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "letter"])
    font.setupCharacterMap({ord(UNASSIGNED): "letter"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (600, 0), "letter": (600, 0)})
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Made Up", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "made-up.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "made-up.ttf")])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    caches = (_fonts._other_families, _fonts._files, _fonts.family_for)
    for cached in caches:
        cached.cache_clear()
    yield
    for cached in caches:
        cached.cache_clear()


def test_any_installed_font_is_used(new_font, caplog):
    canvas = Canvas()
    canvas.panel(UNASSIGNED).line([1, 2], [1, 2], "SSB", BLUE)
    with warnings.catch_warnings(action="error"):  # Matplotlib warns of each character that it cannot draw
        as_png(canvas, UNASSIGNED)
    assert _fonts.drawable(UNASSIGNED) == UNASSIGNED
    assert not lacking_characters(canvas, "Cod") and not caplog.records


def test_the_references_have_their_dois():
    works = references("(Mohn 1999) (Hurtado-Ferro et al. 2015) (Nielsen and Berg 2014)")
    dois = ["10.1093/icesjms/fsu198", "10.1006/jmsc.1999.0481", "10.1016/j.fishres.2014.01.014"]
    assert [work.partition(" doi:")[2] for work in works] == dois
