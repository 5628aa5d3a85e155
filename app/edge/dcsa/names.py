"""Finds the carrier's own codes for the vessels and places that a message names."""

from app.workbook.codes import Codes
from engine.carrier.network import Network


class Names:
    def __init__(self, network: Network) -> None:
        self._vessels = Codes("vessels", (row.vessel for row in network.tables.vessels))
        self._locations = Codes("locations", network.locations)

    def vessel(self, name: str | None, imo: str | None, *others: str | None) -> str | None:
        """The IMO number comes first, since a ship keeps it when it is renamed."""
        numbers = (imo, f"IMO{imo}", f"IMO {imo}") if imo else ()
        return _first(self._vessels, *numbers, name, *others)

    def location(self, locode: str | None, name: str | None) -> str | None:
        return _first(self._locations, locode, name)


def _first(codes: Codes, *names: str | None) -> str | None:
    return next(filter(None, (codes.find(" ".join(name.split())) for name in names if name)), None)
