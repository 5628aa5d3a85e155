"""The mean of order sizes, and their spread, which sets how much a week's cargo varies."""

import numpy as np

from engine.base.arrays import Floats
from engine.carrier.tables import GEOMETRIC_SPREAD
from engine.forecast.pooling import pooled, sums
from engine.forecast.requests import Shipments

RARE_OVER_MEAN = 5  # a product's one order so large is its class's luck, and not its own habit
POOL_ORDERS = 20  # of several containers; what the pool counts for in a class's spread


def fit_order_sizes(shipments: Shipments) -> tuple[Floats, Floats]:
    """The mean containers a request, by class and by product."""
    sizes, cargo_class, classes = shipments.containers, shipments.cargo_class, len(shipments.classes)
    product, products, of = shipments.product, len(shipments.products), shipments.product_class
    requests, totals = np.bincount(cargo_class, minlength=classes), sums(cargo_class, sizes, classes)
    by_class = pooled(totals, requests.astype(float), float(sizes.mean()), float(sizes.var()))

    large = np.flatnonzero(sizes > RARE_OVER_MEAN * by_class[cargo_class])
    large = large[np.lexsort((sizes[large], product[large]))]
    is_last = np.diff(product[large], append=-1) != 0
    follows = np.diff(product[large], prepend=-1) == 0
    next_largest = np.where(follows, np.roll(sizes[large], 1), RARE_OVER_MEAN * by_class[cargo_class[large]])
    usual = sizes.copy()
    usual[large[is_last]] = next_largest[is_last]
    usual *= (totals / np.maximum(sums(cargo_class, usual, classes), 1))[cargo_class]

    noise = sums(cargo_class, (usual - by_class[cargo_class]) ** 2, classes) / np.maximum(requests, 1)
    counts = np.bincount(product, minlength=products).astype(float)
    return by_class, pooled(sums(product, usual, products), counts, by_class[of], noise[of])


def fit_size_spreads(shipments: Shipments) -> Floats:
    """By class, E[n (n - 1)] / (E[n] E[n - 1]) of the containers in an order: `CargoClass.size_spread`."""
    sizes, classes = shipments.containers, len(shipments.classes)
    orders, several, containers, pairs = (
        np.bincount(shipments.cargo_class, figure, classes)
        for figure in (np.ones(len(sizes)), sizes > 1, sizes, sizes * (sizes - 1))
    )
    own = pairs * orders / np.maximum(containers * (containers - orders), 1e-9)
    pool = (own @ several + GEOMETRIC_SPREAD * POOL_ORDERS) / (several.sum() + POOL_ORDERS)
    return np.asarray((own * several + pool * POOL_ORDERS) / (several + POOL_ORDERS))
