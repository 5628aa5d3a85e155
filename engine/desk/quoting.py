"""The price to quote over a floor, in the market as it is now."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK
from engine.base.kernels import helper
from engine.carrier.response import FLOOR_RATIOS
from engine.desk.rows import TermsRow


class Quoting(NamedTuple):
    """What follows the market between plans."""

    move: Floats  # [entry]: the market's rate over the tables'
    best_prices: Floats  # [class, floor]: of a fitted response, at FLOOR_RATIOS; NaN if there is none


@helper
def _rounded(value: float, scale: float) -> float:
    """To a whole number of 1 / scale, as Python rounds: a tie is settled by the product's own error."""
    scaled, split = value * scale, value * (2.0**27 + 1)
    high = split - (split - value)
    error = (high * scale - scaled) + (value - high) * scale
    if scaled - np.floor(scaled) == 0.5 and error:
        return float((np.floor(scaled) + (error > 0)) / scale)
    return float(np.rint(scaled) / scale)


@helper
def _test_draw(seed: int, ready: int) -> float:
    """In [-1, 1], and the same for a product all through a ready week, so that asking again gains nothing."""
    mixed = (seed + (ready + 3 * DAY) // WEEK * 0x9E3779B1) & 0xFFFFFFFF
    for factor in (0x2C1B3C6D, 0x297A2D39):
        mixed = ((mixed ^ (mixed >> 15)) * factor) & 0xFFFFFFFF
    return float((mixed ^ (mixed >> 15)) / 0x7FFFFFFF - 1)


@helper
def best_price(q: Quoting, floor: float, terms: TermsRow, ready: int) -> float:
    """The price that earns most over a floor, with its test, within the product's range. NaN if unknown.

    Customers answer the base freight, so the charges are taken off the floor and put back on the price.
    """
    rate, least = terms.usual_rate * q.move[terms.entry], max(terms.lowest_quote, floor)
    floor -= terms.charges
    if terms.response >= 0 and rate > 0 and not np.isnan(q.best_prices[terms.response, 0]):
        table, step = q.best_prices[terms.response], FLOOR_RATIOS[1] - FLOOR_RATIOS[0]
        place = min(max((floor / rate - FLOOR_RATIOS[0]) / step, 0.0), len(table) - 1.0)
        node = min(int(place), len(table) - 2)
        best = rate * (table[node] + (place - node) * (table[node + 1] - table[node]))
        best += max(floor - rate * FLOOR_RATIOS[-1], 0.0)
    elif terms.elasticity > 0 or np.isnan(rate):
        best = floor + rate / terms.elasticity
    else:  # customers who ignore price would bear any
        best = terms.highest_quote - terms.charges if terms.highest_quote < np.inf else rate
    if np.isnan(best):
        return np.nan
    best *= 1 + terms.price_test * _test_draw(terms.test_seed, ready)
    return float(min(max(best + terms.charges, least), terms.highest_quote))


@helper
def in_cents(price: float, floor: float, terms: TermsRow, spread: float) -> float:
    """Within the product's range plus `spread`, and never under the floor. NaN if that leaves no price."""
    least = np.ceil(_rounded(100 * max(floor, terms.lowest_quote + spread, 0.0), 1e4)) / 100
    most = np.floor(_rounded(100 * min(terms.highest_quote + spread, 1e12), 1e4)) / 100
    if np.isnan(price) or max(floor, 0.0) > most + 1e-6:
        return np.nan
    return float(min(max(_rounded(price, 100.0), least), most))
