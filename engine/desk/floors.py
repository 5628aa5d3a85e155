"""The compiled core of a decision: the floor of each itinerary that an order could take, and the verdict.

Single and batch decisions both come here, so each rule of the floor is stated once.
"""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import NEVER, WEEK
from engine.base.kernels import helper, inlined, kernel
from engine.base.records import Rows
from engine.carrier.cancelling import late_share
from engine.carrier.network import ARRIVAL, DEPARTURE
from engine.carrier.search import MAX_RIDES, Rides
from engine.carrier.terms import credit
from engine.desk.mixes import Mix, best_mix, lay_out, note_given, restore_chosen
from engine.desk.quoting import Quoting, best_price, in_cents
from engine.desk.rows import (
    ANY_ITINERARY,
    BELOW_FLOOR,
    BELOW_MINIMUM,
    FEASIBLE,
    NO_LIST_PRICE,
    NO_ROUTE,
    OVERWEIGHT,
    PAST_CUTOFF,
    UNKNOWN_PRODUCT,
    LineRow,
    Load,
    OrderRow,
    TermsRow,
    Verdict,
)
from engine.desk.slots import SLACK
from engine.desk.trials import Trial, costed, last_call
from engine.desk.values import Values

OFFERS = 3  # the alternatives of a decision
LATER_OFFERS = 2 * WEEK  # how far past its window a refused order is offered sailings
HALF_CENT = 0.005
FLOOR, RATE = range(2)  # of an offer's line, per container


@helper
def _resolve(
    terms: Rows[TermsRow], order: OrderRow, lines: Rows[LineRow], verdict: Verdict, loads: Rows[Load]
) -> int:
    """Fill in each line's defaults, and total the order. Gives its outcome if the floor is met."""
    outcome, containers = FEASIBLE, 0
    verdict.freight, verdict.transit_s, verdict.most_rides = order.on_top, NEVER, MAX_RIDES
    for number in range(len(lines)):
        line, load = lines[number], loads[number]
        verdict.faulty_line, load.terms = number, line.product
        if line.product < 0:
            return UNKNOWN_PRODUCT
        while terms[load.terms].until <= min(order.ready, NEVER - 1):
            load.terms += 1
        own = terms[load.terms]
        load.rate = own.list_price if np.isnan(line.rate) else line.rate
        if np.isnan(load.rate):
            return NO_LIST_PRICE
        if line.weight_t > own.payload_t and not order.forced:
            return OVERWEIGHT
        if load.rate < own.min_rate and not order.waive_floor:
            outcome = BELOW_MINIMUM
        load.weight_t = own.weight_t if np.isnan(line.weight_t) else line.weight_t
        load.kind, load.containers = own.kind, line.containers
        load.boxes = 0 if line.shipper_owned else line.containers
        load.teu, load.plugs = (
            line.containers * own.teu,
            0.0 if line.non_operating else line.containers * own.plugs,
        )
        load.tonnes = line.containers * (load.weight_t + own.tare_t)
        verdict.freight += load.rate * line.containers
        verdict.transit_s = min(verdict.transit_s, own.transit_s)
        verdict.most_rides = min(verdict.most_rides, own.most_rides)
        containers += line.containers
    for number in range(len(loads)):
        each = terms[loads[number].terms].passed_on + order.passed_on / containers
        loads[number].passed_on = each * loads[number].containers
    first = terms[loads[0].terms]
    verdict.sure_credit = credit(first.reject_cost, first.cancel_fee, order.cancel_share) * containers
    verdict.show = 1.0 if order.firm else 1 - order.cancel_share
    return outcome


@inlined
def _try(
    v: Values,
    rides: Rides,
    own: TermsRow,
    order: OrderRow,
    verdict: Verdict,
    loads: Rows[Load],
    mix: Mix,
    now: int,
) -> Trial:
    """The terms of the floor that depend on the itinerary. Each line's share is left in its trial cost."""
    first, last = int(rides[0, 0]), last_call(rides)
    if not order.forced:
        if v.call_times[last, ARRIVAL] > min(
            order.arrive_by, v.call_times[first, DEPARTURE] + verdict.transit_s
        ):
            return Trial(NO_ROUTE, 0.0, 0.0, 0.0, 0.0)
        if verdict.most_rides < MAX_RIDES and rides[verdict.most_rides, 0] >= 0:
            return Trial(NO_ROUTE, 0.0, 0.0, 0.0, 0.0)
        if now >= v.legs[first].cutoff:
            return Trial(PAST_CUTOFF, 0.0, 0.0, 0.0, 0.0)
    late = late_share(v.cancel_curve, float(v.call_times[first, DEPARTURE] - now), own.no_show_s)
    late_credit = credit(0.0, late * (own.no_show_fee - own.cancel_fee), order.cancel_share)
    if len(mix.parts):
        return best_mix(v, rides, order, verdict.show, late_credit, loads, mix, now)
    return costed(v, rides, order.forced, verdict.show, late_credit, loads, now)


@helper
def _floor(trial: Trial, verdict: Verdict) -> float:
    return trial.handling_cost + trial.slot_cost + trial.box_cost - (verdict.sure_credit + trial.late_credit)


@inlined
def _choose(
    v: Values, rides: Rides, number: int, trial: Trial, verdict: Verdict, loads: Rows[Load], mix: Mix
) -> None:
    verdict.itinerary, verdict.floor = number, _floor(trial, verdict)
    verdict.handling_cost, verdict.slot_cost = trial.handling_cost, trial.slot_cost
    verdict.box_cost, verdict.credit = trial.box_cost, verdict.sure_credit + trial.late_credit
    verdict.planned = v.call_times[rides[0, 0], DEPARTURE] <= v.horizon_end
    for ride in range(MAX_RIDES):
        for leg in range(rides[ride, 0], rides[ride, 1]):
            verdict.planned &= v.legs[leg].covered
    for line in range(len(loads)):
        loads[line].leased = loads[line].trial_leased
    for part in range(len(mix.parts)):
        mix.parts[part].leased = mix.parts[part].trial_leased
    note_given(mix, -1)


@inlined
def _arrival(v: Values, rides: Rides) -> int:
    return int(v.call_times[last_call(rides), ARRIVAL])


@helper
def _note_best(loads: Rows[Load], arrival: int) -> None:
    for line in range(len(loads)):
        loads[line].best_cost, loads[line].best_arrival = loads[line].trial_cost, arrival


@inlined
def _offer(
    v: Values, number: int, delay_cost: float, loads: Rows[Load], mix: Mix, offers: Ints, prices: Floats
) -> None:
    """Keep the best itinerary of each of the earliest departures, with its lines' costs for floors."""
    for offer in range(len(offers)):
        held = offers[offer]
        if held >= 0 and v.itineraries[held, 0, 0] != v.itineraries[number, 0, 0]:
            continue
        saving = delay_cost * (_arrival(v, v.itineraries[held]) - _arrival(v, v.itineraries[number]))
        for line in range(len(loads)):
            saving += prices[line, offer, FLOOR] - loads[line].trial_cost
        if held < 0 or saving > SLACK:
            offers[offer] = number
            note_given(mix, offer)
            for line in range(len(loads)):
                prices[line, offer, FLOOR] = loads[line].trial_cost
        return


@inlined
def _price(
    v: Values,
    q: Quoting,
    own: TermsRow,
    order: OrderRow,
    load: Load,
    spread: float,
    offers: Ints,
    pinned_arrival: int,
    prices: Floats,
) -> None:
    """Price one line on each offer. They are rivals for the same cargo, so they all earn the same margin.

    That margin is the best on the sailing that the cargo is likeliest to take. Any other costs as much more
    as its floor does, so the customer's choice loses the carrier nothing. `spread` is a container's share of
    the booking's charges.
    """
    fees = credit(0.0, own.cancel_fee, order.cancel_share)  # a price that is declined costs no `reject_cost`
    floor, arrival = load.best_cost / load.containers - fees, load.best_arrival
    best = best_price(q, floor - spread, own, order.ready) + spread
    for offer in range(len(offers) + (pinned_arrival > 0)):
        if offer < len(offers) and offers[offer] < 0:
            continue
        arrives = _arrival(v, v.itineraries[offers[offer]]) if offer < len(offers) else pinned_arrival
        prices[offer, FLOOR] = prices[offer, FLOOR] / load.containers - fees
        dearer = prices[offer, FLOOR] - floor
        # A sailing that is cheaper only by what its delay costs must not undercut the one that is wanted.
        price = best + max(dearer, min(dearer + own.delay_cost * max(arrives - arrival, 0), 0.0))
        prices[offer, RATE] = in_cents(price, prices[offer, FLOOR], own, spread)


@inlined
def _first_leaving(v: Values, lane: int, ready: int) -> int:
    low, high = v.lane_start[lane], v.lane_start[lane + 1]
    while low < high:
        middle = (low + high) // 2
        if v.call_times[v.itineraries[middle, 0, 0], DEPARTURE] < ready:
            low = middle + 1
        else:
            high = middle
    return int(low)


@inlined
def _search(
    v: Values,
    own: TermsRow,
    order: OrderRow,
    enough: float,
    verdict: Verdict,
    loads: Rows[Load],
    mix: Mix,
    offers: Ints,
    prices: Floats,
    now: int,
) -> None:
    """Try each itinerary within the wait, and later ones as offers while no floor is as low as `enough`.

    Of those that the freight covers, the lowest floor wins once each is charged for its days under way. If
    it covers none, the lowest floor is shown. The earliest wins a tie.
    """
    chosen_times, chosen_cost, best_cost = (0, 0), np.inf, np.inf
    delay_cost = 0.0
    for line in range(len(loads)):
        delay_cost += own.delay_cost * loads[line].containers
    for number in range(_first_leaving(v, own.lane, order.ready), v.lane_start[own.lane + 1]):
        rides = v.itineraries[number]
        departure = v.call_times[rides[0, 0], DEPARTURE]
        late = departure - order.ready - own.wait_s
        if late >= 0 and (verdict.floor <= enough or late >= LATER_OFFERS or offers[OFFERS - 1] >= 0):
            break
        trial = _try(v, rides, own, order, verdict, loads, mix, now)
        if late < 0 and order.pinned == ANY_ITINERARY:
            verdict.outcome = max(verdict.outcome, trial.outcome)
        if trial.outcome != FEASIBLE:
            continue
        floor, times = _floor(trial, verdict), (departure, _arrival(v, rides))
        cost = floor + delay_cost * (times[1] - order.ready)
        if best_cost == np.inf or (late < 0 and cost < best_cost):
            best_cost = cost
            _note_best(loads, times[1])
        _offer(v, number, delay_cost, loads, mix, offers, prices)
        if late < 0 and order.pinned == ANY_ITINERARY:
            covered = floor <= enough and verdict.floor <= enough
            dearer = cost - chosen_cost if covered else floor - verdict.floor
            if dearer < -HALF_CENT or (dearer < HALF_CENT and times < chosen_times):
                chosen_times, chosen_cost = times, cost
                _choose(v, rides, number, trial, verdict, loads, mix)


@kernel
def judge(
    v: Values,
    q: Quoting,
    terms: Rows[TermsRow],
    orders: Rows[OrderRow],
    lines: Rows[LineRow],
    pins: Rides,
    now: int,
    out_verdicts: Rows[Verdict],
    out_loads: Rows[Load],
    out_offers: Ints,
    out_prices: Floats,
    out_mix: Mix,
) -> None:
    """Judge each order on its own. Its lines follow those of the order before.

    `out_offers` is [order, offer]: an itinerary's number, or -1. `out_prices` is [line, offer, FLOOR or
    RATE], and has one more offer at the end: the itinerary that was asked for by id. `out_mix` comes with its
    `swaps`, and gives no containers to the parts of an order that has no choice of boxes.
    """
    stop, width = 0, len(out_mix.parts) // max(len(lines), 1)
    for number in range(len(orders)):
        order, verdict, offers = orders[number], out_verdicts[number], out_offers[number]
        start, stop = stop, stop + order.lines
        loads, prices = out_loads[start:stop], out_prices[start:stop]
        verdict.itinerary, verdict.floor, verdict.planned = -1, np.inf, order.ready < v.horizon_end
        for offer in range(len(offers)):
            offers[offer] = -1
        verdict.outcome = at_best = _resolve(terms, order, lines[start:stop], verdict, loads)
        if at_best < 0:
            continue
        mine = slice(start * width, stop * width)
        mix = Mix(out_mix.swaps, out_mix.parts[mine], out_mix.given[mine])
        if width and not lay_out(terms, lines[start:stop], loads, mix):
            mix = Mix(mix.swaps, mix.parts[:0], mix.given[:0])
        own, verdict.outcome, pinned_arrival = terms[loads[0].terms], NO_ROUTE, 0
        if order.pinned >= 0:
            trial = _try(v, pins[order.pinned], own, order, verdict, loads, mix, now)
            verdict.outcome = trial.outcome
            if trial.outcome == FEASIBLE:
                _choose(v, pins[order.pinned], -1, trial, verdict, loads, mix)
                pinned_arrival = _arrival(v, pins[order.pinned])
                _note_best(loads, pinned_arrival)
                for line in range(len(loads)):
                    prices[line, -1, FLOOR] = loads[line].trial_cost
        enough = 1e300 if order.waive_floor else verdict.freight + HALF_CENT
        _search(
            v,
            own,
            order,
            enough if at_best == FEASIBLE else -np.inf,
            verdict,
            loads,
            mix,
            offers,
            prices,
            now,
        )
        if len(mix.parts):
            restore_chosen(mix, loads)
        containers = 0
        for line in range(len(loads)):
            containers += loads[line].containers
        spread = order.booking_charges / containers
        for line in range(len(loads)):
            its = terms[loads[line].terms]
            _price(v, q, its, order, loads[line], spread, offers, pinned_arrival, prices[line])
        verdict.planned &= own.forecast
        if verdict.outcome == FEASIBLE:
            verdict.outcome = BELOW_FLOOR if at_best == FEASIBLE and verdict.floor > enough else at_best
