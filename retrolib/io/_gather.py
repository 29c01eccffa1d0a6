"""The files that a path stands for: itself, its folder's, or those that it names."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from retrolib.errors import InputError, require
from retrolib.io._walk import Heap, read_project
from retrolib.io.files import is_folder, is_zip, name_on_disk, read_file, read_folder, read_named
from retrolib.io.formats import lowestoft
from retrolib.io.formats.decode import decode
from retrolib.io.formats.labels import stem
from retrolib.io.formats.r.packing import is_r_data
from retrolib.io.formats.r_objects import check_r_size
from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.choose import names_its_files
from retrolib.io.saved.schema import SETTINGS_FILE, named_files, read_settings
from retrolib.notes import Note


class Gathered(NamedTuple):
    files: dict[str, bytes]
    name: str
    file_set: str | None
    skipped: list[Note]


def gather(path: Path, file_set: str | None, roles: Mapping[str, str]) -> Gathered:
    skipped: list[Note] = []
    if is_folder(path):
        folder, name = path, path.resolve().name
        files = {} if file_set else read_named(path, [SETTINGS_FILE])
        if not files:
            files, skipped = read_project(path, [*([file_set] if file_set else []), *roles])
    else:
        folder, name = path.parent, stem(path.name)
        check_r_size(path)
        files = {name_on_disk(folder, PurePosixPath(path.name)) or path.name: read_file(path)}
    if len(files) == 1 and "/" not in (file := next(iter(files))):
        if file.lower().endswith(".toml"):
            more, skipped = _named_in_settings(folder, file, decode(file, files[file]))
            files |= more
        elif companions := _companions(folder, file, files[file]):
            files, file_set = companions | files, file_set or file
    files |= read_named(folder, [file for file in roles if not any(f"{file}/".startswith(f"{f}/") for f in files)])
    return Gathered(files, name, file_set, skipped)


def _named_in_settings(folder: Path, name: str, text: str) -> Heap:
    settings, config = read_settings(name, text), {}
    if file := settings.config_file:
        require(config := read_named(folder, [file]), f"{name} names {file!r}, which is not in {folder}. Add it.")
    data = settings.data.model_dump(exclude_unset=True)
    folder /= (data.get("folder") or "").replace("\\", "/")
    require(is_folder(folder), f"{name}: data.folder leads to {folder}, which is not a folder. Correct it.")
    named = named_files(data)
    if absent := [file for file in dict.fromkeys(named) if not read_named(folder, [file])]:
        raise InputError(
            *(f"{name} names {file!r}, which is not in {folder}. Add it, or correct the name." for file in absent)
        )
    rest, skipped = Heap({}, []) if names_its_files(data) else read_project(folder)
    tables = {file: content for file, content in rest.items() if not file.lower().endswith(".toml")}
    return Heap(tables | read_named(folder, named) | config, skipped)


def _companions(folder: Path, name: str, content: bytes) -> dict[str, bytes]:
    """A Lowestoft index and an R file are seldom a whole stock, so the files beside them are read too."""
    if is_r_data(name, content):
        return {file: other for file, other in read_folder(folder).items() if is_r_data(file, other)}
    if is_zip(content) or lowestoft.kind_of(text := decode(name, content)) != "index":
        return {}
    # An index often keeps the paths of the computer that it was made on.
    names = [n if read_named(folder, [n]) else n.rpartition("/")[2] for n in lowestoft.listed_files(text)]
    listed = read_named(folder, names)
    try:
        return dict(sorted((read_folder(folder) | listed).items()))
    except InputError:  # the folder is past the limits
        if not Catalogue(listed).of_kind("tuning"):
            raise
        return listed
