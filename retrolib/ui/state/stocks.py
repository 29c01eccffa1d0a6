"""The stocks of the Many stocks page: what was given, and its row once it has been diagnosed."""

from __future__ import annotations

from dataclasses import dataclass

from retrolib.analysis import Analysis
from retrolib.diagnose.stocks import StockRow
from retrolib.io.runs import holds_runs, read_runs
from retrolib.retro import Peels
from retrolib.ui.state.setup import Setup
from retrolib.ui.state.upload import Upload


@dataclass
class ListedStock:
    """An uploaded file, or with no `content` the scenario of that name."""

    source: str
    content: bytes | None = None
    row: StockRow | None = None

    def read(self) -> Analysis | Peels:
        if self.content is None:
            setup = Setup.of_exhibit(self.source)
            return setup.applied_to(setup.drawn()[0])
        files = {self.source: self.content}
        return read_runs(files) if holds_runs(files) else Upload(files).analysis()


def with_files(stocks: list[ListedStock], files: list[tuple[str, bytes]]) -> list[ListedStock]:
    """Files displace the scenarios. Two files may share a name, so only an exact repeat is passed over."""
    held = {(stock.source, stock.content): stock for stock in stocks if stock.content is not None}
    for file in files:
        held.setdefault(file, ListedStock(*file))
    return list(held.values())
