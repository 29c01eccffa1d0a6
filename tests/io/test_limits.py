"""The limits, and the walls around an upload."""

import tracemalloc

import numpy as np
import pytest

from retrolib import InputError
from retrolib.io import load, read_files, read_peels

MB = 2**20


def test_a_large_file_is_refused_unread(tmp_path, files):
    with (tmp_path / "catch.csv").open("wb") as stream:
        stream.truncate(21 * MB)
    with pytest.raises(InputError, match=r"catch\.csv is larger than the limit of 20 MB"):
        load(tmp_path)
    with pytest.raises(InputError, match="limit of 20 MB"):
        read_files(files | {"other.csv": bytes(21 * MB)})


def test_a_zip_that_unpacks_too_large_is_refused_before_unpacking(write):
    bomb = write.zipped({"xl/workbook.xml": bytes(21 * MB)})
    for read in (lambda: read_files({"a.zip": bomb}), lambda: read_peels("a.xlsx", bomb)):
        tracemalloc.start()
        try:
            with pytest.raises(InputError, match="once unpacked, is larger than the limit of 20 MB"):
                read()
            assert tracemalloc.get_traced_memory()[1] < MB
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize(
    ("years", "ages", "limit"), [(301, 3, "300"), (900, 3, "300 years"), (3, 101, "100 ages"), (3, 5000, "100 ages")]
)
def test_too_many_years_or_ages(years, ages, limit, files, write):
    rows = write.wide(np.ones((years, ages)), range(1800, 1800 + years), range(ages))
    with pytest.raises(InputError, match=rf"catch\.csv.*{limit}"):
        read_files({"catch.csv": write.csv(rows), "survey.csv": files["survey_spring.csv"]})


def test_a_million_empty_rows_below_a_table_are_harmless_but_endless_lines_are_refused(files, made_up):
    padded = files | {"catch.csv": files["catch.csv"] + b",,,,,\n" * 10**6}
    assert (read_files(padded).stock.catch == made_up.catch).all()
    with pytest.raises(InputError, match="over 50,000 empty lines"):
        read_files(files | {"catch.csv": b"\n" * 10**6 + files["catch.csv"]})
    with pytest.raises(InputError, match="over 200,000 lines"):
        read_files({"run.dat": b"VPA/ADAPT V 3.0\n" + b"1\n" * 10**6})


def test_too_many_surveys(files, write, made_up):
    with pytest.raises(InputError, match="limit of 50 surveys"):
        noise = np.random.default_rng(1).lognormal(0, 0.5, (50, *made_up.survey.shape))
        read_files(files | {f"survey_{i}.csv": write.csv(write.wide(made_up.survey * noise[i])) for i in range(50)})


def test_an_upload_cannot_name_a_file_on_the_disk(files, write, tmp_path, monkeypatch):
    (tmp_path / "private.csv").write_bytes(files.pop("catch.csv"))
    monkeypatch.chdir(tmp_path)
    for folder, name in (
        ("", tmp_path / "private.csv"),
        (tmp_path, "private.csv"),
        ("..", f"{tmp_path.name}/private.csv"),
    ):
        files["analysis.toml"] = f"[data]\nfolder = '{folder}'\ncatch = '{name}'".encode()
        (tmp_path / "upload.zip").write_bytes(write.zipped(files))
        for read in (lambda: read_files(files), lambda: load(tmp_path / "upload.zip")):
            with pytest.raises(InputError, match="not one of the files given"):
                read()


def test_paths_that_lead_nowhere(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        load(tmp_path / "absent")
    with pytest.raises(InputError, match="No table of catch"):
        load(tmp_path)
    (tmp_path / "analysis.toml").write_text("[data]\ncatch = 'catch.csv'")
    with pytest.raises(InputError, match=r"names 'catch\.csv', which is not in"):
        load(tmp_path)
