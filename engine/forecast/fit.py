"""A whole forecast from past requests."""

from collections.abc import Callable, Iterable

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK, week_of, week_start
from engine.carrier.tables import BUILT_IN_EQUIPMENT, Tables
from engine.carrier.terms import default_class
from engine.forecast.backtest import backtest
from engine.forecast.cancellations import fit_cancellations
from engine.forecast.coverage import cover
from engine.forecast.curves import fit_curves, share_seen, share_to_come
from engine.forecast.market.follow import Follower
from engine.forecast.market.state import Market
from engine.forecast.rates import market_rates, usual
from engine.forecast.requests import Request, Shipments, count_once
from engine.forecast.result import WEEKS_AHEAD, ClassFit, Forecast, ProductFit
from engine.forecast.volume import Volume, fit_volume

LOOK_BACK_S = 156 * WEEK
CURVE_WEEKS = 12


def fit_forecast(
    requests: Iterable[Request],
    tables: Tables,
    now: int,
    progress: Callable[[str, float], None] = lambda stage, share: None,
    market: Market | None = None,
) -> Forecast:
    """Fit the requests made up to `now`. `tables` are the planner's own. Raises TooLittleHistory.

    Rates and the response to price are those of `market`, which is fitted here if it is not given.
    """
    given = list(requests)
    usable = _usable(given, tables, now)
    tries = Shipments.of(count_once(usable), [row.name for row in tables.classes])
    coverage, shipments = cover(tries.where(~tries.lost), now)

    progress("volumes", 0.3)
    curves = fit_curves(shipments, coverage)
    seen = share_seen(curves, coverage)
    volume = fit_volume(shipments, coverage, seen)
    market = market or Follower(tables).fit(tries, now)
    rates = market_rates(shipments, market)
    responses = [market.rates.responses.get(name) for name in shipments.classes]
    answered = (tries.quoted > 0) & (tries.booked | tries.lost)
    quotes = np.bincount(tries.cargo_class[answered], minlength=len(shipments.classes))
    wait_days = np.array([row.wait_days for row in tables.classes])
    cancel_shares, customers = fit_cancellations(tries, wait_days, now)
    classes = [
        ClassFit(
            name,
            requests=int((shipments.cargo_class == index).sum()),
            lead_days=round(float(curves[index] @ np.arange(curves.shape[1])), 2),
            cancel_share=None if cancel_shares is None else round(float(cancel_shares[index]), 4),
            order_size=round(float(volume.order_size[index]), 3),
            elasticity=round(response.elasticity, 3) if (response := responses[index]) else None,
            quotes=int(quotes[index]),
            booking_curve=[
                round(float(curves[index, 7 * week :].sum()), 4) for week in range(CURVE_WEEKS + 1)
            ],
        )
        for index, name in enumerate(shipments.classes)
    ]
    days_ahead: Floats = 7.0 * np.arange(WEEKS_AHEAD, dtype=float) - (now - week_start(week_of(now))) / DAY
    products = _products(shipments, volume, rates, share_to_come(curves, days_ahead))

    progress("back-test", 0.5)
    summary = {
        "requests": len(shipments),
        "repeated_tries": len(usable) - len(tries),
        "lost_quotes": int(tries.lost.sum()),
        "left_out": len(given) - len(usable) + int((~tries.lost).sum()) - len(shipments),
        "days_on_record": int(np.count_nonzero(coverage.recorded)),
        "products": len(products),
        "products_without_rate": sum(fit.rate is None for fit in products),
        "trend_per_year": round(volume.trend, 4),
        "season": volume.season[-WEEKS_AHEAD:].round(4).tolist(),
        "backtest": backtest(shipments, coverage, seen, volume.requested),
    }
    return Forecast(week_of(now), classes, products, customers, summary)


def fit_market(
    requests: Iterable[Request], tables: Tables, now: int, previous: Market | None = None
) -> Market:
    """Fit the market alone, which needs no history at all."""
    usable = count_once(_usable(list(requests), tables, now))
    return Follower(tables).fit(Shipments.of(usable, [row.name for row in tables.classes]), now, previous)


def _usable(requests: list[Request], tables: Tables, now: int) -> list[Request]:
    """The recent requests for what the tables still define. A blank or retired class is the default one."""
    locations, classes = {row.code for row in tables.locations}, [row.name for row in tables.classes]
    equipment = {row.code for row in (*BUILT_IN_EQUIPMENT, *tables.equipment)}
    default = default_class(classes)
    usable = []
    for request in requests:
        origin, destination, code, name = request.product
        known = origin in locations and destination in locations and code in equipment
        if known and default and now - LOOK_BACK_S <= request.requested <= now:
            product = (origin, destination, code, default)
            usable.append(request if name in classes else request._replace(product=product))
    return usable


def _products(shipments: Shipments, volume: Volume, rates: Floats, to_come: Floats) -> list[ProductFit]:
    containers, requested = volume.containers[:, -WEEKS_AHEAD:], volume.requested[:, -WEEKS_AHEAD:]
    remaining, weights = containers * to_come[shipments.product_class], usual(shipments, shipments.weight_t)
    return [
        ProductFit(
            shipments.products[index],
            None if np.isnan(rates[index]) else round(float(rates[index]), 2),
            None if np.isnan(weights[index]) else round(float(weights[index]), 1),
            containers[index].round(3).tolist(),
            requested[index].astype(int).tolist(),
            remaining[index].round(3).tolist(),
        )
        for index in np.unique(shipments.product).tolist()
    ]
