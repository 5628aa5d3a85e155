"""The ports and ships that a search's text names."""

from collections.abc import Callable

import orjson

from db.booking_search import fold
from engine.carrier.network import Network


def ports_named(network: Network, text: str) -> set[str]:
    part = fold(text)
    return {
        code
        for code, port in network.locations.items()
        if part in fold(code) or part in fold(port.name or "")
    }


def aboard_ships_named(network: Network, text: str) -> Callable[[str, str], bool] | None:
    """A test of an itinerary, or None if the text names no ship."""
    part = fold(text)
    ships = {row.vessel for row in network.tables.vessels if part in fold(row.vessel)}
    known: dict[str, bool] = {}

    def is_aboard(itinerary: str, as_booked: str) -> bool:
        if itinerary not in known:
            if rides := network.rides(itinerary):
                vessels = [network.calls[load].vessel for load, _ in rides]
            else:  # its calls are removed or retired
                vessels = [ride["vessel"] for ride in (orjson.loads(as_booked) or {}).get("rides", ())]
            known[itinerary] = not ships.isdisjoint(vessels)
        return known[itinerary]

    return is_aboard if ships else None
