"""One run of Stock Synthesis: its ss_summary.sso or Report.sso, and the peel that its starter.ss asks for."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from retrolib.errors import require
from retrolib.io.formats.document import quoted
from retrolib.io.formats.numbers import is_number
from retrolib.io.formats.output import Output, add_reference_point, add_standard_error, is_usable, number_or_nan
from retrolib.notes import Note
from retrolib.retro.imported import Run

MODEL = "Stock Synthesis"
QUANTITIES = {"SSB": "ssb", "SPB": "ssb", "F": "fbar", "Recr": "recruits", "TotBio": "biomass", "Bratio": "Bratio"}
# Sound fits often stop a little above the first of these. None stops above the second.
LARGE_GRADIENT, FAILED_GRADIENT = 0.001, 1.0
_MOST_LINES = 20_000
_DERIVED = re.compile(r"^[ \t]*+([A-Za-z]{1,20})_([0-9]{1,4})[ \t]++(\S++)(?:[ \t]++(\S++))?", re.MULTILINE)
_BENCHMARK = re.compile(r"^[ \t]*+((?:SSB|annF|Fstd)_(?:MSY|Btgt|SPR|SPRtgt))[ \t]++(\S++)", re.MULTILINE)
_F_BASIS = re.compile(r"^(?:#_F Basis=|F_(?:std_)?report_basis:)(.*)", re.MULTILINE)
_FORECASTS = ("ForeCatch", "OFLCatch", "ForeRecr")
_NO_VALUE = ("nan", "inf", "_", "na", "1.#")


def is_report(name: str, text: str) -> bool:
    head = text[:20_000]
    own_name = name.lower().rpartition("/")[2] == "report.sso"
    return (own_name and (head.startswith("#V3") or "DERIVED_QUANTITIES" in head)) or (
        head.startswith("#V3") and "DERIVED_QUANTITIES report" in head
    )


def is_summary(name: str, text: str) -> bool:
    head = text[:20_000].lower()
    if name.lower().endswith("ss_summary.sso"):
        return head.startswith("#v3") or "ssb_" in head
    return head.startswith("#v3") and bool(re.search(r"^#_(likelihood|derived_quantities) *$", head, re.MULTILINE))


def _setting(label: str, text: str) -> str:
    match = re.search(rf"^{label}:?[ \t]++(\S++)", text, re.MULTILINE | re.IGNORECASE)
    return match[1] if match else ""


def _whole(text: str) -> int | None:
    return int(text) if re.fullmatch(r"-?[0-9]{1,4}", text) else None


def _starter_offset(starter: str) -> int:
    match = re.search(r"^[ \t]*+(-[0-9]{1,3})[ \t]*+#[ _]*+retro", starter, re.MULTILINE | re.IGNORECASE)
    return int(match[1]) if match else 0


def _last_year(report: str, starter: str, first_forecast: int | None) -> int | None:
    """A peel keeps the base run's end year, and only its retrospective year says where its data stop."""
    retro, end = _whole(_setting("Retro_?(?:year|yr)", report)), _whole(_setting("End_?(?:year|yr)", report))
    if retro is not None and retro > 0:
        return retro
    if end is None and first_forecast is not None:
        end = first_forecast - 1
    return None if end is None else end + (retro or _starter_offset(starter))


def read_stock_synthesis(name: str, summary: str = "", report: str = "", starter: str = "") -> Output:
    """The estimates come from the summary if there is one, and `name` is the file that they come from."""
    text = summary or report
    run, forecasts, others = Run(""), list[int](), dict[str, None]()
    for seen, match in enumerate(_DERIVED.finditer(text)):
        require(seen < _MOST_LINES, f"{name} has over {_MOST_LINES:,} yearly estimates. Check the file.")
        label, year, value, error = match[1], int(match[2]), match[3], match[4] or ""
        if label in _FORECASTS:
            forecasts.append(year)
        if label not in QUANTITIES:
            others[label] = None
            continue
        if not is_number(value) or "," in value:
            line = text.count("\n", 0, match.start()) + 1
            require(
                value.lower().lstrip("+-").startswith(_NO_VALUE),
                f"{name}, line {line}: {quoted(value)} is not a number. Copy the file again from the run.",
            )
        series = run.values.setdefault(QUANTITIES[label], {})
        if year not in series and is_usable(number := number_or_nan(value)):
            series[year] = number
            add_standard_error(run, QUANTITIES[label], year, number_or_nan(error))
    require(run.years, f"{name} has no yearly estimates such as SSB_2020. Check that the run finished.")
    run.values = {quantity: run.values[quantity] for quantity in QUANTITIES.values() if run.values.get(quantity)}
    run.last_year = _last_year(report, starter, min(forecasts, default=None))
    notes = [Note("runs.standard_errors")] if run.low else []
    if "fbar" in run.values:
        notes.append(Note("runs.ss3_f"))
    if others:
        notes.append(Note("runs.other_series", MODEL, used=[q for q in QUANTITIES if q != "SPB"]))
    _judge_by_report(name, run, report)
    basis = _F_BASIS.search(summary) or _F_BASIS.search(report)
    benchmarks = {found[1]: number_or_nan(found[2]) for found in _BENCHMARK.finditer(text)}
    add_benchmarks(run, benchmarks, basis[1] if basis else "")
    return Output(MODEL, [run], notes)


def add_benchmarks(run: Run, derived: Mapping[str, float], f_basis: str) -> None:
    """The yearly F may be a ratio to a benchmark. Only where it is absolute are the two in one measure."""
    ssb = derived.get("SSB_MSY", 0.0)
    # The forecast file may set MSY to one of its proxies.
    proxies = {"SSB_Btgt": "btgt", "SSB_SPR": "spr", "SSB_SPRtgt": "spr"}
    proxy = next((word for key, word in proxies.items() if derived.get(key) == ssb), "")
    add_reference_point(run, "b_msy", ssb, f"SSB at F{proxy}" if proxy else "SSBmsy")
    if "fbar" in run.values and "_abs_F" in f_basis and "log" not in f_basis.lower():
        add_reference_point(run, "f_msy", derived.get("annF_MSY", derived.get("Fstd_MSY", 0.0)), f"F{proxy or 'msy'}")


def _judge_by_report(name: str, run: Run, report: str) -> None:
    subject = name.rpartition("/")[0] or name
    hessian = re.search(r"^[ \t]*+Hessian:(.*)", report, re.MULTILINE | re.IGNORECASE)
    run.states_hessian = hessian is not None
    if hessian and re.search(r"not[ _]+positive[ _-]+definite", hessian[1], re.IGNORECASE):
        run.converged, run.doubts = False, (Note("runs.hessian", subject),)
    else:
        judge_gradient(run, subject, name, _setting("Convergence_Level", report))


def judge_gradient(run: Run, subject: str, name: str, stated: str) -> None:
    gradient = abs(number_or_nan(stated))
    if gradient >= FAILED_GRADIENT or stated.lower().lstrip("+-").startswith(("nan", "1.#")):
        run.converged, run.doubts = False, (Note("runs.failed_gradient", subject, gradient=stated[:20]),)
    elif gradient >= LARGE_GRADIENT:
        run.doubts = (Note("runs.gradient", name, gradient=gradient),)


def judged_by_errors(runs: Sequence[Run]) -> list[Run]:
    """The base run comes first. Where no report speaks of the Hessian, one that failed leaves standard errors of 0."""
    base, *peels = runs
    judged = []
    for run in runs:
        if run.low or run.states_hessian or not run.converged:
            judged.append(run)
        elif any(peel.low for peel in peels):
            judged.append(replace(run, converged=False, doubts=(Note("runs.no_errors", run.label),)))
        elif base.low:
            # Peels are often all run without a Hessian, to save time.
            judged.append(replace(run, doubts=(*run.doubts, Note("runs.no_peel_errors"))))
        else:
            judged.append(run)
    return judged
