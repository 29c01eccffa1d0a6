"""Runs' names and styles, and labels at the ends of their lines."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from retrolib.plots.canvas import BLUE, DASHES, GREEN, GREY, ORANGE, PURPLE, SKY, Panel, Style, as_label
from retrolib.types import Floats

# The one solid line is grey and the first colours are not the peels', so that no run passes for a peel.
RUN_COLOURS = (GREY, PURPLE, ORANGE, SKY, GREEN, BLUE)
LINE_LETTERS = 22
# On a slide, as shares of the panel's height and of the figure's width.
LINE_HEIGHT, LETTER_WIDTH = 0.085, 0.0092


class End(NamedTuple):
    name: str
    value: float
    colour: str


def run_style(position: int) -> tuple[str, str]:
    """The colour and the dash of the run at that position."""
    return RUN_COLOURS[position % len(RUN_COLOURS)], DASHES[1 + (position - 1) % 4] if position else "solid"


def fitted_name(name: str, letters: int) -> str:
    """Cut in the middle, since either end may be what tells two names apart."""
    tail = letters // 3
    return name if len(name) <= letters else f"{name[: letters - tail - 1]}…{name[-tail:]}"


def spread(wanted: Floats, heights: Floats) -> Floats:
    """The middles of labels of those heights, near where they are wanted, in order, apart, and between 0 and 1."""
    order = np.argsort(wanted, kind="stable")
    heights = heights[order] / max(heights.sum(), 1)
    packed = np.cumsum(heights) - heights / 2
    lift = wanted[order] - packed  # labels are apart as long as this never falls
    lift = (np.maximum.accumulate(lift) + np.minimum.accumulate(lift[::-1])[::-1]) / 2
    return np.asarray(packed + lift.clip(0, max(1 - heights.sum(), 0)))[np.argsort(order)]


def label_ends(panel: Panel, ends: Sequence[End], start: float) -> None:
    """Name lines to the right of the panel, which has a fixed range. They end at the share `start` of its width."""
    low, high = panel.y_axis["range"]
    has_room = 2 * LINE_HEIGHT * len(ends) <= 1
    texts = [
        textwrap.wrap(fitted_name(end.name, 2 * LINE_LETTERS), LINE_LETTERS + 3)
        if has_room
        else [fitted_name(end.name, LINE_LETTERS)]
        for end in ends
    ]
    wanted = (np.array([end.value for end in ends]) - low) / (high - low)
    places = spread(wanted, LINE_HEIGHT * np.array([len(lines) for lines in texts]))
    for end, lines, at, place in zip(ends, texts, wanted.tolist(), places.tolist(), strict=True):
        panel.leader((start, at), (1.02, place), end.colour)
        text = "<br>".join(map(as_label, lines))
        style: Style = {"xanchor": "left", "yanchor": "middle", "align": "left", "font": {"color": end.colour}}
        panel.note(1.02, place, f"<b>{text}</b>", **style)
    letters = max((len(line) for lines in texts for line in lines), default=0)
    panel.x_axis["domain"] = (0, 0.98 - LETTER_WIDTH * letters)
    for axis in (panel.x_axis, panel.y_axis):
        axis["fixedrange"] = True  # a zoom would part the lines from their labels
