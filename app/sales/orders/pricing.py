"""Finds an order's charges and exchange rate, and turns the rates that it names into the home currency."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

from app.kit.memo import kept_with_first
from app.kit.problems import Problem
from app.sales.orders.bills import billed_rate, listed_rate
from db.bookings import Booking
from db.pricing import Item, Pricing
from engine.carrier.charges import BASE_FREIGHT, PER_BOOKING, Charges, Levy
from engine.carrier.exchange import cents
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Line, Order
from engine.carrier.prices import PriceList, Product
from engine.carrier.terms import Terms
from engine.desk.floors import HALF_CENT

_Cargo = tuple[str, str, str, tuple[str, ...]]  # origin, destination, class, and equipment by line
_shared_item = lru_cache(1 << 14, typed=True)(Item)  # lanes have the same charges


def is_itemised(network: Network) -> bool:
    return bool(network.prices.charges or network.prices.exchange.currencies)


def pricing_of(network: Network, home: str, order: Order, currency: str | None = None) -> Pricing | None:
    """Today's. None for a carrier that has one currency and no charges. It is shared: do not modify it."""
    currency = currency or home
    if currency == home and not is_itemised(network):
        return None
    if order.origin not in network.locations or order.destination not in network.locations:
        return _bare(network.prices, home, currency)  # the desk words the fault
    terms, cargo = network.terms, _cargo_of(network, order)
    starts = _span_starts(terms, cargo)
    return _pricing_from(terms, cargo, starts[bisect_right(starts, order.ready) - 1], home, currency)


def for_order(network: Network, pricing: Pricing, order: Order) -> Pricing:
    """With today's charges and list prices for an order, in its own currency and at its own rate."""
    if order.origin not in network.locations or order.destination not in network.locations:
        return pricing
    return _for_cargo(network.prices, pricing, _cargo_of(network, order), order.ready)


def _cargo_of(network: Network, order: Order) -> _Cargo:
    name = order.cargo_class or network.terms.default_class or ""
    return order.origin, order.destination, name, tuple([line.equipment for line in order.lines])


@kept_with_first(1 << 15)
def _span_starts(terms: Terms, cargo: _Cargo) -> list[int]:
    """The ready times from which the cargo has another list price or other charges."""
    origin, destination, name, codes = cargo
    return sorted({0}.union(*(terms.changes((origin, destination, code, name)) for code in codes)))


@kept_with_first(1 << 15)
def _pricing_from(terms: Terms, cargo: _Cargo, ready: int, home: str, currency: str) -> Pricing:
    return _for_cargo(terms.prices, _bare(terms.prices, home, currency), cargo, ready)


def _bare(prices: PriceList, home: str, currency: str) -> Pricing:
    if currency == home:
        return Pricing(home=home, currency=home)
    row = prices.exchange.row(currency, prices.day)
    if row is None:
        known = ", ".join(sorted({home, *prices.exchange.currencies}))
        mend = f"Ask in {known}, or add it to the `currencies` table."
        raise Problem(422, "unknown_currency", f"There is no exchange rate for {currency}.", "currency", mend)
    return Pricing(home=home, currency=currency, exchange_rate=row.rate, exchange_date=row.date)


def _for_cargo(prices: PriceList, pricing: Pricing, cargo: _Cargo, ready: int) -> Pricing:
    def item(
        name: str, per: str, units: float, price: float, code: str | None, own: float, passed_on: bool = False
    ) -> Item:
        code, rate = code or pricing.home, prices.exchange.rate(code, prices.day)
        at_home = prices.exchange.at_home(own, code, prices.day)
        billed = own if code == pricing.currency else cents(own, rate, pricing.exchange_rate)
        return _shared_item(
            charge=name,
            per=per,
            units=units,
            unit_price=price,
            currency=code,
            amount=own,
            at_home=at_home,
            billed=billed,
            passed_on=passed_on,
        )

    def charged(levy: Levy) -> Item:
        row = levy.row
        return item(
            row.charge, row.per, levy.units, row.amount, row.currency, levy.amount, bool(row.passed_on)
        )

    origin, destination, name, by_line = cargo
    codes, listed, each = list(dict.fromkeys(by_line)), {}, {}
    for code in codes:
        if row := prices.listed((origin, destination, code, name), ready):
            listed[code] = item(BASE_FREIGHT, "container", 1.0, row.rate, row.currency, row.rate)
        levies = prices.charges.levies((origin, destination, code), ready)
        each[code] = [charged(levy) for levy in levies if levy.row.per != PER_BOOKING]
    once = [charged(levy) for levy in prices.charges.booking_levies(origin, destination, codes, ready)]
    return replace(pricing, listed=listed, each=each, once=once)


def list_price(network: Network, product: Product, ready: int) -> float | None:
    prices = network.prices
    return prices.list_price(product, ready, prices.row(product, ready))


def has_other_charges(charges: Charges, booking: Booking, equipment: str, ready: int) -> bool:
    """At another ready time. A table that has changed since, or a lost sailing, makes no difference."""
    lane = (booking.origin, booking.destination, equipment)
    before, after = (
        {levy.row.charge: levy.at_home for levy in charges.levies(lane, time) if levy.row.per != PER_BOOKING}
        for time in (booking.ready, ready)
    )
    return before != after and booking.status != "disrupted"


def rates_at_home(
    pricing: Pricing | None,
    lines: Sequence[tuple[str, float | None]],
    known: Callable[[int], Sequence[float]] = lambda line: (),
) -> tuple[Pricing | None, list[float | None]]:
    """The rates of lines, which give their equipment and rate, and the pricing that shows them as named.

    A rate that was shown before stands for the one behind it, if that is the list price or is `known`.
    """
    if pricing is None or pricing.currency == pricing.home:
        return pricing, [rate for _, rate in lines]
    rates: list[float | None] = []
    for number, (code, named) in enumerate(lines):
        behind = (rate for rate in (*known(number), listed_rate(pricing, code)) if rate is not None)
        rate = next((rate for rate in behind if billed_rate(pricing, code, rate) == named), None)
        if rate is None and named is not None:
            rate = round(named * pricing.exchange_rate, 4)
            if billed_rate(pricing, code, rate) != named:
                pricing = replace(pricing, named=[(rate, named), *pricing.named])
        rates.append(rate)
    return pricing, rates


def order_at_home(
    pricing: Pricing | None, order: Order, known: Callable[[int], Sequence[float]] = lambda line: ()
) -> tuple[Pricing | None, Order]:
    if pricing is None or pricing.currency == pricing.home:
        return pricing, order
    pricing, rates = rates_at_home(pricing, [(line.equipment, line.rate) for line in order.lines], known)
    lines = [line._replace(rate=rate) for line, rate in zip(order.lines, rates, strict=True)]
    return pricing, order._replace(lines=lines)


def as_judged(pricing: Pricing | None, order: Order, decision: Decision) -> Pricing | None:
    """Notes whether the desk put the booking's own charges on top of the rates, as it does at list prices."""
    return pricing and at_freight(pricing, order.lines, decision.rates, decision.freight)


def at_freight(pricing: Pricing, lines: Sequence[Line], rates: Sequence[float], freight: float) -> Pricing:
    on_top = has_charges_on_top(lines, rates, freight) if pricing.once else pricing.on_top
    return pricing if on_top == pricing.on_top else replace(pricing, on_top=on_top)


def has_charges_on_top(lines: Sequence[Line], rates: Sequence[float], freight: float) -> bool:
    within = 0.0
    for line, rate in zip(lines, rates, strict=True):
        within += line.containers * rate
    return bool(freight - within > HALF_CENT)
