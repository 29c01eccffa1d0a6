"""The stocks of the Many stocks view."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from retrolib import io
from retrolib.analysis import Analysis, unused_name
from retrolib.diagnose.stocks import StockRow
from retrolib.io.formats.labels import stem
from retrolib.io.runs import holds_runs
from retrolib.retro import Peels
from retrolib.stock import altered
from retrolib.ui.state.setup import Setup
from retrolib.ui.state.upload import Upload
from retrolib.wording.names import UNNAMED_STOCK

LOOSE_FILES = "Loose files"


@dataclass(eq=False)
class ListedStock:
    """One stock's files or, with none, the scenario of that name. It has a `row` once it has been diagnosed."""

    source: str
    upload: Upload | None = None
    row: StockRow | None = None

    def read(self) -> Analysis | Peels:
        if self.upload:
            found = self.upload.read()
            if isinstance(found, Analysis) and found.data.name == UNNAMED_STOCK:
                return replace(found, data=altered(found.data, name=stem(self.source)))
            return found
        setup = Setup.of_exhibit(self.source)
        return setup.applied_to(setup.drawn()[0])


def _is_a_part(name: str, content: bytes) -> bool:
    """Whether a file holds some of a stock's tables, and is no stock by itself."""
    roles = set(io.recognise({name: content}).values()) - {"ignore"}
    is_whole = roles & {"assessment", "peels"} or ("survey" in roles and roles & {"catch", "landings"})
    return bool(roles) and not is_whole and not holds_runs({name: content})


def _name_for(files: list[str], stocks: tuple[ListedStock, ...]) -> str:
    """The words that all the files' names have, as in cod_catch.csv and cod_survey.csv."""
    words = [re.findall(r"[^\W_]+", stem(name)) for name in files]
    common = [word for word in words[0] if all(word in each for each in words)]
    return unused_name(" ".join(common) or LOOSE_FILES, [stock.source for stock in stocks])


def with_files(stocks: tuple[ListedStock, ...], files: list[tuple[str, bytes]]) -> tuple[ListedStock, ...]:
    """Files displace the scenarios, and the loose tables of one drop are one stock. An exact repeat is passed over."""
    loose = {name: content for name, content in files if _is_a_part(name, content)}
    new = [ListedStock(name, Upload({name: content})) for name, content in files if name not in loose]
    new += [ListedStock(_name_for(list(loose), stocks), Upload(loose))] if loose else []
    held: dict[str, ListedStock] = {}
    for stock in (*stocks, *new):
        if stock.upload:
            held.setdefault(stock.upload.fingerprint, stock)
    return tuple(held.values())
