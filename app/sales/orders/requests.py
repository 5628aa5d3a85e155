"""From a request to an order that the desk can judge."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any, TypeVar

from app.core.keys.roles import Principal
from app.kit import times
from app.kit.problems import Problem, not_found
from app.kit.validation import label
from app.sales.orders.schemas import CargoLine, Shipment, Terms
from db.bookings import BookedLine, Booking
from db.contracts import Contract
from db.quotes import Quote
from db.referrals import Referral
from engine.base.clock import DAY
from engine.base.words import when
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Line, Order, OrderError

Asked = TypeVar("Asked")
Answer = TypeVar("Answer")
Owned = TypeVar("Owned", Booking, Quote, Contract, Referral)

# A caller's "now" may be this far behind ours.
CLOCK_SKEW_SECONDS = 300
BOX_OPTIONS = ("allow_substitutes", "non_operating")
MAX_FREIGHT = 10**11  # with four decimals, the most that a JSON number carries exactly
_LINE_FIELD, _LINE_NAMED = re.compile(r"cargo\.(\d+)\."), re.compile(r"^Cargo line \d+: ")


def authorise(principal: Principal, terms: Terms) -> None:
    if terms.override is not None and principal.role != "planner":
        mend = "Leave it out, or use a planner's key."
        raise Problem(403, "forbidden", "Only a planner may override the floor.", "override", mend)
    if terms.mode == "record" and principal.role == "agent":
        mend = "Leave it out, or use a system or planner key."
        raise Problem(403, "forbidden", "An agent may not record a booking undecided.", "mode", mend)
    if principal.role == "agent" and isinstance(terms, Shipment) and _expects_floor(terms):
        raise Problem(
            403, "forbidden", "An agent may not ask about the floor.", "expect.max_floor", "Leave it out."
        )


def _expects_floor(shipment: Shipment) -> bool:
    return shipment.expect is not None and shipment.expect.max_floor is not None


def account_for(principal: Principal, asked: str | None) -> str | None:
    if principal.role == "agent" and asked not in (None, principal.account):
        raise Problem(403, "forbidden", "An agent acts for its own account only.", "account", "Leave it out.")
    return asked or principal.account


def visible(thing: str, row: Owned | None, identifier: str, principal: Principal) -> Owned:
    """To an agent, another account's booking, quote, contract or referral does not exist."""
    if row is None or (principal.role == "agent" and row.account != principal.account):
        raise not_found(thing, identifier)
    return row


def order_of(shipment: Shipment, network: Network, now: int) -> Order:
    ready = ready_time(shipment, zone_of(network, shipment.origin), now)
    return Order(
        shipment.origin,
        shipment.destination,
        ready,
        lines_of(shipment.cargo),
        shipment.cargo_class,
        shipment.itinerary,
        None
        if shipment.arrive_by is None
        else deadline(shipment, zone_of(network, shipment.destination), ready),
        shipment.override is not None,
    )


def known_customer(principal: Principal | None, customer: str | None) -> str | None:
    """Whose record judges a request. An agent could name anyone, and read that record off the answer."""
    return None if principal and principal.role == "agent" else customer


def amended_order(order: Order, terms: Terms, network: Network, now: int) -> Order:
    """The order with the times, class and itinerary that `terms` gives; a null clears an optional one."""
    given, zone = terms.model_fields_set, zone_of(network, order.origin)
    if terms.ready is not None and not _is_as_booked(terms.ready, zone, order.ready, now):
        order = order._replace(ready=ready_time(terms, zone, now))
    if "arrive_by" in given:
        order = order._replace(arrive_by=deadline(terms, zone_of(network, order.destination), order.ready))
    if "itinerary" in given:
        order = order._replace(itinerary=terms.itinerary)
    return order._replace(cargo_class=terms.cargo_class or order.cargo_class)


def lines_of(cargo: Sequence[CargoLine]) -> list[Line]:
    return [
        Line(
            c.equipment,
            c.containers,
            c.weight_t,
            c.rate,
            c.shipper_owned,
            c.allow_substitutes,
            c.non_operating,
        )
        for c in cargo
    ]


def box_options(line: CargoLine) -> dict[str, Any]:
    """Those that differ from the default, which alone are stored and shown."""
    if line.allow_substitutes and not line.non_operating:
        return {}
    return line.model_dump(include=set(BOX_OPTIONS), exclude_defaults=True)


def ready_time(terms: Terms, zone: str | None, now: int) -> int:
    if terms.ready is None:
        return now
    return start_time(terms.ready, zone, now, "ready", may_be_past=terms.mode == "record")


def start_time(moment: datetime, zone: str | None, now: int, field: str, may_be_past: bool = False) -> int:
    """A time from which something runs. Today's date means now."""
    start = times.parse(moment, zone)
    if start < now and _restates(moment, zone, now):
        return now
    if start >= now or may_be_past:
        return start
    detail = f"The {label(field)} is {when(start)}, but it is already {when(now)}."
    raise Problem(422, "past_date", detail, field, "Give today's date or a later one, or leave it out.")


def end_time(moment: datetime, zone: str | None) -> int:
    """A time by which something is due. A date runs to its end."""
    return times.parse(moment + timedelta(days=1, seconds=-1) if _is_date(moment) else moment, zone)


def deadline(terms: Terms, zone: str | None, ready: int) -> int | None:
    if terms.arrive_by is None:
        return None
    arrive_by = end_time(terms.arrive_by, zone)
    if arrive_by < ready:
        detail = f"The cargo is to arrive by {when(arrive_by)}, before it is ready at {when(ready)}."
        raise Problem(422, "past_date", detail, "arrive_by", "Give a later date, or leave it out.")
    return arrive_by


def judge(judgement: Callable[[Asked, int], Answer], order: Asked, now: int) -> Answer:
    """Ask the desk, turning an order that it cannot judge into a problem."""
    try:
        return judgement(order, now)
    except OrderError as error:
        raise about(Problem(422, error.code, error.detail, mend=error.mend), error.field) from None


def about(problem: Problem, field: str | None) -> Problem:
    """Blame a field, in place of any other. If it is of a cargo line, the detail names that line."""
    detail = _LINE_NAMED.sub("", problem.detail)
    if line := _LINE_FIELD.match(field or ""):
        detail = f"Cargo line {int(line[1]) + 1}: {detail}"
    problem.field, problem.detail = field, detail
    return problem


def priced(cargo: Sequence[CargoLine], decision: Decision) -> list[CargoLine]:
    """The lines with the rates and weights that were judged."""
    return [
        line
        if line.rate == rate and line.weight_t is not None
        else line.model_copy(update={"rate": round(float(rate), 4), "weight_t": float(weight_t)})
        for line, rate, weight_t in zip(cargo, decision.rates, decision.weights_t, strict=True)
    ]


def freight_of(cargo: Sequence[CargoLine | BookedLine]) -> Decimal:
    """The exact total. A rate has at most 13 digits, so its shortest text is the decimal that was meant."""
    freight = sum((Decimal(repr(line.rate or 0)) * line.containers for line in cargo), Decimal())
    if freight > MAX_FREIGHT:
        detail = f"The freight comes to more than {MAX_FREIGHT:,}."
        raise Problem(422, "invalid_request", detail, "cargo", "Check that each rate is for one container.")
    return freight


def _restates(moment: datetime, zone: str | None, seconds: int) -> bool:
    """Whether a caller's date or time stands for this one: its day, locally or in UTC, or just before it."""
    start = times.parse(moment, zone)
    if not _is_date(moment):
        return 0 <= seconds - start <= CLOCK_SKEW_SECONDS
    return start <= seconds < max(start, times.parse(moment)) + DAY


def _is_as_booked(moment: datetime, zone: str | None, booked: int, now: int) -> bool:
    """A caller may send the booking's own `ready` again, though it has passed, or was taken to mean "now"."""
    return times.parse(moment, zone) == booked or (booked <= now and _restates(moment, zone, booked))


def _is_date(moment: datetime) -> bool:
    return moment.tzinfo is None and moment.time() == time()


def zone_of(network: Network, code: str) -> str | None:
    location = network.locations.get(code)
    return location.timezone if location else None
