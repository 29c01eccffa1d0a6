"""Names for the files of other models, which cannot be read as a stock."""

from __future__ import annotations

import re

from retrolib.io.formats.asap_output import is_asap_rdat, is_rts
from retrolib.io.formats.dput import is_dput
from retrolib.io.formats.noaa_output import is_noaa_rdat
from retrolib.io.formats.stock_synthesis import is_report, is_summary

_HEAD = 20_000
_SS3_NAMES = re.compile(r".*\.(ss|ss_new)|ss3?\.par")
_SS3_WORDS = (
    r"\A#v3\.[0-9]{2}",
    r"^#c (?:data|control|starter|forecast) file (?:written|created|for)",
    r"^#_?ss-v3",
    r"#_styr\b",
    r"#_n_growth_patterns",
)
# SMS's tables are bare numbers, so that only their names give them away.
_SMS_NAMES = re.compile(
    r"sms\.(dat|rep|par|std)|fleet_info\.dat"
    r"|(canum|weca|west|natmor1?|propmat|fleet_\w+|zero_catch_\w+|proportion_\w+|recruitment_years)\.in"
)
_SMS_WORDS = (r"sms\.dat option file", r"^#.{0,80}\(option test\.output\)", r"^ *year +quarter +species\.n\b")
_2BOX_WORDS = (r"vpa-?2box", r"^ *#.{0,80}\bnumber of zones\b", r"first and last year\b[^\n]*\n[^\n]*plusgroup age")


def _has_any(patterns: tuple[str, ...], head: str) -> bool:
    return any(re.search(pattern, head, re.MULTILINE) for pattern in patterns)


def foreign_format(name: str, text: str) -> str | None:
    """What the file is, in words that follow "is", or None if it is no other model's. Only its start is looked at.

    The names of results end in "output".
    """
    file, head = name.replace("\\", "/").rpartition("/")[2].lower(), text[:_HEAD]
    if is_rts(head):
        return "ASAP output"
    if is_dput(head):
        return "ASAP output" if is_asap_rdat(head) else "NOAA VPA output" if is_noaa_rdat(head) else "R output"
    if file.endswith(".sso") or is_report(file, head) or is_summary(file, head):
        return "Stock Synthesis output"
    head = head.lower()
    if _SS3_NAMES.fullmatch(file) or _has_any(_SS3_WORDS, head):
        return "Stock Synthesis (SS3) input"
    if _SMS_NAMES.fullmatch(file) or _has_any(_SMS_WORDS, head):
        is_result = file.endswith((".out", ".rep", ".par", ".std"))
        return "SMS output" if is_result else "SMS input"
    # A table may well name the program in its title, but its own files are not tables.
    if not file.endswith((".csv", ".tsv", ".toml")) and _has_any(_2BOX_WORDS, head):
        return (
            "VPA-2BOX output" if re.search(r"summary statistics|^ *table 1\.", head, re.MULTILINE) else "VPA-2BOX input"
        )
    return None
