"""The files of a project's folder and of those below it, as far as the limits allow."""

from __future__ import annotations

import os
import posixpath
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from retrolib.errors import InputError
from retrolib.io.clutter import is_clutter, is_tool_folder
from retrolib.io.files import (
    MAX_FILES,
    MAX_TOTAL_BYTES,
    SAVED_SUFFIX,
    check_bytes,
    check_count,
    counted_size,
    most_bytes,
    read_file,
)
from retrolib.io.recognition.names import role_of_name
from retrolib.io.recognition.places import rank
from retrolib.notes import Note

MOST_ENTRIES = 20_000  # a folder such as a home directory is not searched to its end


class Heap(NamedTuple):
    files: dict[str, bytes]
    skipped: list[Note]


def read_project(folder: Path, wanted: Iterable[str] = ()) -> Heap:
    """The likeliest folders are read first, and before them those of the files that the user named."""
    sizes, skipped = _listing(folder)
    places: dict[str, dict[str, int]] = {}
    for name, size in sorted(sizes.items()):
        places.setdefault(posixpath.dirname(name), {})[name] = size
    first = {place for name in wanted for place in (name.strip("/"), posixpath.dirname(name))}
    files: dict[str, bytes] = {}
    unread, total = [], 0
    for place in sorted(places, key=lambda place: (place not in first, rank(place))):
        held = places[place]
        # An analysis saved beside its own data must not stand in for them.
        if len(saved := [name for name in held if name.lower().endswith(SAVED_SUFFIX)]) < len(sizes):
            skipped += [Note("files.saved_analysis", name) for name in saved]
            held = {name: size for name, size in held.items() if name not in saved}
        for name in [name for name in held if held[name] > most_bytes(name)]:
            if _is_needed(name):
                check_bytes(name, held[name])
            skipped.append(Note("files.too_large", name, mb=most_bytes(name) >> 20))
        held = {name: counted_size(name, size) for name, size in held.items() if size <= most_bytes(name)}
        if len(files) + len(held) > MAX_FILES or total + sum(held.values()) > MAX_TOTAL_BYTES:
            if not place:
                check_count(str(folder), len(held), sum(held.values()))
            unread.append(place)
            continue
        total += sum(held.values())
        for name in held:
            try:
                files[name] = read_file(folder / name)
            except InputError as error:
                if _is_needed(name):
                    raise
                skipped.append(Note("files.unreadable", name, problem=str(error)))
    if unread:
        skipped.append(Note("files.folders_unread", folders=sorted(unread), most=MAX_FILES, mb=MAX_TOTAL_BYTES >> 20))
    return Heap(dict(sorted(files.items())), skipped)


def _is_needed(name: str) -> bool:
    """Whether the stock would be wrong without it, so that a note is not enough."""
    return "/" not in name and role_of_name(name) not in (None, "ignore", "peels")


def _listing(top: Path) -> tuple[dict[str, int], list[Note]]:
    """Each file's size, by its path from `top`. Links to folders are not followed, as they may lead anywhere."""
    sizes: dict[str, int] = {}
    waiting, seen, skipped = deque([""]), 0, []
    while waiting and seen < MOST_ENTRIES:
        place = waiting.popleft()
        try:
            with os.scandir(top / place) as entries:
                found = sorted(entries, key=lambda entry: entry.name)
            seen += len(found)
            for entry in found:
                name = posixpath.join(place, entry.name)
                if entry.is_file() and not is_clutter(entry.name):
                    sizes[name] = entry.stat().st_size
                elif entry.is_dir() and not is_tool_folder(entry.name):
                    if entry.is_symlink():
                        skipped.append(Note("files.linked_folder", name))
                    else:
                        waiting.append(name)
        except OSError as error:
            problem = f"The folder {top / place} cannot be read: {error.strerror}."
            if not place:
                raise InputError(problem) from None
            skipped.append(Note("files.unreadable", place, problem=problem))
    if waiting:
        skipped.append(Note("files.search_stopped", entries=MOST_ENTRIES))
    return sizes, skipped
