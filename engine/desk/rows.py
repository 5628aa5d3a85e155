"""The rows that the desk's kernel reads and writes. Times are seconds, and NaN stands for a blank."""

from typing import NamedTuple

from engine.base.records import record
from engine.carrier.orders import Reason

# An order's outcomes, by how far it got; a refusal gives the furthest. From FEASIBLE on it has an itinerary.
OUTCOMES: tuple[Reason | None, ...] = (
    *("no_route", "past_cutoff", "closed", "no_space", "no_equipment"),
    *(None, "below_minimum", "below_floor"),
)
NO_ROUTE, PAST_CUTOFF, IS_CLOSED, NO_SPACE, NO_EQUIPMENT, FEASIBLE, BELOW_MINIMUM, BELOW_FLOOR = range(8)
# These cannot be judged.
UNKNOWN_PRODUCT, NO_LIST_PRICE, OVERWEIGHT = range(-3, 0)

ANY_ITINERARY, MISSED_ITINERARY = -1, -2


class TermsRow(NamedTuple):
    """One container of a product, for cargo that is ready before `until`. Its later terms follow it."""

    until: int
    lane: int
    forecast: bool  # whether the plan knew of demand on the lane
    kind: int
    teu: float
    tare_t: float
    plugs: float
    payload_t: float
    weight_t: float
    list_price: float
    min_rate: float
    usual_rate: float  # by the tables and the outlook; the market's is this times its `move`
    entry: int  # its product's place in `Quoting.move`
    elasticity: float
    response: int  # its row of `Quoting.best_prices`, or -1 if the elasticity stands
    lowest_quote: float
    highest_quote: float
    price_test: float
    test_seed: int
    transit_s: float
    most_rides: int
    first_swap: int  # this and the next: its SwapRows, of which the first is its own type
    swaps: int
    wait_s: float
    reject_cost: float
    cancel_fee: float
    no_show_fee: float
    no_show_s: float
    delay_cost: float  # per second
    charges: float  # within the list price, the minimum and the range of quotes, but not the usual rate
    passed_on: float


class SwapRow(NamedTuple):
    """A box that a product's cargo may get."""

    kind: int
    teu: float
    tare_t: float
    payload_t: float
    cost: float


class OrderRow(NamedTuple):
    ready: int
    arrive_by: int
    lines: int
    pinned: int  # a place among the itineraries asked for by id, ANY_ITINERARY or MISSED_ITINERARY
    waive_floor: bool
    firm: bool
    forced: bool
    cancel_share: float
    booking_charges: float  # owed once, and within any rate that is quoted
    on_top: float  # as much of them as its lines' rates do not hold
    passed_on: float


class LineRow(NamedTuple):
    product: int  # its first TermsRow, or -1
    containers: int
    weight_t: float
    rate: float
    shipper_owned: bool
    allow_substitutes: bool
    non_operating: bool


class Verdict:
    """Of an order. Money is for all of it."""

    outcome: int
    faulty_line: int
    itinerary: int  # as numbered by the network; -1 for none, or for the one that was asked for
    planned: bool
    freight: float
    handling_cost: float
    slot_cost: float
    box_cost: float
    credit: float
    floor: float
    sure_credit: float  # the part of the credit that is the same on every itinerary
    show: float  # the chance that it is not cancelled
    transit_s: float
    most_rides: int


class Load:
    """A line with its terms filled in, or its part in one type of box. Sizes are of all its containers."""

    rate: float
    weight_t: float
    leased: int  # on the itinerary chosen
    terms: int
    kind: int
    containers: int
    boxes: int
    teu: float
    tonnes: float
    plugs: float
    passed_on: float  # charges, with its share of the booking's
    substitute: bool
    swap_cost: float
    source: int  # in a chain of moves between parts: the part that it takes containers from
    previous: int  # and the one that the move before fills, or -1
    trial_leased: int  # this and the next: on the itinerary being tried
    trial_cost: float
    best_cost: float  # this and the next: on the itinerary that sets the margin of its quotes
    best_arrival: int


TERMS, SWAP, ORDER, LINE, VERDICT, LOAD = map(record, (TermsRow, SwapRow, OrderRow, LineRow, Verdict, Load))
