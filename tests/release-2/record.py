"""How the files beside this one were written, by release 2 (commit 6cf1b7f). Never write them again with a later one.

    PYTHONPATH=<a checkout of that commit> python tests/release-2/record.py

`tests/test_releases.py` asks today's code the same questions, with the functions of release 1's record.
"""

import json
import runpy
from dataclasses import asdict, replace
from pathlib import Path
from types import SimpleNamespace

from retrolib import Adapt, NamedRun, ReferencePoints, Split, StateSpace, Step, Xsa, io
from retrolib.simulate import SCENARIOS

HERE = Path(__file__).parent
first = SimpleNamespace(**runpy.run_path(str(HERE.with_name("release-1") / "record.py")))


def summary(analysis):
    """As in release 1, with all that an analysis has gained since."""
    found = first.summary(analysis)
    kept = ("autocorrelation", "recent_years", "years_ahead", "rho_by_age")
    more = {name: getattr(analysis, name) for name in kept} | {"reference_points": asdict(analysis.reference_points)}
    more["runs"] = [asdict(run) | {"kind": type(run.model).__name__} for run in analysis.runs]
    more["next_year"] = {key: row.tolist() for key, row in analysis.data.next_year.items()}
    more["years"] = [stock.years[[0, -1]].tolist() for stock in (analysis.data, analysis.stock)]
    found["settings"] |= json.loads(json.dumps(more))
    return found


def runs_for(model):
    return (
        NamedRun("Benchmark 2024", model),
        NamedRun("XSA, shrunk", Xsa(f_shrinkage_se=0.5), survey_rule="calendar"),
        NamedRun("Catch at old ages", Adapt(), (Step("catch", 2012, 1.5, ages=(3, 5)), Split(2010))),
    )


def write_analyses():
    read = io.read_files(io.templates())
    runs = replace(
        read,
        adjustments=(Step("m", 2015, 1.3),),
        runs=runs_for(read.model),
        reference_points=ReferencePoints(f_msy=0.3, f_lim=0.55, b_trigger=9000, b_lim=6000),
        autocorrelation=0.4,
        catch_cv=2.5,
        recent_years=4,
        years_ahead=2,
        rho_by_age=True,
    )
    io.save(runs, HERE / "runs.retrolib")
    sam = io.load(HERE.with_name("simulated-cases") / "sam-ar-scaled")
    assert isinstance(sam.model, StateSpace) and sam.stock.last_year > sam.data.last_year and sam.data.next_year
    io.save(sam, HERE / "sam.retrolib")
    return {name: summary(io.load(HERE / name)) for name in ("runs.retrolib", "sam.retrolib")}


def write_link():
    from retrolib.ui.state import link
    from retrolib.ui.state.setup import Setup

    setup = Setup.of_exhibit("missing-catch")
    setup = replace(setup, runs=runs_for(setup.model), reference_points=ReferencePoints(f_msy=0.3), years_ahead=2)
    controls = {"stock-view": "status", "overlaid": ["XSA, shrunk"]}
    return {"query": link.encode(setup, controls), "controls": controls, **summary(setup.applied_to(setup.drawn()[0]))}


def write_json(name, content):
    lines = [f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in content.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    from retrolib.ui.page import PAGES

    names = "".join(f"{name}{arguments}\n" for name, arguments in first.names().items())
    (HERE / "names.txt").write_text(names, encoding="utf-8")
    write_json("commands.json", first.commands())
    write_json("choices.json", {"pages": list(PAGES), "scenarios": list(SCENARIOS), "roles": io.ROLES})
    write_json("expected.json", write_analyses() | {"link": write_link()})
