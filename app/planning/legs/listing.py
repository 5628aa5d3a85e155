"""The legs that a list shows, by departure: the earlier ones from the database, then the recent."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

import db.retirement
from app.core.snapshot.past import position_within, recent_from
from app.planning.legs import service
from engine.base.clock import NEVER, WEEK
from engine.carrier.network import Network
from engine.desk.leg_loads import allotted
from engine.desk.live import Live

WINDOW_S = 8 * WEEK  # of earlier legs, read at once

Key = tuple[int, str]  # a leg's departure and id
Shown = tuple[Key, dict[str, Any]]


@dataclass(frozen=True)
class Wanted:
    call: Mapping[str, str]  # values of the call that the leg leaves
    destination: str | None
    min_fill: float | None
    start: int
    stop: int
    after: Key | None

    def among(self, live: Live, start: int = 0, stop: int = NEVER) -> Iterator[tuple[Key, int]]:
        network, calls = live.network, live.network.calls
        within = (network.departure >= max(start, self.start)) & (network.departure < min(stop, self.stop))
        legs = (network.is_leg & within).nonzero()[0].tolist()
        for key, leg in sorted(((calls[leg].departure, calls[leg].call), leg) for leg in legs):
            if (
                all(getattr(calls[leg], name) == value for name, value in self.call.items())
                and self.destination in (None, calls[leg + 1].location)
                and (self.after is None or key > self.after)
                and (self.min_fill is None or service.fill(live, leg) >= self.min_fill)
            ):
                yield key, leg

    @property
    def first_departure(self) -> int:
        return max(self.start, self.after[0] if self.after else 0)


def recent_legs(live: Live, wanted: Wanted) -> Iterator[Shown]:
    legs, held = wanted.among(live, recent_from(live.now)), allotted(live)
    return ((key, service.leg_json(live, leg, held)) for key, leg in legs)


def earlier_legs(connection: Connection, network: Network, wanted: Wanted, now: int) -> Iterator[Shown]:
    start, end = wanted.first_departure, min(recent_from(now), wanted.stop)
    while (
        first := db.retirement.first_departure(connection, start, wanted.call)
    ) is not None and first < end:
        start = min(first + WINDOW_S, end)
        then = Live(position_within(connection, network, first, start, now), now)
        yield from ((key, service.leg_json(then, leg)) for key, leg in wanted.among(then, first, start))


def around(connection: Connection, network: Network, name: str, now: int) -> Live | None:
    """The ledger about an earlier call. None if there is no such call."""
    if (call := network.call(name)) is None:
        return None
    return Live(position_within(connection, network, call.departure, call.departure + 1, now), now)
