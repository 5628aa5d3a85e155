"""Checks on the currency that a row names. The home currency is a setting, and needs no exchange rate."""

import re
from collections.abc import Collection, Sequence

from app.workbook.faults import CellError, Findings, show
from app.workbook.numbers import currency_of
from app.workbook.spec import Table

CURRENCY = "currency"
_SHARED_SIGNS = {  # each with the currencies that it may mean
    "¥": ("JPY", "CNY"),
    "RMB": ("CNY",),
    "KR": ("DKK", "NOK", "SEK", "ISK"),
    **{f"{letters}$": (code,) for letters, code in (("HK", "HKD"), ("NZ", "NZD"), ("S", "SGD"))},
    **{f"{letters}$": (code,) for letters, code in (("A", "AUD"), ("C", "CAD"))},
}
_DOLLARS = ("USD", "AUD", "CAD", "HKD", "MXN", "NZD", "SGD", "TWD", "ARS", "CLP", "COP")


def read_currency(cell: object) -> str:
    text = str(cell).upper()
    if not re.fullmatch("[A-Z]{3}", code := {"€": "EUR", "£": "GBP", "US$": "USD"}.get(text, text)):
        mend = "Give its three letters, such as EUR or USD."
        raise CellError("not_a_currency", f"{show(cell)} is not a currency's code.", mend)
    return code


def may_mean(text: str, currency: str) -> bool:
    """Whether the text has no sign, or one that can stand for this currency."""
    if (sign := currency_of(text)) is None:
        return True
    bare = sign == "USD" and "US" not in text.upper()
    return currency in (_DOLLARS if bare else _SHARED_SIGNS.get(sign, (sign,)))


def require_sign(text: str, currency: str) -> None:
    """A sign beside an amount must be that of its row's currency."""
    if not may_mean(text, currency):
        detail = f"{show(text)} is in {currency_of(text)}, and its row's currency is {currency}."
        raise CellError("mixed_currencies", detail, "Correct one of them.")


def check_known(
    table: Table,
    rows: Sequence[tuple[int | None, str]],
    known: Collection[str],
    home: str,
    findings: Findings,
) -> None:
    """`rows` give their numbers and currencies. Each currency without a rate is reported once."""
    missing = {code: number for number, code in reversed(rows) if code not in known and code != home}
    for code, number in sorted(missing.items()):
        findings.fault(*no_exchange_rate(code, home).at(table.name, number, CURRENCY))


def no_exchange_rate(code: str, home: str) -> CellError:
    detail = f"{code} has no exchange rate, and the home currency is {home}."
    row = f"currency {code}, a date, and as its rate the {home} paid for one {code}"
    mend = f"Add a row to the currencies table: {row}. If it is your own, have the home currency changed."
    return CellError("unknown_currency", detail, mend, code)
