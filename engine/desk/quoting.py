"""The price to quote over a floor."""

import numpy as np

from engine.base.kernels import helper
from engine.desk.rows import TermsRow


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
def best_price(floor: float, terms: TermsRow) -> float:
    """The price that earns most over a floor, in whole cents. NaN if the lane allows no such price.

    Volume falls as exp(-elasticity x price / usual rate), so the best mark-up is usual rate / elasticity.
    """
    least = np.ceil(_rounded(100 * max(floor, terms.min_rate, 0.0), 1e4)) / 100
    if np.isnan(terms.usual_rate) or least > terms.max_rate:
        return np.nan
    if terms.elasticity > 0:
        best = floor + terms.usual_rate / terms.elasticity
    elif terms.max_rate > 0:  # customers who ignore price would bear any
        best = terms.max_rate
    else:
        best = terms.list_price if terms.list_price > 0 else terms.usual_rate
    return float(max(_rounded(np.fmin(best, terms.max_rate), 100.0), least))
