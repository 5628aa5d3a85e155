"""A refused order, in words. They hold no floor, so every role gets the same."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import ceil

from app.sales.orders.answers import Json, itinerary_json, leg_json
from app.sales.orders.deals import Deal
from app.sales.orders.limits import Limits
from app.sales.orders.shortfalls import Lack, Shortfall, shortfall
from engine.base.words import agreeing, capital, counted, figure, listed
from engine.carrier.naming import RESOURCE_WORDS, leg_name, port_name, sailing_name
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Line, Order
from engine.desk.desk import Desk

MOST_NAMED = 3  # of the lines, and of a line's legs; the lists beside the words have them all
_OTHER_DATES = "Try other dates, or another sailing."
_MENDS = {
    "below_floor": "Offer a higher rate, or take another sailing.",
    "below_minimum": "Offer a higher rate.",
    "over_discount": "Offer a higher rate, or refer it to a planner.",
    "over_share": "Take another sailing, or refer it to a planner.",
    "no_allotment": "Try another week, or book outside the contract.",
}


def refusal_in_words(
    desk: Desk,
    deal: Deal,
    limits: Limits,
    tried: Sequence[Order],
    decision: Decision,
    now: int,
    added_to: Sequence[int] = (),
) -> Json:
    """Call it at the position that refused the order. `added_to` has the lines that an increase adds to."""
    network, order = desk.network, tried[-1]
    places = added_to or range(len(order.lines))
    mend = _MENDS.get(decision.reason or "", _OTHER_DATES)
    short = shortfall(desk, deal, limits, tried, decision, now)
    if short is None:
        detail = _cause(desk, deal, limits, order, decision, now, places)
        return {"detail": detail, "mend": mend, "lines": [], "itinerary": None}
    if short.sailing:
        less = "Ask for no more than fits." if deal.divisible else "Get a new quote for what fits."
        mend = f"{less} Or {mend[0].lower()}{mend[1:]}"
    lines = [
        {
            "line": places[number],
            "equipment": line.equipment,
            "asked": line.containers,
            "fits": short.containers[number],
            "short": [
                {"of": lack.what, "leg": None if lack.leg is None else leg_json(network, lack.leg)}
                for lack in short.lacks.get(number, ())
            ],
        }
        for number, line in enumerate(order.lines)
    ]
    detail = " ".join(_cuts(network, order, short, places, bool(added_to)))
    return {"detail": detail, "mend": mend, "lines": lines, "itinerary": itinerary_json(short.sailing)}


def _cuts(
    network: Network, order: Order, short: Shortfall, places: Sequence[int], is_increase: bool
) -> Iterator[str]:
    for number, lacks in list(short.lacks.items())[:MOST_NAMED]:
        line, fits = order.lines[number], short.containers[number]
        noun = f"{'added ' * is_increase}container"
        asked = counted(line.containers, noun)
        amount = f"only {figure(fits)} of the {asked} {agreeing(fits, 'fits', 'fit')}"
        if not fits:
            amount = f"none of the {asked} fits" if line.containers > 1 else f"the {noun} does not fit"
        beside = " beside the cargo above" if any(short.containers[:number]) else ""
        yield f"Cargo line {places[number] + 1} ({line.equipment}): {amount}{beside}."
        by_leg = [list(same) for _, same in groupby(lacks, key=lambda lack: lack.leg)]
        yield from (f"{capital(_lack(network, order, line, short, same))}." for same in by_leg[:MOST_NAMED])
    if (rest := len(short.lacks) - MOST_NAMED) > 0:
        yield f"{counted(rest, 'more line')} would be cut too."


def _lack(network: Network, order: Order, line: Line, short: Shortfall, lacks: Sequence[Lack]) -> str:
    what, leg = lacks[0]
    if leg is not None and what == "share":
        return f"the account's share of {leg_name(network, leg)} allows no more"
    if leg is not None:
        return f"{leg_name(network, leg)} is short of {listed(RESOURCE_WORDS[lack.what] for lack in lacks)}"
    sailing = short.sailing or (network.itinerary(order.itinerary) if order.itinerary else None)
    named = (
        sailing_name(network, sailing) if sailing else f"the sailings {_lane(network, order)} at that time"
    )
    if what == "boxes":
        return f"{port_name(network, order.origin)} is short of {line.equipment} boxes for {named}"
    if what == "allotment":
        return f"the contract has no more allotment on {named}"
    return f"there is no more space on {named}"


def _cause(
    desk: Desk, deal: Deal, limits: Limits, order: Order, decision: Decision, now: int, places: Sequence[int]
) -> str:
    network, reason = desk.network, decision.reason
    if reason == "below_floor" and decision.itinerary:
        return f"The freight is below the floor of {sailing_name(network, decision.itinerary)}."
    if reason == "below_minimum":
        parts = deal.decide(desk, order._replace(explain=True), now).explanation
        pairs = zip(places, decision.rates, parts.min_rates if parts else (), strict=False)
        low = next((place for place, rate, least in pairs if rate < least), places[0])
        return f"Cargo line {low + 1}: the rate is below the minimum {_lane(network, order)}."
    if reason == "over_discount":
        low = limits.line_over_discount(network, order, decision.rates, decision.freight) or 0
        price = limits.measured(desk.position, order, decision)["cargo"][low]["list_price"]
        return f"Cargo line {places[low] + 1}: {_discount(network, price, limits.max_discount or 0.0)}."
    if reason in ("closed", "past_cutoff"):
        return _barred(desk, order, decision, now)
    if reason == "no_route":
        which = "That sailing" if order.itinerary else "No sailing"
        return f"{which} {_lane(network, order)} {'does not meet' if order.itinerary else 'meets'} the dates."
    return f"There is no room {_lane(network, order)} at that time."


def _discount(network: Network, list_price: float | None, allowed: float) -> str:
    if not list_price:
        return "it has no list price, so the account may not name its rate"
    least = ceil(round(100 * list_price * (1 - allowed), 4)) / 100
    home = " in the home currency" if network.prices.exchange.currencies else ""
    return (
        f"the account may go {figure(round(100 * allowed, 6))}% under the list price, "
        f"so the rate must be at least {least:,.2f} a container{home}"
    )


def _barred(desk: Desk, order: Order, decision: Decision, now: int) -> str:
    network = desk.network
    sailing = desk.decide_all([_as_priced(order, decision)], now, forced=True)[0].itinerary
    if sailing and decision.reason == "closed":
        if closed := [leg for leg in network.legs_of(sailing.id) if network.closed[leg]]:
            return f"{capital(leg_name(network, closed[0]))} is closed to new bookings."
    elif sailing and now >= network.cutoff[network.legs_of(sailing.id)[0]]:
        return f"{capital(sailing_name(network, sailing))} is past its cut-off."
    state = "closed to new bookings" if decision.reason == "closed" else "past their cut-off"
    return f"The sailings {_lane(network, order)} at that time are {state}."


def _as_priced(order: Order, decision: Decision) -> Order:
    """A quote or a contract may have given rates to a lane that has no list price."""
    lines = [line._replace(rate=rate) for line, rate in zip(order.lines, decision.rates, strict=True)]
    return order._replace(lines=lines, waive_floor=True, explain=False)


def _lane(network: Network, order: Order) -> str:
    return f"from {port_name(network, order.origin)} to {port_name(network, order.destination)}"
