"""The booking desk: judges orders against a plan, at the live position."""

from collections.abc import Sequence
from math import isnan
from operator import attrgetter
from typing import Any, NamedTuple, cast

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import NEVER
from engine.base.records import named
from engine.carrier.holds import Hold
from engine.carrier.network import TEU, CallPairs
from engine.carrier.orders import Decision, Economics, Given, Itinerary, Offer, Order, OrderError
from engine.carrier.position import Position
from engine.carrier.search import MAX_RIDES, Rides, padded
from engine.carrier.tables import MarketRates
from engine.desk import boxes, floors
from engine.desk.catalogue import Catalogue, blank_as_nan
from engine.desk.leg_moves import LegMoves
from engine.desk.mixes import Mix
from engine.desk.parts import Judgement
from engine.desk.rows import (
    ANY_ITINERARY,
    FEASIBLE,
    LINE,
    LOAD,
    MISSED_ITINERARY,
    NO_LIST_PRICE,
    ORDER,
    OUTCOMES,
    SWAP,
    VERDICT,
    LineRow,
    OrderRow,
)
from engine.desk.slots import firm_slot_cost, mean_bid
from engine.desk.values import Values, bind, live_calls, live_part
from engine.plan.result import Plan

NO_PINS = np.empty((0, MAX_RIDES, 2), np.int32)
NO_MIX = Mix(*cast(Any, (np.zeros(0, SWAP), np.zeros(0, LOAD), np.zeros((0, 0), np.int64))))
USUAL_OFFERS = 16  # of a quote; more are made room for when they are needed

_Prices = list[list[list[float]]]
GivenByOffer = Sequence[
    Sequence[Sequence[Given]]
]  # [offer, line, type]; empty if there was no choice of boxes
# A row from `tolist` is a plain tuple; these give its fields their names again.
_Verdict = named(VERDICT)
_FILLED = LOAD[["rate", "weight_t", "leased"]]  # all that a Decision takes from a load
_ECONOMICS = attrgetter(*Economics._fields)


class Judged(NamedTuple):
    """The kernel's outputs, as `floors.judge` describes them."""

    verdicts: Any
    loads: Any
    offers: Ints
    prices: Floats
    mix: Any

    def parts(self, start: int, stop: int) -> slice:
        """Those of some lines, in `mix`."""
        width = len(self.mix.parts) // len(self.loads)
        return slice(start * width, stop * width)

    def given(self, codes: Sequence[str], start: int, stop: int) -> GivenByOffer:
        """Of the order that has these lines. The last offer is the itinerary chosen."""
        if not len(self.mix.parts):
            return ()
        mine = self.parts(start, stop)
        parts, counts = self.mix.parts[mine], self.mix.given[mine]
        if not counts[parts["substitute"]].any():
            return ()
        types, width, found = [codes[kind] for kind in parts["kind"]], len(parts) // (stop - start), []
        others = parts["substitute"].tolist()
        for column, containers in enumerate(counts.T.tolist(), 1):
            leased = parts["leased"].tolist() if column == counts.shape[1] else [0] * len(types)
            each = list(map(Given, types, containers, leased, others))
            lines = [each[first : first + width] for first in range(0, len(each), width)]
            swapped = any(box.containers for line in lines for box in line[1:])
            found.append([[box for box in line if box.containers] for line in lines] if swapped else [])
        return found


class Desk:
    def __init__(self, position: Position, plan: Plan, like: "Desk | None" = None) -> None:
        """It shares what `like` has bound, if that is the same plan to the same schedule and costs."""
        self.position, self.plan, self.network = position, plan, position.network
        if like is not None and like.plan is plan and like.network.calls is self.network.calls:
            self.values: Values = like.values._replace(**live_part(position))
            self.live_calls: Ints = like.live_calls
            self._leg_moves: LegMoves = like._leg_moves.into(self.values.market_move)
            self._lanes: set[tuple[str, str]] = like._lanes
        else:
            self.values, self.live_calls = bind(plan, position), live_calls(plan, self.network)
            self._leg_moves = LegMoves(plan, self.live_calls, self.values.market_move)
            codes = plan.locations.tolist()
            self._lanes = {(codes[a], codes[b]) for a, b in np.argwhere(plan.lanes).tolist()}
        self._codes = list(self.network.equipment)
        self.catalogue = Catalogue(self.network, self._lanes)
        self._leg_moves.follow(self.network.market.rates)

    def follow(self, rates: MarketRates | None) -> None:
        """Answer in this market from now on. It may be newer than the plan and the network."""
        self.catalogue.follow(rates)
        self._leg_moves.follow(rates)

    def decide(self, order: Order, now: int) -> Decision:
        return self.decide_all([order], now)[0]

    def force(self, order: Order, now: int) -> Decision:
        """Place a booking that was taken elsewhere: where it fits if it can, and otherwise regardless."""
        order = order._replace(waive_floor=True)
        decision = self.decide(order, now)
        return decision if decision.accepted else self.decide_all([order], now, forced=True)[0]

    def decide_all(self, orders: Sequence[Order], now: int, forced: bool = False) -> list[Decision]:
        """Judge each order as if it were the only one. Nothing is reserved."""
        decisions = self.decide_each(orders, now, forced)
        for decision in decisions:
            if isinstance(decision, OrderError):
                raise decision
        return cast("list[Decision]", decisions)

    def decide_each(
        self, orders: Sequence[Order], now: int, forced: bool = False
    ) -> list[Decision | OrderError]:
        """As `decide_all`, with its fault in place of a decision. An unknown itinerary still raises."""
        pins = [self._pinned(order, forced) for order in orders]
        judged = self._judge_orders(orders, pins, now, forced, floors.OFFERS)
        loads, prices = judged.loads.view(_FILLED).tolist(), judged.prices.tolist()
        decisions: list[Decision | OrderError] = []
        stop = 0
        for order, pin, verdict, offers in zip(
            orders, pins, judged.verdicts.tolist(), judged.offers.tolist(), strict=True
        ):
            start, stop = stop, stop + len(order.lines)
            given = () if judged.mix is NO_MIX else judged.given(self._codes, start, stop)
            decision = self._decision(
                order, pin, verdict, loads[start:stop], offers, prices[start:stop], given
            )
            if order.explain and isinstance(decision, Decision):
                rows = judged.verdicts[len(decisions)], judged.loads[start:stop]
                parts = judged.mix.parts[judged.parts(start, stop)] if decision.given else None
                judgement = Judgement(
                    self.values, self.network, self.catalogue.rows, order, *rows, parts, now
                )
                decision = self._explained(order, decision, judgement, now, forced)
            decisions.append(decision)
        return decisions

    def offers(self, order: Order, now: int) -> list[Offer]:
        """A price for each departure that the order can take; if it can take none, for the next few."""
        order, pin, room = order._replace(waive_floor=True), self._pinned(order, False), USUAL_OFFERS
        while (judged := self._judge_orders([order], [pin], now, False, room)).offers[0, -1] >= 0:
            room *= 4
        verdict, prices = judged.verdicts[0], judged.prices.tolist()
        if verdict["outcome"] < 0:
            raise self._fault(order, verdict["outcome"], verdict["faulty_line"])
        given = judged.given(self._codes, 0, len(order.lines))
        if order.itinerary is None:
            return self._offers(judged.offers[0].tolist(), prices, given)
        return (
            _offer(self.network.describe(pin), prices, given, -1)
            if pin and verdict["outcome"] == FEASIBLE
            else []
        )

    def judge(
        self, orders: Any, lines: Any, now: int, pins: Rides = NO_PINS, offers: int = floors.OFFERS
    ) -> Judged:
        """Judge arrays of ORDER and LINE rows, whose products come from `catalogue`."""
        self.position.advance(now)
        mix: Any = NO_MIX
        if parts := len(lines) * self.catalogue.most_swaps:
            rows: Any = np.zeros(parts, LOAD)
            mix = Mix(self.catalogue.swaps, rows, np.zeros((parts, offers + 1), np.int64))
        judged = Judged(
            np.zeros(len(orders), VERDICT),
            np.zeros(len(lines), LOAD),
            np.empty((len(orders), offers), np.int64),
            np.zeros((len(lines), offers + 1, 2)),
            mix,
        )
        floors.judge(
            self.values, self.catalogue.quoting, self.catalogue.rows, orders, lines, pins, now, *judged
        )
        return judged

    def holds(self, order: Order, decision: Decision, now: int) -> list[Hold]:
        """What an accepted order takes from the ledger: line by line, a hold for each type of box given."""
        if decision.itinerary is None:
            return []
        name, terms = decision.itinerary.id, self.network.terms
        cancel_share = 0.0 if order.firm else terms.cancel_share(decision.cargo_class, order.customer)
        holds = []
        for number, line in enumerate(order.lines):
            as_asked = [Given(line.equipment, line.containers, decision.leased[number])]
            given = decision.given[number] if decision.given else as_asked
            if line.weight_t is None:
                line = line._replace(weight_t=decision.weights_t[number])
            holds += terms.line_holds(name, line, given, cancel_share, now)
        return holds

    def covers(self, leg: int) -> bool:
        return bool(np.asarray(self.values.legs)["covered"][leg])

    def box_value(self, location: str, equipment: str, time: int, now: int) -> float:
        """What taking one more empty from a depot at a time would cost, at the live stock."""
        self.position.advance(now)
        network = self.network
        place = network.location_index[location]
        moment = int(network.moment_after(place, max(time, now)))
        return boxes.box_value(self.values, place, network.equipment_index[equipment], moment)

    def slot_cost(self, itinerary: str, size: Sequence[float], now: int) -> float:
        """What cargo of so many TEU, tonnes and plugs, sure to show up, displaces on an itinerary."""
        self.position.advance(now)
        load: Any = np.zeros(1, LOAD)
        load["teu"], load["tonnes"], load["plugs"] = size
        rides = self.network.rides(itinerary)
        return firm_slot_cost(self.values, self.network.ride_array(rides), load, now) if rides else 0.0

    def bid_prices(self, leg: int, now: int, rolling: bool = False) -> tuple[float, ...]:
        """What the next TEU, tonne and plug on a leg is expected to displace.

        `rolling` is for a roll plan: it places the rollovers, so they must not also raise its prices.
        """
        self.position.advance(now)
        taken = self.position.expected[leg] - rolling * self.position.rollovers.load[leg]
        left = (self.network.capacity[leg] - taken).tolist()
        return tuple(
            mean_bid(self.values, leg, resource, now, space - 1, space) if space < np.inf else 0.0
            for resource, space in enumerate(left)
        )

    def bid_curve(self, leg: int, now: int) -> list[tuple[float, float]]:
        """The bid price per TEU against the TEU remaining, with more points where it is steep."""
        self.position.advance(now)
        spaces = np.unique(np.ceil(self.network.capacity[leg, TEU] * np.linspace(0, 1, 49)[1:] ** 2)).tolist()
        return [(space, mean_bid(self.values, leg, TEU, now, space - 1, space)) for space in spaces]

    def _judge_orders(
        self, orders: Sequence[Order], pins: Sequence[CallPairs | None], now: int, forced: bool, offers: int
    ) -> Judged:
        heads, lines = [], []
        rides: list[list[tuple[int, int]]] = []
        for order, pin in zip(orders, pins, strict=True):
            pinned = ANY_ITINERARY if order.itinerary is None else len(rides) if pin else MISSED_ITINERARY
            if pin:
                rides.append(padded(pin))
            arrive_by = NEVER if order.arrive_by is None else order.arrive_by
            cancel_share = self.network.terms.cancel_share(order.cargo_class, order.customer)
            heads.append(
                OrderRow(
                    order.ready,
                    arrive_by,
                    len(order.lines),
                    pinned,
                    order.waive_floor,
                    order.firm,
                    forced,
                    cancel_share,
                    *self._booking_charges(order),
                )
            )
            for equipment, containers, weight_t, rate, owned, swappable, dry in order.lines:
                product = self.catalogue[order.origin, order.destination, equipment, order.cargo_class]
                lines.append(
                    LineRow(
                        product, containers, blank_as_nan(weight_t), blank_as_nan(rate), owned, swappable, dry
                    )
                )
        asked = np.array(rides, np.int32) if rides else NO_PINS
        return self.judge(np.array(heads, ORDER), np.array(lines, LINE), now, asked, offers)

    def _booking_charges(self, order: Order) -> tuple[float, float, float]:
        if (agreed := order.booking_charges) is not None:
            return agreed.total, agreed.total, agreed.passed_on
        if not self.network.prices.charges.any_per_booking:
            return 0.0, 0.0, 0.0
        codes, at_list = [], False
        for line in order.lines:
            codes.append(line.equipment)
            at_list |= line.rate is None
        return self.catalogue.booking_charges(order.origin, order.destination, codes, at_list, order.ready)

    def _pinned(self, order: Order, forced: bool) -> CallPairs | None:
        """The rides of the itinerary asked for, if there is one and the cargo can make it."""
        if order.itinerary is None:
            return None
        pairs, calls = self.network.rides(order.itinerary), self.network.calls
        ends = (calls[pairs[0][0]].location, calls[pairs[-1][1]].location) if pairs else None
        if not pairs or ends != (order.origin, order.destination):
            self.decide_all([order._replace(itinerary=None)], 0, forced)  # any other fault comes first
            detail = "The schedule has no such sailing between these locations."
            mend = "Choose a sailing that is offered for this lane now, or name none."
            raise OrderError("unknown_itinerary", "itinerary", detail, mend)
        in_time = calls[pairs[0][0]].departure >= order.ready and self.network.connects(order.itinerary)
        return pairs if in_time or forced else None

    def _fault(self, order: Order, outcome: int, line: int) -> OrderError:
        asked = (order.origin, order.destination, order.lines[line].equipment, order.cargo_class)
        try:
            *_, code, name = self.catalogue.product(asked, line)
        except OrderError as unknown:
            return unknown
        if outcome == NO_LIST_PRICE:
            detail = f"There is no list price for {code} in class {name} on this lane."
            return OrderError("no_list_price", f"cargo.{line}.rate", detail, "Give a rate.")
        detail = f"One {code} carries at most {self.network.equipment[code].payload_t:g} t."
        mend = "Give the cargo's weight per container, or spread it over more containers."
        return OrderError("overweight", f"cargo.{line}.weight_t", detail, mend)

    def _decision(
        self,
        order: Order,
        pin: CallPairs | None,
        row: Any,
        loads: list[Any],
        offers: list[int],
        prices: _Prices,
        given: GivenByOffer,
    ) -> Decision | OrderError:
        verdict = _Verdict._make(row)
        outcome = verdict.outcome
        if outcome < 0:
            return self._fault(order, outcome, verdict.faulty_line)
        itinerary = economics = None
        if outcome >= FEASIBLE:
            itinerary = self.network.describe(pin) if pin else self.network.numbered(verdict.itinerary)
            economics = Economics._make(_ECONOMICS(verdict))
        taken = itinerary.id if itinerary and outcome == FEASIBLE else None
        rates, weights_t, leased = map(list, zip(*loads, strict=True))
        return Decision(
            outcome == FEASIBLE,
            OUTCOMES[outcome],
            self.network.terms.cargo_class(order.cargo_class).name,
            rates,
            weights_t,
            leased,
            verdict.freight,
            itinerary,
            economics,
            self._offers(offers, prices, given, taken),
            "plan" if verdict.planned else "fallback",
            None,
            given[-1] if given else (),
        )

    def _explained(
        self, order: Order, decision: Decision, judgement: Judgement, now: int, forced: bool
    ) -> Decision:
        if decision.itinerary is not None:
            return decision._replace(explanation=judgement.of_floor(decision.itinerary.id, forced))
        names = judgement.itineraries() if decision.reason == "no_space" else []
        pinned = (order._replace(itinerary=name, explain=False) for name in names)
        full = [
            name
            for name, one in zip(names, pinned, strict=True)
            if self.decide(one, now).reason == "no_space"
        ]
        return decision._replace(explanation=judgement.of_refusal(full))

    def _offers(
        self, numbers: list[int], prices: _Prices, given: GivenByOffer, taken: str | None = None
    ) -> list[Offer]:
        offers = []
        for column, number in enumerate(numbers):
            if number < 0:
                break
            if (sailing := self.network.numbered(number)).id != taken:
                offers += _offer(sailing, prices, given, column)
        return offers


def _offer(sailing: Itinerary, prices: _Prices, given: GivenByOffer, column: int) -> list[Offer]:
    """The sailing with its quote prices, or nothing if a line has none."""
    rates, least = [], []
    for line in prices:
        price = line[column]
        if isnan(price[floors.RATE]):
            return []
        rates.append(price[floors.RATE])
        least.append(price[floors.FLOOR])
    return [Offer(sailing, rates, least, given[column] if given else ())]
