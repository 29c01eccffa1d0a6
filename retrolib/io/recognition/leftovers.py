"""Every file and sheet that was not used is named, once."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from retrolib.io.recognition.catalogue import Catalogue
from retrolib.io.recognition.roles import is_no_input
from retrolib.io.recognition.scope import set_name, whole_places
from retrolib.notes import Note

MOST_NAMED = 30  # in a folder of which nothing was used. The rest are counted.


def named_in(notes: Iterable[Note]) -> set[str]:
    """The files that these notes account for."""
    about_files = [note for note in notes if note.topic in ("files", "sets") or note.kind == "catch.discards_unused"]
    return {name for note in about_files for name in (note.subject, *note.values.get("files", ()))}


def unused_files(catalogue: Catalogue, used: Collection[str], notes: Iterable[Note]) -> list[Note]:
    known, stocks = {*used, *named_in(notes)}, whole_places(catalogue)
    beside, found = [], []
    for place, names in catalogue.by_place().items():
        spare = [name for name in names if name not in known and not is_no_input(name)]
        if not spare:
            continue
        if any(name in used for name in names) or (place not in stocks and len(spare) <= MOST_NAMED):
            beside += spare
        elif len(spare) > MOST_NAMED:
            found.append(Note("sets.folder" if place in stocks else "files.folder", set_name(place), count=len(spare)))
        else:
            found.append(Note("sets.elsewhere", set_name(place), files=spare))
    return found + ([Note("files.unused", files=beside)] if beside else [])
