"""What shippers pay and load, and how they answer a price."""

import numpy as np
from scipy.optimize import brentq

from engine.base.arrays import Floats, Ints
from engine.base.clock import WEEK
from engine.forecast.pooling import sums
from engine.forecast.requests import Shipments

HALF_LIFE_WEEKS = 6
STRAY_FACTOR = 2.0  # a figure further than this from the median counts as if it were this far
MARKET_WEEKS = 13  # quotes are compared within this time, as the market's own level moves
ELASTICITY_RANGE = (0.05, 20.0)
MIN_ANSWERS = 15  # quotes won, and quotes lost
MAX_RELATIVE_ERROR = 0.3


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


def fit_elasticities(shipments: Shipments, rates: Floats) -> tuple[list[float | None], Ints]:
    """By class: the elasticity at each product's rate, else that of all classes; and the quotes counted."""
    relative = shipments.quoted / rates[shipments.product]
    answered = (shipments.booked | shipments.lost) & (np.abs(np.log(relative + 1e-12)) < np.log(4))
    quotes, price = shipments.where(answered), relative[answered]
    # A shipper who haggled the price down did not take the one that was named.
    won = quotes.booked & ~(quotes.rate < 0.995 * quotes.quoted)
    market = quotes.requested // (MARKET_WEEKS * WEEK) * len(rates) + quotes.product
    overall = _elasticity(market, price, won.astype(float))
    members = [quotes.cargo_class == index for index in range(len(shipments.classes))]
    fitted = [_elasticity(market[own], price[own], won[own].astype(float)) or overall for own in members]
    return fitted, np.array([own.sum() for own in members], np.int64)


def _elasticity(market: Ints, price: Floats, won: Floats) -> float | None:
    """Solve for e in P(won) = a exp(-e price), with an `a` for each market. None if the quotes do not tell.

    This is Poisson regression with each market's intercept profiled out.
    """
    if min(won.sum(), (1 - won).sum()) < MIN_ANSWERS:
        return None
    market = np.unique(market, return_inverse=True)[1]
    wins = sums(market, won)[market]

    def parts(elasticity: float) -> tuple[Floats, Floats]:
        """Each quote's chance, and its price less the mean price of its market's wins."""
        share = np.exp(-elasticity * price)
        share /= sums(market, share)[market]
        return wins * share, price - sums(market, share * price)[market]

    def score(elasticity: float) -> float:
        return float(won @ parts(elasticity)[1])

    low, high = ELASTICITY_RANGE
    if not score(low) < -1e-9 or not score(high) > 1e-9:
        return None
    elasticity = float(brentq(score, low, high))
    chance, dearer = parts(elasticity)
    error = np.sqrt((((won - chance) * dearer) ** 2).sum()) / (chance @ dearer**2)
    return elasticity if error <= MAX_RELATIVE_ERROR * elasticity else None
