"""The projection of empties, as rows."""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from app.core.ledger.ledger import View
from app.kit.times import iso
from engine.desk.lifts import Ordered
from engine.desk.projection import Projection, project

Only = Literal["shortages", "runs_short", "leases"]
Row = dict[str, Any]
ROUNDING_BOXES = 2  # a plan that empties a depot can overdraw it by so many, once its orders are whole boxes
NEEDY = ("boxes_missing", "short_as_planned")  # the outlooks that need a person


class Stock:
    """Build and use it without an `await` between, since the view moves on."""

    def __init__(self, view: View, days: int, ordered: Ordered) -> None:
        self._view = view
        self._figures = figures = project(
            view.position, view.desk if view.plan else None, view.now, days, ordered
        )
        self.dates = [iso(start)[:10] for start in figures.starts.tolist()]
        self._flags = {
            "shortages": (figures.missing > 0) | (figures.stockout_chance >= 0.5),
            "runs_short": figures.short_by > 0,
            "leases": figures.leases >= 0.05,
        }

    @property
    def figures(self) -> Projection:
        return self._figures

    def depots(self, location: str | None, equipment: str | None, only: Only | None) -> list[tuple[str, str]]:
        places, kinds = list(self._view.network.locations), list(self._view.network.equipment)
        shown = self._figures.in_use & (self._flags[only].any(axis=2) if only else True)
        depots = ((places[place], kinds[kind]) for place, kind in np.argwhere(shown).tolist())
        return sorted(each for each in depots if location in (None, each[0]) and equipment in (None, each[1]))

    def days(self, depot: tuple[str, str], only: Only | None) -> Iterator[tuple[str, str, int]]:
        days = (
            np.flatnonzero(self._flags[only][self._index(depot)]).tolist() if only else range(len(self.dates))
        )
        return ((*depot, day) for day in days)

    def day_json(self, location: str, equipment: str, day: int) -> Row:
        figures, depot = self._figures, self._index((location, equipment))
        cell = (*depot, day)
        return {
            "location": location,
            "equipment": equipment,
            "date": self.dates[day],
            "committed": int(figures.committed[cell]),
            "available": int(figures.available[cell]),
            "missing": int(figures.missing[cell]),
            "expected": _number(figures.expected[cell]),
            "shortage": _number(figures.shortage[cell], 4),
            "stockout_chance": _number(figures.stockout_chance[cell], 4),
            "box_value": self._box_value(location, equipment, day),
            "planned_in": _number(figures.moves_in[cell]),
            "planned_out": _number(figures.moves_out[cell]),
            "planned_leases": _number(figures.leases[cell]),
            "lease_saving": _number(figures.leases[cell] * figures.lease_saving[depot], 2),
            "planned_supply": _number(figures.supplies[cell]),
            "unaided": _number(figures.unaided[cell]),
            "short_by": int(figures.short_by[cell]),
            "unaided_chance": _number(figures.unaided_chance[cell], 4),
        }

    def depot_json(self, depot: tuple[str, str]) -> Row:
        view, figures, index = self._view, self._figures, self._index(depot)
        place, counted_at = view.network.depots[depot], int(view.position.counted_at[index])
        short, planned = np.flatnonzero(self._flags["shortages"][index]), np.isfinite(figures.expected[index])

        def over(how: Any, figure: np.ndarray, digits: int = 1) -> float | None:
            return _number(how(figure[index][planned]), digits) if planned.any() else None

        return {
            "location": depot[0],
            "equipment": depot[1],
            "name": place.name,
            "latitude": place.latitude,
            "longitude": place.longitude,
            "counted_at": iso(counted_at) if counted_at else None,
            "committed": view.position.committed(*depot, view.now),
            "available": int(figures.available[index][0]),
            "damaged": view.position.damaged(*depot),
            "missing": int(figures.missing[index].max()),
            "lowest_expected": over(np.min, figures.expected),
            "safety_stock": _number(figures.safety_stock[index]),
            "service_level": place.service_level,
            "shortage": over(np.max, figures.shortage, 4),
            "first_shortage": self.dates[short[0]] if len(short) else None,
            "stockout_chance": over(np.max, figures.stockout_chance, 4),
            "box_value": self._box_value(*depot, 0),
            "planned_in": over(np.sum, figures.moves_in),
            "planned_out": over(np.sum, figures.moves_out),
            "planned_leases": over(np.sum, figures.leases),
            "lease_saving": over(
                lambda leases: leases.sum() * figures.lease_saving[index], figures.leases, 2
            ),
            "planned_supply": over(np.sum, figures.supplies),
            "lowest_unaided": over(np.min, figures.unaided),
            "runs_short": self.runs_short(depot),
            "first_short_by": next((boxes for boxes in figures.short_by[index].tolist() if boxes), 0),
            "short_by": int(figures.short_by[index].max()),
            "unaided_chance": over(np.max, figures.unaided_chance, 4),
            "runs_short_as_planned": self._first_day(figures.short_as_planned[index]),
            "short_by_as_planned": int(figures.short_as_planned[index].max()),
            "first_missing": self._first_day(figures.missing[index]),
            "outlook": self.outlook(depot),
        }

    def outlook(self, depot: tuple[str, str]) -> str:
        """The first two need a person, since placing the plan's orders may not settle them."""
        figures, index = self._figures, self._index(depot)
        signs = {
            "boxes_missing": figures.missing[index],
            "short_as_planned": figures.short_as_planned[index] > ROUNDING_BOXES,
            "covered_by_plan": figures.short_by[index],
        }
        return next((name for name, boxes in signs.items() if boxes.any()), "enough")

    def runs_short(self, depot: tuple[str, str]) -> str | None:
        """The first day with too few boxes, if nothing more is ordered."""
        return self._first_day(self._flags["runs_short"][self._index(depot)])

    def _first_day(self, by_day: np.ndarray) -> str | None:
        days = np.flatnonzero(by_day)
        return self.dates[days[0]] if len(days) else None

    def _index(self, depot: tuple[str, str]) -> tuple[int, int]:
        return self._view.network.location_index[depot[0]], self._view.network.equipment_index[depot[1]]

    def _box_value(self, location: str, equipment: str, day: int) -> float | None:
        view, time = self._view, int(self._figures.starts[day])
        return _number(view.desk.box_value(location, equipment, time, view.now), 2) if view.plan else None


def _number(value: float, digits: int = 1) -> float | None:
    return round(float(value), digits) + 0.0 if math.isfinite(value) else None
