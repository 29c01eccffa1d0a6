"""What is analysed and how: everything that the sidebar holds, as one frozen value."""

from __future__ import annotations

from dataclasses import dataclass, replace

from retrolib.analysis import (
    Analysis,
    NamedRun,
    Settings,
    settings_of,
    source_of,
)
from retrolib.errors import InputError
from retrolib.models.registry import describe
from retrolib.models.unused import TOPIC, gap_warnings, unused_years
from retrolib.notes import Note, as_note
from retrolib.retro import Peels
from retrolib.simulate import Scenario, Simulation, Truth, simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.simulate.scenario import base_of
from retrolib.stock import SurveyRule, altered
from retrolib.wording.names import BASE

DEFAULT = "missing-catch"
# Beside the gallery's names: the user's files, and a scenario or a case that was opened from a study or a table.
OWN, OPENED = "own", "opened"
UNKNOWN = "unknown"  # the stock of the tour's game, whose truth is withheld


@dataclass(frozen=True, eq=False)
class _Origin:
    """`source` is a scenario to draw from, the user's data, one case simulated from them, or a table of peels."""

    name: str
    source: Scenario | Analysis | Simulation | Peels


@dataclass(frozen=True)
class Setup(Settings, _Origin):
    survey_rule: SurveyRule = "lag"

    def __post_init__(self) -> None:
        if not self.runs:
            object.__setattr__(self, "runs", (NamedRun(BASE, self.model, (), self.survey_rule),))

    @classmethod
    def of_exhibit(cls, name: str) -> Setup:
        exhibit = GALLERY[name]
        base = base_of(exhibit.scenario)
        return cls(name, exhibit.scenario, exhibit.model or base.adapt, base.peels, seed=exhibit.seed)

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> Setup:
        named = [name for name, exhibit in GALLERY.items() if exhibit.scenario == scenario]
        return (
            cls.of_exhibit(named[0])
            if named
            else cls(OPENED, scenario, base_of(scenario).adapt, base_of(scenario).peels)
        )

    @classmethod
    def of_analysis(cls, analysis: Analysis) -> Setup:
        settings = settings_of(analysis)
        rule = analysis.data.survey_rule
        settings["runs"] = tuple(replace(run, survey_rule=run.survey_rule or rule) for run in analysis.runs)
        return cls(OWN, analysis, survey_rule=rule, **settings)

    @property
    def fitted(self) -> tuple[object, ...]:
        """What the retrospective depends on."""
        return self.source, self.seed, self.survey_rule, self.adjustments, self.model, self.peels

    @property
    def noise(self) -> tuple[float, float | None]:
        """What simulations of stocks with nothing wrong depend on too."""
        return self.catch_cv, self.autocorrelation

    def drawn(self) -> tuple[Analysis, Truth | None]:
        if isinstance(self.source, Peels):
            raise InputError(
                "This page refits the assessment, which a table of peels does not allow. Upload the catch and the "
                "surveys on the Data page, or choose a scenario in the sidebar."
            )
        if isinstance(self.source, Analysis):
            return self.source, None
        if isinstance(self.source, Simulation):
            return self.source.analysis, None if self.name == UNKNOWN else self.source.truth
        simulation = simulate(self.source, self.seed)
        name = f"{GALLERY[self.name].title if self.name in GALLERY else self.source.base} (simulated)"
        return replace(simulation.analysis, data=altered(simulation.stock, name=name)), simulation.truth

    def applied_to(self, analysis: Analysis) -> Analysis:
        notes = analysis.notes
        # A link states every setting, so its model may differ from its scenario's in nothing that is worth a note.
        is_as_drawn = isinstance(self.source, Scenario) and describe(analysis.model) == describe(self.model)
        if analysis.model != self.model and not is_as_drawn:
            chosen = Note("model.sidebar", describe(self.model))
            notes = (*(note for note in notes if as_note(note).topic != "model"), chosen)
        data = altered(analysis.data, survey_rule=self.survey_rule)
        warnings = analysis.warnings
        if source_of(analysis) is not None and (self.model, self.survey_rule) != (
            analysis.model,
            analysis.data.survey_rule,
        ):
            notes = (*(note for note in notes if as_note(note).topic != TOPIC), *unused_years(data, self.model))
            warnings = (*gap_warnings(data, self.model), *(each for each in warnings if as_note(each).topic != TOPIC))
        settings = settings_of(self)
        if [run.name for run in self.runs] == [BASE]:  # with nothing to compare, what the sidebar holds is the analysis
            settings["runs"] = ()
        return replace(analysis, data=data, notes=notes, warnings=warnings, **settings)
