"""The private parts of Streamlit and Plotly that retrolib leans on are there, and their going is never silent."""

import gc
import os
import socket
import subprocess
import sys
import threading
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from unittest.mock import Mock

import plotly.graph_objects as go
import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from streamlit import config, net_util
from streamlit.testing.v1 import AppTest
from streamlit.web import cli
from streamlit.web.server.server_util import is_url_from_allowed_origins

from retrolib import InputError
from retrolib.cli import _serve
from retrolib.plots.canvas import Canvas

ROOT = Path(__file__).resolve().parents[1]


def remedy(package):
    return '"{}=={}.{}.*"'.format(package, *Version(version(package)).release)


@pytest.mark.parametrize("package", ["plotly", "streamlit"])
def test_only_the_minor_version_that_is_tested_can_be_installed(package):
    (line,) = (line for line in (ROOT / "requirements.txt").read_text("utf-8").splitlines() if line.startswith(package))
    major, minor = Version(version(package)).release[:2]
    near = [f"{major}.{minor + step}.0" for step in (-1, 0, 1)]
    assert list(Requirement(line).specifier.filter(near)) == [near[1]]


@pytest.fixture
def streamlit_run(monkeypatch):
    """Stands in for `streamlit run`, and undoes whatever `retrolib app` does to this process."""
    for module, name in _serve.SWITCHED_OFF:
        monkeypatch.setattr(import_module(module), name, Mock(return_value=None))
    monkeypatch.setattr(gc, "disable", Mock())
    monkeypatch.setattr(_serve, "_once_serving", Mock())
    monkeypatch.setattr(cli, "main", Mock(commands=cli.main.commands))
    return cli.main


@pytest.mark.parametrize(("module", "name"), _serve.SWITCHED_OFF)
def test_the_server_refuses_to_start_if_a_patched_name_has_gone(streamlit_run, monkeypatch, module, name):
    monkeypatch.delattr(import_module(module), name)
    with pytest.raises(InputError, match=f"no {module}.{name}") as refusal:
        _serve.app()
    assert remedy("streamlit") in str(refusal.value)
    streamlit_run.assert_not_called()


def test_the_server_refuses_to_start_if_a_patched_module_has_gone(streamlit_run, monkeypatch):
    monkeypatch.setattr(_serve, "SWITCHED_OFF", [("streamlit.renamed", "get_external_ip")])
    with pytest.raises(InputError, match=r"no streamlit\.renamed"):
        _serve.app()


def test_the_server_refuses_to_start_if_a_setting_has_gone(streamlit_run, monkeypatch):
    run = streamlit_run.commands["run"]
    monkeypatch.setattr(run, "params", [each for each in run.params if "--logger.hideWelcomeMessage" not in each.opts])
    with pytest.raises(InputError, match=r"no setting logger\.hideWelcomeMessage"):
        _serve.app()


def test_an_unknown_origin_is_refused_with_no_look_up_of_our_address(streamlit_run):
    look_ups = [net_util.get_external_ip, net_util.get_internal_ip]
    assert config.get_option("server.enableCORS")
    assert not is_url_from_allowed_origins("http://unknown.invalid")
    _serve.app()
    assert not is_url_from_allowed_origins("http://unknown.invalid")
    assert [look_up.call_count for look_up in look_ups] == [1, 1]  # from before the patch


def test_streamlit_is_always_headless_and_we_open_the_browser(streamlit_run, monkeypatch, capsys):
    """Otherwise it updates files for coding assistants in the user's home."""
    monkeypatch.setenv("DISPLAY", ":0")
    _serve.app(browser=True)
    assert {"--server.headless=true", "--logger.hideWelcomeMessage=true"} <= set(streamlit_run.call_args.args[0])
    opened = threading.Event()
    monkeypatch.setattr("webbrowser.open", browser := Mock(side_effect=lambda _: opened.set()))
    _serve._announce("::1", True)
    assert opened.wait(60)
    browser.assert_called_once_with(url := f"http://[::1]:{config.get_option('server.port')}")
    assert url in capsys.readouterr().out


def test_the_server_prints_its_address(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "retrolib", "app", "--port", str(port), "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout.readline() == f"The dashboard is at http://127.0.0.1:{port}\n"
        finally:
            server.kill()


def test_plain_streamlit_run_offers_no_files_for_coding_assistants(tmp_path):
    """On a desktop with an assistant and without the files. No server is started."""
    script = """
import sys
from unittest.mock import patch
from streamlit import config
from streamlit.web import cli, skills

def offers():
    return [skills.should_recommend_skills_in_console(), skills.nudge_suppression_reason(".") == ""]

with patch("streamlit.web.bootstrap.run"), patch.object(skills, "agent_harness_present", return_value=True):
    cli.main(["run", sys.argv[1], "--server.headless=false"], standalone_mode=False)
    ours = offers()
    config.set_option("logger.hideWelcomeMessage", False)
    print(ours, offers())
"""
    home = os.environ | {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    command = [sys.executable, "-c", script, ROOT / "app.py"]
    done = subprocess.run(command, cwd=tmp_path, env=home, capture_output=True, text=True)
    assert done.stdout.strip() == "[False, False] [True, True]", done.stderr


def test_a_plotly_that_always_checks_figures_is_refused(monkeypatch):
    figure = go.Figure
    monkeypatch.setattr(go, "Figure", lambda data, _validate: figure(data, _validate_was_renamed=_validate))
    with pytest.raises(RuntimeError, match="no longer takes _validate") as refusal:
        Canvas().figure()
    assert remedy("plotly") in str(refusal.value)


def one_chart():
    from retrolib.plots.canvas import Canvas
    from retrolib.ui import show

    canvas = Canvas()
    canvas.panel().line([1, 2], [3, 4], "The only line", "red")
    show.figure(canvas, "A chart")


def test_a_chart_that_streamlit_would_leave_empty_is_an_error(monkeypatch):
    app = AppTest.from_function(one_chart, default_timeout=300).run()
    assert not app.exception and "The only line" in app.get("plotly_chart")[0].proto.spec
    monkeypatch.setattr("plotly.tools.return_figure_from_figure_or_data", lambda *_, **__: {"data": []})
    message = app.run().exception[0].message
    assert remedy("streamlit") in message and remedy("plotly") in message
