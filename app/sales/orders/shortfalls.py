"""How much of an order fits, and what stops the rest. The desk itself is asked about each amount.

No amount depends on a floor, and none says what others hold, so an agent may be told.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.limits import NO_LIMITS, Limits
from engine.carrier.orders import Decision, Itinerary, Order
from engine.desk.desk import Desk
from engine.desk.parts import RESOURCES
from engine.desk.remedies import TOO_MUCH, Decide, most_that_fits, resized

OVER_CAPACITY = (*TOO_MUCH, "over_share")
_LACKING = {"no_equipment": "boxes", "no_allotment": "allotment"}


class Lack(NamedTuple):
    what: str  # teu, tonnes, plugs, space, boxes, share or allotment
    leg: int | None = None


class Shortfall(NamedTuple):
    containers: Sequence[int]  # that fit, by line; earlier lines are filled first
    sailing: Itinerary | None  # which they would get
    lacks: dict[int, list[Lack]]  # by line that is cut: what one more container would need


def shortfall(
    desk: Desk, deal: Deal, limits: Limits, tried: Sequence[Order], refusal: Decision, now: int
) -> Shortfall | None:
    """`tried` has the order in each form in which it was refused. None if it is not a matter of size."""
    if refusal.reason not in OVER_CAPACITY:
        return None
    if not deal.divisible:  # less cargo needs a new quote, on one of the same sailings
        names = deal.sailings(desk, tried[0], now)
        deal, tried = SPOT, [tried[0]._replace(itinerary=name) for name in names]
    limits = limits if limits is NO_LIMITS else replace(limits, max_discount=None)
    decide = partial(limits.decide, deal, desk, now=now)
    orders = [order._replace(explain=False) if deal.has_own_space else _priceless(order) for order in tried]
    counts, order = max(((most_that_fits(decide, each), each) for each in orders), key=lambda pair: pair[0])
    if refusal.itinerary and counts == [line.containers for line in order.lines]:
        # Another sailing has the share, but not at this rate.
        order = order._replace(itinerary=refusal.itinerary.id)
        counts = most_that_fits(decide, order)
    sailing = decide(resized(order, counts)).itinerary if any(counts) else None
    order = order._replace(itinerary=sailing.id if sailing else order.itinerary, explain=True)
    lacks = {
        number: list(_lacks(desk, limits, decide, resized(order, [*counts[:number], count + 1])))
        for number, count in enumerate(counts)
        if count < order.lines[number].containers
    }
    return Shortfall(counts, sailing, lacks) if lacks else None


def _priceless(order: Order) -> Order:
    lines = [line._replace(rate=0.0) for line in order.lines]
    return order._replace(lines=lines, waive_floor=True, explain=False)


def _lacks(desk: Desk, limits: Limits, decide: Decide, one_more: Order) -> Iterator[Lack]:
    refusal = decide(one_more)
    if refusal.reason == "over_share" and refusal.itinerary:
        legs = limits.legs_over_share(desk.position, one_more, refusal.itinerary.id, refusal.given)
        yield from (Lack("share", leg) for leg in legs)
    elif refusal.reason == "no_space" and refusal.explanation and refusal.explanation.full:
        yield from (Lack(RESOURCES[resource], leg) for leg, resource in refusal.explanation.full)
    else:
        yield Lack(_LACKING.get(refusal.reason or "", "space"))
