"""A mapping remembers how its files write dates and numbers, so a short file need not show it again."""

import re
from collections.abc import Iterable
from datetime import date

from app.workbook.faults import CellError, show

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
MARKS = {".": "point", ",": "comma"}

_DAY = re.compile(r"(?<![\d:./-])(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)", re.ASCII)
_EITHER = re.compile(r"(?<![\d.,])([1-9]\d{0,2})([.,])(\d{3})(?![\d.,eE])", re.ASCII)  # 1.860
_DECIMALS = re.compile(r"(?:\d([.,])(?:\d\d?|\d{4,})|(?:\d{4}|(?<![\d.,])0)([.,])\d{3})(?![\d.,])", re.ASCII)


def _day(found: re.Match[str], order: str) -> date | None:
    parts = dict(zip(order, map(int, (found[1], found[3], found[4])), strict=True))
    if order == "ymd" and len(found[4]) == 4:
        return None
    try:
        year = parts["y"] + 2000 if 15 <= parts["y"] <= 69 else parts["y"]
        return date(year, parts["m"], parts["d"]) if year >= 1000 else None
    except ValueError:
        return None


def orders_reading(texts: Iterable[str]) -> list[str] | None:
    """The orders under which most of these are dates. None if no text leaves its order open."""
    days = [found for text in texts if (found := _DAY.search(text))]
    read = {order: sum(_day(found, order) is not None for found in days) for order in ORDERS}
    return [order for order in ORDERS if read[order] == max(read.values())] if days else None


def in_order(text: str, order: str) -> str:
    """With the year first, which has one reading."""
    if not (found := _DAY.search(text)):
        return text
    if (day := _day(found, order)) is None:
        detail = f"{show(text)} is not a date with the {ORDERS[order]}, as the mapping has it."
        raise CellError("not_a_time", detail, "Correct it, or change the mapping's order of dates.")
    return f"{text[: found.start()]}{day}{text[found.end() :]}"


def mark_shown(text: str) -> str | None:
    """The decimal mark, if the number can only be read with one."""
    return found[1] or found[2] if (found := _DECIMALS.search(text)) else None


def mark_in_doubt(text: str) -> str | None:
    return found[2] if (found := _EITHER.search(text)) else None


def with_mark(text: str, mark: str) -> str:
    """Written so that it has one reading."""
    if (shown := mark_shown(text)) not in (None, mark):
        detail = f"{show(text)} has a decimal {MARKS[shown]}, and the mapping a decimal {MARKS[mark]}."
        raise CellError("not_a_number", detail, "Correct it, or change the mapping's decimal mark.")
    return _EITHER.sub(lambda found: f"{found[0]}0" if found[2] == mark else found[1] + found[3], text)
