"""From a path or an upload to an Analysis."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from retrolib.adjust import adjusted
from retrolib.analysis import Analysis, Source, with_source
from retrolib.bodies import settings_under
from retrolib.errors import InputError, require
from retrolib.io._gather import gather
from retrolib.io._own_results import find_own, outputs_beside, without_notes_on
from retrolib.io.clutter import is_clutter
from retrolib.io.files import SAVED_SUFFIX
from retrolib.io.formats import lowestoft
from retrolib.io.formats.document import MOST_PROBLEMS, Native
from retrolib.io.formats.labels import stem
from retrolib.io.formats.r.sam_stock import CONF, USE_ITS_PEELS
from retrolib.io.recognition.assemble import Assembly
from retrolib.io.recognition.assume import ASSUMED, still_holds, topic_of
from retrolib.io.recognition.catalogue import Catalogue, unpacked
from retrolib.io.recognition.choose import Choice, choose_files, every_role, find_settings, outer_settings
from retrolib.io.recognition.mistakes import probable_mistakes
from retrolib.io.recognition.question import Question
from retrolib.io.recognition.roles import ROLES
from retrolib.io.recognition.scope import resolve_set
from retrolib.io.recognition.surveys import LEFT_OUT
from retrolib.io.saved.results import read_results
from retrolib.io.saved.schema import SettingsFile, checked_data, file_names
from retrolib.models import Model
from retrolib.models.proposal import propose, propose_any
from retrolib.models.registry import MODELS, kind_of, model_names, presets
from retrolib.models.span import usable
from retrolib.models.unused import gap_warnings, unused_years
from retrolib.notes import Note
from retrolib.stock import MIN_YEARS, TABLES, Stock, SurveyRule, altered
from retrolib.wording.names import UNNAMED_STOCK

DEFAULT_PEELS = 5
_OTHER_MODELS = "Or open the data with another model, as with --model xsa or --model adapt."


@dataclass(frozen=True)
class _Request:
    """What the caller asks for, beyond the files."""

    model: str | None = None
    file_set: str | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    include: Sequence[str] = ()


def load(
    path: str | os.PathLike[str],
    *,
    model: str | None = None,
    file_set: str | None = None,
    roles: Mapping[str, str] | None = None,
    years: Sequence[int] | None = None,
    include: Sequence[str] = (),
) -> Analysis:
    """Read one stock from the disk.

    Parameters
    ----------
    path : str or path
        An analysis.toml, a folder, a zip, a saved analysis, or one assessment file. A folder's subfolders are searched.
    model : {"adapt", "xsa", "flxsa", "state-space", "asap"}, optional
        If the files give settings for another model, or none, settings are proposed. "flxsa" is XSA with FLXSA's
        default settings, whatever the files give.
    file_set : str, optional
        Where the files hold several stocks or versions, this names the one to use: a subfolder, an index file, an
        assessment file, a settings file or a table of the catch.
    roles : mapping of str to str, optional
        It gives files their roles, from `ROLES`, in place of those that would be guessed.
    years : (int, int), optional
        The first and last year of the catch to use.
    include : sequence of str, optional
        The names of fleets to fit that would be left out, such as one past a tuning file's declared count.

    Returns
    -------
    Analysis
        Whatever was assumed or left out is in its `notes`, and whatever looks like a mistake in its `warnings`.

    Raises
    ------
    InputError
        If the files cannot be used, or can be read in several ways. The message then lists the choices.

    Examples
    --------
    >>> import tempfile
    >>> from retrolib import io
    >>> from retrolib.simulate import simulate
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     io.write_folder(simulate("missing-catch").analysis, folder)
    ...     io.load(folder).data.catch.shape
    (40, 7)
    """
    files, name, file_set, skipped = gather(Path(path), file_set, roles or {})
    data = checked_data({} if years is None else {"years": list(years)})
    try:
        found = _analysis(
            files, _Request(model, file_set, roles or {}, data, include), name, outputs_beside(Path(path))
        )
    except Question:
        raise
    except InputError as error:
        raise InputError(*error.problems, *skipped[:MOST_PROBLEMS]) from None
    return replace(found, notes=tuple(dict.fromkeys([*found.notes, *skipped])))


def read_files(
    files: Mapping[str, bytes],
    *,
    roles: Mapping[str, str] | None = None,
    data: Mapping[str, Any] | None = None,
    model: str | None = None,
    file_set: str | None = None,
    include: Sequence[str] = (),
) -> Analysis:
    """Read one stock from files in memory, such as uploads. It can reach no other file.

    Parameters
    ----------
    files : mapping of str to bytes
        Each file's content by its name, which may include folders.
    roles : mapping of str to str, optional
        It overrides what `recognise` finds.
    data : mapping, optional
        It overrides keys of the [data] table of analysis.toml.
    model, file_set, include : optional
        They are as in `load`.

    Returns
    -------
    Analysis
        The stock with its settings, notes and warnings.
    """
    tops = {name.partition("/")[0] for name in files}  # one file, or one folder
    name = stem(tops.pop()) if len(tops) == 1 else ""
    return _analysis(dict(files), _Request(model, file_set, roles or {}, checked_data(data or {}), include), name)


def recognise(files: Mapping[str, bytes], *, file_set: str | None = None) -> dict[str, str]:
    """Say what each file would be used for. It never raises: `read_files` reports problems.

    Parameters
    ----------
    files : mapping of str to bytes
        Each file's content by its name.
    file_set : str, optional
        It is as in `load`.

    Returns
    -------
    dict of str to str
        The role, one of `ROLES`, of each file, sheet, R object and zip member.
    """
    try:
        catalogue = Catalogue(files)
        roles = every_role(catalogue, resolve_set(catalogue, file_set))
    except InputError:
        return dict.fromkeys(files, "ignore")
    return roles | {name: "ignore" for name in files if is_clutter(name) and name not in roles}


def _analysis(
    files: dict[str, bytes], request: _Request, name: str, beside: Mapping[str, bytes] | None = None
) -> Analysis:
    """`beside` may hold the group's own results, and is read for nothing else."""
    names = ", ".join(f'"{each}"' for each in model_names())
    require(request.model in (None, *model_names()), f"The model must be one of {names}, not {request.model!r}.")
    catalogue, overrides = Catalogue(files), request.data
    for file in files:
        if len(files) > 1 and file.lower().endswith(SAVED_SUFFIX) and "/" not in file:
            require(outer_settings(catalogue), f"{file} is a whole analysis. Open it alone.")
    for file, role in request.roles.items():
        require(role in ROLES, f"{file}: {role!r} is not a role. Choose from {', '.join(ROLES)}.")
    roles = {catalogue.resolve(file, "roles"): role for file, role in request.roles.items()}
    wanted = resolve_set(catalogue, request.file_set)
    settings_file, settings, saved = find_settings(catalogue, roles, wanted)
    config = None
    if settings_file and settings.config_file:
        config = catalogue.resolve(settings.config_file, f"{settings_file}: config", catalogue.place(settings_file))
        require(catalogue.items[config].kind == "config", f"{config} is no model.cfg. Its entries look like $minAge.")
    # Settings that give a model leave no part to a configuration that merely lies beside them.
    formulations = ([config] if config else []) if settings.formulations else None
    choice = choose_files(catalogue, settings_file, saved, roles, overrides, wanted, formulations)
    own_config = "".join(file_names(choice.data.get("catch"))) + CONF
    is_sam_fit = own_config in catalogue.items and formulations is None and "formulation" not in roles.values()
    if is_sam_fit and choice.of_role("formulation") != [own_config] and own_config not in roles:
        # A fit holds what it was fitted with, and a model.cfg beside it may have been edited since.
        choice = choose_files(catalogue, settings_file, saved, roles, overrides, wanted, [own_config])
    data, notes, warnings = choice.data, choice.notes, choice.warnings
    apart = [catalogue.document(file) for file in choice.of_role("formulation")]
    # A configuration beside the data says how its own program reads them, unless another model is asked for.
    native = next(
        (
            MODELS[each.model_name]
            for each in apart
            if request.model in (None, each.model_name) and each.survey_kinds is not None
        ),
        None,
    )
    for file, each in zip(choice.of_role("formulation"), apart, strict=True):
        if each.refusal and file == own_config and request.model in (None, each.model_name):
            raise InputError(*each.refusal.problems, USE_ITS_PEELS, _OTHER_MODELS)
        if each.refusal and (config or request.model == each.model_name):
            raise InputError(*each.refusal.problems, *([] if config else [_OTHER_MODELS]))
        if each.refusal:
            native = None
            warnings.append(Note("model.not_the_groups", file, why=" ".join(each.refusal.problems)))
    stated, own_model = settings.stated(), _as_its_own_model_reads(catalogue, choice, settings, request.model)
    if own_model and not settings.formulations:
        stated.setdefault("convention", own_model.convention)
    usual_rule: SurveyRule = "fleet" if native else "calendar" if own_model else "lag"
    assembly = Assembly(catalogue, choice, request.include, as_declared=native is not None)
    stock = assembly.stock(settings.name or "", stated.pop("survey_rule", None) or usual_rule)
    if own_model:
        stock = own_model.prepared(stock)
        notes = [note for note in (*notes, *own_model.notes) if note.kind not in own_model.unneeded]
        warnings = [note for note in (*warnings, *own_model.warnings) if note.kind not in own_model.unneeded]
    if native and any(note.kind == "fbar_ages.assumed" for note in notes) and (ages := native.usual_fbar_ages(stock)):
        notes = [note for note in notes if note.kind != "fbar_ages.assumed"]
        notes.append(Note("fbar_ages.sam_default", choice.of_role("formulation")[0], ages=ages))
        stock, data["fbar_ages"] = altered(stock, fbar_ages=ages), list(ages)
    adjustments = settings.kept_adjustments()
    adjusted(stock, adjustments)  # one that names no survey of this stock is bad input, and should say so now

    catch_file = file_names(data["catch"])[0]
    document = catalogue.document(catch_file)
    if settings.name is None:
        titles = [lowestoft.title(catalogue.items[index].text) for index in choice.of_role("file_list")]
        stock = altered(stock, name=next(filter(None, [document.title, *titles, name]), UNNAMED_STOCK))

    # A file's own formulation is tied to its own ages.
    same_ages = all(data[key] == document.data.get(key) for key in ("ages", "plus_group"))
    in_files = [*(each.model for each in apart), document.model if same_ages else None]
    in_files += [own_model.model] if own_model else []
    given = settings.model(catalogue.items[config].text if config else None) or next(filter(None, in_files), None)
    try:
        if not settings_file and any((survey.observed_years > stock.last_year).any() for survey in stock.surveys):
            stated.setdefault("years_ahead", 2)  # that year is under way, so it is the one between
        stated = settings_under(stated.get("convention"), len(stock.years) - MIN_YEARS) | stated
        peels = _peels(stock, stated.pop("peels", None), notes)
        is_lowestoft = catalogue.items[catch_file].kind in ("quantity", "object")
        model, model_notes = _model(stock, given, request.model, peels, is_lowestoft)
        usable(stock, model)
    except InputError as error:
        if not len(stock.catch_gaps):
            raise
        where = " + ".join(file_names(data["catch"]))
        raise InputError(*(f"{where}: {each[:1].lower()}{each[1:]}" for each in error.problems)) from None
    if model not in in_files:
        notes = [note for note in notes if note.topic != "model"]
    if native and kind_of(model) is native:
        native.check(model, stock)  # a configuration for other fleets or ages is bad input, and should say so now
    if settings.notes is not None and not overrides and not roles:  # a saved analysis lists these itself
        notes = [note for note in notes if note.kind not in ("weights.absent", "maturity.absent")]
    stale = {topic_of(key) for key in ASSUMED if data[key] != saved.get(key) and (key in overrides or key in TABLES)}
    if model is not given:
        stale.add("model")
    kept = [note for note in settings.kept_notes() if note.topic not in stale and still_holds(note, stock)]
    # A fleet that was left out is named again on every reading, for whatever reason then holds.
    left_out = {note.subject for note in kept if note.kind in LEFT_OUT} - {survey.name for survey in stock.surveys}
    kept = [note for note in kept if note.kind not in LEFT_OUT or note.subject in left_out]
    notes = [note for note in notes if note.kind not in LEFT_OUT or note.subject not in left_out]
    warnings = [*settings.kept_warnings(), *gap_warnings(stock, model), *warnings, *probable_mistakes(stock)]
    analysis = Analysis(
        stock,
        model,
        peels,
        adjustments,
        **stated,
        runs=settings.kept_runs(),
        reference_points=settings.kept_reference_points(),
        notes=tuple(dict.fromkeys([*kept, *notes, *model_notes, *unused_years(stock, model)])),
        warnings=tuple(dict.fromkeys(warnings)),
    )
    if data.get("own_results") and data["years"][1] == saved.get("years", data["years"])[1]:
        file = data["own_results"]
        analysis = replace(analysis, own_results=read_results(file, catalogue.items[file].text.encode())[0])
    elif own := find_own(unpacked(files) | dict(beside or {}), stock, catch_file, catalogue.items[catch_file].kind):
        analysis = replace(
            analysis,
            own_results=own.run_set(stock.name),
            notes=without_notes_on(own.files, analysis.notes),
            warnings=without_notes_on(own.files, analysis.warnings),
        )
    return with_source(analysis, Source(files, data, stock, tuple(choice.sets)))


def _as_its_own_model_reads(
    catalogue: Catalogue, choice: Choice, settings: SettingsFile, asked: str | None
) -> Native | None:
    """Completes `choice.data`, unless another model or other ages are asked for. A saved analysis keeps its model."""
    data, (file, *others) = choice.data, file_names(choice.data.get("catch")) or [""]
    if others or choice.of_role("formulation") or not file or catalogue.items[file].kind != "asap":
        return None
    document, tables = catalogue.document(file), settings.formulations
    kind, native = MODELS[document.model_name], document.native
    if asked not in (None, kind.name) or (asked is None and tables and kind.table not in tables):
        return None
    if document.refusal and not tables:
        if asked:
            raise InputError(*document.refusal.problems, _OTHER_MODELS)
        choice.warnings.append(Note("model.asap_refused", file, why=" ".join(document.refusal.problems)))
    if native is None or any(data.get(key) not in (None, native.data[key]) for key in ("ages", "plus_group")):
        return None
    own = native.data | {"fbar_ages": document.data["fbar_ages"]}
    data |= {key: value for key, value in own.items() if data.get(key) in (None, file)}
    return native


def _peels(stock: Stock, given: int | None, notes: list[Note]) -> int:
    peels = given or max(min(DEFAULT_PEELS, len(stock.years) - MIN_YEARS), 1)
    if given is None and peels < DEFAULT_PEELS:
        notes.append(Note("retro.few_peels", peels=peels, years=len(stock.years)))
    return peels


def _model(
    stock: Stock, given: Model | None, wanted: str | None, peels: int, is_lowestoft: bool
) -> tuple[Model, list[Note]]:
    if preset := presets().get(wanted or ""):
        return preset.model(), [Note("model.preset", preset.title)]
    kind, notes = kind_of(given), []
    if given is not None and kind is not None:
        if wanted in (None, kind.name):
            return given, []
        notes.append(Note("model.other_asked", MODELS[str(wanted)].title, unused=kind.title))
    if wanted is not None:
        model, note = propose(stock, wanted, peels)
        return model, [*notes, note]
    has_ages = any(survey.kind == "age" for survey in stock.surveys)
    usual = lowestoft.USUAL_MODEL if is_lowestoft and has_ages else next(iter(MODELS))
    model, notes = propose_any(stock, usual, peels)
    if is_lowestoft and kind_of(model) is MODELS[lowestoft.USUAL_MODEL]:
        notes.insert(0, Note("model.lowestoft", MODELS[usual].title))
    return model, notes
