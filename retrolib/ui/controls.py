"""Widgets that show a value held elsewhere, and give back what the user made of it.

The state lives in the session and not in the widgets, so it survives a change of page and fits in a link.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar, cast

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from retrolib.errors import InputError, require
from retrolib.ui.state.session import current
from retrolib.wording.text import literal

Number = TypeVar("Number", int, float)
Option = TypeVar("Option")


def key(name: str) -> str:
    return f"{name}-{current().generation}"


def slider(label: str, value: Number, least: Number, most: Number, step: Number, help: str, name: str = "") -> Number:
    """The range stretches to hold a value that came from a file or a link."""
    least, most = min(least, value), max(most, value)
    if least == most:
        return value
    least, most, value = (type(step)(number) for number in (least, most, value))
    digits = "%d" if isinstance(step, int) else "%.4g"
    return st.slider(label, least, most, value, step, digits, key(name or label), help)


def span(
    label: str, value: Sequence[Number], least: Number, most: Number, step: Number, help: str, name: str = ""
) -> tuple[Number, Number]:
    least, most, pair = min(least, value[0]), max(most, value[1]), (value[0], value[1])
    if least == most:
        return pair
    low, high = st.slider(
        label, least, most, pair, step, "%d" if isinstance(step, int) else "%.3g", key(name or label), help
    )
    return low, high


def select(label: str, value: Option, options: Mapping[Option, str], help: str, name: str = "") -> Option:
    values = list(options)
    # Positions go to the browser, so that an option can be None.
    position = values.index(value) if value in values else 0
    chosen = st.selectbox(label, range(len(values)), position, lambda i: options[values[i]], key(name or label), help)
    return values[chosen]


def buttons(
    label: str, value: Option, options: Mapping[Option, str], help: str, name: str = "", *, bare: bool = False
) -> Option:
    """Buttons that speak for themselves are `bare`, and show no label."""
    chosen = st.segmented_control(
        label,
        list(options),
        default=value,
        required=True,
        wrap=True,
        format_func=lambda o: literal(options[o]),
        key=key(name or label),
        help=help,
        label_visibility="collapsed" if bare else "visible",
    )
    return chosen


def toggle(label: str, value: bool, help: str, name: str = "") -> bool:
    return st.toggle(label, value, key(name or label), help, wrap=True)


def numbers(typed: str, what: str, example: str) -> tuple[float, ...]:
    """A comma inside a number is refused, since 1,000 could be one, a thousand or two numbers."""
    try:
        return tuple(float(word.rstrip(",")) for word in typed.split())
    except ValueError:
        raise InputError(
            f"{what} must be numbers with spaces between, and a point for decimals, such as {example}."
        ) from None


def read_number(typed: str) -> float | None:
    """With a point or a comma for decimals. None if it is empty."""
    text = "".join(typed.split())
    require(
        not re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text),
        f"“{typed}” could have a decimal comma or one for thousands. Write it with no comma, or with a point.",
    )
    require(re.fullmatch(r"([-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?)?", text), f"“{typed}” is not a number.")
    return float(text.replace(",", ".")) if text else None


def number_text(label: str, value: float | None, help: str, name: str = "", placeholder: str = "") -> str:
    """Streamlit's own box for a number drops a decimal comma without a word, and cannot be emptied."""
    shown = "" if value is None else repr(float(value)).removesuffix(".0")
    return st.text_input(label, shown, 30, key(name or label), help=help, placeholder=placeholder)


def number(
    label: str, value: float | None, help: str, *, most: float = math.inf, name: str = "", placeholder: str = ""
) -> float | None:
    """A number above 0, or None if the box is empty. What cannot be used is refused beside it, and `value` stays."""
    try:
        typed = read_number(number_text(label, value, help, name, placeholder))
        limit = "" if math.isinf(most) else f" and at most {most:g}"
        require(typed is None or 0 < typed <= most, f"{label} must be above 0{limit}.")
    except InputError as problem:
        st.error(literal(str(problem)))
        return value
    return typed


def fold(label: str, draw: Callable[[], object], *, name: str = "") -> None:
    """An expander whose contents run only while it is open."""
    folds, name = current().open_folds, name or label
    # `expanded` is part of an expander's identity, so it may change only when the expander is new to the page.
    first = st.session_state.setdefault("fold-defaults", {})
    if f"fold-{name}" not in st.session_state:
        first[name] = folds.get(name, False)
    expander = st.expander(label, first.get(name, False), key=f"fold-{name}", on_change="rerun")
    folds[name] = bool(expander.open)
    if expander.open:
        with expander:
            draw()


def every(label: str, options: Mapping[Option, str]) -> dict[Option | None, str]:
    """The options, after one that stands for none in particular."""
    first: dict[Option | None, str] = {None: label}
    return first | dict(options.items())


def row(widths: int | Sequence[float]) -> list[DeltaGenerator]:
    return st.columns(widths, gap="medium", vertical_alignment="bottom")


# A page's own controls. Each is kept by name, and falls back to its default when the stock no longer allows it.


def _kept(name: str, value: Option, default: Option) -> Option:
    if value == default:
        current().controls.pop(name, None)
    else:
        current().controls[name] = value
    return value


def kept_number(name: str, default: Number, least: Number, most: Number) -> Number:
    """A slider's value, for a figure that stands above that slider. The page runs again when the two differ."""
    value = current().controls.get(name)
    valid = isinstance(value, type(default)) and least <= value <= most
    return cast(Number, value) if valid else default


def page_slider(name: str, label: str, default: Number, least: Number, most: Number, step: Number, help: str) -> Number:
    shown = kept_number(name, type(step)(default), least, most)
    return _kept(name, slider(label, shown, least, most, step, help, f"{name}-{least}-{most}-{default}"), default)


def kept_span(name: str, default: tuple[int, int], least: int, most: int) -> tuple[int, int]:
    """As `kept_number`, for a range."""
    value = current().controls.get(name)
    valid = (
        isinstance(value, list | tuple)
        and [type(end) for end in value] == [int, int]
        and least <= value[0] <= value[1] <= most
    )
    return cast(tuple[int, int], tuple(cast(Sequence[int], value))) if valid else default


def page_span(name: str, label: str, default: tuple[int, int], least: int, most: int, help: str) -> tuple[int, int]:
    shown = kept_span(name, default, least, most)
    return _kept(name, span(label, shown, least, most, 1, help, f"{name}-{least}-{most}-{default}"), default)


def page_choice(
    name: str,
    label: str,
    options: Mapping[Option, str],
    help: str,
    *,
    default: Option | None = None,
    as_buttons: bool = False,
    bare: bool = False,
) -> Option:
    first = next(iter(options)) if default is None else default
    value = next((option for option in options if option == current().controls.get(name, first)), first)
    own_key = f"{name}-{hash(tuple(options))}"
    if as_buttons:
        return _kept(name, buttons(label, value, options, help, own_key, bare=bare), first)
    return _kept(name, select(label, value, options, help, own_key), first)


def page_toggle(name: str, label: str, help: str, default: bool = False) -> bool:
    return _kept(name, toggle(label, bool(current().controls.get(name, default)), help, name), default)


def page_text(name: str, label: str, default: str, help: str) -> str:
    value = current().controls.get(name)
    shown = value if isinstance(value, str) else default
    return _kept(name, st.text_input(label, shown, 200, key(f"{name}-{default}"), help=help) or "", default)


def page_number(name: str, label: str, default: float, help: str) -> float:
    """Of 0 or more."""
    value = current().controls.get(name)
    shown = value if isinstance(value, float) and 0 <= value < 1e9 else default
    typed = number(label, shown or None, help, name=f"{name}-{default}", placeholder="0")
    return _kept(name, typed or 0.0, default)


def page_choices(name: str, label: str, options: list[str], default: list[str], help: str) -> list[str]:
    value = current().controls.get(name)
    shown = [option for option in value if option in options] if isinstance(value, list) else default
    return _kept(name, st.multiselect(label, options, shown, key=key(f"{name}-{options}"), help=help), default)
