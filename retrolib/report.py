"""A whole analysis as one HTML file that works offline."""

from __future__ import annotations

import base64
import datetime
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import jinja2
from plotly.io import to_json
from plotly.offline import get_plotlyjs

from retrolib import io, plots
from retrolib.analysis import Analysis
from retrolib.diagnose import bootstrap, diagnose, hindcast, residual_tests
from retrolib.diagnose.diagnosis import Diagnosis
from retrolib.diagnose.windows import require_trend_model
from retrolib.errors import InputError
from retrolib.models.registry import describe
from retrolib.parallel import stage
from retrolib.plots.canvas import Figure
from retrolib.simulate import Truth
from retrolib.static import asset
from retrolib.types import Progress
from retrolib.version import __version__
from retrolib.wording.advice import REGRET, advice_caveats, advice_sentence
from retrolib.wording.diagnosis import (
    TRUSTS_SURVEY,
    assumptions_of,
    cause_sentence,
    noise_sentence,
    not_recommended,
    why_no_finding,
)
from retrolib.wording.fit import fit_sentence, structure_sentence, truth_sentence
from retrolib.wording.tables import html_table, rho_table
from retrolib.wording.text import csv_bytes

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["report"]

# The file must stay under 10 MB. What Plotly's script and the figures do not take is left for the text.
_MOST_BYTES = 9_000_000


class _Sections:
    def __init__(self, room: int) -> None:
        self.done: list[dict[str, Any]] = []
        self._room = room

    @contextmanager
    def section(self, anchor: str, title: str) -> Iterator[None]:
        self.done.append({"anchor": anchor, "title": title, "parts": []})
        try:
            yield
        except InputError as error:
            self.text(str(error))

    def text(self, *sentences: str) -> None:
        self.done[-1]["parts"].append({"text": " ".join(filter(None, sentences))})

    def table(self, table: pd.DataFrame, name: str) -> None:
        self.done[-1]["parts"].append({"table": html_table(table, name), "text": name})

    def figure(self, figure: Figure, caption: str) -> None:
        # Plotly's JSON escapes "<", so no name can close the script that holds it.
        spec, csv = to_json(figure, validate=False), base64.b64encode(csv_bytes(plots.figure_table(figure))).decode()
        if (size := len(spec.encode()) + len(csv)) > self._room:
            self.text(f"Left out, to keep this file small: {caption}")
            return
        self._room -= size
        name = f"{self.done[-1]['anchor']}-{len(self.done[-1]['parts'])}"
        self.done[-1]["parts"].append({"figure": spec, "csv": csv, "text": caption, "id": name})


def _write(out: _Sections, found: Diagnosis, progress: Progress | None) -> None:
    result, truth, size = found.result, found.truth, found.result.stock.size_measure
    caution = not_recommended(why_no_finding(found.chance))
    with out.section("pattern", "The retrospective"):
        out.figure(plots.plot_retrospective(result, truth=truth), "Each peel drops one more year.")
        out.text(truth_sentence(result, truth) if truth else "")
        out.table(rho_table(result), "Mohn's ρ")
        out.table(result.working(size), "Mohn's ρ by peel")
    with out.section("chance", "Could it be chance?"):
        if not found.chance:
            raise InputError(found.problems["chance"])
        out.figure(plots.plot_chance(found.chance), "ρ against that of stocks simulated with nothing wrong.")
        out.text(assumptions_of(found.chance), noise_sentence(found.chance), *found.chance.notes)
    with out.section("robustness", "Does the verdict hang on the formulation?"):
        if found.robustness:
            out.figure(plots.plot_robustness(found.robustness), "ρ and its test under each formulation.")
            out.table(found.robustness.table(), "The standard set of formulations")
    with out.section("cause", "Which cause?"):
        if not found.significant:
            raise InputError(caution)
        if not (found.chance and found.causes):
            raise InputError(found.problems["cause"])
        out.text(cause_sentence(found.chance, found.causes))
        out.table(found.causes.table(), "The candidates")
        out.figure(plots.plot_side_by_side(found.causes.results, truth=truth), "The corrected assessments.")
    with out.section("advice", "The advice"):
        advice = found.advice()
        out.text(advice_sentence(advice))
        out.figure(plots.plot_advice(advice), "The catch under each reading of the stock.")
        out.table(advice.shown, "Advice")
        out.text(*advice_caveats(advice))
        if advice.significant:
            out.table(advice.regret, "Regret: the Fbar that each option would cause")
            out.text(REGRET)
        sample = bootstrap(result, **found.analysis._noise, progress=progress)
        out.figure(plots.plot_bootstrap(sample, truth=truth), "The ρ adjustment against the bootstrap.")
        out.text(sample.verdict, sample.caveat)
        out.table(sample.table(), "Bootstrap intervals")
    with out.section("trend", "The trend in catchability"):
        if not found.trend:
            require_trend_model(result.model)
            raise InputError(found.problems["trend"])
        out.text(caution, TRUSTS_SURVEY, *found.trend.warnings)
        out.figure(plots.plot_five_panels(result, found.trend, truth=truth), f"Windows of {found.trend.length} years.")
    with out.section("fit", "The fit"):
        tests = residual_tests(result.full)
        out.text(fit_sentence(result), structure_sentence(tests))
        out.table(tests, "Tests of the residuals (p-values)")
        out.table(
            hindcast(result.stock, result.model, result.peels), "Prediction of the next survey (MASE below 1 is skill)"
        )
        out.table(result.peel_summary(), "The last year that each peel kept")
        for survey in result.stock.surveys:
            out.figure(plots.plot_residuals(result.full, survey=survey.name), "Residuals: ln(observed / fitted).")


def report(analysis: Analysis, *, truth: Truth | None = None, progress: Progress | None = None) -> str:
    """Diagnose an analysis, and write it up as one HTML page that works offline.

    Parameters
    ----------
    analysis : Analysis
        The data, the model and the settings.
    truth : Truth, optional
        The truth of a simulated stock, to draw beside the estimates.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    str
        The text of the HTML file, with the summary, figures, tables, assumptions and settings. Save it as UTF-8.

    Examples
    --------
    >>> from pathlib import Path
    >>> from retrolib import Adapt, Analysis
    >>> from retrolib.report import report
    >>> from retrolib.simulate import simulate
    >>> stock = simulate("missing-catch").stock.window(2006, 2020)
    >>> _ = Path("report.html").write_text(report(Analysis(stock, Adapt(), peels=3)), encoding="utf-8")
    """
    found, script = diagnose(analysis, truth=truth, progress=stage(progress, 0, 0.7)), get_plotlyjs()
    out = _Sections(_MOST_BYTES - len(script.encode()))
    _write(out, found, stage(progress, 0.7, 1))
    try:
        settings = io.to_toml(replace(analysis, notes=(), warnings=()))
    except InputError:  # a model of the user's own
        settings = repr(analysis.model)
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(asset("report.html"))
    return template.render(
        name=analysis.data.name,
        model="; ".join([describe(analysis.model), *map(str, analysis.adjustments)]),
        version=__version__,
        date=datetime.date.today().isoformat(),
        seed=analysis.seed,
        summary=found.summary,
        warnings=[*analysis.warnings, *found.result.problems],
        notes=[*analysis.notes, *(note for note in found.result.notes if note not in found.result.problems)],
        sections=out.done,
        settings=settings,
        css=asset("tables.css"),
        saver=asset("save-figure.js"),
        plotly=script,
    )
