"""Files and folders that are passed over without a word, as they are never an assessment's data."""

from __future__ import annotations

from pathlib import PurePosixPath

_NOT_DATA = set(
    (
        ".pdf .doc .docx .odt .rtf .ppt .pptx .html .htm .md .tex .bib .css .js .json .yml .yaml .xml .lock .png .jpg "
        ".jpeg .gif .svg .eps .ps .tif .tiff .bmp .emf .wmf .shp .shx .dbf .prj .r .rmd .qmd .rnw .rd .rproj .py .pyc "
        ".ipynb .jl .sh .bat .c .cpp .h .hpp .tpl .exe .dll .so .o .log "
    ).split()
)
_BACKUPS = {".bak", ".old", ".orig", ".swp", ".tmp"}
_NAMES = {"thumbs.db", "desktop.ini", "makefile", "dockerfile", "description", "namespace", "pyproject.toml"}
_PAPERWORK = ("license", "licence", "copying", "readme", "changelog", "citation", "requirements")
_TOOL_FOLDERS = {"__macosx", "__pycache__", "node_modules", "renv", "packrat", "venv", "site-packages"}


def is_tool_folder(name: str) -> bool:
    return (name.startswith(".") and name != "..") or name.lower() in _TOOL_FOLDERS


def is_backup(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.name.endswith(("~", "#")) or path.suffix in _BACKUPS


def is_clutter(name: str) -> bool:
    """What an operating system or an editor leaves about, and scripts, licences and other files with no table."""
    path = PurePosixPath(name.lower())
    return (
        any(map(is_tool_folder, path.parts))
        or path.name.startswith(("~$", *_PAPERWORK))
        or path.name in _NAMES
        or path.suffix in _NOT_DATA
        or is_backup(name)
    )
