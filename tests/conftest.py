import os
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from retrolib.simulate import simulate
from retrolib.stock import altered

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# The deadline and the check for slowness both read the clock, and so would fail on a busy machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
    max_examples=60,
    database=None,
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real stocks and other programs' results, which cannot be distributed with the project."""
    if not (SHARED / "cases").is_dir():
        reason = "the real stocks and reference results are not in ../shared"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return SHARED


@pytest.fixture
def case(request):
    """The folder of a reference case, for an indirect parameter. A simulated one is on every machine."""
    is_simulated = request.param.startswith("simulated-cases/")
    return (ROOT / "tests" if is_simulated else request.getfixturevalue("shared")) / request.param


@pytest.fixture(scope="session")
def hostile_name():
    """A name that would be a formula, an image, a link and a script if anything took it for more than text."""
    return "=1+1 <img src=x onerror=window.hacked=1> ![a](b.png) **c** :smile: </script> $x$ %{y}"


@pytest.fixture(scope="session")
def hostile_analysis(hostile_name):
    analysis = simulate("missing-catch").analysis
    survey = analysis.data.surveys[0]
    surveys = (altered(survey, name=hostile_name), altered(survey, name="Other", index=survey.index**0.9))
    return replace(analysis, data=altered(analysis.data, name=hostile_name, surveys=surveys, biomass_unit="<b>t</b>"))
