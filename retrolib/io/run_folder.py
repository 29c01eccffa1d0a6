"""The files below a folder that may hold another model's runs. A run leaves many large files, and few are needed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path

from retrolib.errors import InputError, require
from retrolib.io.files import MAX_FILES, check_count, is_clutter, read_file

MOST_ENTRIES = 10 * MAX_FILES
MOST_DEPTH = 8
_HEAD_BYTES = 200_000
_OUTPUTS = re.compile(r".*\.(rts|rdat)|(.*ss_summary|report(?!.*forecast)).*\.sso|starter\.ss")
_TABLES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".prn", ".xlsx", ".xlsm", ".dput", ".zip")


def _walk(folder: Path) -> Iterator[Path]:
    waiting, seen = [(folder, 0)], 0
    while waiting:
        parent, depth = waiting.pop()
        require(depth <= MOST_DEPTH, f"{parent} lies over {MOST_DEPTH} folders deep. Give the folder of the runs.")
        with os.scandir(parent) as entries:
            for entry in entries:
                seen += 1
                require(
                    seen <= MOST_ENTRIES, f"{folder} holds over {MOST_ENTRIES:,} files. Give the folder of the runs."
                )
                if is_clutter(entry.name):
                    continue
                if entry.is_dir(follow_symlinks=False):
                    waiting.append((Path(entry.path), depth + 1))
                else:
                    yield Path(entry.path)


def _is_beside_a_summary(path: Path) -> bool:
    return path.name.lower() == "report.sso" and path.with_name("ss_summary.sso").is_file()


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(_HEAD_BYTES)


def read_run_folder(folder: Path) -> dict[str, bytes]:
    """By their paths within the folder. A file that is not needed is given as empty, so that it can be named."""
    try:
        paths = {path.relative_to(folder).as_posix(): path for path in _walk(folder)}
        outputs = [name for name, path in paths.items() if _OUTPUTS.fullmatch(path.name.lower())]
        if all(name.lower().endswith(".ss") for name in outputs):
            outputs += [name for name in paths if name.lower().endswith(_TABLES)]
        check_count(str(folder), len(outputs), 0)
        files, size = dict.fromkeys(sorted(paths), b""), 0
        for name in outputs:
            if (path := paths[name]).is_file():
                # A report can be far over the limit. Beside a summary, only the years at its top are needed.
                files[name] = _head(path) if _is_beside_a_summary(path) else read_file(path)
                size += len(files[name])
                check_count(str(folder), len(outputs), size)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None
    return files
