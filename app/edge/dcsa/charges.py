"""An answer's charges, with the fields of DCSA's `Charge` beside their own."""

from app.edge.dcsa.booking_schemas import CreateBooking
from app.sales.orders.answers import Json

_BASES = {"container": "Per container", "teu": "Per TEU", "booking": "Per booking"}
_NAME_LENGTH = 50


def with_dcsa_charges(answer: Json, request: CreateBooking) -> Json:
    if "charges" not in answer:
        return answer
    collect = (request.model_extra or {}).get("freightPaymentTermCode") == "COL"
    charges = [
        {
            **item,
            "chargeName": item["charge"][:_NAME_LENGTH].rstrip(),
            "extendedChargeName": item["charge"],
            "currencyAmount": round(item["amount"], 2),
            "currencyCode": item["currency"],
            "paymentTermCode": "COL" if collect else "PRE",
            "calculationBasis": _BASES[item["per"]],
            "unitPrice": item["unit_price"],
        }
        for item in _never_negative(answer)
    ]
    return {**answer, "charges": charges}


def _never_negative(answer: Json) -> list[Json]:
    """DCSA has no negative amounts, so a rate that does not cover its charges is one item."""
    items: list[Json] = answer["charges"]
    if all(item["amount"] >= 0 for item in items):
        return items
    whole = {"charge": "all_in", "line": None, "per": "booking", "quantity": 1.0}
    money = dict.fromkeys(("unit_price", "amount", "billed"), answer["freight"])
    return [{**whole, "currency": answer["currency"], **money}]
