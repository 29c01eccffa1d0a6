"""Set retrolib up in .venv beside this file, and run it.

  python run.py [--port N] [--host H] [--no-browser]   open the dashboard
  python run.py test [pytest's arguments]              run the tests
  python run.py install [dask] [test] [lint]           only install, with these extras

Only Python 3.11 or later is needed, and a network for the first installation.
"""

import hashlib
import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

# An old Python must get this far, so the whole file keeps to syntax that 3.6 can parse.
if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        f"retrolib needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
        "Install a newer one from python.org, and run this command with it."
    )

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
STAMP = VENV / "retrolib-install.json"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EXTRAS = ("dask", "lint", "test")
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")

LIST_PACKAGES = """
import importlib.util, pathlib, sys, sysconfig
assert sys.version_info >= (3, 11) and sys.prefix != sys.base_prefix and importlib.util.find_spec("pip")
print(*(path.name.split("-")[0] for path in pathlib.Path(sysconfig.get_path("purelib")).glob("*.dist-info")))
"""
LOCATE_DOWNLOAD = """
from playwright.sync_api import sync_playwright
with sync_playwright() as playwright:
    print(playwright.chromium.executable_path)
"""
COMPILE_KERNELS = "from retrolib.ui.compiling import compile_every_kernel; compile_every_kernel()"


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def call(*command: str | Path) -> int:
    """Run a command to its end. It is told of Ctrl+C by the terminal, and of a request to stop by us."""
    with subprocess.Popen(command, cwd=ROOT) as process:
        previous = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        try:
            return process.wait()
        except KeyboardInterrupt:
            process.wait()
            raise
        finally:
            signal.signal(signal.SIGTERM, previous)


def ask(code: str) -> str | None:
    """What the environment's Python prints for this code, or None if it cannot run it."""
    try:
        done = subprocess.run([PYTHON, "-I", "-X", "utf8", "-c", code], capture_output=True)
    except OSError:
        return None
    return None if done.returncode else done.stdout.decode(errors="replace").strip()


def packages() -> set[str] | None:
    """The names of what is installed, or None if the environment is missing or broken."""
    listed = ask(LIST_PACKAGES)
    return None if listed is None else set(listed.split())


def fingerprint() -> str:
    declared = b"\0".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    return hashlib.sha256(declared).hexdigest()


def last_install() -> tuple[str, str, set[str], set[str]]:
    """The folder, fingerprint, extras and packages of the last installation that finished."""
    try:
        stamp = json.loads(STAMP.read_text(encoding="utf-8"))
        return stamp["root"], stamp["fingerprint"], set(stamp["extras"]), set(stamp["packages"])
    except (OSError, ValueError, KeyError, TypeError):
        return str(ROOT), "", set(), set()


def create_environment() -> None:
    if not all(importlib.util.find_spec(module) for module in ("venv", "ensurepip")):
        sys.exit(
            "This Python cannot make a virtual environment: its venv or ensurepip module is missing. On Debian or "
            f"Ubuntu, run 'sudo apt install python3.{sys.version_info.minor}-venv'. Elsewhere, use python.org's Python."
        )
    # Making it again empties the folder, so it must be one that Python made.
    if VENV.exists() and not (VENV / "pyvenv.cfg").exists() and (VENV.is_file() or any(VENV.iterdir())):
        sys.exit(f"{VENV} is not a virtual environment. Move or delete it, and run this command again.")
    say(f"Making a virtual environment in {VENV}")
    if call(sys.executable, "-m", "venv", "--clear", VENV):
        sys.exit(f"Could not make {VENV}. Check that the folder can be written to, and that nothing is using it.")


def install(wanted: set[str]) -> None:
    """Bring the environment up to date. When it already is, this is quick and needs no network."""
    root, declared, extras, recorded = last_install()
    present, moved = packages(), root != str(ROOT)
    if present is not None and not moved and declared == fingerprint() and wanted <= extras and recorded <= present:
        return
    # An environment's scripts hold its absolute path, so a moved one is made again, though not from inside itself.
    if (present is None or moved) and Path(sys.prefix).resolve() != VENV.resolve():
        create_environment()
    extras |= wanted
    say("Installing retrolib and what it needs. The first time, this takes a few minutes.")
    target = f".[{','.join(sorted(extras))}]" if extras else "."
    # Most of pip's time would go on compiling files that are never imported.
    if call(PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--no-compile", "--editable", target):
        sys.exit(
            "The installation failed, for the reason that pip gives above. It needs a network (behind a proxy, set "
            "HTTPS_PROXY) and a 64-bit Python that Numba supports, which the very newest may not be. "
            f"Run this command again to retry, or delete {VENV} first to start afresh."
        )
    stamp = {
        "root": str(ROOT),
        "fingerprint": fingerprint(),
        "extras": sorted(extras),
        "packages": sorted(packages() or ()),
    }
    STAMP.write_text(json.dumps(stamp), encoding="utf-8")


def usual_places() -> list[Path]:
    """Windows and macOS keep their browsers off the PATH."""
    browsers = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
    folders = [os.environ.get(name) for name in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")]
    apps = ("Chromium", "Google Chrome", "Microsoft Edge")
    return [
        *(Path(folder, browser) for browser in browsers for folder in folders if folder),
        *(Path(f"/Applications/{app}.app/Contents/MacOS/{app}") for app in apps),
    ]


def find_chromium() -> str | None:
    """A Chromium that is already on this machine."""
    chosen = os.environ.get("RETROLIB_CHROMIUM")
    for name in [chosen] if chosen else [*BROWSERS, *map(str, usual_places())]:
        found = shutil.which(name)
        if found:
            return str(Path(found).absolute())
    if chosen:
        sys.exit(f"RETROLIB_CHROMIUM is {chosen}, which is not a program. Correct it, or unset it.")
    return None


def download_chromium() -> str | None:
    """Playwright's own Chromium, fetched unless an earlier run did so."""
    path = ask(LOCATE_DOWNLOAD)
    if path and not Path(path).exists():
        say("No Chromium was found, so Playwright will download one for the browser tests.")
        call(PYTHON, "-m", "playwright", "install", "chromium")
    return path if path and Path(path).exists() else None


def run_tests(arguments: list[str]) -> int:
    install({"test"})
    chromium = find_chromium() or download_chromium()
    if chromium:
        os.environ["RETROLIB_CHROMIUM"] = chromium
    else:
        say(
            f"There is no Chromium, so the browser tests will {'fail' if os.environ.get('CI') else 'be skipped'}. "
            "Install Chromium, Chrome or Edge, or set RETROLIB_CHROMIUM to the path of one."
        )
    # Otherwise each of pytest's workers would compile them.
    if call(PYTHON, "-c", COMPILE_KERNELS):
        sys.exit("The models' kernels could not be compiled, for the reason above.")
    return call(PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadgroup", *arguments)


def main(arguments: list[str]) -> int:
    command, *rest = arguments or [""]
    if command in ("-h", "--help"):
        print(__doc__)
        return 0
    if command == "test":
        return run_tests(rest)
    if command == "install" and set(rest) <= set(EXTRAS):
        install(set(rest))
        return 0
    if command and not command.startswith("-"):
        say(f"'{' '.join(arguments)}' is not understood.\n\n{__doc__}")
        return 2
    install(set())
    return call(PYTHON, "-m", "retrolib", "app", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
