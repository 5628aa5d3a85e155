"""What one heading may mean in a table, going by its words alone."""

import re

from app.workbook.mapping.model import MappedColumn, key_of, words_of
from app.workbook.mapping.targets import BOOKING_EXPORT, RATE_SHEET, TARGETS
from app.workbook.mapping.vocabulary import BASE_CHARGES, CURRENCIES, SIZES, SURCHARGES, bare, fields_named
from app.workbook.spec import NUMERIC_KINDS
from engine.carrier.charges import BASE_FREIGHT
from engine.carrier.trade_names import iso_code

# What a column holds whose heading is only an equipment type.
_BY_TYPE = {
    RATE_SHEET: "amount",
    "charges": "amount",
    "tariff": "rate",
    "stock": "empty",
    "costs": "handling_cost",
    **dict.fromkeys((BOOKING_EXPORT, "history", "bookings", "demand"), "containers"),
}


def read_heading(header: str, table: str) -> list[MappedColumn]:
    """The likeliest meaning first."""
    target = TARGETS[table]
    equipment, rest = _take_equipment(header, table) if table in _BY_TYPE else (None, header)
    sets = {"equipment": equipment} if equipment else {}
    fields = fields_named(rest, target)
    if table == RATE_SHEET and (charge := bare(rest)) in BASE_CHARGES | SURCHARGES:
        sets["charge"], fields = BASE_FREIGHT if charge in BASE_CHARGES else charge.upper(), ["amount"]
    if equipment:
        fields = [name for name in fields if target.by_name[name].kind in NUMERIC_KINDS]
        fields = fields if bare(rest) else [_BY_TYPE[table]]
    if sets and (currency := currency_named(rest)) and "currency" in target.by_name:
        sets["currency"] = currency
    return [MappedColumn(field=name, sets=sets) for name in fields]


def currency_named(header: str) -> str | None:
    return next((word.upper() for word in words_of(header) if word in CURRENCIES), None)


def _take_equipment(header: str, table: str) -> tuple[str | None, str]:
    """The type that some of its words name, and its other words."""
    words = [word for word in re.split(r"[\s_/()\[\]-]+", header) if word]
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            name = " ".join(words[start : start + length])
            if not all(any(map(str.isalnum, word)) for word in name.split()):  # a currency's sign
                continue
            if code := (table == "costs" and SIZES.get(key_of(name))) or iso_code(name):
                return code, " ".join(words[:start] + words[start + length :])
    return None, header
