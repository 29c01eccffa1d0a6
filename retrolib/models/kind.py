"""What the registry knows of a built-in model. Each model's folder fills one of these in."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from retrolib.models.model import Model
from retrolib.stock import Stock


class Preset(NamedTuple):
    title: str
    model: Callable[[], Model]


@dataclass(frozen=True, kw_only=True)
class ModelKind:
    name: str  # as in --model
    title: str
    settings: type[Any]  # a frozen dataclass, whose fields are the keys of its table in analysis.toml
    describe: Callable[[Any], str]  # its main settings, in a line
    candidates: Callable[[Stock], Iterable[Model]]  # formulations to propose, from the freest
    alternative: Callable[[Any, Stock], tuple[str, Model]] | None = None  # another ordinary choice, and its name
    fits_next_year: Callable[[Any], bool] = lambda model: False  # whether it uses a survey one year past the catch
    uses_pope: Callable[[Any], bool] = lambda model: False  # whether its catch equation is Pope's approximation
    check: Callable[[Any, Stock], object] = lambda model, stock: None  # raises if a file's settings suit another stock
    usual_fbar_ages: Callable[[Stock], tuple[int, int] | None] = lambda stock: None  # if its own file gives none
    is_fallback: bool = True  # whether it may be proposed, or compared with, when another model was asked for
    presets: Mapping[str, Preset] = field(default_factory=dict)  # by the name that --model takes

    @property
    def table(self) -> str:
        """Its table in analysis.toml."""
        return self.title.lower().replace("-", "_").replace(" ", "_")
