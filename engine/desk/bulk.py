"""The desk for many orders at once, as arrays. It feeds the same kernel as `Desk.decide`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.records import from_columns
from engine.carrier.orders import Economics
from engine.desk.desk import Desk, GivenByOffer
from engine.desk.floors import RATE
from engine.desk.rows import ANY_ITINERARY, FEASIBLE, LINE, ORDER


class Orders(NamedTuple):
    """Orders that name no itinerary and waive no floor. From `equipment` on, an entry is a cargo line."""

    origin: Sequence[str]
    destination: Sequence[str]
    cargo_class: Sequence[str | None]
    customer: Sequence[str | None]
    ready: Ints
    arrive_by: Ints  # NEVER if any time will do
    lines: Ints
    equipment: Sequence[str]
    containers: Ints
    weight_t: Floats  # this and the next are NaN for the default
    rate: Floats
    shipper_owned: Flags
    allow_substitutes: Flags | bool = True
    non_operating: Flags | bool = False


class Verdicts(NamedTuple):
    judged: Flags  # False where `Desk.decide` raises OrderError; the rest then means nothing
    outcome: Ints
    freight: Floats
    itinerary: Ints  # as numbered by the network, or -1
    economics: Floats  # [order, field of Economics], where there is an itinerary
    planned: Flags
    offers: Ints  # [order, offer]: an itinerary, or -1
    offer_rates: Floats  # [line, offer]
    rates: Floats  # by line, with list prices filled in
    given: dict[int, GivenByOffer]  # by order, for those that get a substitute on some itinerary


def rounded(values: Floats, digits: int) -> Floats:
    """Python's `round` of each value. numpy's own can differ from it next to a tie."""
    scaled = values * 10**digits
    whole = np.rint(scaled)
    result = whole / 10**digits
    doubtful = 0.5 - np.abs(scaled - whole) <= 1e-15 * np.abs(scaled)
    if doubtful.any():
        result[doubtful] = [round(value, digits) for value in values[doubtful].tolist()]
    return result


def _booking_charges(desk: Desk, orders: Orders, first: Ints) -> Floats:
    """[figure, order], as `Catalogue.booking_charges` gives them."""
    if not desk.network.prices.charges.any_per_booking:
        return np.zeros((3, len(first)))
    at_list = np.logical_or.reduceat(np.isnan(orders.rate), first).tolist()
    spans = zip(first.tolist(), (first + orders.lines).tolist(), strict=True)
    codes = (orders.equipment[start:stop] for start, stop in spans)
    found = map(
        desk.catalogue.booking_charges,
        orders.origin,
        orders.destination,
        codes,
        at_list,
        orders.ready.tolist(),
    )
    return np.array(list(found)).T


def decide_bulk(desk: Desk, orders: Orders, now: int) -> Verdicts:
    """Judge each order as if it were the only one. Nothing is reserved."""
    count, first = len(orders.lines), np.cumsum(orders.lines) - orders.lines
    by_line: list[Any] = [orders.origin, orders.destination, orders.cargo_class]
    if len(orders.equipment) > count:
        by_line = [np.repeat(np.array(column, object), orders.lines).tolist() for column in by_line]
    asked = zip(by_line[0], by_line[1], orders.equipment, by_line[2], strict=True)
    once = _booking_charges(desk, orders, first)
    heads = from_columns(
        ORDER,
        count,
        ready=orders.ready,
        arrive_by=orders.arrive_by,
        lines=orders.lines,
        pinned=ANY_ITINERARY,
        waive_floor=False,
        firm=False,
        forced=False,
        booking_charges=once[0],
        on_top=once[1],
        passed_on=once[2],
        cancel_share=np.fromiter(
            map(desk.network.terms.cancel_share, orders.cargo_class, orders.customer), float, count
        ),
    )
    lines = from_columns(
        LINE,
        len(orders.equipment),
        product=np.fromiter(map(desk.catalogue.__getitem__, asked), np.int64),
        containers=orders.containers,
        weight_t=orders.weight_t,
        rate=orders.rate,
        shipper_owned=orders.shipper_owned,
        allow_substitutes=orders.allow_substitutes,
        non_operating=orders.non_operating,
    )
    found = desk.judge(heads, lines, now)
    verdicts, loads, offers, prices, mix = found
    outcome, chosen, rates = verdicts["outcome"], verdicts["itinerary"], prices[:, :-1, RATE]
    offers[np.logical_or.reduceat(np.isnan(rates), first)] = -1
    offers[(offers == chosen[:, None]) & (outcome == FEASIBLE)[:, None]] = -1
    economics = np.stack([verdicts[name] for name in Economics._fields], axis=1)
    economics[chosen < 0] = 0
    judged, freight = outcome >= 0, verdicts["freight"]
    codes, swapped = list(desk.network.equipment), []
    if len(mix.parts):
        by_part = mix.parts["substitute"] & mix.given.any(axis=1)
        swapped = np.flatnonzero(np.logical_or.reduceat(by_part, first * desk.catalogue.most_swaps)).tolist()
    return Verdicts(
        judged,
        outcome * judged,
        freight,
        chosen,
        economics,
        verdicts["planned"],
        offers,
        rates,
        loads["rate"],
        {n: found.given(codes, first[n], first[n] + orders.lines[n]) for n in swapped},
    )
