"""What requests tell of the market. A price that the carrier set tells nothing, but the answer to it does."""

from typing import Any

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.records import from_columns
from engine.forecast.market.kalman import LOST, PAID, REFUSED, SIGN, WON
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
    signs = from_columns(
        SIGN,
        len(rows),
        time=tries.requested[rows],
        product=tries.product[rows],
        kind=np.concatenate(
            [np.where(won, WON, LOST)[answered], np.where(tries.booked, PAID, REFUSED)[named]]
        ),
        log_price=np.log(np.concatenate([tries.quoted[answered], tries.rate[named]])),
    )
    return signs[np.lexsort((rows, signs["time"]))]


def first_log_rates(signs: Any, products: int) -> tuple[Floats, Floats]:
    """By product: the median of its first few named rates, and of its first few quotes. NaN for none."""
    kind = signs["kind"]
    paid = np.bincount(signs["product"][kind == PAID], minlength=products)
    refused = np.bincount(signs["product"][kind == REFUSED], minlength=products)
    trusted = (paid == 0) & (refused >= FEWEST_REFUSED)
    named = (kind == PAID) | ((kind == REFUSED) & trusted[signs["product"]])
    return _first_medians(signs[named], products), _first_medians(signs[kind >= WON], products)


def _first_medians(signs: Any, products: int) -> Floats:
    signs = signs[np.argsort(signs["product"], kind="stable")]
    starts = np.searchsorted(signs["product"], np.arange(products + 1))
    medians = np.full(products, np.nan)
    for product in np.flatnonzero(np.diff(starts)).tolist():
        first = np.sort(signs["log_price"][starts[product] : starts[product + 1]][:FIRST_FEW])
        medians[product] = first[len(first) // 2]
    return medians


def rate_noise(signs: Any) -> float | None:
    """The spread of named log rates, from the steps between a product's successive ones."""
    named = signs[signs["kind"] <= REFUSED]
    named = named[np.argsort(named["product"], kind="stable")]
    steps = np.abs(np.diff(named["log_price"]))[np.diff(named["product"]) == 0]
    if len(steps) < FEWEST_PAIRS:
        return None
    # Nine in ten normal steps are within 1.645 deviations, and a step has two rates' variance.
    return max(float(np.quantile(steps, 0.9)) / 1.645 / np.sqrt(2), LEAST_NOISE)
