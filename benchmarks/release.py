"""The CPU time of `retrolib diagnose` on real stocks, beside that of another checkout, such as an earlier release.

python benchmarks/release.py OTHER_CHECKOUT [stocks in ../shared]
"""

import os
import subprocess
import sys
from pathlib import Path

from _common import seconds, shared

STOCKS = ("stocks/csv/gb-yellowtail", "sam-cases/ns-cod-2017", "sam-cases/nea-cod-official")


def cost(checkout: Path, *arguments: str) -> tuple[float, float]:
    """CPU seconds, and seconds by the clock."""
    command, before = [sys.executable, "-m", "retrolib", *arguments], os.times()
    wall = seconds(lambda: subprocess.run(command, cwd=checkout, check=True, capture_output=True))
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system, wall


def main(other: str, *stocks: str) -> None:
    for name in stocks or STOCKS:
        for label, checkout in (("this checkout", Path(__file__).resolve().parents[1]), ("the other", Path(other))):
            cost(checkout, "retro", str(shared(name)))  # so that its kernel is compiled
            cpu, wall = cost(checkout, "diagnose", str(shared(name)), "--json")
            print(f"{name}, {label}: {cpu:.1f} CPU s, {wall:.1f} s by the clock", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
