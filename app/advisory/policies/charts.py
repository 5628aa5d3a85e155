"""A model's charts, which count steps, slots and lots, in the carrier's dates, TEU and containers."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from datetime import UTC, datetime

from app.advisory.policies.periods import IN_SLOTS, Solved, freight
from app.kit.times import iso
from engine.base.words import a, counted
from engine.carrier.network import Network
from engine.sources.source import Json

MONEY, SHARE, TIME = "money", "share", "time"


class _Chart:
    """A copy of a stored chart, to reword."""

    def __init__(self, chart: Json, solved: Solved, starts: list[int] | None) -> None:
        self.shown, self._solved, self._starts = deepcopy(chart), solved, starts

    def titled(self, title: str, note: str | None = None) -> "_Chart":
        self.shown |= {"title": title, "note": note}
        return self

    def across(self, label: str, times: float = 1) -> "_Chart":
        values = self.shown["x"]["values"]
        self.shown["x"] = {"label": label, "values": values if times == 1 else _scaled(values, times)}
        return self

    def dated(self, label: str = "Date") -> "_Chart":
        """Without dates, periods and days stay as they are, and a step becomes a share of them all."""
        values = self.shown["x"]["values"]
        if starts := self._starts:
            dates = [iso(starts[min(period, len(starts) - 1)]) for period in values]
            self.shown["x"] = {"label": label, "unit": TIME, "values": dates}
        elif self._solved.model in IN_SLOTS:
            self.across("Booking period gone, %", 100 / self._solved.problem["steps"])
        return self

    def up(self, label: str, unit: str | None = None, times: float = 1) -> "_Chart":
        self.shown["y"] |= {"label": label, "unit": unit}
        for line in self.shown.get("lines", ()):
            line["values"] = _scaled(line["values"], times, 2 if unit == MONEY else 6)
        return self

    def renamed(self, name_of: Callable[[str], str | None]) -> "_Chart":
        """A line that gets no name is dropped."""
        named = ((name_of(line["name"]), line) for line in self.shown["lines"])
        self.shown["lines"] = [line | {"name": name} for name, line in named if name]
        return self

    def when(self, text: str) -> str:
        """For a name that ends in a period's number, such as `step 40`."""
        period = int(text.rpartition(" ")[2])
        if self._starts:
            time = datetime.fromtimestamp(self._starts[period], UTC)
            return f"on {time.day} {time:%b}"
        if self._solved.model in IN_SLOTS:
            return f"{period / self._solved.problem['steps']:.0%} through booking"
        return f"in period {period}"

    def by_date(self) -> "_Chart":
        return self.renamed(lambda name: _sentence(self.when(name)))


def carrier_charts(solved: Solved, starts: list[int] | None, network: Network) -> list[Json]:
    charts = [_Chart(chart, solved, starts) for chart in solved.result.get("charts", ())]
    return [chart.shown for chart in _reworded(solved, charts, network)] if charts else []


def _reworded(solved: Solved, charts: list[_Chart], network: Network) -> Iterator[_Chart]:
    stored, lot, first, last = solved.request is not None, solved.lot, charts[0], charts[-1]
    slot_teu = solved.slot_teu or 1
    slots, slot = ("TEU", "TEU") if stored else ("Slots", "slot")
    match solved.model:
        case "leg":
            note = "Cargo is refused once free space is down to its line."
            first.titled("Space kept for better cargo", note).dated().up(slots, times=slot_teu)
            if stored:  # what is booked already is a class of its own, which no request is for
                first.renamed(lambda name: None if name.startswith("booked on ") else name)
                first.shown["lines"] = [_product(line, solved) for line in first.shown["lines"]]
            yield first
            last.titled("Floor as the ship fills", "The least margin to take, after handling and the box.")
            yield last.across(f"{slots} held", slot_teu).up(f"Per {slot}", MONEY, 1 / slot_teu).by_date()
        case "network":
            for chart in charts:
                chart.titled(f"Bid prices {chart.when(chart.shown['title'])}").across(
                    f"{slots} free", slot_teu
                )
                chart.up(f"Per {slot}", MONEY, 1 / slot_teu)
                yield chart.renamed(lambda name: _leg(name, network) if stored else name)
        case "depot":
            note = (
                "A load is refused once free stock is down to its line. Below zero, it takes boxes to come."
            )
            first.titled("Boxes kept for better loads", note).dated().up("Containers")
            loads = solved.anchor.get("loads", ())
            yield first.renamed(lambda name: f"To {name}" if name in loads else _sentence(name))
            last.titled("What a box is worth").across("Free stock at the close, containers")
            yield last.up("One more container", MONEY).by_date()
        case "intermodal":
            yield first.titled("What a box is worth").dated().up("One more container", MONEY, 1 / lot)
            yield last.dated().up("Empty containers", times=lot)
        case "flow":
            first.titled(f"What one more {slot} of capacity earns").up("Per week", MONEY)
            yield first.renamed(_sentence)
        case "shuttle":
            targets, rates, empties = charts
            note = "Empties go out above the upper line, and come in below the lower."
            yield targets.titled("Stock to aim for", note).dated("Voyage of").renamed(_sentence)
            yield rates.titled("Rates after the first voyage").up("Per container", MONEY)
            yield empties.titled("Empties on the first voyage, by the containers booked")
        case "tariff":
            yield first.up("Per container", MONEY).renamed(lambda name: name.replace("Baseline", "Before"))
            yield last.up("Per TEU" if stored else "Per unit of capacity", MONEY)
        case "fleet":
            box = "container" if stored else "vehicle"
            yield first.dated("Period from").up("Per container" if stored else "Per load", MONEY, 1 / lot)
            last.titled(f"What {a(box)} is worth {last.when(last.shown['title'])}")
            yield last.across(f"{_sentence(box)}s at the location", lot).up(f"The last {box}", MONEY, 1 / lot)
        case "listing" if len(charts) == 1:
            periods = "week" if stored else "period"
            first.titled("Price by audience").across(f"Shippers who see it in {a(periods)}")
            yield first.up("Per container", MONEY).renamed(lambda name: _left(name, periods))
        case "listing":
            yield first.dated("Week from").up("Per container", MONEY).renamed(_sentence)
            yield last.dated("Week from").renamed(_sentence)
        case "restock":
            *grids, orders, service = charts
            for chart in grids:
                chart.titled(chart.shown["title"].replace(" now", ": the first order"))
                yield chart.across("Sound boxes in stock and on order")
            orders.titled("Expected orders and stock").dated("Week from").up("Containers")
            yield orders.renamed(lambda name: _sentence(name.replace("position", "in stock and on order")))
            yield service.dated("Week from").up("Chance of no shortage", SHARE).renamed(_sentence)
        case "lease":
            axes = ("Containers", None), ("Chance", SHARE), ("Per container", MONEY)
            for chart, axis in zip(charts, axes, strict=False):
                yield chart.dated("Week from").up(*axis).renamed(_sentence)
        case _:
            yield from charts


def _product(line: Json, solved: Solved) -> Json:
    """A flow has a line for each band of its rates, and the smaller flows are pooled."""
    name = line["name"]
    if booking := solved.anchor["bookings"].get(name):
        margin = next(each["rate"] for each in solved.problem["classes"] if each["name"] == name)
        flow = "{origin} → {destination} {equipment} {class}".format_map(booking)
        return line | {"name": flow, "rate": freight(solved.anchor, name, margin)}
    return line | {"name": name.replace("other", "Smaller flows")}


def _leg(name: str, network: Network) -> str:
    leg = network.call_index.get(name)
    if leg is None or not network.is_leg[leg]:
        return name
    call, time = network.calls[leg], datetime.fromtimestamp(network.calls[leg].departure, UTC)
    return f"{call.location} → {network.calls[leg + 1].location}, {call.vessel}, {time.day} {time:%b}"


def _left(name: str, period: str) -> str:
    count = int(name.partition(" ")[0])
    return f"{counted(count, period)} left"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _scaled(values: Iterable[float | None], times: float, digits: int = 6) -> list[float | None]:
    return [None if value is None else round(value * times, digits) + 0.0 for value in values]
