"""Freight itemised into base freight and charges, in the currency that the customer asked for.

Each charge is rounded to the cent once, for one container, and base freight is what is left of the rate.
The items therefore add up to the freight exactly, in any currency.
"""

from collections.abc import Sequence
from decimal import ROUND_CEILING
from typing import Any, Protocol

from app.kit.times import iso_or_none
from db.pricing import Item, Pricing
from engine.carrier.charges import BASE_FREIGHT
from engine.carrier.exchange import CENT, cents, exact

Json = dict[str, Any]


class Counted(Protocol):
    @property
    def equipment(self) -> str: ...
    @property
    def containers(self) -> int: ...


def listed_rate(pricing: Pricing, equipment: str) -> float | None:
    """The list price of its day, in the home currency."""
    base = pricing.listed.get(equipment)
    return round(sum(item.at_home for item in (base, *pricing.each[equipment])), 4) if base else None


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
    """The freight and its items, from each line's rate in the home currency."""
    rates = [round(float(rate), 4) for rate in rates]
    totals = [billed_rate(pricing, c.equipment, r) * c.containers for c, r in zip(cargo, rates, strict=True)]
    on_top = sum(item.billed for item in pricing.once if pricing.is_on_top(item))
    once, items = sum(item.billed for item in pricing.once if not pricing.is_on_top(item)), []
    # A booking's own charges that lie within its rates come out of the largest line.
    bearer = totals.index(max(totals)) if once else None
    for number, (line, rate) in enumerate(zip(cargo, rates, strict=True)):
        each, count = pricing.each.get(line.equipment, ()), line.containers
        if (
            number != bearer
            and rate == listed_rate(pricing, line.equipment)
            and _is_listed(pricing, line, rate)
        ):
            items.append(_item(pricing.listed[line.equipment], number, count))
        else:
            left = totals[number] - count * sum(item.billed for item in each) - once * (number == bearer)
            items.append(_remainder(pricing.currency, number, count, round(left, 4) + 0.0))
        items += (_item(item, number, count) for item in each)
    items += (_item(item, None, 1) for item in pricing.once)
    return round(sum(totals) + on_top, 4), items


def _is_listed(pricing: Pricing, line: Counted, rate: float) -> bool:
    """A named rate can come to the list price at home, and still differ from it by a cent abroad."""
    parts = (pricing.listed[line.equipment], *pricing.each[line.equipment])
    return billed_rate(pricing, line.equipment, rate) == round(sum(item.billed for item in parts), 4)


def _item(item: Item, line: int | None, containers: int) -> Json:
    return {
        "charge": item.charge,
        "line": line,
        "per": item.per,
        "quantity": round(item.units * containers, 4),
        "unit_price": item.unit_price,
        "currency": item.currency,
        "amount": round(item.amount * containers, 4),
        "billed": round(item.billed * containers, 4),
    }


def _remainder(currency: str, line: int, containers: int, amount: float) -> Json:
    return {
        "charge": BASE_FREIGHT,
        "line": line,
        "per": "container",
        "quantity": float(containers),
        "unit_price": round(amount / containers, 4) + 0.0 if containers else 0.0,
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
