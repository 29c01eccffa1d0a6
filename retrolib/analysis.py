"""An Analysis: what is analysed, and how."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import Field

from retrolib.adjust import Adjustment, adjusted, corrections_of
from retrolib.bodies import Convention
from retrolib.errors import require
from retrolib.models import Model
from retrolib.models.span import usable
from retrolib.notes import as_note
from retrolib.run_set import RunSet
from retrolib.stock import Stock, SurveyRule, altered
from retrolib.wording.names import BASE, IN_VIEW, REPAIRED, capitalised

CATCH_CV = 0.2
RECENT_YEARS = 3
MOST_RUNS = 20
MOST_AUTOCORRELATION = 0.9
RETRO, DIAGNOSE = {"table": "retro"}, {"table": "diagnose"}


@dataclass(frozen=True, eq=False)
class Source:
    """The files that a stock was read from, and the `[data]` table of `analysis.toml` that reads them again."""

    files: Mapping[str, bytes] = field(repr=False)
    data: Mapping[str, Any]
    stock: Stock
    sets: tuple[str, ...] = ()  # the sets of files that could each be opened, the one in use first


@dataclass(frozen=True)
class NamedRun:
    """One way of assessing an analysis's data, kept under a name to compare with others.

    Parameters
    ----------
    name : str
        What tables and figures call it.
    model : Model
        The assessment model, with its settings.
    adjustments : tuple of Step, WeightYear, Split or LeaveOut, optional
        The changes that are made to the data first.
    survey_rule : {"lag", "calendar", "fleet"}, optional
        How a peel cuts the surveys. By default it is the data's own rule.
    """

    name: str
    model: Model
    adjustments: tuple[Adjustment, ...] = ()
    survey_rule: SurveyRule | None = None


@dataclass(frozen=True, kw_only=True)
class ReferencePoints:
    """A stock's own reference points, in the units of its Fbar and SSB. Any may be left out.

    Parameters
    ----------
    f_msy, f_lim : float, optional
        The Fbar to aim at, and the one to stay below.
    b_trigger, b_lim : float, optional
        The SSB below which F is to be lowered, and the one to stay above.
    b_msy : float, optional
        The SSB at Fmsy, or its proxy. For the NEFSC, half of it stands in for `b_lim`.
    """

    f_msy: float | None = None
    f_lim: float | None = None
    b_trigger: float | None = None
    b_lim: float | None = None
    b_msy: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require(
                value is None or 0 < value < math.inf, f"The reference point {name} must be above 0, and is {value}."
            )


@dataclass(frozen=True, eq=False)
class Settings:
    """All of an analysis but its data. Each plain setting is declared here alone, with its limits and its table.

    analysis.toml, links, the browser's copy and the dashboard's state are all built from these fields.
    """

    model: Model
    peels: Annotated[int, Field(ge=1)] = field(default=5, metadata=RETRO)
    adjustments: tuple[Adjustment, ...] = ()
    short_lived: bool = field(default=False, metadata=RETRO)
    seed: Annotated[int, Field(ge=0)] = field(default=1, metadata=DIAGNOSE)
    catch_cv: Annotated[float, Field(ge=0)] = field(default=CATCH_CV, metadata=DIAGNOSE)
    target_f: Annotated[float, Field(ge=0)] | None = field(default=None, metadata=DIAGNOSE)
    _: KW_ONLY
    autocorrelation: Annotated[float, Field(ge=0, le=MOST_AUTOCORRELATION)] | None = field(
        default=None, metadata=DIAGNOSE
    )
    runs: tuple[NamedRun, ...] = ()
    reference_points: ReferencePoints = field(default=ReferencePoints())
    recent_years: Annotated[int, Field(ge=1)] = field(default=RECENT_YEARS, metadata=DIAGNOSE)
    years_ahead: Annotated[int, Field(ge=1, le=2)] = field(default=1, metadata=DIAGNOSE)
    rho_by_age: bool = field(default=False, metadata=DIAGNOSE)
    convention: Convention | None = field(default=None, metadata=RETRO)
    intermediate_f: Annotated[float, Field(ge=0, le=5)] | None = field(default=None, metadata=DIAGNOSE)
    intermediate_catch: Annotated[float, Field(ge=0)] | None = field(default=None, metadata=DIAGNOSE)
    recruits: Annotated[float, Field(gt=0)] | None = field(default=None, metadata=DIAGNOSE)
    recruit_years: Annotated[int, Field(ge=1)] | None = field(default=None, metadata=DIAGNOSE)


def declared(*tables: str) -> dict[str, Any]:
    """The type and the default of each plain setting in these tables of analysis.toml."""
    types = get_type_hints(Settings, include_extras=True)
    return {f.name: (types[f.name], f.default) for f in fields(Settings) if f.metadata.get("table") in tables}


@dataclass(frozen=True, eq=False)
class _Data:
    """As a base of `Analysis`, this puts `data` before the settings among its arguments."""

    data: Stock


@dataclass(frozen=True, eq=False)
class Analysis(Settings, _Data):
    """The data, the model and the settings of one analysis, as `load` gives them and `save` keeps them.

    It is frozen. Use `dataclasses.replace` for a copy with other settings.

    Parameters
    ----------
    data : Stock
        The stock as read, before any adjustment.
    model : Model
        The assessment model, with its settings.
    peels : int, default 5
        How many years the retrospective peels.
    adjustments : tuple of Step, WeightYear, Split or LeaveOut, optional
        The changes of the run in view, which are applied to `data` in order.
    short_lived : bool, default False
        If true, ρ of SSB is judged by the Hurtado-Ferro limits for a short-lived species (−0.22 to 0.30), and otherwise
        by those for a long-lived one (−0.15 to 0.20).
    seed : int, default 1
        It seeds the diagnostics that draw random numbers.
    catch_cv : float, default 0.2
        The CV of the noise that those diagnostics give to the catch at age.
    target_f : float, optional
        The mean F that the advice aims at. By default it is that of the `convention`'s rule, or else F0.1.
    notes : tuple of str, optional
        They say what was assumed in reading the data.
    warnings : tuple of str, optional
        They say what is probably a mistake in the data.
    autocorrelation : float, optional
        How far simulated survey errors linger from year to year, from 0 to 0.9. By default it is estimated.
    runs : tuple of NamedRun, optional
        Other ways of assessing the same data, the base run first. `model` and `adjustments` are the run in view.
    reference_points : ReferencePoints, optional
        The stock's own, for the status plot and the catch options.
    recent_years : int, default 3
        The advice's selectivity, weights and M are the means of this many last years.
    years_ahead : {1, 2}, default 1
        The advice is for this many years past the last year. Files that come with no analysis.toml open with 2 if a
        survey runs past the catch.
    rho_by_age : bool, default False
        If true, the ρ adjustment takes ρ of the numbers at each age, and otherwise ρ of stock size.
    convention : {"ices", "nefsc"}, optional
        Whose check of ρ, level of intervals, names and advice rule are used. In analysis.toml it also sets `peels` and
        `years_ahead`, unless that file gives them.
    intermediate_f, intermediate_catch : float, optional
        The year between the data and the advice is fished for this catch, or else at this F, or else at the last F.
    recruits : float, optional
        The recruits of each year of the forecast.
    recruit_years : int, optional
        Without `recruits`, they are the geometric mean of this many last years. By default it is that of the last 10
        less the last 2.
    own_results : RunSet, optional
        The group's own results, if the files held them: their full run, and then any peels.

    Examples
    --------
    >>> from retrolib import Analysis, Step, Xsa
    >>> from retrolib.simulate import simulate
    >>> data = simulate("missing-catch").stock
    >>> analysis = Analysis(data, Xsa(), peels=7, adjustments=(Step("catch", 2012, 2),))
    >>> float(analysis.stock.catch[-1, 0] / analysis.data.catch[-1, 0])
    2.0
    """

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _source: Source | None = field(default=None, repr=False)
    own_results: RunSet | None = field(default=None, repr=False, kw_only=True)

    @cached_property
    def stock(self) -> Stock:
        """The stock that gets fitted: `data` after the `adjustments`, in the years that the model can use."""
        return adjusted(usable(self.data, self.model), self.adjustments)

    @property
    def run(self) -> NamedRun:
        """The run in view: the first of `runs` with this model, these adjustments and this rule, or else a new one."""
        return run_in_view(self, self.data.survey_rule)


def run_in_view(settings: Settings, rule: SurveyRule) -> NamedRun:
    model, adjustments, names = settings.model, settings.adjustments, [run.name for run in settings.runs]
    for run in settings.runs:
        if (run.model, run.adjustments, run.survey_rule or rule) == (model, adjustments, rule):
            return run
    name = IN_VIEW if names else REPAIRED if corrections_of(adjustments) else BASE
    if name == BASE and adjustments:
        name = capitalised("; ".join(map(str, adjustments)))
    return NamedRun(unused_name(name, names), model, adjustments, rule)


def unused_name(wanted: str, taken: Collection[str]) -> str:
    return next(name for name in (wanted, *(f"{wanted} {n}" for n in range(2, len(taken) + 2))) if name not in taken)


def with_run(analysis: Analysis, run: NamedRun) -> Analysis:
    data = altered(analysis.data, survey_rule=run.survey_rule) if run.survey_rule else analysis.data
    return replace(analysis, data=data, model=run.model, adjustments=run.adjustments)


def noise_of(settings: Settings) -> dict[str, Any]:
    """The arguments shared by every diagnostic that simulates stocks with nothing wrong."""
    return {"catch_cv": settings.catch_cv, "autocorrelation": settings.autocorrelation, "seed": settings.seed}


def settings_of(settings: Settings) -> dict[str, Any]:
    return {each.name: getattr(settings, each.name) for each in fields(Settings)}


def source_of(analysis: Analysis) -> Source | None:
    """None unless it was read from files."""
    return analysis._source


def with_source(analysis: Analysis, source: Source | None) -> Analysis:
    return replace(analysis, _source=source)


def every_run(analysis: Analysis) -> list[NamedRun]:
    """The base run first, and the run in view too if it was not kept. A base that was not kept has no corrections."""
    runs = list(analysis.runs) or ([NamedRun(BASE, analysis.model)] if analysis.adjustments else [])
    return runs if analysis.run in runs else [*runs, analysis.run]


def whose_formulation(analysis: Analysis) -> Literal["group", "changed", "guess"]:
    """Whether it is that of the group's own files, that with changes, or a guess."""
    kinds = {note.kind for note in map(as_note, analysis.notes) if note.topic == "model"}
    # Format 1 kept no more of such a note's kind than its topic.
    if kinds & {"model", "model.sidebar", "model.preset"} or any(kind.startswith("model.proposed") for kind in kinds):
        return "guess"
    return "changed" if "model.changed" in kinds else "group"
