"""The requests of a replay, from a file or from the `history` table, and the past that comes before them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from app.planning.forecasts.requests import as_at, from_history
from app.workbook import frames
from app.workbook.faults import Findings
from app.workbook.merge import check_against
from app.workbook.parse import Row, Values, parse
from app.workbook.sheets import Sheet
from app.workbook.spec import TABLES, Column, Table
from db.history import Frame
from engine.base.arrays import Ints
from engine.base.clock import NEVER
from engine.carrier.orders import Line, Order
from engine.carrier.tables import Tables
from engine.carrier.terms import Terms
from engine.forecast.requests import Tries
from engine.replay.requests import Request

Rows = Mapping[str, Sequence[Values]]

_AS_IN_HISTORY = (
    "requested",
    "ready",
    "origin",
    "destination",
    "equipment",
    "class",
    "containers",
    "customer",
)
REQUESTS = Table(
    "requests",
    (),
    (
        *(TABLES["history"].by_name[name] for name in _AS_IN_HISTORY),
        TABLES["demand"].by_name["weight_t"],
        Column("rate", "money"),
        replace(TABLES["history"].by_name["rate"], name="highest_rate"),
        Column("cancel_point", "share", high=1),
    ),
    local_to="origin",
)


def read_requests(sheet: Sheet | None, findings: Findings, rows: Rows, tables: Tables) -> list[Values]:
    """Check the sheet against a workbook. Raises WorkbookError."""
    checked = check_against(REQUESTS, parse(sheet, findings) if sheet else [], rows, findings)
    terms = Terms(tables)
    for row in checked:
        if not row.bad:
            _check(row, terms, findings)
    findings.raise_faults()
    return [row.values for row in checked]


def as_requests(checked: Iterable[Values], tables: Tables) -> list[Request]:
    terms = Terms(tables)
    return [_request(values, terms) for values in checked]


def _check(row: Row, terms: Terms, findings: Findings) -> None:
    values = row.values
    if values.get("rate") is None and values.get("highest_rate") is None:
        detail, mend = "The request has no price.", "Give the rate that it offers, or its highest rate."
        findings.fault(REQUESTS.name, row.number, "rate", "required", detail, mend)
    box = terms.equipment[values["equipment"]]
    if box.payload_t is not None and (values.get("weight_t") or 0) > box.payload_t:
        detail, mend = (
            f"One {box.code} carries at most {box.payload_t:g} t.",
            "Give the weight per container.",
        )
        findings.fault(REQUESTS.name, row.number, "weight_t", "overweight", detail, mend)


def _request(values: Values, terms: Terms) -> Request:
    """A shipper who names a rate and no `highest_rate` would pay no more than that."""
    rate, highest, point = (values.get(name) for name in ("rate", "highest_rate", "cancel_point"))
    line = Line(
        values["equipment"],
        values["containers"],
        values.get("weight_t"),
        None if rate is None else float(rate),
    )
    name = values.get("class") or terms.default_class
    return Request(
        values["requested"],
        Order(
            values["origin"],
            values["destination"],
            values["ready"],
            (line,),
            name,
            customer=values.get("customer"),
        ),
        cancels=point is not None,
        cancel_point=1.0 if point is None else point,
        highest_rate=float(highest if highest is not None else inf if rate is None else rate),
    )


def recorded(history: Iterable[Values], tables: Tables) -> list[Request]:
    """A row without a rate takes the list price. One that the tables cannot price or place is left out."""
    terms = Terms(tables)
    prices, known = terms.prices, {row.code for row in tables.locations}
    requests = []
    for row in history:
        product = (
            row["origin"],
            row["destination"],
            row["equipment"],
            row["class"] or terms.default_class or "",
        )
        rate = row["rate"]
        if rate is None:
            rate = prices.all_in(product, row["ready"], row["containers"])
        placed = (
            known.issuperset(product[:2]) and product[2] in terms.equipment and product[3] in terms.classes
        )
        if rate is not None and placed:
            cancels = row["outcome"] in ("cancelled", "no_show") or row["cancelled"] is not None
            request = _request({**row, "rate": rate, "cancel_point": 1.0 if cancels else None}, terms)
            requests.append(
                request._replace(cancelled_at=row["cancelled"] or NEVER, listed=row["rate"] is None)
            )
    return requests


def past(history: Sequence[Values], start: int) -> Tries:
    """The history as it stood at the start. Cargo that is ready later belongs to the replay."""
    blocks = frames.in_blocks(frames.frame_of(history)) if history else ()
    before = (block.filter(known_at(block) < start) for block in blocks)
    return as_at(from_history(before), start)


def known_at(frame: Frame) -> Ints:
    """By row of history: when it had been requested, and its cargo was ready."""
    return np.asarray(np.maximum(frame["requested"].to_numpy(), frame["ready"].to_numpy()))


def first_ready(history: Sequence[Values], default: int) -> int:
    return int(frames.frame_of(history)["ready"].to_numpy().min()) if history else default
