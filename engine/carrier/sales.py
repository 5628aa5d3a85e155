"""A product's demand as it is really sold: at the list price, at rates that shippers name, or by quote."""

from statistics import NormalDist

import numpy as np

from engine.carrier.market import MarketView
from engine.carrier.prices import Product
from engine.carrier.response import ladder
from engine.carrier.terms import ProductTerms

# Named rates are taken in equal parts, at these many standard deviations from the market's.
NAMED_STEPS = [NormalDist().inv_cdf((step + 0.5) / 5) for step in range(5)]


def sold_as(
    market: MarketView, product: Product, terms: ProductTerms, ready: int
) -> dict[int, tuple[float, float]]:
    """By step: the containers a week, net of cancellations, and what each earns.

    That is its base freight, its credit and the charges that the carrier keeps.
    """
    row, cargo_class, rate = terms.row, terms.cargo_class, market.rate(product, terms, ready)
    if row is None or rate is None or terms.base_price is None:
        return {}
    kept, charges = market.terms.usual_charges(product, ready).kept, terms.charges.total
    response, containers = market.response(terms), row.containers * (1 - cargo_class.cancel_share)
    quoted_share = cargo_class.quoted_share if rate else 0.0
    steps = {}
    if quoted_share < 1:
        listed, credit = containers * (1 - quoted_share), market.terms.credit(cargo_class) + kept
        if market.rates and market.names_rates(product) and terms.base_price == row.rate:
            prices = [rate * float(np.exp(market.rates.spread * step)) for step in NAMED_STEPS]
            listed /= len(prices)
        else:
            prices = [terms.base_price]
            listed *= float(response.volume(terms.base_price / rate)) if rate else 1.0
        steps = {
            step: (listed, price + credit)
            for step, price in enumerate(prices)
            if price >= (row.min_rate or 0.0)
        }
    if quoted_share > 0:
        credit = market.terms.credit(cargo_class, quoted=True) + kept
        lowest, highest = (max(bound - charges, 0.0) for bound in (terms.lowest_quote, terms.highest_quote))
        volumes, fares = ladder(response, lowest / rate, highest / rate)
        for step, (volume, fare) in enumerate(zip(volumes.tolist(), fares.tolist(), strict=True)):
            if volume:
                steps[len(NAMED_STEPS) + step] = (containers * quoted_share * volume, rate * fare + credit)
    return steps
