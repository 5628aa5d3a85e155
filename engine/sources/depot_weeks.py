"""One depot's coming weeks from stored data, for the `restock` and `lease` sources."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.network import RELEASE, RETURN, last_calls
from engine.carrier.tables import Location
from engine.desk import to_come
from engine.desk.live import Live
from engine.desk.projection import open_weeks
from engine.desk.values import per_depot
from engine.models.errors import ModelError
from engine.models.schema import Amount, Name, Number, Strict
from engine.plan.markets import Markets
from engine.sources.planned import moves_to_come, supplies_to_come
from engine.sources.source import Json

DEFAULT_SERVICE_LEVEL = 0.95
LEAVES_OUT = (
    "the chance to bring more empties in, or to turn cheap cargo away, in place of a lease",
    "that a booking can take a one-trip lease when its box is lacking",
    "what a spare box is worth elsewhere",
)
_LONGEST_TRIP = 15 * WEEK


class DepotSource(Strict):
    location: Name
    equipment: Name
    weeks: Annotated[int, Field(ge=1, le=104)] | None = None
    flows: Literal["plan", "demand"] | None = None
    """The cargo and empties that the `plan` expects (the default, given a plan), or all of `demand`."""
    empties: Number = 0.0
    """Further boxes that arrive each week, or leave if negative."""
    shortage_cost: Amount | None = None
    """Per box and week. Default: the mean margin of the depot's exports."""

    def place(self, live: Live) -> Location:
        """The location's row, which may have changed since the policy was solved."""
        if self.location not in live.network.locations:
            raise ModelError(f"there is no location {self.location!r}", "location")
        if self.equipment not in live.network.equipment:
            raise ModelError(f"there is no equipment {self.equipment!r}", "equipment")
        place = live.network.depots[self.location, self.equipment]
        if place.lease_cost is None:
            raise ModelError(
                f"{place.code} has no `lease_cost`, so no order can keep a service level", "location"
            )
        return place

    def cell(self, live: Live) -> tuple[int, int]:
        return live.network.location_index[self.location], live.network.equipment_index[self.equipment]

    def horizon(self, live: Live, usual: int, lead: int = 0) -> int:
        """Weeks in which to order. Supply orders are taken only while the schedule runs."""
        most = int(live.network.call_times.max(initial=0) - live.now) // WEEK + 1 - lead
        if (self.weeks or 1) > most:
            raise ModelError(f"the schedule allows {max(most, 0)}; extend it, or ask for fewer", "weeks")
        return self.weeks or min(usual, most)


@dataclass(frozen=True)
class Weeks:
    """Supply orders are left out, so that they count once, from the live ledger."""

    draw: Floats  # expected boxes out less boxes in
    sd: Floats
    damaged: Floats
    costs: Json

    def demand(self, supply: Floats | Ints | float = 0.0) -> Json:
        # Each week is rounded to whole boxes, and the running total must not drift with that.
        mean = np.diff(np.round(np.cumsum(self.draw - supply), 2), prepend=0).round(2)
        mean = np.where(self.sd < 0.5, np.diff(np.rint(np.cumsum(mean)), prepend=0), mean)
        return {"kind": "normal", "mean": mean.tolist(), "sd": self.sd.round(2).tolist(), "minimum": None}


def week_starts(built_at: int, count: int) -> Ints:
    """The start of each week, and the end of the last. Only the first is not a midnight."""
    return np.maximum(built_at // DAY * DAY + WEEK * np.arange(count + 1), built_at)


def week_now(built_at: int, count: int, live: Live) -> int:
    week = max(int(np.searchsorted(week_starts(built_at, count), live.now, side="right")) - 1, 0)
    if week >= count:
        raise ModelError("the policy's last week is over; solve it again", "period")
    return week


def supply_before(source: DepotSource, live: Live, times: Ints | list[int]) -> Ints:
    """The stock count and the supply orders due before each time: committed stock, less what ships change."""
    network, position, (place, kind) = live.network, live.position, source.cell(live)
    first, calls = network.moment_start[place], np.flatnonzero(network.location == place)
    change = position.change[kind, first : network.moment_start[place + 1]].copy()
    np.subtract.at(change, network.call_moments[calls] - first, position.change_by_call[kind, calls])
    return np.asarray(np.cumsum(change)[network.moment_before(place, np.asarray(times) - 1) - first])


def depot_weeks(source: DepotSource, live: Live, count: int) -> Weeks:
    place, starts = source.place(live), week_starts(live.now, count)
    if source.flows == "plan" and live.plan is None:
        raise ModelError("there is no plan yet; make one, or use the `demand` table", "flows")
    exports, imports, variance, margin = _cargo(source, live, starts)
    damaged = place.damage_share * imports
    draw = exports - imports + damaged
    if source.flows != "demand" and live.plan:
        draw, variance = _as_planned(source, live, starts, draw, variance)
    costs = {
        "holding_cost": 7 * place.holding_cost,
        "shortage_cost": round(margin, 2) if source.shortage_cost is None else source.shortage_cost,
    }
    return Weeks(draw - source.empties, np.sqrt(variance), damaged, costs)


def _cargo(source: DepotSource, live: Live, starts: Ints) -> tuple[Floats, Floats, Floats, float]:
    """On lanes that have a sailing: weekly exports and returning imports, their variance, and the margin."""
    network, (place, kind) = live.network, source.cell(live)
    markets = Markets(network, live.now - _LONGEST_TRIP, int(starts[-1]))
    touches = (markets.equipment == kind) & ((markets.origin == place) | (markets.destination == place))
    if not touches.any():
        raise ModelError(f"no demand for {source.equipment} leaves or reaches {source.location}", "equipment")
    market, rides = markets.sailings(live.now, int(starts[-1]) + WEEK)
    market, rides = market[touches[market]], rides[touches[market]]
    trip, handling = np.full((2, len(touches)), np.inf)
    times = network.call_times
    np.minimum.at(trip, market, times[last_calls(rides), RETURN] - times[rides[:, 0, 0], RELEASE])
    np.minimum.at(handling, market, network.handling_of(rides, kind))
    products = np.flatnonzero(np.isfinite(trip)[markets.product_market])
    market, middles = markets.product_market[products], starts[1:] - WEEK // 2
    leaving, coming = markets.origin[market] == place, markets.destination[market] == place
    shipped = markets.column(middles - trip[market, None].astype(np.int64))
    exports = markets.weekly[products][:, markets.column(middles)] * leaving[:, None]
    imports = markets.weekly[products[:, None], shipped] * coming[:, None]
    margins = markets.fare[products][:, markets.column(middles)] - handling[market, None]
    margin = max(float((exports * margins).sum() / max(exports.sum(), 1e-9)), 0.0)
    variance = markets.dispersion[markets.product_class[products]] @ (exports + imports)
    return exports.sum(axis=0), imports.sum(axis=0), variance, margin


def _as_planned(
    source: DepotSource, live: Live, starts: Ints, draw: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """Each week's lowest expected stock, with no planned lease or repair, and no planned empties leaving.

    Those empties go because the depot can spare them, so they would be held back before a box was leased.
    Past the plan, the means of these go on, and the changes in demand are added.
    """
    plan, cell, count = live.desk.plan, source.cell(live), len(draw)
    planned = min(count, int(np.searchsorted(starts, plan.horizon_end + DAY, side="right")) - 1)
    if planned < 1:
        raise ModelError("the plan has run out; make a new one, or use the `demand` table", "flows")
    ends = (live.now // DAY + 1 + np.arange(7 * planned)) * DAY
    level, drawn = _without_own_orders(source, live, ends)
    supplied = np.diff(supply_before(source, live, np.append(live.now + 1, ends)))
    lowest = (level - np.cumsum(supplied)).reshape(planned, 7).min(axis=1)
    opening = live.position.committed(source.location, source.equipment, live.now)
    later = draw[planned:] - draw[:planned].mean() + drawn / planned
    # The plan knows how much of the demand fits on the ships; cargo that is already booked is no surprise.
    usual = per_depot(plan.stock_spread, plan, live.network)[cell] ** 2
    carried = usual / max(variance[:planned].mean(), 1e-9) if usual else 1.0
    unknown = np.diff(open_weeks(live.network, starts - live.now))
    return np.concatenate((-np.diff(lowest, prepend=opening), later)), variance * carried * unknown


def _without_own_orders(source: DepotSource, live: Live, ends: Ints) -> tuple[Floats, float]:
    """The expected stock before each time, if the plan's inbound empties are all that is ordered.

    Also the boxes that its other orders would have added by the last.
    """
    network, (place, kind) = live.network, source.cell(live)
    live.position.advance(live.now)
    cargo, leases = to_come.cargo_to_come(live.desk, live.now)
    arriving, leaving = to_come.moves_to_come(live.desk, moves_to_come(live))
    change, left_out = (
        (live.position.expected_changes() + cargo - leases + arriving)[kind],
        (leases - leaving)[kind],
    )
    for supply, time, containers, *_ in supplies_to_come(live, source.equipment):
        for hold in supply.holds(network, containers, time):
            if hold.location == source.location:
                flow = change if supply.destination == source.location else left_out
                flow[network.moment_after(place, hold.booked_at)] += hold.boxes
    first, last = network.moment_start[place], network.moment_before(place, ends - 1)
    return np.cumsum(change[first:])[last - first], float(left_out[first : last[-1] + 1].sum())
