"""Checks a contract's terms against the tables, and fills in their defaults."""

from collections.abc import Sequence
from itertools import product

from app.kit import times
from app.kit.problems import Problem
from app.sales.contracts.schemas import ContractTerms, RateRow
from app.sales.orders.requests import about, judge, start_time, zone_of
from engine.base.clock import HOUR, WEEK
from engine.base.words import counted, day
from engine.carrier.network import Network
from engine.carrier.orders import Line, Order
from engine.desk.desk import Desk
from engine.pricing.commitment import Commitment, Rates
from engine.pricing.contracts import FULL, Placed

MAX_LANES = 400  # each is placed in each week while the ledger is locked


def terms_of(asked: ContractTerms, desk: Desk, now: int) -> Commitment:
    network, release_before_s = desk.network, round(asked.release_hours * HOUR)
    origins, destinations, types = map(
        network.terms.groups.members, (asked.origin, asked.destination, asked.equipment)
    )
    start = now + release_before_s
    if asked.start is not None:
        start = start_time(asked.start, zone_of(network, origins[0]), now, "start")
    terms = Commitment(
        origin=asked.origin,
        destination=asked.destination,
        equipment=asked.equipment,
        cargo_class=asked.cargo_class or "",
        containers=asked.containers or 0,
        weight_t=0.0,
        start=start,
        weeks=asked.weeks,
        release_before_s=release_before_s,
        service=asked.service,
        teu=asked.teu,
        origins=origins,
        destinations=destinations,
    )
    terms = with_types(terms, dict.fromkeys(types, asked.weight_t), desk, now)
    if asked.service is not None and all(call.service != asked.service for call in network.calls):
        detail = f"There is no service {asked.service!r}."
        raise Problem(422, "unknown_service", detail, "service", "Use one from the `schedule` table.")
    terms = with_rates(with_charges(terms, asked.floating_charges, network), asked.rates, network)
    if asked.rates:
        require_rates(terms, asked.rate)
    return terms


def with_types(terms: Commitment, weights_t: dict[str, float | None], desk: Desk, now: int) -> Commitment:
    """With its lanes and types checked, and the class, the usual weights and `containers` filled in."""
    lanes = terms.lanes or [(terms.load_ports[0], terms.discharge_ports[0])]  # which the desk refuses
    if len(lanes) > MAX_LANES:
        detail = f"The ports make {counted(len(lanes), 'lane')}, and a contract has at most {MAX_LANES}."
        raise Problem(422, "invalid_request", detail, "origin", "Use smaller groups, in several contracts.")
    lines = [Line(code, 1, weight_t, 0.0) for code, weight_t in weights_t.items()]
    try:
        orders = [Order(*lane, max(terms.start, now), lines, terms.cargo_class or None) for lane in lanes]
        usual = judge(desk.decide_all, orders, now)
    except Problem as problem:
        raise about(problem, (problem.field or "").rpartition(".")[2]) from None
    heaviest = {code: float(max(lane.weights_t[n] for lane in usual)) for n, code in enumerate(weights_t)}
    terms = terms._replace(
        cargo_class=usual[0].cargo_class, weight_t=heaviest[lines[0].equipment], weights_t=heaviest
    )
    terms = terms._replace(containers=terms.most_containers(terms.quantity, desk.network))
    if not terms.containers:
        detail = f"No container of {terms.equipment!r} fits in {terms.teu:g} TEU."
        raise Problem(422, "invalid_request", detail, "teu", "Ask for more.")
    return terms


def with_charges(terms: Commitment, names: Sequence[str], network: Network) -> Commitment:
    known = (*terms.floating_charges, *(row.charge for row in network.tables.charges))
    spelling = {name.casefold(): name for name in known}
    for number, name in enumerate(names):
        if name.casefold() not in spelling:
            detail, mend = f"There is no charge {name!r}.", "Use one from the `charges` table."
            raise Problem(422, "unknown_charge", detail, f"floating_charges.{number}", mend)
    return terms._replace(floating_charges=list(dict.fromkeys(spelling[name.casefold()] for name in names)))


def with_rates(terms: Commitment, rows: Sequence[RateRow], network: Network) -> Commitment:
    zone, groups = zone_of(network, terms.load_ports[0]), network.terms.groups
    rates = [
        (
            row.origin,
            row.destination,
            row.equipment,
            times.parse(row.valid_from, zone) if row.valid_from else None,
            row.rate,
        )
        for row in rows
    ]
    terms = with_rate_groups(terms._replace(rates=rates, rate_groups={}), network)
    covered = (terms.load_ports, terms.discharge_ports, terms.types)
    seen: dict[object, int] = {}
    for number, row in enumerate(rates):
        for field, name, codes in zip(("origin", "destination", "equipment"), row[:3], covered, strict=True):
            if name is not None and set(groups.members(name)).isdisjoint(codes):
                detail = (
                    f"The contract's {field} is {', '.join(codes)}, so a rate for {name!r} never applies."
                )
                raise Problem(
                    422, "invalid_rates", detail, f"rates.{number}.{field}", "Correct or remove it."
                )
        if seen.setdefault(row[:4], number) != number:
            detail = f"Rate {number + 1} has the lane, equipment and date of rate {seen[row[:4]] + 1}."
            raise Problem(422, "invalid_rates", detail, f"rates.{number}", "Keep one of them.")
    return terms


def with_rate_groups(terms: Commitment, network: Network) -> Commitment:
    """With today's members of the groups that its rates name. They are kept, as the contract's own are."""
    groups, names = network.terms.groups, {name for row in terms.rates for name in row[:3] if name}
    today = {name: list(groups.members(name)) for name in sorted(names) if name in groups}
    return terms._replace(rate_groups={**terms.rate_groups, **today})


def require_rates(terms: Commitment, default: float | None) -> None:
    """Each lane and type must have one rate, from the first day."""
    rates = Rates(terms, default)
    for one, other, case in rates.scopes.ties():
        covered = (terms.load_ports, terms.discharge_ports, terms.types)
        if all(code is None or code in codes for code, codes in zip(case, covered, strict=True)):
            detail = f"The rows for {_scope(one)} and for {_scope(other)} are equally specific."
            raise Problem(422, "invalid_rates", detail, "rates", f"Add a row for {_scope(case)}.")
    for lane, code in product(terms.lanes, terms.types):
        if rates.on(lane, code, terms.start) is None:
            detail = f"There is no rate for {_scope((*lane, code))} at the start."
            mend = "Give one rate for the whole contract, or add a rate for this."
            raise Problem(422, "invalid_request", detail, "rates" if terms.rates else "rate", mend)


def _scope(names: Sequence[str | None]) -> str:
    origin, destination, equipment = names
    return f"{equipment or 'any type'} from {origin or 'any port'} to {destination or 'any port'}"


def require_route(weeks: Sequence[Placed]) -> None:
    if all(week.reason in ("no_route", "past_cutoff") for week in weeks):
        detail = "The lane has no sailing in those weeks that is still to be released."
        raise Problem(422, "no_route", detail, "start", "Check the lane, the service and the release time.")


def require_sailings(weeks: Sequence[Placed]) -> None:
    """A term that lies wholly past the schedule can be signed, but there is nothing to value it on."""
    require_route(weeks)
    if all(week.reason not in (None, *FULL) for week in weeks):
        detail, mend = "The schedule ends before the contract starts.", "Extend the schedule first."
        raise Problem(422, "beyond_schedule", detail, "start", mend)


def require_room(weeks: Sequence[Placed], terms: Commitment, undone: str) -> None:
    if full := [{"week": week.week, "reason": week.reason} for week in weeks if week.reason in FULL]:
        first = day(terms.start + (min(week.week for week in weeks if week.reason in FULL) - 1) * WEEK)
        more = f" and {counted(len(full) - 1, 'other week')}" if len(full) > 1 else ""
        detail = (
            f"No open sailing has room for the allotment in the week of {first}{more}. Nothing is {undone}."
        )
        field, mend = "teu" if terms.teu else "containers", "Ask for less, or for other weeks."
        raise Problem(409, "allotment_refused", detail, field, mend, weeks=full)
