"""What requests tell of the market. A price that the carrier set tells nothing, but the answer to it does."""

from typing import Any

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.forecast.market.kalman import LOST, PAID, REFUSED, SIGN, WON
from engine.forecast.pooling import by_group
from engine.forecast.requests import Shipments

HAGGLED = 0.995  # a shipper who paid less than this share of a quote did not take it
LOSSES_RECORDED = 0.05  # a history with a smaller share of its quotes lost has left the others out
FIRST_FEW = 7  # the prices whose median starts a product off
FEWEST_REFUSED = 3  # fewer, with none booked, may all be strays
LEAST_NOISE = 0.02
FEWEST_PAIRS = 20


def answered_quotes(tries: Shipments) -> Flags:
    """The quotes that were won or lost, without those of a history that left its losses out."""
    answered = (tries.quoted > 0) & (tries.booked | tries.lost)
    past = answered & ~tries.live
    return answered & tries.live if tries.lost[past].sum() < LOSSES_RECORDED * past.sum() else answered


def signs_of(tries: Shipments) -> Any:
    """SIGN rows in the order of time, whose products are numbered as in `tries`."""
    answered = answered_quotes(tries)
    # Where the losses were left out, the prices that won are all that there is to tell the market by.
    own_price = tries.own_price & (answered | tries.live | ~tries.booked | ~(tries.quoted > 0))
    named = (tries.rate > 0) & ~tries.lost & ~own_price
    won = tries.booked & ~(tries.rate < HAGGLED * tries.quoted)
    rows = np.concatenate([np.flatnonzero(answered), np.flatnonzero(named)])
    order = np.argsort(rows, kind="stable")  # two runs, which merge in one pass
    order = order[np.argsort(tries.requested[rows[order]], kind="stable")]
    signs, rows, is_quote = np.zeros(len(rows), SIGN), rows[order], order < answered.sum()
    signs["time"], signs["product"] = tries.requested[rows], tries.product[rows]
    signs["kind"] = np.where(
        is_quote, np.where(won[rows], WON, LOST), np.where(tries.booked[rows], PAID, REFUSED)
    )
    signs["log_price"] = np.log(np.where(is_quote, tries.quoted[rows], tries.rate[rows]))
    return signs


def first_log_rates(signs: Any, products: int) -> tuple[Floats, Floats]:
    """By product: the median of its first few named rates, and of its first few quotes. NaN for none."""
    kind = signs["kind"]
    paid = np.bincount(signs["product"][kind == PAID], minlength=products)
    refused = np.bincount(signs["product"][kind == REFUSED], minlength=products)
    trusted = (paid == 0) & (refused >= FEWEST_REFUSED)
    named = (kind == PAID) | ((kind == REFUSED) & trusted[signs["product"]])
    return _first_medians(signs, named, products), _first_medians(signs, kind >= WON, products)


def _by_product(signs: Any, chosen: Flags) -> tuple[Ints, Floats]:
    """The product and log price of some signs, each product's in the order of time."""
    product = signs["product"][chosen]
    order = by_group(product)
    return product[order], signs["log_price"][chosen][order]


def _first_medians(signs: Any, chosen: Flags, products: int) -> Floats:
    of, log_price = _by_product(signs, chosen)
    starts = np.searchsorted(of, np.arange(products + 1))
    medians = np.full(products, np.nan)
    for product in np.flatnonzero(np.diff(starts)).tolist():
        first = np.sort(log_price[starts[product] : starts[product + 1]][:FIRST_FEW])
        medians[product] = first[len(first) // 2]
    return medians


def rate_noise(signs: Any) -> float | None:
    """The spread of named log rates, from the steps between a product's successive ones."""
    product, log_price = _by_product(signs, signs["kind"] <= REFUSED)
    steps = np.abs(np.diff(log_price))[np.diff(product) == 0]
    if len(steps) < FEWEST_PAIRS:
        return None
    # Nine in ten normal steps are within 1.645 deviations, and a step has two rates' variance.
    return max(float(np.quantile(steps, 0.9)) / 1.645 / np.sqrt(2), LEAST_NOISE)
