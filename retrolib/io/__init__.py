"""Reading assessors' files into an Analysis, and saving one. The formats are described in docs/reference/formats.md.

`ROLES` lists what a file can be said to hold, such as "catch" or "survey", in the `roles` of `read_files`.
"""

from retrolib.io._load import load, read_files, recognise
from retrolib.io._templates import templates
from retrolib.io.recognition.roles import ROLES
from retrolib.io.runs import load_peels, read_peels
from retrolib.io.saved.write import save, to_bytes, to_toml, write_folder

__all__ = [
    "ROLES",
    "load",
    "load_peels",
    "read_files",
    "read_peels",
    "recognise",
    "save",
    "templates",
    "to_bytes",
    "to_toml",
    "write_folder",
]
