"""Real NOAA VPA inputs, against the program's own outputs."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from retrolib import Fit
from retrolib.io import load, read_files

WINTER, HERRING = "stocks/noaa-vpa/GBWINTER_VPA.dat", "field/noaa-vpa/RUN1NWWG.DAT"
EXACT = ["stocks/noaa-vpa/CCGOMYT_VPA.dat", "stocks/noaa-vpa/PLAICE_VPA.dat", "field/noaa-vpa/GBHaddock_VPA.dat"]


def output(shared, file, name):
    """One of the output's matrices, which R's dput writes column by column."""
    text = (shared / "field/noaa-vpa" / f"{(shared / file).stem.upper()}.RDAT").read_text()
    values, rows = re.search(rf"\b{name} = structure\(c\((.*?)\),\s*\.Dim = c\((\d+)", text, re.DOTALL).groups()
    return np.array(values.replace("NA", "nan").split(","), float).reshape(-1, int(rows)).T


def assert_agrees(fit, shared, file, ssb, n):
    assert fit.converged
    assert_allclose(fit.ssb, output(shared, file, "ssb").sum(axis=1), rtol=ssb)
    assert_allclose(fit.n, output(shared, file, "stocknumbers")[:-1], rtol=n)


@pytest.mark.parametrize("file", EXACT)
def test_an_input_gives_the_programs_numbers(file, shared):
    analysis = load(shared / file)
    assert_agrees(analysis.model.fit(analysis.stock), shared, file, ssb=1e-4, n=2e-4)


def test_winter_flounder_does_once_it_has_the_survey_year_that_the_program_had(shared):
    lines = (shared / WINTER).read_text().split("\n")
    last = lines.index("CHECKED INDEX") - 1
    assert set(lines[last].split()) == {"0"}
    lines[last] = " ".join(map(str, np.nan_to_num(output(shared, WINTER, "surveyobs")[-1])))
    analysis = read_files({"winter.dat": "\n".join(lines).encode()})
    assert_agrees(analysis.model.fit(analysis.stock), shared, WINTER, ssb=1e-4, n=2e-4)


def test_herring_differs_only_by_the_weighting_of_catchability(shared):
    analysis = load(shared / HERRING)
    stock, model, (survey,) = analysis.stock, analysis.model, analysis.stock.surveys
    fit = model.fit(stock)
    assert_agrees(fit, shared, HERRING, ssb=2e-3, n=1e-2)

    def residuals(x):
        errors = np.log(survey.index / model._solve(stock, 0, x).cells.n[:, survey.ages - stock.ages[0]])
        return np.nan_to_num((errors - np.nanmean(errors, axis=0)) * survey.weight**0.5).ravel()

    run = model._solve(stock, 0, least_squares(residuals, fit._x, xtol=1e-12, ftol=1e-12).x)
    assert_agrees(Fit(stock, run.n[0], run.f[0]), shared, HERRING, ssb=1e-4, n=5e-4)


@pytest.mark.parametrize("file", [*EXACT, WINTER, HERRING])
def test_every_option_and_section_of_these_files_is_known(file, shared):
    assert [warning for warning in load(shared / file).warnings if warning.topic == "noaa"] == []
