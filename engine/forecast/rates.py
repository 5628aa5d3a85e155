"""What shippers pay and load."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import WEEK
from engine.forecast.market.state import Market
from engine.forecast.pooling import sums
from engine.forecast.requests import Shipments

HALF_LIFE_WEEKS = 6
STRAY_FACTOR = 2.0  # a figure further than this from the median counts as if it were this far


def usual(shipments: Shipments, figures: Floats) -> Floats:
    """[product]: the recent mean per container, else that of the lane's other classes, else NaN."""
    known = figures > 0
    age_weeks = (shipments.requested.max() - shipments.requested[known]) / WEEK
    weights = shipments.containers[known] * 0.5 ** (age_weeks / HALF_LIFE_WEEKS)
    product, market = shipments.product[known], shipments.group(0, 1, 2)
    own = _steady_mean(product, figures[known], weights, len(market))
    shared = _steady_mean(market[product], figures[known], weights, len(market))[market]
    return np.where(np.isnan(own), shared, own)


def _steady_mean(group: Ints, values: Floats, weights: Floats, groups: int) -> Floats:
    means = np.full(groups, np.nan)
    order = np.lexsort((values, group))
    for members in np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(order) else ():
        ranked, running = values[members], np.cumsum(weights[members])
        median = ranked[np.searchsorted(running, running[-1] / 2)]
        bounded = ranked.clip(median / STRAY_FACTOR, median * STRAY_FACTOR)
        means[group[members[0]]] = bounded @ weights[members] / running[-1]
    return means


def market_rates(shipments: Shipments, market: Market) -> Floats:
    """[product]: the market's rate, else the mean of the lane's other classes', else the mean of late."""
    slots = np.array([market.slots.get(product, -1) for product in shipments.products], np.int64)
    own, lane = np.append(market.rates.rates, np.nan)[slots], shipments.group(0, 1, 2)
    known = ~np.isnan(own)
    with np.errstate(invalid="ignore"):
        shared = (sums(lane, np.where(known, own, 0)) / sums(lane, known.astype(float)))[lane]
    # Cargo that was only ever sold at the carrier's own price has told the market nothing.
    listed = usual(shipments, np.where(shipments.booked, shipments.rate, np.nan))
    booked = np.bincount(shipments.product, shipments.booked & (shipments.rate > 0), len(own)) > 0
    return np.where(known, own, np.where(booked | np.isnan(shared), listed, shared))


def count_unpriced(shipments: Shipments) -> int:
    """The products on whose lane and type no request gave a price, whatever the tables give."""
    lane = shipments.group(0, 1, 2)
    priced = lane[shipments.product[(shipments.rate > 0) | (shipments.quoted > 0)]]
    return int((~np.isin(lane[np.unique(shipments.product)], priced)).sum())
