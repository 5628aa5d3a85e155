"""A stored contract as it stands at a time: its terms, its open sailings, and what is booked."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import cast

from sqlalchemy import Connection

import db.contracts
from app.core.snapshot.contracts import commitment
from db.contracts import Allotment, Cargo, Contract
from engine.carrier.allotments import release_time
from engine.carrier.holds import Hold, itinerary_calls
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary
from engine.pricing.commitment import Lane, Rates
from engine.pricing.contracts import lane_of
from engine.pricing.holding import expected_cargo, fitted_use, holds_for


def rates_of(contract: Contract) -> Rates:
    return Rates(commitment(contract), None if contract.clauses.rows_only else float(contract.rate))


def holds_of(row: Allotment) -> list[Hold]:
    return [Hold.stored(fields) for fields in row.holds]


def lanes_of(row: Allotment) -> dict[str, Lane]:
    """By itinerary, whether or not the schedule still has it."""
    return {s["id"]: (s["rides"][0]["origin"], s["rides"][-1]["destination"]) for s in row.itineraries}


def unused_kg(row: Allotment) -> int:
    return holds_of(row)[0].gross_kg if row.holds else 0


class State:
    def __init__(self, contract: Contract, network: Network, now: int) -> None:
        self.contract, self.network, self.now = contract, network, now
        self.terms = commitment(contract)

    def release_at(self, row: Allotment) -> int | None:
        """When the last of its space is released, or was. None if it was lost instead."""
        times = (release_time(hold, self.network) for hold in holds_of(row))
        return max(filter(None, times), default=None) if row.holds else row.released_at

    def is_held(self, row: Allotment) -> bool:
        return bool(row.holds) and (self.release_at(row) or 0) > self.now

    def sailings(self, row: Allotment) -> list[Itinerary]:
        """Those that can be booked. One whose first leg is no longer held stays released if it is delayed."""
        starts = {itinerary_calls(hold.itinerary)[0][0] for hold in holds_of(row)}
        return [
            sailing
            for name, lane in (lanes_of(row) if starts else {}).items()
            if name not in row.lost
            and (sailing := self.network.itinerary(name))
            and lane_of(sailing) == lane
            and sailing.rides[0].load_call in starts
            and sailing.departure - self.terms.release_before_s > self.now
        ]

    def booked(self, row: Allotment) -> list[Cargo]:
        names = lanes_of(row)
        return [cargo for cargo in self.contract.cargo if cargo.itinerary in names and not cargo.rolled]

    def count(self, cargo: Iterable[Cargo | Hold]) -> float:
        lines = ((c.asked if isinstance(c, Hold) else c.equipment, c.containers) for c in cargo)
        return sum(self.terms.measure(*line, self.network) for line in lines)

    def most_unused(self, row: Allotment) -> float:
        return max(round(row.quantity - self.count(self.booked(row)), 6), 0)

    @cached_property
    def use(self) -> float:
        """The share of an allotment that is expected to be booked."""
        ended_at = self.contract.ended_at
        shares = [
            1 - row.unused / row.quantity
            for row in self.contract.allotments
            if row.quantity and (time := self.release_at(row)) and time <= self.now and time != ended_at
        ]
        return fitted_use(self.contract.clauses.utilisation, shares)

    def holds(self, sailings: Sequence[Itinerary], unused: float, gross_kg: int) -> list[Hold]:
        signed_at = self.contract.signed_at
        return holds_for(self.terms, sailings, unused, gross_kg, self.network, signed_at, self.use)

    def promised(self) -> Iterator[tuple[Hold, float, float]]:
        """What is still expected to be booked, with its rate and the charges within that are passed on."""
        terms, network, rates = self.terms, self.network, rates_of(self.contract)
        for row in self.contract.allotments:
            sailings, held = self.sailings(row), holds_of(row)
            for sailing, code, containers in expected_cargo(terms, sailings, row.unused, self.use, network):
                hold = held[0]._replace(
                    itinerary=sailing.id,
                    equipment=code,
                    containers=cast(int, containers),  # it is only summed, and never posted
                    cancel_share=0.0,
                    release_before_s=terms.release_before_s,
                )
                lane, charges = lane_of(sailing), network.prices.charges
                rate = rates.on(lane, code, sailing.departure) or 0.0
                rate += terms.floating(charges, lane, code, sailing.departure)
                yield hold, rate, charges.per_container((*lane, code), sailing.departure).passed_on


def running(connection: Connection, network: Network, now: int) -> list[State]:
    rows = db.contracts.running(connection, now)
    return [State(db.contracts.with_ledger(connection, row), network, now) for row in rows]
