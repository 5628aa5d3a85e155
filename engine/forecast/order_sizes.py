"""The spread of order sizes, which sets how much a week's cargo varies."""

import numpy as np

from engine.base.arrays import Floats
from engine.carrier.tables import GEOMETRIC_SPREAD
from engine.forecast.requests import Shipments

STRAY_OVER_NEXT, STRAY_OVER_MEAN = 2, 10
POOL_ORDERS = 20  # of several containers; what the pool counts for in a class's spread


def trusted_sizes(containers: Floats) -> Floats:
    """Real large orders have company. One far beyond all others is a slip, and counts as a usual order."""
    if len(containers) < 2:
        return containers
    second, largest = np.partition(containers, -2)[-2:]
    usual = (containers.sum() - largest) / (len(containers) - 1)
    stray = largest > max(STRAY_OVER_NEXT * second, STRAY_OVER_MEAN * usual)
    return np.where(stray & (containers == largest), usual, containers)


def fit_size_spreads(shipments: Shipments) -> Floats:
    """By class, E[n (n - 1)] / (E[n] E[n - 1]) of the containers in an order: `CargoClass.size_spread`."""
    sizes, classes = trusted_sizes(shipments.containers), len(shipments.classes)
    orders, several, containers, pairs = (
        np.bincount(shipments.cargo_class, figure, classes)
        for figure in (np.ones(len(sizes)), sizes > 1, sizes, sizes * (sizes - 1))
    )
    own = pairs * orders / np.maximum(containers * (containers - orders), 1e-9)
    pool = (own @ several + GEOMETRIC_SPREAD * POOL_ORDERS) / (several.sum() + POOL_ORDERS)
    return np.asarray((own * several + pool * POOL_ORDERS) / (several + POOL_ORDERS))
