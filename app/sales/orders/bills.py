"""Freight itemised into base freight and charges, in the currency that the customer asked for.

Each charge is rounded to the cent once, for one container, and base freight is what is left of the rate.
The items therefore add up to the freight exactly, in any currency.
"""

from collections.abc import Sequence
from decimal import ROUND_CEILING
from functools import lru_cache
from operator import attrgetter
from typing import Any, Protocol

from app.kit.rounding import to_four
from app.kit.times import iso_or_none
from db.pricing import Pricing
from engine.carrier.charges import BASE_FREIGHT
from engine.carrier.exchange import CENT, cents, exact

Json = dict[str, Any]

_SHOWN = attrgetter("charge", "per", "units", "unit_price", "currency", "amount", "billed")
_BILLED, _AT_HOME = attrgetter("billed"), attrgetter("at_home")


class Counted(Protocol):
    @property
    def equipment(self) -> str: ...
    @property
    def containers(self) -> int: ...


def listed_rate(pricing: Pricing, equipment: str) -> float | None:
    """The list price of its day, in the home currency."""
    base = pricing.listed.get(equipment)
    return to_four(sum(map(_AT_HOME, (base, *pricing.each[equipment])))) if base else None


def billed_rate(pricing: Pricing, equipment: str, rate: float) -> float:
    """A stored rate as it is shown. One that nobody named is rounded up, so it passes if it is sent back."""
    if pricing.currency == pricing.home:
        return rate
    for stored, named in pricing.named:
        if stored == rate:
            return named
    if rate == listed_rate(pricing, equipment):
        return round(sum(item.billed for item in (pricing.listed[equipment], *pricing.each[equipment])), 4)
    return float((exact(rate) / exact(pricing.exchange_rate)).quantize(CENT, ROUND_CEILING))


def bill(pricing: Pricing, cargo: Sequence[Counted], rates: Sequence[float]) -> tuple[float, list[Json]]:
    """The freight and its items, from each line's rate in the home currency. Do not modify the items."""
    stored, totals, items = [], [], []
    for line, rate in zip(cargo, rates, strict=True):
        stored.append(rate := to_four(float(rate)))
        totals.append(billed_rate(pricing, line.equipment, rate) * line.containers)
    on_top = once = 0.0
    for item in pricing.once:
        if pricing.is_on_top(item):
            on_top += item.billed
        else:
            once += item.billed
    # A booking's own charges that lie within its rates come out of the largest line.
    bearer = totals.index(max(totals)) if once else None
    for number, line in enumerate(cargo):
        each, count, rate = pricing.each.get(line.equipment, ()), line.containers, stored[number]
        if (
            number != bearer
            and rate == listed_rate(pricing, line.equipment)
            and _is_listed(pricing, line, rate)
        ):
            items.append(_item(*_SHOWN(pricing.listed[line.equipment]), number, count))
        else:
            left = totals[number] - count * sum(map(_BILLED, each)) - once * (number == bearer)
            items.append(_remainder(pricing.currency, number, count, to_four(left) + 0.0))
        for item in each:
            items.append(_item(*_SHOWN(item), number, count))
    for item in pricing.once:
        items.append(_item(*_SHOWN(item), None, 1))
    return to_four(sum(totals) + on_top), items


def _is_listed(pricing: Pricing, line: Counted, rate: float) -> bool:
    """A named rate can come to the list price at home, and still differ from it by a cent abroad."""
    parts = (pricing.listed[line.equipment], *pricing.each[line.equipment])
    return billed_rate(pricing, line.equipment, rate) == round(sum(item.billed for item in parts), 4)


@lru_cache(maxsize=16384, typed=True)  # a carrier has few charges, and orders come in few sizes
def _item(
    charge: str,
    per: str,
    units: float,
    unit_price: float,
    currency: str,
    amount: float,
    billed: float,
    line: int | None,
    containers: int,
) -> Json:
    return {
        "charge": charge,
        "line": line,
        "per": per,
        "quantity": round(units * containers, 4),
        "unit_price": unit_price,
        "currency": currency,
        "amount": round(amount * containers, 4),
        "billed": round(billed * containers, 4),
    }


def _remainder(currency: str, line: int, containers: int, amount: float) -> Json:
    return {
        "charge": BASE_FREIGHT,
        "line": line,
        "per": "container",
        "quantity": float(containers),
        "unit_price": to_four(amount / containers) + 0.0 if containers else 0.0,
        "currency": currency,
        "amount": amount,
        "billed": amount,
    }


def itemised(answer: Json, pricing: Pricing | None, cargo: Sequence[Counted], rates: Sequence[float]) -> Json:
    """A decision, a booking or a quote's offer, with its `charges`. Floors stay in the home currency."""
    if pricing is None:
        return answer
    freight, items = bill(pricing, cargo, rates)
    if pricing.currency == pricing.home:
        return {**answer, "charges": items}
    shown = {**answer, "freight": freight, "charges": items, "home_freight": answer["freight"]}
    if "rates" in answer:
        return with_billed_rates(shown, pricing, cargo)
    shown["alternatives"] = [with_billed_rates(offer, pricing, cargo) for offer in answer["alternatives"]]
    if "fee" in answer:
        shown["fee"] = cents(answer["fee"], over=pricing.exchange_rate)
    return in_currency(shown, pricing, cargo)


def converted(answer: Json, pricing: Pricing | None) -> Json:
    """A refused amendment's decision. It may be on the added containers alone, so it is not itemised."""
    if pricing is None or pricing.currency == pricing.home:
        return answer
    offers = [with_billed_rates(offer, pricing, ()) for offer in answer["alternatives"]]
    freight = cents(answer["freight"], over=pricing.exchange_rate)
    return in_currency(
        {**answer, "freight": freight, "home_freight": answer["freight"], "alternatives": offers}, pricing, ()
    )


def in_currency(answer: Json, pricing: Pricing | None, cargo: Sequence[Counted]) -> Json:
    """Names the currency, and puts the rates of `cargo` and `would_pass` in it."""
    if pricing is None or pricing.currency == pricing.home:
        return answer
    exchange = {
        "home_currency": pricing.home,
        "rate": pricing.exchange_rate,
        "date": iso_or_none(pricing.exchange_date),
    }
    shown = {**answer, "currency": pricing.currency, "exchange": exchange}
    if "cargo" in answer:
        shown["cargo"] = [
            {**line, "rate": line["rate"] and billed_rate(pricing, line["equipment"], line["rate"])}
            for line in answer["cargo"]
        ]
    if answer.get("would_pass"):
        shown["would_pass"] = with_billed_rates(answer["would_pass"], pricing, cargo)
    return shown


def with_billed_rates(offer: Json, pricing: Pricing, cargo: Sequence[Counted]) -> Json:
    # An amendment may have added or dropped lines since the alternatives were found.
    codes = [line.equipment for line in cargo] + [""] * len(offer["rates"])
    rates = zip(codes, offer["rates"], strict=False)
    return {**offer, "rates": [rate and billed_rate(pricing, code, rate) for code, rate in rates]}
