"""No fault in the cache of compiled kernels stops a fit or changes its result: the kernel is compiled again."""

import errno
import runpy

import numba
import pytest
from numba.core import caching

SOURCE = """
from retrolib.models.jit import kernel

@kernel("tiny")
def scaled(x):
    return {factor} * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives the kernel as a new process would find it, with a cache of its own."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "tiny.py").write_text(SOURCE.format(factor=2.5))
    return lambda: runpy.run_path(str(tmp_path / "tiny.py"), run_name="tiny")["scaled"]


def one_bit_changed(content):
    at = content.index(b"scaled")
    return content[:at] + b"r" + content[at + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        pytest.param("nbi", lambda _: b"", id="empty index"),
        pytest.param("nbi", lambda content: content[:40], id="cut index"),
        pytest.param("nbc", lambda _: b"", id="empty code"),
        pytest.param("nbc", one_bit_changed, id="changed code"),
    ],
)
def test_a_damaged_file_is_replaced(start, tmp_path, capsys, suffix, damage):
    start()(2.0)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert start()(2.0) == 5
    assert "cannot be read" in capsys.readouterr().err
    assert (later := start())(2.0) == 5 and later.stats.cache_hits


def test_a_full_disk_gives_the_result_and_never_brings_back_older_code(start, tmp_path, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start()(2.0)
    (tmp_path / "tiny.py").write_text(SOURCE.format(factor=10.25))
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", full)  # the index is small, and still fits
        assert start()(2.0) == 20.5
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err
    assert start()(2.0) == 20.5
