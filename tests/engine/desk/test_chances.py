"""A customer's own chance of showing, the no-show fee and the delay cost at the desk."""

from dataclasses import replace

import pytest

from engine.base.clock import DAY
from engine.carrier.tables import CargoClass, Customer, Demand, Vessel
from engine.pricing.commitment import Commitment
from engine.pricing.contracts import place
from tests.support.carriers import NOW, book, desk_for, order, three_ports, weekly
from tests.support.habits import LATE

CUSTOMERS = (Customer("sure", "saver", 0.0), Customer("shaky", "saver", 0.5))


@pytest.mark.parametrize(("customer", "taken"), [("sure", 100), (None, 125), ("new", 125), ("shaky", 200)])
def test_a_leg_is_overbooked_as_its_customers_justify(customer, taken):
    schedule = weekly("MAIN", [("A", 1), ("B", 3)], max_overbooking=2)
    desk = desk_for(three_ports(schedule=schedule, customers=CUSTOMERS))
    assert (
        sum(book(desk, order(cargo_class="saver", customer=customer)).accepted for _ in range(220)) == taken
    )


def test_a_customers_order_displaces_the_slots_that_it_is_expected_to_fill():
    desk = desk_for(three_ports(demand=[Demand("A", "B", "22G1", "standard", 90, 1000)], customers=CUSTOMERS))
    shaky = desk.decide(order(40, cargo_class="saver", customer="shaky"), NOW).economics.slot_cost
    half, whole = (desk.decide(order(count), NOW).economics.slot_cost for count in (20, 40))
    assert shaky * 0.5 == pytest.approx(half)
    assert shaky < 0.9 * whole


@pytest.mark.parametrize(
    ("days_left", "no_show_days", "late"), [(20, 5, 1 - 0.8 * 0.75**3), (10, 5, 0.9), (4, 5, 1), (20, 0, 0.2)]
)
@pytest.mark.parametrize(("customer", "share"), [(None, 0.2), ("shaky", 0.5)])
def test_the_credit_expects_each_fee_by_the_time_left(days_left, no_show_days, late, customer, share):
    terms = CargoClass(
        "saver", 9, 0.2, reject_cost=30, cancel_fee=40, no_show_fee=140, no_show_days=no_show_days
    )
    demand = [Demand("A", "B", "22G1", "saver", 0, 1000)]
    desk = desk_for(three_ports(demand=demand, classes=(terms,), customers=CUSTOMERS, cancel_curve=LATE))
    wanted = order(3, cargo_class="saver", customer=customer, shipper_owned=True)
    now, fees = NOW + round((29.75 - days_left) * DAY), share * (40 + 100 * late) / (1 - share)
    economics = desk.decide(wanted, now).economics
    assert economics.credit == pytest.approx(3 * (fees + 30 / (1 - share)))
    assert economics.floor == pytest.approx(600 - economics.credit, abs=0.01)
    (offer,) = desk.offers(wanted, now)
    assert (*offer.floors, *offer.rates) == pytest.approx((200 - fees, 700 - fees), abs=0.01)


def dearer_first(extra, **figures):
    schedule = weekly("MAIN", [("A", 1), ("B", 3)])
    schedule = tuple(replace(call, cost=extra) if call.call == "MAIN-A-4" else call for call in schedule)
    demand = [Demand("A", "B", "22G1", "standard", 0, 1000)]
    classes = (CargoClass("standard", wait_days=14, **figures),)
    return desk_for(three_ports(demand=demand, schedule=schedule, classes=classes))


@pytest.mark.parametrize(
    ("extra", "figures", "week"), [(0.61, {}, 4), (6.9, {}, 4), (7.1, {}, 5), (0.61, {"delay_cost": 0}, 5)]
)
def test_cargo_goes_a_week_later_only_to_save_more_than_the_delay(extra, figures, week):
    desk, wanted = dearer_first(extra, **figures), order(3, shipper_owned=True)
    decision = desk.decide(wanted, NOW)
    assert decision.itinerary.rides[0].load_call == f"MAIN-A-{week}"
    assert decision.economics.floor == pytest.approx(3 * (200 + extra * (week == 4)), abs=0.01)
    assert min(desk.offers(wanted, NOW), key=lambda offer: offer.rates[0]).itinerary == decision.itinerary


def test_a_rate_that_covers_only_the_later_sailing_takes_it():
    decision = dearer_first(0.61).decide(order(rate=200.3, shipper_owned=True), NOW)
    assert (decision.accepted, decision.itinerary.rides[0].load_call) == (True, "MAIN-A-5")


@pytest.mark.parametrize(("delay_cost", "vessel"), [(1, "MAIN"), (0.1, "SLOW")])
def test_a_contract_takes_a_later_arrival_only_to_save_more_than_the_delay(delay_cost, vessel):
    tables = three_ports(
        demand=[],
        schedule=weekly("MAIN", [("A", 1), ("B", 3)], cost=0.61) + weekly("SLOW", [("A", 2), ("B", 6)]),
        vessels=(Vessel("MAIN", 100), Vessel("SLOW", 100)),
        classes=(CargoClass("standard", delay_cost=delay_cost),),
    )
    (placed,) = place(
        desk_for(tables), Commitment("A", "B", "22G1", "standard", 5, 10, NOW + 14 * DAY, 1, 0), NOW
    )
    assert placed.sailings[0].rides[0].vessel == vessel
