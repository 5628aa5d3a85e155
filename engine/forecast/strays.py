"""Requests that are slips of the keyboard or trials. Real extremes have company, and these have none."""

from dataclasses import replace

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.clock import DAY
from engine.carrier.tables import BUILT_IN_EQUIPMENT, Tables
from engine.forecast.coverage import MIN_REQUESTS
from engine.forecast.requests import Shipments

MOST_ALONE = 3  # strays at the top, each far beyond the next
OVER_NEXT, OVER_USUAL = 2, 10
OVER_REST = 10  # for a slip that was repeated, and so has company
OVER_BOOKED = 5  # times the largest order that was booked, for one that was not
SHORT_S = 28 * DAY  # no shorter lead or age is a stray
RATE_FACTOR = 10  # either way from its lane's median
FEWEST_RATES, NETWORK_RATE_FACTOR = 3, 100  # a lane with fewer has only the network's median to go by
OVER_PAYLOAD = 1.5


def screen(tries: Shipments, tables: Tables) -> tuple[Shipments, Flags]:
    """The shipments with stray rates and weights left blank, and those that are strays altogether."""
    if not len(tries):
        return tries, np.zeros(0, bool)
    payloads = {row.code: row.payload_t or np.inf for row in (*BUILT_IN_EQUIPMENT, *tables.equipment)}
    heaviest = OVER_PAYLOAD * np.array([payloads[code] for _, _, code, _ in tries.products])
    odd_rate = _odd_rates(tries)
    strays = _odd_sizes(tries, odd_rate) | _odd_dates(tries)
    # A refusal with no rate at all would be read as a quote without offers.
    rate = (
        np.where(odd_rate, np.where(tries.booked, np.nan, 0.0), tries.rate) if odd_rate.any() else tries.rate
    )
    heavy = tries.weight_t > heaviest[tries.product]
    weight_t = np.where(heavy, np.nan, tries.weight_t) if heavy.any() else tries.weight_t
    return replace(tries, rate=rate, weight_t=weight_t), strays


def _alone(figures: Floats, least: float) -> Flags:
    """The few at the top that are over `least`, and each well beyond the next or all far beyond the rest."""
    few = min(MOST_ALONE + 1, len(figures))
    top = np.sort(np.partition(figures, -few)[-few:])[::-1]
    apart, far = ((top[:-1] > factor * top[1:]) & (top[:-1] > least) for factor in (OVER_NEXT, OVER_REST))
    count = np.flatnonzero(np.logical_and.accumulate(apart) | far).max(initial=-1) + 1
    return np.asarray(figures > top[count])


def _odd_dates(tries: Shipments) -> Flags:
    """A mistyped year gives a long lead, or a request from long before all others."""
    if len(tries) < MIN_REQUESTS:
        return np.zeros(len(tries), bool)
    lead, age = tries.ready - tries.requested, tries.requested.max() - tries.requested
    return _alone(lead.astype(float), SHORT_S) | _alone(age.astype(float), SHORT_S)


def _odd_sizes(tries: Shipments, odd_rate: Flags) -> Flags:
    sizes = tries.containers
    least = OVER_USUAL * float(np.minimum(sizes, np.quantile(sizes, 0.95, method="lower")).mean())
    odd = np.zeros(len(sizes), bool)
    if tries.booked.any():
        booked = sizes[tries.booked]
        odd = ~tries.booked & (sizes > max(OVER_BOOKED * booked[~_alone(booked, least)].max(), least))
        # Large orders that are refused again and again are still demand.
        odd &= odd.sum() <= MOST_ALONE + len(sizes) // 1000
    odd |= odd_rate & ~tries.booked & (sizes > least)
    return odd | _alone(np.where(odd, 0, sizes), least)


def _odd_rates(tries: Shipments) -> Flags:
    odd, rows = np.zeros(len(tries), bool), np.flatnonzero(tries.rate > 0)
    if len(rows) < FEWEST_RATES:
        return odd
    lane, log_rate = tries.group(0, 1, 2)[tries.product[rows]], np.log(tries.rate[rows])
    # One sort on one key is much quicker than on two, and log rates span less than this.
    counts, ranked = np.bincount(lane), np.sort(1000 * lane + log_rate)
    medians = ranked[np.minimum(np.cumsum(counts) - (counts + 1) // 2, len(ranked) - 1)] - 1000 * np.arange(
        len(counts)
    )
    told = counts >= FEWEST_RATES
    middle = np.where(told, medians, np.median(log_rate))
    odd[rows] = (
        np.abs(log_rate - middle[lane]) > np.log(np.where(told, RATE_FACTOR, NETWORK_RATE_FACTOR))[lane]
    )
    return odd
