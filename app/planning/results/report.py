"""Results as the API and the command line give them."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

import db.earnings
import db.results
from app.core.earnings.rows import is_carried
from app.core.snapshot.past import network_within
from app.kit.times import iso
from app.planning.results.schemas import Figures
from app.planning.results.totals import KEYS, Key, Sums, grouped, total, zero
from db.tallies import Period
from engine.base.clock import WEEK, week_of, week_start
from engine.carrier.money import COSTS, DISPLACED, INCOME, margin, net_margin
from engine.carrier.network import Network
from engine.results.variance import Week, split

Json = dict[str, Any]


def results(connection: Connection, network: Network, by: str, period: Period, now: int) -> Json:
    """`items` are in the order of their keys, and a null key comes last."""
    network = network_within(connection, network, *period)
    groups = weeks = grouped(connection, network, "week", period, now)
    if by != "week":
        # A service sails on through weeks that nobody has booked yet, which would count as empty.
        groups = grouped(connection, network, by, _covered(period, weeks) if by == "service" else period, now)
    expected = _whole_weeks(db.results.expected(connection), period) if by == "week" else {}
    # A week that has begun with nothing to show has still missed its plan.
    groups |= {(week,): zero() for week in expected if week <= week_of(now) and (week,) not in groups}
    items = []
    for key in sorted(groups, key=lambda key: [(part is None, part) for part in key]):
        items.append(names(by, key) | figures(groups[key]))
        if by == "week":
            items[-1] |= _against(items[-1], expected.get(key[0]))
    return {
        "items": items,
        "total": figures(total(weeks)),  # only weeks have every figure
        "overrides": _by_key(overrides(connection, period)),
    }


def columns(by: str) -> list[str]:
    return list(dict.fromkeys([by, *KEYS[by], *Figures.model_fields]))


def names(by: str, key: Key) -> Json:
    named: Json = dict(zip(KEYS[by], key, strict=True))
    if by == "week":
        return {"week": iso(week_start(key[0]))[:10]}
    return {by: "-".join(key) if by == "lane" and key[0] else None} | named


def figures(sums: Sums) -> Json:
    return {
        "containers": int(sums["containers"]),
        "teu": round(float(sums["teu"]), 4),
        **{name: float(sums[name]) for name in (*INCOME, *COSTS)},
        "margin": float(margin(sums)),
        **{name: float(sums[name]) for name in DISPLACED},
        "net_margin": float(net_margin(sums)),
        "show_rate": _share(sums["containers"], sums["booked"]),
        "quotes": sums["quotes"],
        "quotes_won": sums["quotes_won"],
        "load_factor": _share(sums["laden_teu"], sums["capacity_teu"]),
    }


def overrides(connection: Connection, period: Period) -> list[Json]:
    """In the order of their bookings. Cargo that no longer sails displaces nothing, and so costs nothing."""
    listed = []
    for booking in db.earnings.overridden(connection, period):
        for entry in booking.costs.overrides if booking.costs else ():
            sailing = min(booking.containers / entry.containers, 1) * is_carried(booking)
            listed.append(
                {
                    "booking": booking.id,
                    **{name: getattr(booking, name) for name in ("reference", "customer", "status")},
                    "key": entry.key,
                    "time": iso(entry.time),
                    **{name: getattr(entry, name) for name in ("reason", "containers", "freight", "floor")},
                    "cost": round(max(entry.floor - entry.freight, 0.0) * sailing, 4),
                }
            )
    return listed


def _by_key(listed: list[Json]) -> list[Json]:
    by_key = defaultdict(list)
    for entry in listed:
        by_key[entry["key"]].append(entry)
    rows = [
        {"key": key, "overrides": len(own)}
        | {name: round(sum(entry[name] for entry in own), 4) for name in ("containers", "cost")}
        for key, own in by_key.items()
    ]
    return sorted(rows, key=lambda row: -row["cost"])


def _covered(period: Period, weeks: Mapping[Key, Sums]) -> Period:
    """An open end of the period is closed at the first or last week that has a result."""
    if not weeks:
        return period
    start, end = period
    first, last = week_start(min(weeks)[0]), week_start(max(weeks)[0]) + WEEK
    return first if start is None else start, last if end is None else end


def _whole_weeks(weeks: Mapping[int, Json], period: Period) -> dict[int, Json]:
    """Part of a week cannot be set beside the plan for all of it."""
    start, end = period
    return {
        week: row
        for week, row in weeks.items()
        if (start or 0) <= week_start(week) and (end is None or week_start(week) + WEEK <= end)
    }


def _against(item: Json, expected: Json | None) -> Json:
    if expected is None:
        return {"expected": None, "variance": None}
    actual, planned = (Week(*(row[name] for name in Week._fields)) for row in (item, expected))
    return {
        "expected": {"plan": expected["plan"], **planned._asdict()},
        "variance": {name: round(part, 4) + 0.0 for name, part in split(actual, planned)._asdict().items()},
    }


def _share(part: Any, whole: Any) -> float | None:
    return round(float(part) / float(whole), 4) if whole else None
