"""A pilot replayed twice from one opening state: as the carrier decided, and as Headhaul would have."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.base.garbage import seldom_collected
from engine.carrier.exchange import held_at
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Order
from engine.carrier.tables import Tables
from engine.forecast.requests import CANCELLED, Past, Tries
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.compare import at_start
from engine.replay.outcome import Outcome
from engine.replay.policies import POLICIES
from engine.replay.requests import Request
from engine.replay.run import Run, Watcher
from engine.replay.setting import BACKLOG_SECONDS, Setting


class Recorded(NamedTuple):
    """A request that the carrier decided."""

    time: int
    order: Order  # with its class and rates, and no itinerary
    sailing: str | None = None  # None: it was refused
    named: bool = False  # whether the carrier named that sailing
    cancelled_at: int | None = None  # NEVER for a no-show
    listed: bool = False  # at the carrier's list price


class Change(NamedTuple):
    """What some other booking, contract or supply order did to the ledger."""

    time: int
    posted: Sequence[Hold]
    released: Sequence[Hold] = ()


@dataclass(frozen=True)
class Pilot:
    opening: Scenario  # as the first request came
    ends: int  # all its cargo is ready before this
    requests: Sequence[Recorded]  # in the order of time
    background: Sequence[Change] = ()
    others: Past = ()  # the requests outside the pilot, before and during it, for the forecast


@dataclass(frozen=True, kw_only=True)
class _Span(Setting):
    """A pilot need not last whole weeks, nor open with empty ships."""

    ends: int
    opens_empty: bool

    @property
    def demand_ends(self) -> int:
        return self.ends

    @property
    def backlog_seconds(self) -> int:
        return BACKLOG_SECONDS * self.opens_empty


class _AsRecorded(Run):
    def judge(self, request: Request, order: Order) -> tuple[Decision, bool]:
        desk, now = self.seller.desk, request.time
        if request.sailing is None:
            return desk.decide(order, now), False
        if not request.named and (fitted := desk.decide(order._replace(waive_floor=True), now)).accepted:
            return fitted, True
        return desk.force(order._replace(itinerary=request.sailing), now), True


@seldom_collected()
def replay_pilot(
    pilot: Pilot,
    horizon_weeks: int = 8,
    seed: int = 0,
    progress: Callable[[str, float], None] | None = None,
    watch: Watcher | None = None,
) -> tuple[Outcome, Outcome]:
    """The carrier's outcome and Headhaul's. Only their difference is free of the background's boxes."""
    start, holds = pilot.opening.now, pilot.opening.holds
    scenario = replace(pilot.opening, tables=held_at(pilot.opening.tables, start))
    setting = _Span(
        start=start,
        weeks=-((start - pilot.ends) // WEEK),
        horizon_weeks=horizon_weeks,
        ends=pilot.ends,
        opens_empty=not any(hold.kind == "cargo" for hold in holds),
    )
    others = _dated(Tries.of(pilot.others), scenario.tables)
    past = others.where(others.requested < start)
    network = at_start(scenario, past, start).network
    books, requests = open_books(network, setting, holds), list(_stream(pilot.requests, network, seed))
    outcomes: list[Outcome] = []
    for name, kind, policy in (("the carrier", _AsRecorded, "fcfs"), ("Headhaul", Run, "headhaul")):
        if progress:
            progress(f"replaying as {name} decides", len(outcomes) / 2)
        run = kind(scenario, setting, books, POLICIES[policy], watch, past)
        for change in pilot.background:
            run.meanwhile(change.time, partial(run.seller.carry, change.posted, change.released))
        for seen in others.where(others.requested >= start):
            run.meanwhile(seen.requested, partial(run.seller.overhear, seen))
        outcomes.append(run.play(requests))
    return outcomes[0], outcomes[1]


def wound_back(tables: Tables, holds: Sequence[Hold], start: int) -> Tables:
    """With each count made after `start` taken back to then, by what `holds` moved in between."""
    if all(count.counted_at <= start for count in tables.stock):
        return tables
    none = tuple(replace(count, empty=0, counted_at=start) for count in tables.stock)
    moved = Scenario(replace(tables, stock=none), start, holds).position().committed
    stock = (
        replace(c, empty=max(c.empty - moved(c.location, c.equipment, c.counted_at), 0), counted_at=start)
        if c.counted_at > start
        else c
        for c in tables.stock
    )
    return replace(tables, stock=tuple(stock))


def _dated(seen: Tries, tables: Tables) -> Tries:
    """A fit hides a cancellation until its time, so one without a time gets the latest that it can have."""
    wait_days = max((row.wait_days for row in tables.classes), default=0)
    latest = np.maximum(seen.ready, seen.requested) + round(wait_days * DAY)
    undated = (seen.outcome >= CANCELLED) & np.isnan(seen.cancelled_at)
    return replace(seen, cancelled_at=np.where(undated, latest, seen.cancelled_at))


def _stream(recorded: Sequence[Recorded], network: Network, seed: int) -> Iterator[Request]:
    """One request for each line. Whether refused cargo would have cancelled is drawn."""
    chances = np.random.default_rng([seed, 3]).random(len(recorded)).tolist()
    points = network.demand.draw_cancel_points(np.random.default_rng([seed, 4]), len(recorded)).tolist()
    for each, chance, point in zip(recorded, chances, points, strict=True):
        order = each.order
        request = Request(each.time, order, listed=each.listed, sailing=each.sailing, named=each.named)
        if each.sailing is None:
            share = network.terms.cancel_share(order.cargo_class, order.customer)
            request = request._replace(cancels=chance < share, cancel_point=point)
        elif each.cancelled_at is not None:
            request = request._replace(cancels=True, cancelled_at=each.cancelled_at)
        yield from (request._replace(order=order._replace(lines=(line,))) for line in order.lines)
