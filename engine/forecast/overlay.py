"""Lays a forecast under the planner's tables: what the planner wrote stays, and the fit fills the rest."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from engine.carrier.contracted import spot_demand
from engine.carrier.prices import PriceList
from engine.carrier.tables import BUILT_IN_EQUIPMENT, CargoClass, Customer, Demand, Tables
from engine.forecast.market.state import Market
from engine.forecast.result import (
    CLASS_FIGURES,
    MAX_CANCEL_SHARE,
    ClassFit,
    CustomerFit,
    Forecast,
    ProductFit,
)


def fill(tables: Tables, forecast: Forecast | None, market: Market | None = None) -> Tables:
    """The tables to plan on."""
    tables = spot_demand(tables)
    if market is not None:
        tables = replace(tables, market_rates=market.rates)
    if forecast is None:
        return tables
    fits = {fit.name: fit for fit in forecast.classes}
    classes = tuple(_filled(row, fits.get(row.name), tables.blanks) for row in tables.classes)
    added = _missing_demand(tables, forecast.products, forecast.first_week)
    return replace(
        tables,
        classes=classes,
        demand=(*tables.demand, *added),
        customers=tuple(_customers(forecast.customers, fits, {row.name: row for row in classes})),
        cancel_curve=tuple(forecast.summary.get("cancel_curve") or tables.cancel_curve),
    )


def passed_over(forecast: Forecast | None) -> set[str]:
    """Tables that `fill` leaves as they are, and that have no bearing on what it does to the others."""
    names = {
        "stock",
        "schedule",
        "past",
        "vessels",
        "accounts",
        "charges",
        "costs",
        "hauls",
        "market",
        "timings",
    }
    return names if forecast and not all(fit.rate for fit in forecast.products) else names | {"tariff"}


def _filled(row: CargoClass, fit: ClassFit | None, blanks: Collection[tuple[str, str]]) -> CargoClass:
    """The shapes are always the fit's: a planner writes only their means."""
    if fit is None:
        return row
    figures = {name: getattr(fit, name) for name in CLASS_FIGURES if (row.name, name) in blanks}
    figures |= {"lead_curve": tuple(fit.lead_curve), "size_spread": fit.size_spread}
    return replace(row, **{name: value for name, value in figures.items() if value is not None})


def _customers(
    customers: Iterable[CustomerFit], fits: Mapping[str, ClassFit], classes: Mapping[str, CargoClass]
) -> Iterator[Customer]:
    """Each cancels the same multiple of its class's share as in the fit, whoever gave that share."""
    for fit in customers:
        row, usual = classes.get(fit.cargo_class), getattr(fits.get(fit.cargo_class), "cancel_share", None)
        if row and usual:
            share = fit.cancel_share * (row.cancel_share / usual)
            yield Customer(fit.customer, row.name, min(share, max(MAX_CANCEL_SHARE, row.cancel_share)))


def _missing_demand(tables: Tables, fits: Iterable[ProductFit], first_week: int) -> Iterator[Demand]:
    prices = PriceList(tables)
    locations, classes = {row.code for row in tables.locations}, {row.name for row in tables.classes}
    equipment = {row.code for row in (*BUILT_IN_EQUIPMENT, *tables.equipment)}
    for fit in fits:
        origin, destination, code, name = fit.product
        given = prices.demand.get(fit.product, {})
        # The tables may have lost a code since the fit.
        if None in given or not (
            {origin, destination} <= locations and code in equipment and name in classes
        ):
            continue
        usual = _usual_row(fit, given[max(week or 0 for week in given)] if given else None, prices)
        if usual is None:
            continue
        yield usual
        for week, containers in enumerate(fit.containers, first_week):
            if week not in given:
                yield replace(usual, week=week, containers=containers)


def _usual_row(fit: ProductFit, latest: Demand | None, prices: PriceList) -> Demand | None:
    """The row for weeks beyond the forecast, on the terms of the planner's latest dated row if any."""
    containers = sum(fit.containers) / len(fit.containers)
    if latest is not None:
        weight_t = fit.weight_t if latest.weight_t is None else latest.weight_t
        return replace(
            latest,
            week=None,
            containers=containers,
            rate=fit.rate or latest.rate,
            weight_t=weight_t,
            fitted=True,
        )
    rate = fit.rate or next((rule.rate for rule in prices.tariffs.get(fit.product, ())), None)
    return (
        None if rate is None else Demand(*fit.product, containers, rate, weight_t=fit.weight_t, fitted=True)
    )
