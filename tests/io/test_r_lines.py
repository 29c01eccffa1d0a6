"""The lines of R that we print or document, run in a fresh R."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import InputError, load, load_peels, retrospective
from retrolib.io import read_files
from retrolib.io.formats.r import packing, parser
from retrolib.io.formats.r_objects import read_r
from retrolib.io.formats.sheet import split
from retrolib.io.formats.tabular import read_table
from retrolib.io.recognition.names import role_of_name

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed, so there is no Rscript")

# Peel p is too high by 10% × p, and the second of three failed. F is so low that rounding it would show.
MADE_UP = """
sam <- function(p, n = 10 - p) {
  value <- setNames(log(rep(c(500, 0.0004, 90) * (1 + p / 10), each = n)),
    rep(c("logR", "logfbar", "logssb"), each = n))
  structure(list(sdrep = list(value = value, sd = value * 0 + 0.1, pdHess = p != 2), conf = list(keyLogFsta = 0),
    data = list(years = 1990 + seq_len(n)), opt = list(convergence = 0)), class = "sam")
}
peels <- structure(lapply(1:3, sam), fit = sam(0), class = "samset")
wham <- function(p, v = rep(1 + p / 10, 12)) list(years = 1991:2000, ages.lab = c("1", "2+"),
  rep = list(SSB = 90 * v, Fbar = 0.0004 * v, NAA = cbind(500 * v, 7)), opt = list(convergence = as.numeric(p == 2)))
old_wham <- c(wham(0), list(peels = lapply(1:3, function(p) c(wham(p), peel = p))))
"""
# A survey that runs a year past the catch and has weights, an index of SSB, and a catch with one value missing.
SAM_FIT = """
aux <- as.matrix(rbind(expand.grid(year = 2001:2012, fleet = 1, age = 1:4), expand.grid(year = 2004:2013, fleet = 2,
  age = 2), expand.grid(year = 2002:2011, fleet = 3, age = -1)))
table <- function(v) matrix(v, 13, 4, TRUE, list(2001:2013, 1:4))
data <- structure(list(aux = aux, fleetTypes = c(0, 2, 3), sampleTimes = c(0, 0.125, 0.7),
  logobs = replace(log((aux[, 1] - 1990) / 3 * (6 - aux[, 3])), 3, NA),
  weight = ifelse(aux[, 2] == 2, aux[, 1] - 2000, NA),
  stockMeanWeight = table(1:4 / 7), catchMeanWeight = table(1:4)[-13, ], propMat = table(c(0, 1, 1, 1)),
  natMor = table(0.3), propF = table(0.1), propM = table(0.2)), fleetNames = c("Catch", 'Q1 "north"', "Eggs"))
fit <- structure(list(data = data, conf = list(minAge = 1, maxAge = 4, maxAgePlusGroup = c(1, 0, 0), corFlag = 1,
  keyLogFsta = rbind(c(0, 1, 1, 1), -1, -1), obsCorStruct = factor(rep("ID", 3)), keyParScaledYA = matrix(0, 0, 0),
  fbarRange = 2:3, keyBiomassTreat = c(-1, -1, 0))), class = "sam")
"""


def run_r(folder, code, check=True):
    """With `check` off it goes on after an error, as R does with lines that are pasted into it."""
    (script := folder.parent / f"{folder.name}.R").write_text(
        code if check else f"options(error = expression())\n{code}"
    )
    command = ["Rscript", "--vanilla", "--default-packages=utils,stats,methods", script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert not (check and done.returncode), done.stderr
    return done.stderr


def message_of(read, path):
    with pytest.raises(InputError) as error:
        read(path)
    return str(error.value)


def follow(read, path, check=True):
    """Run the lines in the message, and give R's complaints."""
    lines = [line for line in message_of(read, path).split("\n") if line.startswith("    ")]
    assert lines
    return run_r(path if path.is_dir() else path.parent, "\n".join(lines) + "\n", check)


def upload(path):
    return read_files({path.name: path.read_bytes()})


@pytest.mark.parametrize(
    ("saving", "read", "is_parsed"),
    [
        ('one <- sam(0); save(one, peels, file = "a.rds")', load_peels, True),
        ('saveRDS(list(n = 1, `in` = list(peels)), "a.RData")', upload, True),
        ('saveRDS(old_wham, "a.rda", ascii = TRUE)', load, True),
        ('one <- sam(0); save(one, peels, file = "a.rds", compress = "bzip2")', upload, False),
        ('saveRDS(list(R.version, packageVersion("base"), old_wham), "a.RData", ascii = TRUE)', load_peels, False),
    ],
    ids=range(5),
)
def test_peels_in_an_r_file_give_lines_that_export_them(tmp_path, monkeypatch, saving, read, is_parsed):
    """Whatever its suffix or size, an R file of SAM's or WHAM's peels gets lines that export them whole in base R."""
    if not is_parsed:
        monkeypatch.setattr(parser, "MOST_PARTS", 50)
        monkeypatch.setattr(packing, "_CHUNK_BYTES", 64)
    run_r(tmp_path, MADE_UP + saving)
    follow(read, next(tmp_path.iterdir()))
    result = load_peels(tmp_path)
    assert result.rho == pytest.approx({"ssb": 0.2, "fbar": 0.2, "recruits": 0.2})
    assert (result.last_years.tolist(), result.counted("ssb")) == ([2000, 1999, 1998, 1997], 2)


def test_a_folder_and_a_file_over_the_limit_get_the_lines_too(tmp_path):
    run_r(tmp_path, MADE_UP + 'big <- numeric(3e6); save(big, peels, file = "a.RData", compress = FALSE)')
    assert "SAM's peels" in message_of(load_peels, tmp_path / "a.RData")
    follow(load_peels, tmp_path)
    assert load_peels(tmp_path / "peels.csv").rho["ssb"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("making", "complaint"),
    [
        (MADE_UP + "x <- peels; x[[1]] <- sam(0)", "not peels"),
        (MADE_UP + "x <- old_wham; x$rep$NAA <- array(1, c(2, 2, 12, 2))", "one stock in one region"),
        (SAM_FIT + "x <- fit; x$data$fleetTypes[2] <- 0", "one catch fleet"),
        (SAM_FIT + "x <- fit; x$data$weight[1] <- 2", "weights on the catch"),
    ],
    ids=range(4),
)
def test_an_export_that_would_mislead_writes_nothing(tmp_path, making, complaint):
    run_r(tmp_path, f'{making}; saveRDS(x, "a.rds")')
    assert complaint in follow(load_peels, tmp_path / "a.rds", check=False)
    assert [path.name for path in tmp_path.iterdir()] == ["a.rds"]


def test_wham_without_both_a_base_run_and_peels_says_which_is_missing(tmp_path):
    run_r(tmp_path, MADE_UP + 'saveRDS(wham(0), "fit.rds"); saveRDS(old_wham$peels, "peels.rds")')
    assert "WHAM fit with no peels" in message_of(load_peels, tmp_path / "fit.rds")
    assert "without their base run" in message_of(load_peels, tmp_path / "peels.rds")


def test_a_sam_fit_is_exported_with_all_that_it_was_fitted_to(tmp_path):
    """The export of a SAM fit opens as that same model, with its configuration, its fleets and their weights."""
    run_r(tmp_path, SAM_FIT + 'save(fit, file = "a.RData")')
    follow(load, tmp_path / "a.RData")
    analysis = load(tmp_path / "sam-data")
    stock, (trawl, eggs) = analysis.data, analysis.data.surveys
    catch = np.outer(np.arange(11, 23) / 3, [5, 4, 3, 2])
    catch[2, 0] = np.nan
    assert_allclose(stock.catch, catch)
    assert_allclose(stock.weights[0], np.arange(1, 5) / 7)
    assert (trawl.kind, trawl.ages.tolist(), trawl.years[-1], eggs.kind) == ("age", [2], 2013, "ssb")
    assert_allclose(np.ravel(trawl.weight), np.arange(4, 14))
    assert (np.mean(trawl.timing), eggs.name, stock.survey_rule) == (0.125, "Eggs", "fleet")
    assert re.search(r"\$corFlag\s+1\s", analysis.model.to_config(stock))


def table_in(path):
    document = read_table(split(path.name, path.read_text()), role_of_name)
    return next(iter(document.tables.values()))


@pytest.mark.parametrize(
    "table",
    [
        "m",
        "as.data.frame(m)",
        "data.frame(m, row.names = 2001:2003)",
        "list(note = 1, t = data.frame(Year = 2000:2003, rbind(0, unname(m)))[-1, ])",
        "as.data.frame(t(m))",
    ],
)
def test_a_table_keeps_its_years(tmp_path, table):
    """A table is exported with its years and ages, whether a column or its row names hold them."""
    run_r(tmp_path, f'm <- matrix(1:6 / 4, 3, dimnames = list(2001:2003, 1:2)); saveRDS({table}, "a.rds")')
    follow(load, tmp_path / "a.rds")
    found = table_in(tmp_path / "catch.csv")
    assert (found.years.tolist(), found.ages.tolist()) == ([2001, 2002, 2003], [1, 2])
    assert_allclose(found.values.T.ravel(), np.arange(1, 7) / 4)


def test_a_table_of_peels_and_any_other_object(tmp_path):
    making = 'ssb <- data.frame(base = c(4, 5), peel1 = c(6, NA), row.names = 2001:2002); save(ssb, file = "a.rda")'
    run_r(tmp_path, making + '; dput(ssb, "b.txt"); write.table(ssb, "c.txt"); saveRDS(sum, "d.rds")')
    follow(load_peels, tmp_path / "a.rda")
    follow(load, tmp_path / "d.rds")
    for name in ("peels.csv", "b.txt", "c.txt"):
        assert list(load_peels(tmp_path / name).rho.values()) == [0.5]


@pytest.mark.parametrize(
    ("file", "read", "rho"),
    [
        ("faults/33-peels-in-r-file/retro.RData", load_peels, {"ssb": 0.553679}),
        ("faults/33-peels-in-r-file/retro.RData", load, {"ssb": 0.553679}),
        ("field/outputs/sam-blue-whiting/RETRO.RData", load_peels, {"ssb": 0.127808, "fbar": -0.106362}),
        ("field/outputs/sam-yellowtail/SAMfitRETRO.RData", upload, {"ssb": 0.308223}),
        ("field/outputs/wham-yellowtail/mod.rds", load, {"ssb": 0.026121, "fbar": -0.028644, "recruits": 0.289017}),
    ],
)
def test_real_peels(shared, tmp_path, monkeypatch, file, read, rho):
    monkeypatch.setattr(parser, "MOST_PARTS", 20_000)  # parsing the large ones to their end takes seconds
    follow(read, Path(shutil.copy(shared / file, tmp_path)))
    found = load_peels(tmp_path / "peels.csv").rho
    assert {name: found[name] for name in rho} == pytest.approx(rho, abs=1e-6)


def test_blue_whiting_gives_sams_own_rho(shared, tmp_path):
    follow(load, Path(shutil.copy(shared / "field/outputs/sam-blue-whiting/model.RData", tmp_path)))
    analysis = load(tmp_path / "sam-data")
    assert retrospective(analysis.stock, analysis.model, 5).rho["ssb"] == pytest.approx(0.1278, abs=5e-4)


def test_real_flr_objects(shared, tmp_path):
    """The documented lines, those for an FLQuant, and those for a file that is too large or of an unknown form."""
    folder, docs = shared / "field/flr/ple4", Path(__file__).resolve().parents[2] / "docs"
    pages = "\n".join(page.read_text(encoding="utf-8") for page in sorted(docs.glob("*.md")))
    loading = "".join(f"load({json.dumps(str(path))})\n" for path in folder.glob("*.RData"))
    run_r(
        tmp_path,
        f'{loading}stock <- ple4; indices <- ple4.indices; control <- attr(ple4xsa, "control")\n'
        + "".join(re.findall(r"^```r\n(.*?)^```", pages, re.DOTALL | re.MULTILINE))
        + 'saveRDS(attr(stock, "catch.n"), "quant.rds")\n'
        + 'big <- numeric(3e6); save(big, stock, indices, file = "big.rda")',
    )
    stock = upload(tmp_path / "plaice.RData").data
    follow(upload, tmp_path / "quant.rds")
    assert_allclose(table_in(tmp_path / "catch.csv").values, stock.catch)

    def as_if_zstd(path):
        return read_r(path.name, b"\x28\xb5\x2f\xfd")

    for read in (upload, as_if_zstd):
        follow(read, tmp_path / "big.rda")
        assert_allclose(load(tmp_path / "flr-only.rds").data.catch, stock.catch)
        (tmp_path / "flr-only.rds").unlink()
