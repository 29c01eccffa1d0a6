"""The finished chunks of a study, on disk, so that an interrupted run can resume."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from retrolib.errors import InputError, require
from retrolib.studies._study import COLUMNS, Study
from retrolib.studies.fingerprint import fingerprint
from retrolib.types import Floats

FORMAT = 1
SQLITE_HEADER = b"SQLite format 3\0"


class CheckpointError(InputError):
    """The disk or SQLite refused."""


class Checkpoint:
    """An SQLite file. Each chunk is one transaction, so a crash loses only the chunks in hand."""

    def __init__(self, path: Path, study: Study) -> None:
        self.path, self.shape = path, (-1, len(study.models), len(COLUMNS))
        with self._open() as db:
            tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
            require(tables in (set(), {"study", "chunks"}), f"{path} is not a study's checkpoint. Name another file.")
            db.execute("BEGIN")  # so that a crash leaves both tables or neither
            db.execute("CREATE TABLE IF NOT EXISTS study (format INTEGER, fingerprint TEXT)")
            db.execute("CREATE TABLE IF NOT EXISTS chunks (start INTEGER PRIMARY KEY, numbers BLOB)")
            if (found := db.execute("SELECT format, fingerprint FROM study").fetchone()) is None:
                db.execute("INSERT INTO study VALUES (?, ?)", found := (FORMAT, fingerprint(study)))
        require(isinstance(found[0], int), f"{path} is not a study's checkpoint. Name another file.")
        require(found[0] <= FORMAT, f"{path} was written by a later retrolib. Upgrade, or name another file.")
        require(
            found[1] == fingerprint(study), f"{path} holds another study. Repeat its options, or name another file."
        )

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.is_file():
                # SQLite would take a very short file for an empty database, and write over it.
                with self.path.open("rb") as file:
                    known = file.read(len(SQLITE_HEADER)) in (b"", SQLITE_HEADER)
                require(known, f"{self.path} is not a study's checkpoint. Name another file.")
            with closing(sqlite3.connect(self.path)) as db, db:
                db.execute("PRAGMA synchronous = NORMAL")
                yield db
        except (sqlite3.Error, OSError) as error:
            problem = f"{self.path} cannot be used as a checkpoint ({error}). Name another file."
            raise CheckpointError(problem) from None

    def chunks(self) -> dict[int, Floats]:
        with self._open() as db:
            rows = db.execute("SELECT start, numbers FROM chunks").fetchall()
        try:
            return {start: np.frombuffer(numbers, "<f8").reshape(self.shape) for start, numbers in rows}
        except (TypeError, ValueError):
            raise InputError(f"{self.path} is damaged: a chunk cannot be read. Name another file.") from None

    def add(self, start: int, values: Floats) -> None:
        with self._open() as db:
            db.execute("INSERT OR REPLACE INTO chunks VALUES (?, ?)", (start, values.astype("<f8").tobytes()))
