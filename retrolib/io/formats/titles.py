"""Whether the description in an assessment file names the stock, or only says what was tried in that run."""

from __future__ import annotations

import re

from retrolib.io.formats.labels import stem

_LONGEST = 80
_ABOUT_THE_RUN = re.compile(
    r"=|\b(ess|cvs?|lambdas?|phases?|index|indices|sel|selectivity|blocks?|input|rerun|number of|same as"
    r"|(increas|decreas|reduc|remov|chang)(e|ed|ing)|(add|fix|tweak|adjust|reweight)(ed|ing)?|drop(ped)?|try)\b",
    re.IGNORECASE,
)


def stock_name(description: str, file: str) -> str:
    """The description, or "" if the file's own name would be the better one."""
    description = description.strip()
    if len(description) > _LONGEST or _ABOUT_THE_RUN.search(re.sub(r"\(.*?\)", "", description)):
        return ""
    # A name starts with a capital or a year, unless the file is called by one of its words too.
    in_file_name = any(word in stem(file).lower() for word in re.findall(r"[a-z]{3,}", description.lower()))
    return description if in_file_name or not description[:1].islower() else ""
