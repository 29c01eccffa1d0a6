"""Folders of 5,000 files, opened or refused. The baseline only lists the same files and reads their bytes.

python benchmarks/folders.py
"""

import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from _common import medians, shared

import retrolib
from retrolib.io import load_peels

FILES = 5_000
STOCK = "stocks/csv/gb-yellowtail"


def survey(seed: int) -> str:
    values = np.random.default_rng(seed).lognormal(3, 1, (46, 6)).round(3)
    return "\n".join(["year,1,2,3,4,5,6", *(",".join(map(str, [1973 + i, *row])) for i, row in enumerate(values))])


def with_surveys(surveys: int) -> Callable[[int], tuple[str, str]]:
    return lambda i: (f"survey_{i}.csv", survey(i)) if i < surveys else (f"figures/{i}.png", "")


# For each kind of folder, the name and text of its files besides a stock's.
KINDS: dict[str, Callable[[int], tuple[str, str]]] = {
    "scripts and figures": lambda i: (f"{i % 50}/{i}.{'R' if i % 2 else 'png'}", "x <- 1"),
    "small tables": lambda i: (f"{i % 50}/{i}.csv", "a,b\n1,2"),
    "figures and 40 surveys": with_surveys(40),
    "figures and 450 surveys": with_surveys(450),
    "surveys": with_surveys(FILES),
    "other models' outputs": lambda i: (f"{i}/ss_summary.sso", "1"),
}


def outcome(read: Callable[[Path], object], folder: Path) -> str:
    try:
        read(folder)
    except retrolib.InputError:
        return "refused"
    return "opened"


def read_bytes(folder: Path) -> int:
    return sum(len(path.read_bytes()) for path in folder.rglob("*") if path.is_file())


def main() -> None:
    for kind, make in KINDS.items():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(shutil.copytree(shared(STOCK), Path(name, "stock")))
            for i in range(FILES - len(list(folder.iterdir()))):
                path, text = make(i)
                (folder / path).parent.mkdir(exist_ok=True)
                (folder / path).write_text(text)
            jobs = [partial(outcome, read, folder) for read in (retrolib.load, load_peels)]
            stock, peels, plain = medians(*jobs, partial(read_bytes, folder), rounds=3)
            print(
                f"{kind}: {jobs[0]()} as a stock in {stock:.2f} s, and {jobs[1]()} as peels in {peels:.2f} s "
                f"(reading the bytes: {plain:.2f} s)"
            )


if __name__ == "__main__":
    main()
