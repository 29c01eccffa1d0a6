"""The page, the HTML report, the Word report and --json, read back as their users would read them."""

import base64
import json
import re
import socket
import sys
from dataclasses import replace
from functools import partial
from io import BytesIO

import docx
import lxml.html
import pandas as pd
import pytest
from PIL import Image
from typer.testing import CliRunner

import retrolib.report
from retrolib import Adapt, Analysis, InputError, StateSpace, Step, Xsa, diagnose, load, retrospective, save
from retrolib.analysis import NamedRun, ReferencePoints
from retrolib.cli import _app
from retrolib.diagnose.diagnosis import Diagnosis, Parts
from retrolib.report import _content, _html, _word, word_report
from retrolib.report._document import Chart, Document
from retrolib.simulate import simulate
from retrolib.stock import altered
from retrolib.ui.state.session import Session
from retrolib.ui.state.setup import Setup
from retrolib.wording.text import csv_bytes, rounded

SAMPLES = 39  # as in `open_app`


def run(*arguments):
    done = CliRunner().invoke(_app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def refuse(*_, **__):
    pytest.fail("The report used the network.")


@pytest.fixture(scope="module", autouse=True)
def cheaply():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(retrolib.report, "Parts", partial(Parts, samples=SAMPLES))
        patch.setattr("retrolib.diagnose.diagnosis.bootstrap", partial(diagnose.bootstrap, samples=20))
        yield


@pytest.fixture(scope="module")
def name(hostile_name):
    return f"{hostile_name} \x07\x1b[2J\u202e end"


@pytest.fixture(scope="module")
def analysis(name):
    data = simulate("missing-catch").stock
    data = altered(data, name=name, surveys=(altered(data.surveys[0], name=name),), biomass_unit="<b>t</b>")
    runs = (NamedRun("Base run", Adapt()), NamedRun(name, Xsa(), (Step("catch", 2012, 2),)))
    return Analysis(data, Adapt(), runs=runs, reference_points=ReferencePoints(f_msy=0.3, b_lim=2e5))


@pytest.fixture(scope="module")
def folder(analysis, tmp_path_factory):
    """The two commands share a diagnosis, to save time. The page and --json each make their own."""
    folder = tmp_path_factory.mktemp("report")
    save(analysis, folder / "a.retrolib")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", refuse)
        patch.setattr(socket, "getaddrinfo", refuse)
        parts = Parts(load(folder / "a.retrolib"), SAMPLES)
        patch.setattr("retrolib.cli._analyse.Parts", lambda *_, **__: parts)
        for file in ("a.html", "a.docx"):
            run("report", folder / "a.retrolib", "-o", folder / file)
    return folder


@pytest.fixture(scope="module")
def page(folder):
    return lxml.html.parse(folder / "a.html").getroot()


@pytest.fixture(scope="module")
def word(folder):
    return docx.Document(folder / "a.docx")


def html_tables(page):
    return [[[cell.text_content() for cell in row] for row in table.iter("tr")] for table in page.iter("table")]


def word_tables(word):
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in word.tables]


def table_with(tables, *headings):
    head, *rows = next(table for table in tables if set(headings) <= set(table[0]))
    return pd.DataFrame(rows, columns=head)


def test_the_page_both_reports_and_the_json_give_the_same_numbers(folder, page, word, open_app):
    found = json.loads(run("diagnose", folder / "a.retrolib", "--samples", SAMPLES, "--json"))
    rho, advice = found["robustness"][0]["rho_ssb"], found["advice"]
    assert found["chance"]["significant"] and "<b>t</b>" in found["summary"][3]
    session = Session()
    session.setup = Setup.of_analysis(load(folder / "a.retrolib"))
    apps = [open_app(script, state=session) for script in ("app.py", "pages/chance.py", "pages/advice.py")]
    slide = " ".join(each.value for each in open_app("pages/summary.py", state=session).markdown).replace("\\", "")
    first_page = word.paragraphs[: [each.text for each in word.paragraphs].index("The retrospective pattern")]
    texts = {
        "page": " ".join(each.value for app in apps for each in app.markdown).replace("\\", ""),
        "html": page.find(".//section").text_content(),
        "word": " ".join(each.text for each in first_page),
    }
    assert all(f"{rho:+.3f}" in text for text in (texts["page"], page.find(".//main").text_content()))
    numbers = (f"{rho:+.2f}", f"p\u00a0=\u00a0{found['chance']['p_value']:.2g}", f"{advice['suggested']:,.0f}")
    for where, text in texts.items():
        for number in (*numbers, f"{advice['base']:,.0f}"):
            assert number in text, (where, number)
    for sentence in found["answer"].values():
        assert sentence in texts["html"] and sentence in texts["word"] and sentence in slide

    tables = word_tables(word)
    assert table_with(tables, "Relative difference")["Relative difference"].astype(float).mean() == pytest.approx(
        rho, abs=0.001
    )
    assert table_with(tables, "Verdict")["ρ"].tolist() == [f"{run['rho_ssb']:+.3f}" for run in found["robustness"]]
    onsets = [str(step["onset"]) for step in found["steps"].values()]
    assert table_with(tables, "Change year")["Change year"].tolist()[:3] == onsets
    assert table_with(tables, "Basis").set_index("Option")["Catch"]["Suggested"] == f"{advice['suggested']:,.0f}"


def test_the_dashboards_report_is_a_job_that_reuses_the_pages_results(folder, page, open_app, monkeypatch):
    app = (
        open_app("pages/runs.py", Setup.of_analysis(load(folder / "a.retrolib"))).switch_page("pages/summary.py").run()
    )
    session = app.session_state["retrolib"]
    monkeypatch.setattr("retrolib.diagnose.diagnosis.chance_test", lambda *_, **__: 1 / 0)
    monkeypatch.setattr("retrolib.diagnose.diagnosis.find_causes", lambda *_, **__: 1 / 0)
    assert not app.button(key="report-html-summary").click().run().exception
    written = lxml.html.fromstring(session.reports["html"].content)
    assert written.find(".//section").text_content() == page.find(".//section").text_content()
    assert "Download the HTML report" in [each.proto.label for each in app.get("download_button")]


def test_the_named_runs_are_those_of_compare_runs(analysis, word):
    expected, shown = diagnose.compare_runs(analysis, samples=SAMPLES), table_with(word_tables(word), "Run", "ρ")
    assert shown["ρ"].tolist() == [f"{rho:+.3f}" for rho in expected["rho"]]
    assert shown["p-value"].tolist() == [f"{p:.3f}" for p in expected["p_value"]]
    assert shown["Advice"].tolist() == [f"{catch:,.0f}" for catch in expected["advice"]]


def test_both_reports_have_the_same_headings_captions_and_tables(page, word):
    def styled(style):
        return [each.text for each in word.paragraphs if each.style.name == style]

    assert styled("Heading 1") == [each.text_content() for each in page.iter("h2")]
    assert styled("Caption") == [each.text_content() for each in page.iter("figcaption")]
    assert word_tables(word) == html_tables(page)
    for label, count in (("Figure", len(word.inline_shapes)), ("Table", len(word.tables))):
        numbers = [int(text.split()[1][:-1]) for text in styled("Caption") if text.startswith(label)]
        assert numbers == list(range(1, count + 1)) and count >= 10
        assert word.element.xml.count(f"SEQ {label}") == count
    assert all(anchor.get("href")[1:] in page.xpath("//@id") for anchor in page.find_class("evidence"))
    assert [text.split(",")[0] for text in styled("Normal") if re.search(r"\. \d{4}\. ", text)] == [
        *("Gavaris", "Hurtado-Ferro", "Kell", "Mohn")
    ]


def test_word_figures_are_sharp_and_the_file_points_to_nothing_outside(word):
    for shape in word.inline_shapes:
        part = word.part.related_parts[shape._inline.graphic.graphicData.pic.blipFill.blip.embed]
        assert Image.open(BytesIO(part.blob)).width / shape.width.inches >= 299
    assert not any(link.is_external for part in word.part.package.parts for link in part.rels.values())


def test_names_stay_text_in_both_reports(page, word, hostile_name):
    shown = f"{hostile_name} \ufffd\ufffd[2J\ufffd end"
    assert word.paragraphs[0].text == page.find(".//h1").text_content() == f"Retrospective analysis of {shown}"
    assert all(shown in each.text for each in word.paragraphs if each.style.name == "Caption")
    for headings in (("Run", "ρ"), ("Survey",)):
        assert shown in table_with(word_tables(word), *headings)[headings[0]].tolist()
    assert not page.xpath("//img | //td/* | //b[text()='t']")
    assert not re.search("[\x07\x1b\u202e]", page.find(".//main").text_content())


def test_a_figures_csv_is_rounded(analysis, page):
    link = page.xpath("//a[@download='figure-2.csv']")[0]
    table = pd.read_csv(BytesIO(base64.b64decode(link.get("href").split(",")[1])))
    drawn = table[(table["panel"] == table["panel"][0]) & (table["series"] == "Base run")]["y"].tolist()
    assert drawn == [float(f"{ssb:.6g}") for ssb in retrospective(analysis.stock, Adapt()).full.ssb[-15:]]
    mixed = pd.DataFrame({"seed": [123456789], "x": pd.Series([1 / 3], dtype=object), "name": ["1.23456789"]})
    assert csv_bytes(rounded(mixed)).decode("utf-8-sig") == "seed,x,name\n123456789,0.333333,1.23456789\n"


def test_a_pattern_that_could_be_chance_has_no_change_year_and_no_correction():
    stock = simulate("missing-catch").stock.window(1991, 2008)  # before any catch goes missing
    parts = Parts(Analysis(stock, Xsa(), 3), SAMPLES)
    found = parts.diagnosis(None)
    assert found.causes and not found.significant
    page = lxml.html.fromstring(_html.as_html(_content.write_up(parts, None)))
    cells = {cell for table in html_tables(page) for row in table for cell in row}
    assert not [cell for cell in cells if cell.startswith(("Change year", "Correction"))]
    assert "Suggested" in cells and found.advice().suggested <= found.advice().base
    assert not [caption for caption in page.iter("figcaption") if "surface" in caption.text_content()]
    assert "Shepherd, J. G. 1999" in page.find(".//main").text_content()


def test_a_state_space_report_has_one_step_residuals_and_no_q_trend(monkeypatch):
    analysis = Analysis(simulate("missing-catch").stock.window(2005, 2020), StateSpace(), 2)
    problems = dict.fromkeys(("chance", "cause"), "Not run.")
    parts = Parts(analysis, SAMPLES)
    found = Diagnosis(analysis, parts.result, None, None, None, None, problems)
    monkeypatch.setattr(parts, "diagnosis", lambda _: found)
    document = _content.write_up(parts, None)
    sections = {section.anchor: section.blocks for section in document.sections}
    assert "trend" not in sections
    (chart,) = (block for block in sections["fit"] if isinstance(block, Chart))
    drawn = retrolib.plots.figure_table(chart.drawn).query("panel == 'Catch'")
    expected = found.result.full.one_step_residuals().query("fleet == 'catch' and year >= 2007")
    assert sorted(drawn["value"]) == pytest.approx(sorted(expected["residual"]))


def test_a_base_run_that_fails_still_gives_a_report_that_says_so():
    class Failing:
        def fit(self, stock):
            return replace(retrolib.Fit(stock, stock.m * 1e3, stock.m), status="not converged", reason="it is a test")

    word = docx.Document(BytesIO(word_report(Analysis(simulate("missing-catch").stock, Failing(), 2))))
    assert any("it is a test" in each.text for each in word.paragraphs[:8])
    assert not any("Basis" in table[0] for table in word_tables(word))


def test_a_wide_table_goes_on_below_and_loses_no_column():
    document = Document("Cod", "Title", "")
    with document.section("a", "A"):
        document.table(pd.DataFrame({"peel": [1]} | {f"survey{i}": [2000 + i] for i in range(30)}), "Years.")
    tables = word_tables(docx.Document(BytesIO(_word.as_word(document))))
    assert len(tables) > 1 and all(table[0][0] == "Peel" for table in tables)
    assert [cell for table in tables for cell in table[1][1:]] == [f"{2000 + i:,}" for i in range(30)]


def test_a_missing_package_is_named_before_any_work(analysis, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    monkeypatch.setattr(retrolib.report, "write_up", pytest.fail)
    with pytest.raises(InputError, match="pip install python-docx"):
        word_report(analysis)
