"""Bytes from a folder or a zip, within the limits, and to a file. No other reader or writer touches the disk."""

from __future__ import annotations

import io
import lzma
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from retrolib.errors import InputError, require
from retrolib.io.clutter import is_clutter

MAX_BYTES = 20 * 2**20
MAX_R_BYTES = 200 * 2**20  # a saved fit holds its covariance matrix, and one for each peel
SAVED_SUFFIX = ".retrolib"
MAX_FILES = 500
MAX_TOTAL_BYTES = 5 * MAX_BYTES

_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    OverflowError,
)


def has_r_suffix(name: str) -> bool:
    return name.lower().endswith((".rdata", ".rda", ".rds"))


def most_bytes(name: str) -> int:
    return MAX_R_BYTES if has_r_suffix(name) else MAX_BYTES


def check_bytes(name: str, size: int) -> None:
    most = most_bytes(name)
    require(size <= most, f"{name} is larger than the limit of {most >> 20} MB. Keep only the tables needed.")


def counted_size(name: str, size: int) -> int:
    """Towards the limit on all the files. An R file counts for a quarter, so that a fit and its peels have room."""
    return size // 4 if has_r_suffix(name) else size


def total_size(files: Mapping[str, bytes]) -> int:
    return sum(counted_size(name, len(content)) for name, content in files.items())


def check_count(name: str, files: int, size: int) -> None:
    require(
        files <= MAX_FILES and size <= MAX_TOTAL_BYTES,
        f"{name} holds more than the limit of {MAX_FILES} files or {MAX_TOTAL_BYTES >> 20} MB. Keep one stock's files.",
    )


def read_file(path: Path) -> bytes:
    try:
        require(path.is_file(), f"There is no file {path}. Check the name.")
        check_bytes(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check that you can open it.") from None


def write_file(path: Path, content: bytes) -> None:
    """A failed write leaves any earlier file as it was."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None


def is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def read_folder(folder: Path) -> dict[str, bytes]:
    """The files in the folder itself, and not in those below it."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.is_file() and not is_clutter(path.name))
        # An analysis saved beside its own data must not stand in for them.
        paths = [path for path in paths if path.suffix.lower() != SAVED_SUFFIX] or paths
        check_count(str(folder), len(paths), sum(counted_size(path.name, path.stat().st_size) for path in paths))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None
    return {path.name: read_file(path) for path in paths}


def read_named(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    """Those of the named files that exist, in any letter case. A sheet or zip member brings its whole file."""
    files: dict[str, bytes] = {}
    for name in names:
        wanted = PurePosixPath(name.replace("\\", "/"))
        for part in (wanted, *wanted.parents):
            if found := name_on_disk(folder, part):
                files[found] = read_file(folder / found)
                break
        check_count(str(folder), len(files), total_size(files))
    return files


def name_on_disk(folder: Path, wanted: PurePosixPath) -> str | None:
    """A file's path from the folder, in the letter case that the disk lists, or None if there is no such file.

    Windows and macOS open a file under any case, so the name that was asked for could make two files of one.
    """
    found = PurePosixPath()
    for step in wanted.parts:
        try:
            alike = sorted(path.name for path in (folder / found).iterdir() if path.name.lower() == step.lower())
        except (OSError, ValueError):  # a folder may be passed through and yet not be listed
            alike = []
        found /= alike[0] if alike and step not in alike else step
    try:
        return str(found) if (folder / found).is_file() else None
    except OSError:
        return None


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def unzip(name: str, content: bytes) -> dict[str, bytes]:
    """The members, in memory. Their names are only ever labels, so none can reach the disk.

    Clutter is left packed, except in a workbook, all of whose parts will be read.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            if "xl/workbook.xml" not in archive.namelist():
                members = [member for member in members if not is_clutter(member.filename.replace("\\", "/"))]
            size = sum(counted_size(member.filename, member.file_size) for member in members)
            check_bytes(f"{name}, once unpacked,", size)
            check_count(name, len(members), 0)
            files = {}
            for member in members:
                require(not member.flag_bits & 1, f"{name} has a password. Zip the files again without one.")
                require(
                    member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
                    f"{name} uses an unusual compression. Zip the files again with the standard one (deflate).",
                )
                label = member.filename.replace("\\", "/")
                require(label not in files, f"{name} holds two files named {label}. Keep one.")
                with archive.open(member) as stream:
                    # Asking for the declared size keeps a member that lies about it from filling the memory.
                    files[label] = stream.read(member.file_size + 1)
            return files
    except InputError:
        raise
    except _ZIP_ERRORS:
        raise InputError(f"{name} is damaged, and cannot be unpacked. Make it again.") from None
