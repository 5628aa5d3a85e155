"""Demand as it may turn out, in a few draws that two states share.

At its mean, demand never fills a leg that is only sometimes full, and so puts no value on more space there.
Each lane, type and class gets a gamma total for each week, with the variance of its orders. The draws are a
Latin hypercube, scaled so that their mean is the forecast.
"""

from collections.abc import Iterator
from copy import copy
from zlib import crc32

import numpy as np
from scipy.special import gammaincinv

from engine.base.arrays import Floats
from engine.base.clock import week_start
from engine.plan.markets import OpenDemand

DRAWS = 4
LEAST_SHAPE = 0.02  # below this the quantiles underflow


def drawn(outlook: OpenDemand, draws: int) -> Iterator[OpenDemand]:
    """A single draw is the forecast itself."""
    for factors in _factors(outlook, draws):
        markets = copy(outlook.markets)
        markets.weekly = markets.weekly * factors
        yield OpenDemand(markets, outlook.now, outlook.ends, outlook.backlog_seconds)


def _factors(outlook: OpenDemand, draws: int) -> Floats:
    """[draw, product, week]. A draw depends on names, and not on a state's numbering."""
    markets, network = outlook.markets, outlook.markets.network
    market, weeks = markets.product_market, markets.weekly.shape[1]
    keys = [markets.origin[market], markets.destination[market], markets.equipment[market]]
    groups, group = np.unique(np.stack([*keys, markets.product_class], axis=1), axis=0, return_inverse=True)
    starts = np.array([week_start(markets.first_week + week) for week in range(weeks + 1)])
    left = outlook.weeks_left(starts[:-1], starts[1:], outlook.now, markets.product_class[:, None])
    to_come = np.zeros((len(groups), weeks))
    np.add.at(to_come, group.ravel(), markets.weekly * left)

    places, kinds, classes = list(network.locations), list(network.equipment), list(network.classes)
    ranks = np.zeros((len(groups), weeks, draws))
    for number, (origin, destination, kind, cargo_class) in enumerate(groups.tolist()):
        name = f"{places[origin]} {places[destination]} {kinds[kind]} {classes[cargo_class]}"
        ranks[number] = np.random.default_rng(crc32(name.encode())).random((weeks, draws)).argsort(axis=1)
    shape = np.maximum(to_come / markets.dispersion[groups[:, 3], None], LEAST_SHAPE)
    totals = gammaincinv(shape[..., None], (ranks + 0.5) / draws)
    return np.moveaxis(totals / totals.mean(axis=2, keepdims=True), 2, 0)[:, group.ravel()]
