"""The lines of R that we print or document, run in a fresh R."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from retrolib import InputError, load, load_peels
from retrolib.io import read_files
from retrolib.io.formats.r import stream
from retrolib.io.formats.r_objects import read_r
from retrolib.io.formats.sheet import split
from retrolib.io.formats.tabular import read_table
from retrolib.io.recognition.names import role_of_name

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed, so there is no Rscript")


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


def test_real_flr_objects(shared, tmp_path, monkeypatch):
    """The documented lines, those for an FLQuant, and those for a file that is too large or of an unknown form."""
    folder, docs = shared / "field/flr/ple4", Path(__file__).resolve().parents[2] / "docs"
    pages = (docs / "your-files.md").read_text(encoding="utf-8")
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
        with monkeypatch.context() as patch:
            patch.setattr(stream, "MOST_UNPACKED", 2**20)
            follow(read, tmp_path / "big.rda")
        assert_allclose(load(tmp_path / "flr-only.rds").data.catch, stock.catch)
        (tmp_path / "flr-only.rds").unlink()


def test_the_documented_session_reads_rho_from_a_saved_fit(tmp_path, monkeypatch):
    if run_r(tmp_path, "library(jsonlite)", check=False):
        pytest.skip("R's package jsonlite is not installed")
    here = Path(__file__).resolve().parent
    page = (here.parents[1] / "docs/reference/api.md").read_text("utf-8")
    (session,) = re.findall(r"^```r\n(.*?)^```", page, re.S | re.M)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copy(here / "saved-fits/wham-2.rds", tmp_path / "mod.rds")
    run_r(tmp_path, session + "stopifnot(abs(found$rho$ssb - 0.2) < 1e-9)")
