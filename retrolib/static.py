"""The style sheets, scripts and templates that the dashboard and the report share."""

from functools import cache
from importlib.resources import files


@cache
def asset(name: str) -> str:
    return files("retrolib").joinpath("assets", name).read_text(encoding="utf-8")
