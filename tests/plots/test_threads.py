import subprocess
import sys

SCRIPT = """
import sys, threading
from importlib.machinery import SourceFileLoader

half_way, release, run = threading.Event(), threading.Event(), SourceFileLoader.exec_module

def held(loader, module):
    if module.__name__ == "pandas":
        half_way.set()
        release.wait()
    run(loader, module)

def release_once_awaited(name, *arguments, load=__import__, **keywords):
    if name == "pandas" and threading.current_thread() is threading.main_thread():
        release.set()
    return load(name, *arguments, **keywords)

SourceFileLoader.exec_module = held
threading.Thread(target=__import__, args=("pandas",), daemon=True).start()
half_way.wait()
__builtins__.__import__ = release_once_awaited

from retrolib.plots.canvas import Canvas

canvas = Canvas()
canvas.panel().line([1, 2], [3, 4], "SSB", "red")
canvas.figure().to_json()
"""


def test_a_figure_waits_for_another_threads_import_of_pandas():
    """Nothing is drawn while pandas is half imported, as it may be when several browsers open a fresh server."""
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
