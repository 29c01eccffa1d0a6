"""The folder that `retrolib simulate` writes. It replaces an earlier simulation, and never anything a user made."""

from __future__ import annotations

import hashlib
import json
import os
import tomllib
from dataclasses import replace
from pathlib import Path

from retrolib.errors import InputError, require
from retrolib.io.files import read_file, write_file
from retrolib.io.saved.schema import SETTINGS_FILE
from retrolib.io.saved.write import as_files
from retrolib.notes import Note
from retrolib.simulate import simulate
from retrolib.simulate.gallery import GALLERY
from retrolib.wording.text import csv_bytes

# A line for each file, as it was written. The name is hidden, so it is never read as data.
CHECKSUMS = ".simulated.sha256"
TRUTH = "truth_summary.csv"
# The first release kept no checksums, and wrote this default into its settings.
FIRST_RELEASE_LINE = b"zero_catch = 0.001\n"


def simulated_files(scenario: str, seed: int | None) -> dict[str, bytes]:
    exhibit = GALLERY.get(scenario)
    seed = (exhibit.seed if exhibit else 1) if seed is None else seed
    simulation = simulate(scenario, seed)
    analysis = replace(simulation.analysis, seed=seed, notes=(Note("source.simulated", scenario, seed=seed),))
    if exhibit:
        analysis = replace(analysis, model=exhibit.model or analysis.model)
    truth = {f"truth_{name}.csv": csv_bytes(table) for name, table in simulation.truth.tables().items()}
    return as_files(analysis) | truth


def _checksum(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}  {name}"


def _checksums(files: dict[str, bytes]) -> set[str]:
    return {_checksum(name, content) for name, content in files.items()}


def _checksum_on_disk(path: Path) -> str:
    try:
        return _checksum(path.name, read_file(path))
    except InputError:
        return ""


def _written_before(folder: Path) -> set[str]:
    """The checksums of an earlier simulation. One that left no list of them is drawn again from its seed."""
    if not os.path.exists(folder / TRUTH):  # noqa: PTH110 (never raises)
        return set()
    try:
        if (folder / CHECKSUMS).exists():
            return set(read_file(folder / CHECKSUMS).decode().splitlines()) - {""}
        settings = read_file(folder / SETTINGS_FILE)
        notes = tomllib.loads(settings.decode())["notes"]
        (source,) = (note for note in notes if note["kind"] == "source.simulated")
        files = simulated_files(source["subject"], json.loads(source["values"])["seed"])
        if settings.replace(FIRST_RELEASE_LINE, b"") == files[SETTINGS_FILE]:
            files[SETTINGS_FILE] = settings
        return _checksums(files)
    except (LookupError, TypeError, ValueError):
        return set()


def write_simulation(folder: Path, files: dict[str, bytes]) -> None:
    ours = _written_before(folder) | _checksums(files)
    taken = [name for name in files if os.path.lexists(folder / name) and _checksum_on_disk(folder / name) not in ours]
    require(
        not taken,
        f"{folder} already holds {', '.join(taken)}, edited or not from a simulation, so nothing was written. "
        "Move what you want to keep, or choose an empty folder.",
    )
    # The list goes first and keeps its old lines, so that it still holds if the writing stops half way.
    write_file(folder / CHECKSUMS, "".join(f"{line}\n" for line in sorted(ours)).encode())
    for name, content in files.items():
        write_file(folder / name, content)
