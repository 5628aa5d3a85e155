"""The nearest order to a refused one that would pass. The desk itself is asked about each candidate."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from math import ceil
from typing import NamedTuple

from engine.carrier.orders import Decision, Itinerary, Order

TOO_MUCH = ("no_space", "no_equipment", "no_allotment")
TOO_CHEAP = ("below_floor", "below_minimum")

Decide = Callable[[Order], Decision]


class Remedy(NamedTuple):
    containers: Sequence[int]  # by line; zero drops the line
    rates: Sequence[float | None]
    itinerary: Itinerary


def remedy(decide: Decide, order: Order, refusal: Decision) -> Remedy | None:
    """The most that fits, at the least rise in its rates. None if neither less cargo nor more money helps."""
    if refusal.reason not in (*TOO_MUCH, *TOO_CHEAP):
        return None
    counts = [line.containers for line in order.lines]
    if refusal.reason in TOO_MUCH:
        counts = most_that_fits(decide, order._replace(explain=False))
    if not any(counts):
        return None
    order = resized(order, counts)
    decision = decide(order._replace(explain=True))
    if decision.reason in TOO_CHEAP:
        rates = _passing_rates(order, decision)
        lines = [line._replace(rate=rate) for line, rate in zip(order.lines, rates, strict=True)]
        decision = decide(order._replace(lines=lines, explain=False))
    if not decision.accepted or decision.itinerary is None:
        return None
    kept = iter(decision.rates)
    return Remedy(counts, [next(kept) if count else None for count in counts], decision.itinerary)


def resized(order: Order, counts: Sequence[int]) -> Order:
    lines = zip(order.lines, counts, strict=False)
    return order._replace(lines=[line._replace(containers=count) for line, count in lines if count])


def most_that_fits(decide: Decide, order: Order) -> list[int]:
    """Earlier lines go first. If an amount fits then so does less, which allows bisection."""

    def is_too_much(earlier: Sequence[int], count: int) -> bool:
        return decide(resized(order, [*earlier, count])).reason not in (None, *TOO_CHEAP)

    counts: list[int] = []
    for line in order.lines:
        counts.append(bisect_left(range(1, line.containers + 1), True, key=partial(is_too_much, counts)))
    return counts


def _passing_rates(order: Order, refusal: Decision) -> list[float]:
    """Each rate rises to its minimum, and then all by the same amount, up to a whole cent."""
    assert refusal.economics is not None and refusal.explanation is not None
    rates = [max(pair) for pair in zip(refusal.rates, refusal.explanation.min_rates, strict=True)]
    counts = [line.containers for line in order.lines]
    short = refusal.economics.floor - sum(rate * count for rate, count in zip(rates, counts, strict=True))
    if short <= 0:
        return rates
    return [ceil(round((rate + short / sum(counts)) * 100, 6)) / 100 for rate in rates]
