"""Contracts in a replay: each allotment is held from the start, and booked at its fitted use as it lapses."""

from collections.abc import Iterator
from itertools import product

from app.sales.contracts.state import State, rates_of
from engine.carrier.orders import Line, Order
from engine.pricing.contracts import lane_of
from engine.pricing.holding import holds_for
from engine.replay.requests import Request
from engine.replay.setting import Setting


def contract_requests(state: State, setting: Setting) -> Iterator[Request]:
    """Its lanes and types take turns to ship a container."""
    network, terms, rates, use = state.network, state.terms, rates_of(state.contract), state.use
    types, turn, owed = [row.code for row in terms.known_types(network)], 0, 0.0
    if not (types and terms.cargo_class in network.classes):
        return
    for sailings in filter(None, map(state.sailings, state.contract.allotments)):
        cutoffs = (int(network.cutoff[network.legs_of(sailing.id)[0]]) for sailing in sailings)
        time = min(*cutoffs, *(sailing.departure - terms.release_before_s for sailing in sailings)) - 1
        if time < setting.start or max(sailing.departure for sailing in sailings) >= setting.demand_ends:
            continue
        counts = dict.fromkeys(product(sailings, types), 0)
        turns, owed = list(counts), min(owed + use * terms.quantity, terms.quantity)
        while (size := terms.measure(turns[turn % len(turns)][1], 1, network)) <= owed + 1e-9:
            counts[turns[turn % len(turns)]] += 1
            turn, owed = turn + 1, owed - size
        held = holds_for(
            terms, sailings, terms.quantity, terms.gross_kg(network), network, setting.start, use
        )
        for (sailing, code), containers in counts.items():
            if containers:
                lane = lane_of(sailing)
                rate = rates.on(lane, code, sailing.departure) or 0.0
                rate += terms.floating(network.prices.charges, lane, code, sailing.departure, containers)
                line = Line(code, containers, terms.types[code], rate)
                order = Order(*lane, sailing.departure, (line,), terms.cargo_class, sailing.id, firm=True)
                yield Request(time, order, marginal_revenue=rate, allotment=tuple(held))
                held = []
