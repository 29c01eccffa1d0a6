"""What is analysed and how: everything that the sidebar holds, as one frozen value."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from retrolib.analysis import (
    Analysis,
    NamedRun,
    Settings,
    run_in_view,
    settings_of,
    source_of,
    unused_name,
    whose_formulation,
)
from retrolib.errors import InputError
from retrolib.models import Model
from retrolib.models.registry import describe
from retrolib.models.unused import TOPIC, gap_warnings, unused_years
from retrolib.notes import Note, as_note
from retrolib.retro import Peels
from retrolib.simulate import Scenario, Simulation, Truth, simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.simulate.scenario import base_of
from retrolib.stock import SurveyRule, altered
from retrolib.ui.state.upload import Upload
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
    upload: Upload | None = None  # the files that `source` was read from, so that the two cannot part
    # The last formulation of each other model, and the name under which this stock is in the list of recent ones.
    formulations: tuple[Model, ...] = field(default=(), compare=False)
    key: str = field(default="", compare=False)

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
    def of_analysis(cls, analysis: Analysis, upload: Upload | None = None) -> Setup:
        settings = settings_of(analysis)
        rule, runs = analysis.data.survey_rule, list[NamedRun]()
        for run in analysis.runs:  # a file may hold any names, and here a run is chosen by its name
            name = unused_name(run.name.strip() or "Run", [each.name for each in runs])
            runs.append(replace(run, name=name, survey_rule=run.survey_rule or rule))
        settings["runs"] = tuple(runs)
        return cls(OWN, analysis, survey_rule=rule, upload=upload, **settings)

    @property
    def run(self) -> NamedRun:
        return run_in_view(self, self.survey_rule)

    @property
    def is_as_in_gallery(self) -> bool:
        return self.name in GALLERY and self == Setup.of_exhibit(self.name)

    @property
    def title(self) -> str:
        """A scenario has its title in the gallery only for as long as it is that scenario."""
        source = self.source
        if not isinstance(source, Scenario):
            return source.name if isinstance(source, Peels) else self.drawn()[0].data.name
        if self.name in GALLERY and source == GALLERY[self.name].scenario:
            return f"{GALLERY[self.name].title} (simulated)"
        return f"{'; '.join(map(str, source.changes)) or 'Noise only'} (simulated)"

    def with_model(self, model: Model) -> Setup:
        others = (each for each in (*self.formulations, self.model) if type(each) is not type(model))
        return replace(self, model=model, formulations=tuple({type(each): each for each in others}.values()))

    @property
    def fitted(self) -> tuple[object, ...]:
        """What the retrospective depends on."""
        return self.source, self.seed, self.survey_rule, self.adjustments, self.model, self.peels

    def drawn(self) -> tuple[Analysis, Truth | None]:
        if isinstance(self.source, Peels):
            raise InputError("This view needs a refit, which another model's peels do not allow.")
        if isinstance(self.source, Analysis):
            return self.source, None
        if isinstance(self.source, Simulation):
            return self.source.analysis, None if self.name == UNKNOWN else self.source.truth
        simulation = simulate(self.source, self.seed)
        return replace(simulation.analysis, data=altered(simulation.stock, name=self.title)), simulation.truth

    def applied_to(self, analysis: Analysis) -> Analysis:
        notes = analysis.notes
        # A link states every setting, so its model may differ from its scenario's in nothing that is worth a note.
        is_as_drawn = isinstance(self.source, Scenario) and describe(analysis.model) == describe(self.model)
        if analysis.model != self.model and not is_as_drawn:
            is_theirs = type(analysis.model) is type(self.model) and whose_formulation(analysis) != "guess"
            chosen = Note(
                "model.changed" if is_theirs and source_of(analysis) else "model.sidebar", describe(self.model)
            )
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
        if self.runs == (self.run,) and self.run.name == BASE:  # there is nothing to compare it with
            settings["runs"] = ()
        return replace(analysis, data=data, notes=notes, warnings=warnings, **settings)
