"""Sentences, figures and tables. Everything that may hold a user's words is shown as plain text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import streamlit as st

from retrolib.errors import InputError
from retrolib.plots.canvas import Canvas, Figure, figure_table, name_full_run
from retrolib.ui.chart_spec import chart_spec
from retrolib.ui.state.jobs import Pending
from retrolib.ui.state.session import current
from retrolib.wording.tables import copy_button, html_table
from retrolib.wording.text import csv_bytes, literal, rounded, without_flags

if TYPE_CHECKING:
    import pandas as pd

MOST_NOTES = 4
CHART_CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d"],
    "showAxisDragHandles": False,  # ten unseen boxes for each panel, built at every redraw
}
_held = ContextVar("held", default="")


def chart_config() -> dict[str, Any]:
    return CHART_CONFIG | ({"displayModeBar": False} if current().presenting else {})


def slug(text: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", text.lower().replace("ρ", "rho")))[:60] or "retrolib"


def answer(*sentences: str) -> None:
    """The slide's answer, which has its place at the top whenever it is given."""
    session = current()
    session.has_answer = True
    with session.answer_place:
        text(*sentences)


def _plain(words: str) -> str:
    return literal(without_flags(words))


def text(*sentences: str) -> None:
    st.markdown(_plain(" ".join(filter(None, sentences))))


def caption(*sentences: str) -> None:
    st.caption(_plain(" ".join(sentences)))


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_plain(line)}" for line in lines)


def _lines(lines: Sequence[str]) -> str:
    return _plain(lines[0]) if len(lines) == 1 else bullets(lines)


def warnings(lines: Sequence[str]) -> None:
    if lines:
        st.warning(_lines(lines))


def notes(lines: Sequence[str]) -> None:
    if len(lines) > MOST_NOTES:
        st.expander(f"{len(lines)} notes").markdown(bullets(lines))
    elif lines:
        st.info(_lines(lines))


def error(problem: InputError) -> None:
    # Markdown would turn R's <- into an arrow, so lines to be copied are shown as code.
    parts = [each.partition("\n    ") for each in problem.problems]
    st.error(_lines([words for words, _, _ in parts]))
    for _, _, code in parts:
        if code:
            st.code(code.replace("\n    ", "\n"), language="r")


@contextmanager
def section(title: str = "") -> Iterator[None]:
    """A part of a page. If it cannot be computed it says why, and the rest of the page goes on."""
    if title:
        st.header(title, anchor=slug(title))
    try:
        yield
    except InputError as problem:
        error(problem)
    except Pending as pending:
        caption(str(pending))


@contextmanager
def downloads_held(reason: str) -> Iterator[None]:
    """For a part that redraws on a timer. Streamlit forgets a download at each redraw, so a click there may fail."""
    token = _held.set(reason)
    try:
        yield
    finally:
        _held.reset(token)


def csv_button(label: str, name: str, table: Any) -> None:
    """`table` is called on the click, so that a page does not pay for downloads that nobody wants."""
    options: dict[str, Any] = {"on_click": "ignore", "type": "tertiary", "key": f"csv-{slug(name)}"}
    options |= {"disabled": bool(_held.get()), "help": _held.get() or None}
    st.download_button(label, lambda: csv_bytes(table()), f"{slug(name)}.csv", "text/csv", **options)


class _ReadyFigure(Figure):  # type: ignore[misc]
    """Gives Streamlit a finished spec. It would check a dictionary or copy a Figure, and either slows a redraw."""

    def __init__(self, spec: dict[str, Any]) -> None:
        super().__init__(layout={"template": {}})
        self._ready_spec, self._was_read = spec, False

    def to_dict(self) -> dict[str, Any]:
        self._was_read = True
        return self._ready_spec

    def require_read(self) -> None:
        """A Streamlit that read figures in another way would draw an empty chart, and say nothing."""
        if not self._was_read:
            raise RuntimeError(
                "retrolib cannot draw with this Streamlit and Plotly, which no longer call a figure's to_dict. "
                'Install the versions that were tested: python -m pip install "streamlit==1.69.*" "plotly==7.2.*"'
            )


def figure(
    drawn: Figure | Canvas,
    name: str,
    *,
    clickable: bool = False,
    key: str = "",
    height: int | None = None,
    is_main: bool = False,
    of_runs: bool = False,
) -> list[dict[str, Any]]:
    """Show a figure with its downloads, and give the points that were just clicked. `height` replaces its own.

    A figure `of_runs` names each run itself, and any other is of the run in view.
    """
    if not of_runs and not current().about:
        name_full_run(drawn, current().setup.run.name)
    spec = chart_spec(drawn, current().type_scale)
    spec["layout"]["height"] = height or spec["layout"]["height"]
    ready = _ReadyFigure(spec)
    options: dict[str, Any] = {"theme": None, "config": chart_config(), "alt": name, "height": spec["layout"]["height"]}
    with st.container(key=f"figure-{'main-' if is_main else ''}{slug(name)}", gap=None):
        if clickable:
            state = st.plotly_chart(
                ready, key=f"chart-{slug(name)}{key}", on_select="rerun", selection_mode="points", **options
            )
            points = list(state["selection"]["points"])
        else:
            st.plotly_chart(ready, key=f"chart-{slug(name)}", **options)
            points = []
        ready.require_read()
        downloads(drawn, name)
    return points


def downloads(drawn: Figure | Canvas, name: str) -> None:
    if current().presenting:
        return
    with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center", gap=None):
        save = '<button class="save-figure" data-format="{0}" data-name="{1}" title="Download">{2}</button>'
        st.html("".join(save.format(kind, slug(name), kind.upper()) for kind in ("svg", "png")), width="content")
        csv_button("CSV", name, lambda: rounded(figure_table(drawn)))


def table(numbers: pd.DataFrame, name: str, links: Sequence[str | None] = ()) -> None:
    with st.container(key=f"table-{slug(name)}", gap=None):
        st.html(html_table(numbers, name, links))
        with st.container(horizontal=True, vertical_alignment="center", gap=None):
            st.html(copy_button(numbers), width="content")
            csv_button("Table as CSV", f"{name} table", lambda: rounded(numbers))
