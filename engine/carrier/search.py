"""The search for itineraries: a few good ones from every departure to every location.

It runs in rounds, one per vessel used. Each location keeps the best few ways of reaching it in each
round, scored in days: time aboard, half the time ashore, a penalty per change, and costs as days.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY
from engine.base.kernels import kernel

MAX_RIDES = 4
PER_DEPARTURE = 3  # itineraries to one location that start with the same departure
PER_WEEK = 8  # a transshipment is dropped if this many itineraries within half a week beat it
CHANGE_DAYS = 2.0
LONGEST_CONNECTION = 15 * DAY
LONGEST_TRANSIT = 120 * DAY

Rides = NDArray[np.int32]  # [..., ride, (load call, discharge call)], padded with -1


def padded(pairs: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """An itinerary's rides, in the shape of a row of `Rides`."""
    return [*pairs, *[(-1, -1)] * (MAX_RIDES - len(pairs))]


@kernel
def _passes(rides: Rides, location: Ints, place: int) -> bool:
    for ride in range(MAX_RIDES):
        for call in range(rides[ride, 0] + 1, rides[ride, 1] + 1):
            if location[call] == place:
                return True
    return False


@kernel
def _explore(
    first: int,
    calls: Ints,
    days_to: Floats,
    change_days: Floats,
    connection: Ints,
    leaving: Ints,
    leaving_start: Ints,
    score: Floats,
    route: Ints,
    rides: Rides,
) -> None:
    """Fill `score` and `rides`, indexed by [round, location, slot], for cargo loaded at call `first`."""
    location, arrival, departure, last_call, service = calls[0], calls[1], calls[2], calls[3], calls[4]
    origin, deadline = location[first], departure[first] + LONGEST_TRANSIT
    score.fill(np.inf)
    for call in range(first + 1, last_call[first] + 1):
        place = location[call]
        if place == origin or arrival[call] > deadline:
            break
        if score[0, place, 0] == np.inf:
            score[0, place, 0] = (arrival[call] - departure[first]) / DAY + days_to[call] - days_to[first]
            route[0, place, 0] = 0
            rides[0, place, 0].fill(-1)
            rides[0, place, 0, 0, 0], rides[0, place, 0, 0, 1] = first, call
    for step in range(1, MAX_RIDES):
        for hub in range(len(connection)):
            for slot in range(PER_DEPARTURE):
                if score[step - 1, hub, slot] == np.inf:
                    continue
                before = rides[step - 1, hub, slot]
                landed = before[step - 1, 1]
                ready = arrival[landed] + connection[hub]
                low, high = leaving_start[hub], leaving_start[hub + 1]
                while low < high:
                    middle = (low + high) // 2
                    if departure[leaving[middle]] < ready:
                        low = middle + 1
                    else:
                        high = middle
                for index in range(low, leaving_start[hub + 1]):
                    load = leaving[index]
                    if departure[load] >= ready + LONGEST_CONNECTION:
                        break
                    if last_call[load] == last_call[landed]:
                        continue
                    ashore = (departure[load] - arrival[landed]) / DAY
                    base = score[step - 1, hub, slot] + change_days[hub] + ashore / 2 - days_to[load]
                    # The same connection a week later is the same route, and must not take a second slot.
                    name = route[step - 1, hub, slot] * 1000003 + hub * 8191 + service[load]
                    name = name * 8209 + location[load + 1] + 1
                    for call in range(load + 1, last_call[load] + 1):
                        place = location[call]
                        if place in (origin, hub) or arrival[call] > deadline:
                            break
                        if step > 1 and score[0, place, 0] < np.inf:
                            continue
                        if step > 2 and min(score[1, place, 0], score[2, place, 0]) < np.inf:
                            continue
                        worst = 0
                        for other in range(PER_DEPARTURE):
                            if score[step, place, other] < np.inf and route[step, place, other] == name:
                                worst = other
                                break
                            if score[step, place, other] > score[step, place, worst]:
                                worst = other
                        days = base + (arrival[call] - departure[load]) / DAY + days_to[call]
                        if days < score[step, place, worst] and not _passes(before, location, place):
                            score[step, place, worst], route[step, place, worst] = days, name
                            for ride in range(MAX_RIDES):
                                rides[step, place, worst, ride, 0] = before[ride, 0]
                                rides[step, place, worst, ride, 1] = before[ride, 1]
                            rides[step, place, worst, step, 0] = load
                            rides[step, place, worst, step, 1] = call


@kernel
def _from_origin(
    origin: int,
    calls: Ints,
    days_to: Floats,
    change_days: Floats,
    connection: Ints,
    leaving: Ints,
    leaving_start: Ints,
    out_score: Floats,
    out_rides: Rides,
    out_kept: NDArray[np.bool_],
    score: Floats,
    route: Ints,
    rides: Rides,
) -> None:
    """Fill the outputs, indexed by [destination, departure, choice]."""
    firsts = leaving[leaving_start[origin] : leaving_start[origin + 1]]
    for number in range(len(firsts)):
        _explore(
            firsts[number],
            calls,
            days_to,
            change_days,
            connection,
            leaving,
            leaving_start,
            score,
            route,
            rides,
        )
        for place in range(len(connection)):
            for choice in range(PER_DEPARTURE):
                step, slot = 0, 0
                if score[0, place, 0] == np.inf:  # else the direct one goes first, however slow
                    for a in range(1, MAX_RIDES):
                        for b in range(PER_DEPARTURE):
                            if score[a, place, b] < score[step, place, slot]:
                                step, slot = a, b
                out_score[place, number, choice] = score[step, place, slot]
                for ride in range(MAX_RIDES):
                    out_rides[place, number, choice, ride, 0] = rides[step, place, slot, ride, 0]
                    out_rides[place, number, choice, ride, 1] = rides[step, place, slot, ride, 1]
                score[step, place, slot] = np.inf
    low = 0
    for number in range(len(firsts)):
        leaves = calls[2, firsts[number]]
        while calls[2, firsts[low]] < leaves - 7 * DAY // 2:
            low += 1
        for place in range(len(connection)):
            for choice in range(PER_DEPARTURE):
                days = out_score[place, number, choice]
                if days == np.inf:
                    break
                better, other = 0, low
                while other < len(firsts) and calls[2, firsts[other]] < leaves + 7 * DAY // 2:
                    for rival in range(PER_DEPARTURE):
                        better += out_score[place, other, rival] < days - 1e-6
                    other += 1
                out_kept[place, number, choice] = (
                    better < PER_WEEK or out_rides[place, number, choice, 1, 0] < 0
                )


def find_itineraries(
    calls: Ints, days_to: Floats, change_days: Floats, connection: Ints
) -> tuple[Rides, Ints]:
    """Return all itineraries, by lane and then departure, and where each lane's start.

    `calls` has the rows location, arrival, departure, the vessel's last call, and service. `days_to`
    is the running sum of leg costs, in days. Lanes are numbered origin x locations + destination.
    """
    places = len(connection)
    legs = np.flatnonzero(np.arange(calls.shape[1]) < calls[3])
    leaving = legs[np.lexsort((calls[2, legs], calls[0, legs]))]
    leaving_start = np.searchsorted(calls[0, leaving], np.arange(places + 1))
    labels = (MAX_RIDES, places, PER_DEPARTURE)
    work = np.empty(labels), np.zeros(labels, np.int64), np.zeros((*labels, MAX_RIDES, 2), np.int32)
    found, counts = [np.empty((0, MAX_RIDES, 2), np.int32)], [np.zeros(1, np.int64)]
    for origin in range(places):
        shape = (places, leaving_start[origin + 1] - leaving_start[origin], PER_DEPARTURE)
        rides, kept = np.empty((*shape, MAX_RIDES, 2), np.int32), np.zeros(shape, bool)
        schedule = calls, days_to, change_days + CHANGE_DAYS, connection, leaving, leaving_start
        _from_origin(origin, *schedule, np.empty(shape), rides, kept, *work)
        found.append(rides[kept])
        counts.append(kept.sum(axis=(1, 2)))
    return np.concatenate(found), np.cumsum(np.concatenate(counts))
