"""What shippers pay and load."""

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import WEEK
from engine.forecast.market.state import Market
from engine.forecast.pooling import members, present, sums
from engine.forecast.requests import Shipments

HALF_LIFE_WEEKS = 6
STRAY_FACTOR = 2.0  # a figure further than this from the median counts as if it were this far


def usual(shipments: Shipments, figures: Floats, wanted: Flags | None = None) -> Floats:
    """[product]: the recent mean per container, else that of the lane's other classes, else NaN.

    It is sure only for the products that are `wanted`.
    """
    market, latest = shipments.group(0, 1, 2), shipments.requested.max()

    def means(group: Ints, needed: Flags) -> Floats:
        rows = np.flatnonzero((figures > 0) & np.isin(group, group[needed])[shipments.product])
        found = np.full(len(group), np.nan)
        for own in (rows[each] for each in members(group[shipments.product[rows]])):
            age_weeks = (latest - shipments.requested[own]) / WEEK
            weights = shipments.containers[own] * 0.5 ** (age_weeks / HALF_LIFE_WEEKS)
            found[group[shipments.product[own[0]]]] = _steady_mean(figures[own], weights)
        return np.asarray(found[group])

    wanted = np.ones(len(market), bool) if wanted is None else wanted
    own = means(np.arange(len(market)), wanted)
    return np.where(np.isnan(own), means(market, wanted & np.isnan(own)), own)


def _steady_mean(values: Floats, weights: Floats) -> float:
    order = np.argsort(values, kind="stable")
    ranked, running = values[order], np.cumsum(weights[order])
    median = ranked[np.searchsorted(running, running[-1] / 2)]
    return float(ranked.clip(median / STRAY_FACTOR, median * STRAY_FACTOR) @ weights[order] / running[-1])


def market_rates(shipments: Shipments, market: Market) -> Floats:
    """[product]: the market's rate, else the mean of the lane's other classes', else the mean of late."""
    slots = np.array([market.slots.get(product, -1) for product in shipments.products], np.int64)
    own, lane = np.append(market.rates.rates, np.nan)[slots], shipments.group(0, 1, 2)
    known = ~np.isnan(own)
    with np.errstate(invalid="ignore"):
        shared = (sums(lane, np.where(known, own, 0)) / sums(lane, known.astype(float)))[lane]
    # Cargo that was only ever sold at the carrier's own price has told the market nothing.
    listed = usual(shipments, np.where(shipments.booked, shipments.rate, np.nan), ~known)
    booked = np.bincount(shipments.product, shipments.booked & (shipments.rate > 0), len(own)) > 0
    return np.where(known, own, np.where(booked | np.isnan(shared), listed, shared))


def count_unpriced(shipments: Shipments) -> int:
    """The products on whose lane and type no request gave a price, whatever the tables give."""
    lane = shipments.group(0, 1, 2)
    priced = lane[present(shipments.product[(shipments.rate > 0) | (shipments.quoted > 0)])]
    return int((~np.isin(lane[present(shipments.product)], priced)).sum())
