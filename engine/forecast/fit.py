"""A whole forecast from past requests."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, week_of, week_start
from engine.carrier.tables import Exclusion, Tables
from engine.forecast.backtest import backtest
from engine.forecast.cancellations import fit_cancellations
from engine.forecast.coverage import cover
from engine.forecast.curves import fit_curves, leads_to_come, share_seen
from engine.forecast.enquiries import as_volume, quoted_shares
from engine.forecast.market.follow import Follower
from engine.forecast.market.state import Market
from engine.forecast.order_sizes import fit_size_spreads
from engine.forecast.pooling import present
from engine.forecast.rates import count_unpriced, market_rates, usual
from engine.forecast.records import Records
from engine.forecast.requests import Request, Shipments
from engine.forecast.result import WEEKS_AHEAD, ClassFit, Forecast, ProductFit, TooLittleHistory
from engine.forecast.strays import screen
from engine.forecast.volume import Volume, by_week, fit_volume

CURVE_WEEKS = 12

Progress = Callable[[str, float], None]


class Fitted(NamedTuple):
    market: Market
    forecast: Forecast | None
    too_little: TooLittleHistory | None = None  # why there is no forecast


class Screened(NamedTuple):
    """All that a fit needs of the records, which can then be let go."""

    tries: Shipments
    strays: Shipments
    given: int
    repeated_tries: int
    holes: list[Exclusion]


def screened(records: Records, tables: Tables, now: int) -> Screened:
    tries, strays = screen(records.as_of(now), tables)
    counts = records.given, records.repeated_tries
    return Screened(tries.where(~strays), tries.where(strays), *counts, records.exclusions.holes)


def fit_all(
    requests: Iterable[Request] | Records | Screened,
    tables: Tables,
    now: int,
    previous: Market | None = None,
    progress: Progress = lambda stage, share: None,
    *,
    backtested: bool = True,
) -> Fitted:
    """Fit the market, which needs no history, and the forecast, to the requests made up to `now`.

    `tables` are the planner's own. `previous` is the market that has been followed so far, if any.
    """
    if not isinstance(requests, Screened):
        requests = screened(
            requests if isinstance(requests, Records) else Records(tables, requests, now), tables, now
        )
    market = Follower(tables).fit(requests.tries, now, previous)
    try:
        return Fitted(market, _forecast(requests, tables, now, market, progress, backtested))
    except TooLittleHistory as error:
        return Fitted(market, None, error)


def fit_forecast(
    requests: Iterable[Request], tables: Tables, now: int, progress: Progress = lambda stage, share: None
) -> Forecast:
    """The forecast alone. Raises TooLittleHistory."""
    _, forecast, too_little = fit_all(requests, tables, now, progress=progress)
    if forecast is None:
        raise too_little or TooLittleHistory()
    return forecast


def _forecast(
    records: Screened, tables: Tables, now: int, market: Market, progress: Progress, backtested: bool
) -> Forecast:
    tries, strays, holes = records.tries, records.strays, records.holes
    shipments = as_volume(tries.without("customer", "cancelled_at"), market.rates)
    quoted = quoted_shares(shipments)
    coverage, shipments = cover(shipments, now, holes)
    rates, weights = market_rates(shipments, market), usual(shipments, shipments.weight_t)
    unpriced, shipments = count_unpriced(shipments), shipments.without("rate", "quoted", "weight_t")

    progress("volumes", 0.3)
    curves = fit_curves(shipments, coverage)
    volume = fit_volume(shipments, coverage, curves)
    responses = [market.rates.responses.get(name) for name in shipments.classes]
    answered = (tries.quoted > 0) & (tries.booked | tries.lost)
    quotes = np.bincount(tries.cargo_class[answered], minlength=len(shipments.classes))
    wait_days = np.array([row.wait_days for row in tables.classes])
    cancel_shares, customers, cancel_curve = fit_cancellations(tries, wait_days, now)
    size_spreads = fit_size_spreads(shipments)
    classes = [
        ClassFit(
            name,
            requests=int(((shipments.cargo_class == index) & ~shipments.lost).sum()),
            lead_days=round(float(curves[index] @ np.arange(curves.shape[1])), 2),
            cancel_share=None if cancel_shares is None else round(float(cancel_shares[index]), 4),
            order_size=round(float(volume.order_size[index]), 3),
            elasticity=round(response.elasticity, 3) if (response := responses[index]) else None,
            quotes=int(quotes[index]),
            booking_curve=[
                round(float(curves[index, 7 * week :].sum()), 4) for week in range(CURVE_WEEKS + 1)
            ],
            lead_curve=np.trim_zeros(curves[index].round(6), "b").tolist(),
            size_spread=round(float(size_spreads[index]), 3),
            quoted_share=round(float(quoted[index]), 3),
        )
        for index, name in enumerate(shipments.classes)
    ]
    days_ahead: Floats = 7.0 * np.arange(WEEKS_AHEAD, dtype=float) - (now - week_start(week_of(now))) / DAY
    requested = by_week(tries, coverage, tries.containers * ~tries.lost)
    requested += by_week(strays, coverage, strays.containers * strays.booked)
    products = _products(shipments, volume, requested, rates, weights, curves @ leads_to_come(days_ahead).T)

    progress("back-test", 0.5)
    summary = {
        "requests": (requests := int((~shipments.lost).sum())),
        "repeated_tries": records.repeated_tries,
        "lost_quotes": int(tries.lost.sum()),
        "left_out": records.given - records.repeated_tries - int(tries.lost.sum()) - requests,
        "strays": len(strays),
        "days_on_record": int(np.count_nonzero(coverage.recorded)),
        "products": len(products),
        "products_without_rate": unpriced,
        "trend_per_year": round(volume.trend, 4),
        "season": volume.season[-WEEKS_AHEAD:].round(4).tolist(),
        "volume_error": volume.error[-WEEKS_AHEAD:].round(4).tolist(),
        "pickup_weight": round(volume.pickup_weight, 3),
        "cancel_curve": cancel_curve,
        "backtest": backtest(shipments, coverage, share_seen(curves, coverage), holes)
        if backtested
        else None,
    }
    return Forecast(week_of(now), classes, products, customers, summary)


def _products(
    shipments: Shipments, volume: Volume, requested: Floats, rates: Floats, weights: Floats, to_come: Floats
) -> list[ProductFit]:
    containers, requested = volume.containers[:, -WEEKS_AHEAD:], requested[:, -WEEKS_AHEAD:]
    remaining = containers * to_come[shipments.product_class]
    return [
        ProductFit(
            shipments.products[index],
            None if np.isnan(rates[index]) else round(float(rates[index]), 2),
            None if np.isnan(weights[index]) else round(float(weights[index]), 1),
            containers[index].round(3).tolist(),
            requested[index].astype(int).tolist(),
            remaining[index].round(3).tolist(),
        )
        for index in present(shipments.product)
    ]
