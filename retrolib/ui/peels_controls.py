"""The sidebar's controls for another model's peels, which match the options of `retrolib rho`."""

from __future__ import annotations

from dataclasses import replace

from retrolib.retro.imported import UNNAMED, ImportedPeels
from retrolib.ui import controls
from retrolib.ui.state.session import Session
from retrolib.wording.names import NAMES


def peels_controls(session: Session) -> None:
    shown = session.setup.source
    if not isinstance(shown, ImportedPeels):
        return
    source, quantity = shown.source, shown.given_quantity
    held = len(source.runs) - 1
    peels = controls.slider("Peels", shown.peels, 1, held, 1, "ICES uses 5, and NEFSC uses 7.", "other-peels")
    # Only the years that suit every peel, so that neither control can make the other fail.
    years = {year: str(year) for year in reversed(source.possible_last_years(held))}
    as_read = f"{source.last_years[0]} ({'a guess' if source.is_guess else 'as read'})"
    help = "The base run's last year of data. Later years are forecasts, in which ρ must not be taken."
    year = controls.select("Last year of data", shown.given_year, controls.every(as_read, years), help)
    if source.quantities == [UNNAMED]:
        help = "What the table holds. The limits on ρ apply only to SSB."
        quantity = controls.select("Quantity", quantity, controls.every("Not named", NAMES), help)
    help = "Each run is one year's assessment, and no peel of one model. No check is then applied to ρ."
    historical = controls.toggle("Past years' assessments", shown.historical, help)
    if (peels, year, quantity, historical) != (shown.peels, shown.given_year, shown.given_quantity, shown.historical):
        session.setup = replace(session.setup, source=ImportedPeels(source, peels, year, quantity, historical))
