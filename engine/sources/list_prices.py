"""A model's prices at the plan's floors: what each would add, and the price that the plan would set."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.base.clock import WEEK
from engine.carrier.orders import Line, Order
from engine.desk.live import Live
from engine.sources.advice import Price
from engine.sources.lane_demand import ClassDemand, class_demands, market_of


class ValuedPrice(NamedTuple):
    """Figures are base freight. The last three are None without a plan, or a sailing with room."""

    price: Price
    current_rate: float | None
    floor: float | None = None
    plan_rate: float | None = None  # the price that earns most over the floor
    plan_value: float | None = None  # over the period, against the current rate


def value_prices(live: Live, prices: Iterable[Price]) -> list[ValuedPrice]:
    """Those that would change a list price, for what is left of their periods."""
    valued, market = [], market_of(live)
    for price in prices:
        price = price._replace(valid_from=max(price.valid_from, live.now))
        ready = (price.valid_from + price.valid_to) // 2
        rows = class_demands(market, price.product[:3], price.product[3:], ready)
        if rows and price.valid_from < price.valid_to:
            price = price._replace(rate=rows[0].allowed(price.rate))
            if not _in_force(live, price):
                valued.append(_valued(live, price, rows[0], ready))
    return valued


def _in_force(live: Live, price: Price) -> bool:
    prices, product = live.network.prices, price.product
    changes = [
        time for time in live.network.terms.changes(product) if price.valid_from < time < price.valid_to
    ]
    for time in (price.valid_from, *changes):
        rate, listed = (
            prices.base_price(product, time, prices.row(product, time)),
            prices.listed(product, time),
        )
        # A price that is listed in another currency is rounded to that one's cents.
        cent = 0.01 * prices.exchange.rate(listed.currency, prices.day) if listed and listed.currency else 0.0
        if rate is None or abs(rate - price.rate) > 0.005 + cent:
            return False
    return True


def _valued(live: Live, price: Price, demand: ClassDemand, ready: int) -> ValuedPrice:
    origin, destination, equipment, cargo_class = price.product
    current = demand.terms.base_price
    if not live.plan:
        return ValuedPrice(price, current)
    charges = live.network.terms.usual_charges(price.product, ready).total
    lines = [Line(equipment, 1, rate=price.rate + charges)]
    order = Order(origin, destination, ready, lines, cargo_class, waive_floor=True)
    economics = live.desk.decide(order, live.now).economics
    if economics is None:
        return ValuedPrice(price, current)
    # A shipper who is put off by a price is not refused, so no `reject_cost` is saved by carrying it.
    terms, its = live.network.terms, demand.terms.cargo_class
    floor = economics.floor - charges + terms.credit(its) - terms.credit(its, quoted=True)
    response = market_of(live).response(demand.terms)

    def weekly(rate: float) -> float:
        """The desk refuses cargo that pays less than the floor."""
        return demand.containers * float(response.volume(rate / demand.rate)) * max(rate - floor, 0.0)

    best = demand.rate * float(response.best_price(np.array(floor / demand.rate)))
    if np.isinf(best) and np.isinf(demand.max_rate):  # as in a quote, for shippers who ignore price
        best = max(demand.rate, floor)
    gain = (weekly(price.rate) - weekly(current or 0.0)) * (price.valid_to - price.valid_from) / WEEK
    return ValuedPrice(price, current, floor, demand.allowed(best), gain)
