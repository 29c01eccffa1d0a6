"""A whole analysis written up, as one HTML page or as a Word file. Both come from one description of the content."""

from __future__ import annotations

from importlib.util import find_spec

from retrolib.analysis import Analysis
from retrolib.diagnose.diagnosis import Parts
from retrolib.errors import require
from retrolib.parallel import stage
from retrolib.report._content import write_up
from retrolib.report._html import as_html
from retrolib.report._review import write_up_peels
from retrolib.retro import Peels
from retrolib.retro.review import Review, terms_of
from retrolib.simulate import Truth
from retrolib.types import Progress
from retrolib.wording.text import listed

__all__ = ["report", "word_report"]

# Each module that a Word file needs, and the package that holds it.
_FOR_WORD = {"docx": "python-docx", "matplotlib": "matplotlib"}


def why_no_word() -> str:
    """Empty if a Word file can be written."""
    missing = [package for module, package in _FOR_WORD.items() if find_spec(module) is None]
    if not missing:
        return ""
    return (
        f"A Word report needs {listed(missing)}, which this Python lacks. "
        f"Run: python -m pip install {' '.join(missing)}. The HTML report needs nothing more."
    )


def _subject(given: Analysis | Peels, test_all: bool) -> Parts | Review:
    return Parts(given, test_all=test_all) if isinstance(given, Analysis) else Review(given, *terms_of(given))


def written(subject: Parts | Review, truth: Truth | None, *, as_word: bool, progress: Progress | None) -> bytes:
    """The report from parts of which some may be done already, or on another model's peels."""
    problem = why_no_word() if as_word else ""
    require(not problem, problem)
    if isinstance(subject, Review):
        document = write_up_peels(subject)
    else:
        subject.progress = stage(progress, 0, 0.5)
        document = write_up(subject, truth, stage(progress, 0.5, 0.85 if as_word else 1))
    if not as_word:
        return as_html(document).encode()
    from retrolib.report import _word

    return _word.as_word(document, stage(progress, 0.85, 1))


def report(
    analysis: Analysis | Peels, *, truth: Truth | None = None, test_all: bool = False, progress: Progress | None = None
) -> str:
    """Diagnose an analysis, and write it up as one HTML page that works offline.

    Parameters
    ----------
    analysis : Analysis or Peels
        The data, the model and the settings. Another model's peels get the sections that need no refit.
    truth : Truth, optional
        The truth of a simulated stock, to draw beside the estimates.
    test_all : bool, default False
        If true, the state-space model among the other formulations is tested against chance too, as in `diagnose`.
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
    return written(_subject(analysis, test_all), truth, as_word=False, progress=progress).decode()


def word_report(
    analysis: Analysis | Peels, *, truth: Truth | None = None, test_all: bool = False, progress: Progress | None = None
) -> bytes:
    """Diagnose an analysis, and write it up as a Word file with the same content as `report` gives.

    Parameters
    ----------
    analysis : Analysis or Peels
        The data, the model and the settings. Another model's peels get the sections that need no refit.
    truth : Truth, optional
        The truth of a simulated stock, to draw beside the estimates.
    test_all : bool, default False
        If true, the state-space model among the other formulations is tested against chance too, as in `diagnose`.
    progress : callable, optional
        It is called with the steps done and the steps in all. Raising from it abandons the work.

    Returns
    -------
    bytes
        The content of the .docx file. Its figures are drawn without a browser or a network.
    """
    return written(_subject(analysis, test_all), truth, as_word=True, progress=progress)
