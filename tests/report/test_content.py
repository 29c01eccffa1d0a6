"""What a report says: one level of interval, the same answer as the command line, and any model's peels."""

import re
import sys
from dataclasses import replace

import lxml.html
import pytest

from retrolib import io
from retrolib.cli import main
from retrolib.diagnose.diagnosis import Parts
from retrolib.plots.canvas import parts_of
from retrolib.report._content import write_up
from retrolib.report._document import Bullets, Chart, Paragraph, Table
from retrolib.report._review import write_up_peels
from retrolib.retro.review import Review
from retrolib.simulate import simulate

OUTPUTS = ["asap", "sam-blue-whiting", "sam-yellowtail", "ss3-sardine", "wham-georges-bank", "wham-yellowtail"]


def texts(document):
    for block in (block for section in document.sections for block in section.blocks):
        if isinstance(block, Chart):
            traces, layout = parts_of(block.drawn)
            yield from (str(trace.get("name")) for trace in traces)
            yield from (note["text"] for note in layout.get("annotations", ()))
        if isinstance(block, Table):
            yield from map(str, block.rows.columns)
        if isinstance(block, Bullets):
            yield from block.items
        yield getattr(block, "caption", "") or getattr(block, "text", "")


def levels(document):
    """Of the intervals, in the text, the captions, the tables' heads and the figures' keys."""
    found = {}
    for text in texts(document):
        for level in re.findall(r"\b(9[05])%\s+(?:\w+\s+)?(?:interval|region|limit|band|bound)", text):
            found.setdefault(level, []).append(text)
    return found


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["retrolib", *map(str, arguments)])
    with pytest.raises(SystemExit) as ended:
        main()
    assert not ended.value.code


@pytest.mark.parametrize("folder", OUTPUTS)
def test_other_models_peels_get_a_report_with_one_level(shared, folder):
    result = io.load_peels(shared / "field/outputs" / folder)
    for convention, other in (("ices", "90"), ("nefsc", "95")):
        document = write_up_peels(Review(result, convention))
        assert other not in levels(document)
        first = [block for block in document.sections[0].blocks if isinstance(block, Paragraph)]
        assert f"{result.rho['ssb']:+.2f}" in first[1].text.replace("−", "-")
        lines = [block for block in first if not block.is_warning]
        assert lines[-1].lead == "Next" and sum(len(f"{b.lead} {b.text}".split()) for b in lines) <= 120
        assert sum(isinstance(block, Chart) for section in document.sections for block in section.blocks) >= 4


def test_the_command_writes_a_report_on_peels(shared, monkeypatch, tmp_path):
    run(monkeypatch, "report", shared / "field/outputs/ss3-sardine", "-o", tmp_path / "a.html")
    assert "Stock Synthesis's own runs" in lxml.html.parse(tmp_path / "a.html").getroot().text_content()


@pytest.mark.parametrize(("model", "convention", "level"), [("adapt", "ices", "95"), ("asap", "nefsc", "90")])
def test_a_report_has_one_level_and_starts_as_the_command_line_does(
    monkeypatch, capsys, tmp_path, model, convention, level
):
    analysis = simulate("missing-catch").analysis
    io.save(
        replace(analysis, data=analysis.data.window(2007, 2020), peels=2, convention=convention),
        tmp_path / "a.retrolib",
    )
    parts = Parts(io.load(tmp_path / "a.retrolib", model=model), 39)
    document = write_up(parts)
    found = levels(document)
    assert found.pop(level) and not found

    def diagnose(analysis, samples, **_):
        assert (type(analysis.model), analysis.convention, samples) == (type(parts.analysis.model), convention, 39)
        return parts.diagnosis(None)

    monkeypatch.setattr("retrolib.cli._analyse.diagnose_all", diagnose)  # the slow parts are done once
    run(monkeypatch, "diagnose", tmp_path / "a.retrolib", "--model", model, "--samples", 39)
    first = [f"{block.lead}: {block.text}" for block in document.sections[0].blocks[:7]]
    assert first[-1].startswith("Next: ")
    assert capsys.readouterr().out.partition("\n\n")[0].split() == " ".join(first).split()
