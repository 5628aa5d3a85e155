"""The cargo side of the joint program: each market's week of demand, and the itineraries it may take."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.demand import DemandModel
from engine.carrier.network import last_calls, sum_over_legs
from engine.carrier.search import Rides
from engine.carrier.terms import credit, no_show_fee
from engine.plan.markets import OpenDemand
from engine.plan.steady import SteadyWeek
from engine.plan.swaps import box_choices

# A sailing is e times less likely to be taken for each such share that it costs above its batch's cheapest.
COST_TOLERANCE = 0.05


@dataclass(frozen=True)
class Sailings:
    """A batch is one market's departures in one week; its sailings are adjacent, and so are its parts.

    An itinerary stands once for each type of box that its cargo may be given.
    """

    market: Ints
    rides: Rides
    departure: Ints
    equipment: Ints  # the type given
    size: Floats  # TEU, tonnes and plugs of one container
    handling: Floats  # money per container, with the cost of a substitute
    delay: Floats  # the `delay_cost` of its days under way beyond its batch's first choice; never spent
    batch: Ints
    rank: Ints  # within the batch, by cost and delay at the steady week's prices; substitutes last
    most: Floats  # the demand whose window holds this departure

    patience: Floats  # by batch: the share of its cargo that can wait for the next
    deferral: Floats  # by batch: the `delay_cost` of that week

    part_batch: Ints  # a part is one class of one batch
    part_product: Ints
    part_volume: Floats  # containers still to be requested, net of cancellations
    part_fare: Floats  # money per container
    part_passed_on: Floats  # the charges that are billed besides, and paid out again


def rank_within(group: Ints, cost: Floats) -> Ints:
    """Each member's place in its group, cheapest first. Groups must be sorted."""
    rank = np.empty(len(group), np.int64)
    rank[np.lexsort((cost, group))] = np.arange(len(group)) - np.searchsorted(group, group)
    return rank


def _late_fees(demand: DemandModel, cargo_class: Ints, ahead_s: Floats) -> Floats:
    """What a fare gains as its cargo must now book within `ahead_s`, so more of it owes the `no_show_fee`."""
    gain = np.zeros(len(cargo_class))
    for number, row in enumerate(demand.classes):
        if extra := no_show_fee(row) - row.cancel_fee:
            own = cargo_class == number
            later = demand.late_share(number, ahead_s[own]) - demand.late_share(number)
            gain[own] = credit(0.0, extra * later, row.cancel_share)
    return gain


def list_sailings(outlook: OpenDemand, steady: SteadyWeek, horizon_end: int) -> Sailings:
    """The open itineraries that leave within the horizon, and the demand of each batch.

    With R(d) the cargo that has had a departure to take by departure d, a batch reaches the mean of R over
    its sailings, weighted by how likely each is taken. Its volume is what it reaches beyond the batch before.
    """
    markets, network, now = outlook.markets, outlook.markets.network, outlook.now
    market, rides = markets.sailings(now, horizon_end - 1, open_at=now)
    departure, handling = (
        network.departure[rides[:, 0, 0]],
        network.handling_of(rides, markets.equipment[market]),
    )
    weeks = (horizon_end - now) // WEEK + 1
    batches, batch = np.unique(market * weeks + (departure - now) // WEEK, return_inverse=True)
    cost = handling + (sum_over_legs(rides, steady.dated_duals()) * markets.size[market]).sum(axis=1)
    # Cargo is ready all week, so it waits as long for one sailing as for another: only transit differs.
    delay = markets.delay_cost[market] * (network.arrival[last_calls(rides)] - departure) / DAY
    rank = rank_within(batch, np.round(cost + delay, 2))  # to the cent, so that the earlier wins a tie
    delay -= np.bincount(batch, delay * (rank == 0))[batch]
    cost += delay

    # Each departure is the first that the cargo ready since the one before can take. The running sum of
    # that cargo, read at each week's likeliest departures, cuts the demand into batches.
    previous = np.where(np.diff(market, prepend=-1) == 0, np.roll(departure, 1), now)
    opens = departure - markets.wait[market]
    sailing, product = markets.products_of(market)
    ready = outlook.ready_by(product, departure[sailing])
    most = np.bincount(sailing, ready - outlook.ready_by(product, opens[sailing]), len(market))
    first_chance = ready - outlook.ready_by(product, np.maximum(previous, opens)[sailing])
    order = np.argsort(product, kind="stable")
    sailing, product, first_chance = sailing[order], product[order], first_chance[order]
    running = np.cumsum(first_chance)
    running -= (running - first_chance)[np.searchsorted(product, product)]

    cheapest = np.zeros(len(batches))
    cheapest[batch[rank == 0]] = cost[rank == 0]
    likely = np.exp((cheapest[batch] - cost) / (COST_TOLERANCE * np.abs(cheapest[batch]) + 1e-9))
    likely /= np.bincount(batch, likely)[batch]
    parts, part = np.unique(product * len(batches) + batch[sailing], return_inverse=True)
    part_product, part_batch = np.divmod(parts, max(len(batches), 1))
    reached = np.bincount(part, running * likely[sailing], len(parts))
    volume = reached - np.where(np.diff(part_product, prepend=-1) == 0, np.roll(reached, 1), 0)
    ready_at = np.bincount(batch, likely * (departure - np.minimum(markets.wait[market], WEEK) / 2))
    week = markets.column(ready_at.astype(np.int64)[part_batch])
    fare = markets.fare[part_product, week]
    ahead_s = np.bincount(batch, likely * (departure - now)).astype(float)[part_batch]
    fare += _late_fees(network.demand, markets.product_class[part_product], ahead_s)
    order = np.argsort(part_batch, kind="stable")
    followed = (np.diff(batches, append=-1) == 1) & ((batches + 1) % weeks > 0)
    patience = np.clip(markets.wait[batches // weeks] / WEEK - 1, 0, 1) * followed
    boxes = box_choices(markets, market)
    route = boxes.route
    return Sailings(
        market=market[route],
        rides=rides[route],
        departure=departure[route],
        equipment=boxes.equipment,
        size=boxes.size,
        handling=network.handling_of(rides[route], boxes.equipment) + boxes.cost,
        delay=delay[route],
        batch=batch[route],
        rank=rank[route] + boxes.swapped * len(route),
        most=np.maximum(most, 0)[route],
        patience=patience,
        deferral=markets.delay_cost[batches // weeks] * WEEK / DAY,
        part_batch=part_batch[order],
        part_product=part_product[order],
        part_volume=np.maximum(volume, 0)[order],
        part_fare=fare[order],
        part_passed_on=markets.passed_on[part_product, week][order],
    )
