"""The finished chunks of a study, on disk, so that an interrupted run can resume."""

from __future__ import annotations

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from retrolib._types import Floats
from retrolib.errors import InputError, require
from retrolib.simulate._replica import Replica
from retrolib.studies._study import COLUMNS, Study

FORMAT = 1


def fingerprint(study: Study) -> str:
    """Two studies with the same fingerprint have the same cases."""
    digest = hashlib.sha256(
        repr((dict(study.models), study.cases, study.seed, study.peels, study.aggregation)).encode()
    )
    for level in study.levels:
        if isinstance(source := level.scenario, Replica):
            digest.update(source.n.tobytes() + source.f.tobytes() + source.log_q.tobytes())
            digest.update(repr((source.survey_cv, source.catch_cv, source.f_cv)).encode())
        else:
            digest.update(repr(source).encode())
    return digest.hexdigest()[:24]


class Checkpoint:
    """An SQLite file. Each chunk is one transaction, so a crash loses only the chunks in hand."""

    def __init__(self, path: Path, study: Study) -> None:
        self.path, self.shape = path, (-1, len(study.models), len(COLUMNS))
        with self._open() as db:
            tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
            require(tables <= {"study", "chunks"}, f"{path} is not a study's checkpoint. Name another file.")
            db.execute("CREATE TABLE IF NOT EXISTS study (format INTEGER, fingerprint TEXT)")
            db.execute("CREATE TABLE IF NOT EXISTS chunks (start INTEGER PRIMARY KEY, numbers BLOB)")
            if (found := db.execute("SELECT format, fingerprint FROM study").fetchone()) is None:
                db.execute("INSERT INTO study VALUES (?, ?)", found := (FORMAT, fingerprint(study)))
        require(found[0] <= FORMAT, f"{path} was written by a later retrolib. Upgrade, or name another file.")
        require(
            found[1] == fingerprint(study), f"{path} holds another study. Repeat its options, or name another file."
        )

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path)) as db, db:
                db.execute("PRAGMA synchronous = NORMAL")
                yield db
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"{self.path} cannot be used as a checkpoint ({error}). Name another file.") from None

    def chunks(self) -> dict[int, Floats]:
        with self._open() as db:
            rows = db.execute("SELECT start, numbers FROM chunks").fetchall()
        return {start: np.frombuffer(numbers, "<f8").reshape(self.shape) for start, numbers in rows}

    def add(self, start: int, values: Floats) -> None:
        with self._open() as db:
            db.execute("INSERT OR REPLACE INTO chunks VALUES (?, ?)", (start, values.astype("<f8").tobytes()))
