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
        for item in answer["charges"]
    ]
    return {**answer, "charges": charges}
