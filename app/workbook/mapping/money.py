"""Mapped rows that hold money: into the home currency, and a rate sheet into `tariff` and `charges`."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, date
from decimal import Decimal
from typing import Any, NamedTuple

from app.workbook.currencies import CURRENCY
from app.workbook.dates import to_seconds
from app.workbook.faults import CellError, Findings, show
from app.workbook.mapping.model import FileMapping, tables_fed
from app.workbook.mapping.places import Place
from app.workbook.numbers import MONEY_STEP
from app.workbook.parse import Row, Values, reject
from app.workbook.spec import TABLES, Table
from engine.base.clock import NEVER
from engine.carrier.charges import BASE_FREIGHT
from engine.carrier.exchange import Exchange, exact
from engine.carrier.tables import BUILT_IN_EQUIPMENT
from engine.carrier.trade_names import iso_code

_LANE = ("origin", "destination", "equipment")


class Money(NamedTuple):
    home: str
    exchange: Exchange
    now: int

    def lacking(self, rows: Sequence[Row]) -> dict[str, int | None]:
        """The currencies without an exchange rate, each with its first row."""
        known = {self.home, *self.exchange.currencies}
        named = ((row.values.get(CURRENCY), row.number) for row in reversed(rows))
        return {code: number for code, number in named if code and code not in known}

    def rate(self, currency: str | None, time: int) -> Decimal:
        """The home currency paid for one unit."""
        return exact(self.exchange.rate(currency, time))

    def rate_when(self, currency: str | None, requested: Any) -> Decimal:
        return (
            Decimal(1)
            if currency in (None, self.home)
            else self.rate(currency, _seconds(requested, self.now))
        )


def bring_home(target: Table, rows: Sequence[Row], money: Money) -> None:
    """For a table without a currency of its own. A request is converted at the rate of its day."""
    amounts = [column.name for column in target.columns if column.kind == "money"]
    for row in rows:
        if (currency := row.values.pop(CURRENCY, None)) in (None, money.home):
            continue
        rate = money.rate_when(currency, row.values.get("requested"))
        for name in amounts:
            if row.values.get(name) is not None:
                row.values[name] = (row.values[name] * rate).quantize(MONEY_STEP)


def split_rates(
    mapping: FileMapping, rows: Sequence[Row], money: Money, findings: Findings
) -> dict[str, list[Row]]:
    """Base freight for each class, and the other charges."""
    freight, charges, seen = [], [], set()
    for row in rows:
        assert isinstance(row.number, Place)
        if row.values.get("charge", BASE_FREIGHT) == BASE_FREIGHT:
            freight.append(row)
            continue
        # A sheet with classes repeats a lane's charges for each, and charges know no class.
        values = _only("charges", row.values)
        if not (row.values.get("class") and tuple(values.items()) in seen):
            charges.append(Row(row.number, values, row.bad))
        seen.add(tuple(values.items()))
    by_lane = defaultdict(list)
    for row in charges if mapping.multiple_of == "all_in" else ():
        by_lane[_lane(row.values)].append(row.values)
    tariff = []
    for row in freight:
        assert isinstance(row.number, Place)
        if row.values.get("per") not in (None, "container"):
            error = CellError("unknown_basis", "Base freight is per container.", "Give it for each type.")
            reject("tariff", row, "per", error, findings)
        place, bad = (
            row.number.renamed(rate="amount"),
            ["rate" if name == "amount" else name for name in row.bad],
        )
        values = _only("tariff", {**row.values, "rate": row.values.get("amount")})
        if values.get("class") or not mapping.classes:
            tariff.append(Row(place, values, bad))
            continue
        place = Place.of(place, place.source, {**place.headings, "class": None})
        for name, multiple in mapping.classes.items():
            tariff.append(priced := Row(place, {**values, "class": name}, bad))
            try:
                if multiple != 1 and not bad and values["rate"] and values.get("valid_from"):
                    priced.values["rate"] = _multiplied(priced.values, exact(multiple), by_lane, money)
            except CellError as error:
                reject("tariff", priced, "rate", error, findings)
    for row in tariff:
        if row.values["rate"] is not None and row.values["rate"] <= 0:
            detail = f"The base freight of {show(row.values.get('class'))} would be {row.values['rate']:.2f}."
            mend = "Give a price above 0, or leave it out."
            reject("tariff", row, "rate", CellError("out_of_range", detail, mend), findings)
    return {name: {"tariff": tariff, "charges": charges}[name] for name in tables_fed(mapping)}


def _only(table: str, values: Values) -> Values:
    return {name: value for name, value in values.items() if name in TABLES[table].by_name}


def _lane(values: Values) -> tuple[str, ...]:
    origin, destination, equipment = ((values.get(name) or "").upper() for name in _LANE)
    return origin, destination, iso_code(equipment) or equipment


def _multiplied(
    rate: Values, multiple: Decimal, charges: dict[tuple[str, ...], list[Values]], money: Money
) -> Decimal:
    """Every class pays the same charges, so a multiple of the all-in price falls wholly on base freight."""
    lane, start = _lane(rate), _seconds(rate["valid_from"], 0)
    time = max(start, min(money.now, _seconds(rate.get("valid_to"), NEVER)))
    in_force: dict[str, Values] = {}
    # From the widest rows to the lane's own, so that the most specific has the last word.
    for mask in sorted(range(8), key=int.bit_count):
        rows = charges.get(tuple(code if mask >> n & 1 else "" for n, code in enumerate(lane)), ())
        for row in sorted(rows, key=lambda row: _seconds(row.get("valid_from"), 0)):
            if _seconds(row.get("valid_from"), 0) <= time <= _seconds(row.get("valid_to"), NEVER, end=True):
                in_force[row["charge"]] = row
    added = sum(
        (
            (row["amount"] or 0) * _units(row, lane[2]) * money.rate(row.get(CURRENCY), time)
            for row in in_force.values()
        ),
        Decimal(),
    )
    base: Decimal = rate["rate"]
    if added:
        added /= money.rate(rate.get(CURRENCY), time)
    return (multiple * (base + added) - added).quantize(Decimal("0.01"))


def _units(charge: Values, equipment: str) -> Decimal:
    """Of a charge, on one container."""
    if charge.get("per") != "teu":
        return Decimal(charge.get("per") != "booking")
    if teu := next((box.teu for box in BUILT_IN_EQUIPMENT if box.code == equipment), None):
        return exact(teu)
    detail = f"{charge['charge']} is per TEU, and {show(equipment)} is no built-in type."
    raise CellError("unknown_basis", detail, "Give the charge per container.")


def _seconds(moment: object, default: int, end: bool = False) -> int:
    return to_seconds(moment, UTC, end) if isinstance(moment, date) else default
