from dataclasses import replace

import pytest

from engine.base.clock import DAY
from engine.carrier.network import Network
from engine.carrier.orders import Line, OrderError
from engine.carrier.position import Position
from engine.carrier.tables import CargoClass, Demand, Location, Tariff, Vessel
from engine.desk.desk import Desk
from tests.support.carriers import NOW, book, desk_for, order, three_ports, weekly


def test_floor_of_an_empty_network_is_its_handling():
    """Two lifts at 100 and one transshipment at 50, for three containers."""
    decision = desk_for(three_ports(demand=[])).decide(order(3, lane="AC", shipper_owned=True), NOW)
    assert [ride.vessel for ride in decision.itinerary.rides] == ["MAIN", "FEED"]
    assert decision.economics == pytest.approx((750, 0, 0, 0, 750), abs=0.01)


def test_a_rate_at_the_floor_passes_and_one_below_does_not():
    desk = desk_for(three_ports(demand=[]))
    assert desk.decide(order(rate=200, shipper_owned=True), NOW).accepted
    assert desk.decide(order(rate=199.9, shipper_owned=True), NOW).reason == "below_floor"
    assert desk.decide(order(rate=1, waive_floor=True), NOW).accepted


def test_credit_is_per_container_that_shows():
    """(30 avoided + 0.2 x 50 expected) / 0.8."""
    classes = (CargoClass("standard", cancel_share=0.2, reject_cost=30, cancel_fee=50),)
    assert desk_for(three_ports(classes=classes)).decide(order(2), NOW).economics.credit == pytest.approx(100)


def test_the_floor_rises_as_a_sailing_fills_and_stops_at_capacity():
    desk = desk_for(three_ports(demand=[Demand("A", "B", "22G1", "standard", 60, 1000)]))
    floors = [book(desk, order(10)).economics.floor for _ in range(10)]
    assert floors == sorted(floors)
    assert floors[0] < 3000 and floors[-1] > 9000
    assert desk.decide(order(1, rate=1e9, waive_floor=True), NOW).reason == "no_space"


@pytest.mark.parametrize(("max_overbooking", "taken"), [(0.5, 125), (0.1, 110), (0, 100)])
def test_overbooking_is_what_cancellations_justify(max_overbooking, taken):
    schedule = weekly("MAIN", [("A", 1), ("B", 3)], max_overbooking=max_overbooking)
    desk = desk_for(three_ports(schedule=schedule))
    assert sum(book(desk, order(cargo_class="saver")).accepted for _ in range(140)) == taken


def test_an_order_larger_than_the_ship_is_refused_even_if_it_may_cancel():
    assert desk_for(three_ports()).decide(order(101, cargo_class="saver"), NOW).reason == "no_space"


def test_weight_and_plugs_limit_a_leg():
    vessels = (Vessel("MAIN", 100, 100, 2), Vessel("FEED", 100))
    desk = desk_for(three_ports(vessels=vessels, lease_cost=300))
    assert desk.decide(order(4, weight_t=22.7), NOW).accepted
    assert desk.decide(order(4, weight_t=22.8), NOW).reason == "no_space"
    assert desk.decide(order(2, equipment="45R1"), NOW).accepted
    assert desk.decide(order(3, equipment="45R1"), NOW).reason == "no_space"


def test_a_box_promised_for_a_later_day_is_not_promised_again():
    desk = desk_for(three_ports(stock=10))
    assert book(desk, order(10, week=6)).accepted
    assert desk.decide(order(1, week=2), NOW).reason == "no_equipment"
    assert desk.decide(order(1, week=2, shipper_owned=True), NOW).accepted


def test_two_lines_of_one_type_share_the_stock():
    wanted = order()._replace(lines=[Line("22G1", 6, rate=5000), Line("22G1", 6, rate=5000)])
    assert desk_for(three_ports(stock=10)).decide(wanted, NOW).reason == "no_equipment"
    assert sum(desk_for(three_ports(stock=10, lease_cost=900)).decide(wanted, NOW).leased) == 2


def test_leases_cover_a_shortage_up_to_the_weekly_limit():
    locations = tuple(Location(code, 100, lease_cost=400, lease_limit=5) for code in "ABC")
    desk = desk_for(three_ports(stock=0, locations=locations))
    decision = book(desk, order(5))
    assert (decision.leased, decision.economics.box_cost) == ([5], 2000)
    assert desk.decide(order(1), NOW).reason == "no_equipment"
    assert desk.decide(order(1, week=5), NOW).accepted
    assert desk.position.committed("B", "22G1", NOW + 99 * DAY) == 0  # a lease never joins the stock


def test_refusals_name_their_cause():
    tables = three_ports(demand=[Demand("A", "B", "22G1", "standard", 10, 1000, min_rate=800)])
    schedule = tuple(replace(call, closed=call.call == "MAIN-A-5") for call in tables.schedule)
    locations = tuple(replace(row, cutoff_hours=48) for row in tables.locations)
    desk = desk_for(replace(tables, schedule=schedule, locations=locations))
    assert desk.decide(order(rate=799), NOW).reason == "below_minimum"
    assert desk.decide(order(week=5), NOW).reason == "closed"
    assert desk.decide(order(week=0), NOW).reason == "past_cutoff"
    assert desk.decide(order(week=40), NOW).reason == "no_route"
    assert desk.decide(order(arrive_by=NOW + 30 * DAY), NOW).reason == "no_route"


def test_a_refused_order_is_offered_later_sailings_that_it_can_book():
    desk = desk_for(three_ports())
    book(desk, order(100))
    offer = desk.decide(order(), NOW).alternatives[0]
    assert offer.itinerary.id == "MAIN-A-5:MAIN-B-5"
    assert book(desk, order(rate=offer.rates[0], itinerary=offer.itinerary.id)).itinerary == offer.itinerary


def test_a_recorded_booking_is_placed_on_a_full_ship():
    desk = desk_for(three_ports())
    book(desk, order(100))
    assert desk.force(order(5, rate=0), NOW).itinerary.id == "MAIN-A-4:MAIN-B-4"


def test_the_list_price_is_the_tariff_in_force():
    tariff = (Tariff("A", "B", "22G1", "standard", NOW + 28 * DAY, 1500, NOW + 35 * DAY),)
    desk = desk_for(three_ports(tariff=tariff))
    assert [desk.decide(order(rate=None, week=week), NOW).freight for week in (3, 4, 5)] == [1000, 1500, 1000]


def test_what_the_plan_did_not_cover_falls_back_on_the_steady_week():
    """Demand of 300 for 100 slots makes a slot worth the margin: 1000 - 200 - 40 to bring the box back."""
    desk = desk_for(three_ports(demand=[Demand("A", "B", "22G1", "standard", 300, 1000)]))
    far = desk.decide(order(week=20), NOW)
    assert (far.basis, far.economics.slot_cost) == ("fallback", pytest.approx(760, abs=0.1))
    assert desk.decide(order(week=4), NOW).basis == "plan"
    assert desk.decide(order(week=4, lane="BC"), NOW).basis == "fallback"


def test_a_plan_outlives_changes_to_the_tables():
    tables = three_ports(demand=[Demand("A", "B", "22G1", "standard", 300, 1000)])
    desk = desk_for(tables)
    changed = replace(
        tables,
        locations=(Location("0", 1), *tables.locations),
        vessels=(Vessel("ADDED", 9), *tables.vessels),
        schedule=weekly("ADDED", [("0", 0), ("C", 2)]) + tables.schedule,
    )
    later = Desk(Position(Network(changed), [], NOW), desk.plan)
    assert later.decide(order(), NOW) == desk.decide(order(), NOW)
    assert later.decide(order(lane="0C", shipper_owned=True), NOW).basis == "fallback"


@pytest.mark.parametrize(
    ("wanted", "code"),
    [
        (order(lane="AZ"), "unknown_location"),
        (order(lane="AA"), "same_location"),
        (order(equipment="99X9"), "unknown_equipment"),
        (order(cargo_class="gold"), "unknown_class"),
        (order(itinerary="MAIN-B-4:MAIN-A-5"), "unknown_itinerary"),
        (order(lane="BA", rate=None), "no_list_price"),
        (order(weight_t=40), "overweight"),
    ],
)
def test_an_order_that_cannot_be_judged_says_why(wanted, code):
    with pytest.raises(OrderError) as caught:
        desk_for(three_ports()).decide(wanted, NOW)
    assert caught.value.code == code
