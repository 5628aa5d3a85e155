"""Adopting a policy's advice, on the test carrier."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.advisory.policies import service
from app.empties.supply import service as service_supply
from engine import get_model
from engine.base.clock import DAY, HOUR
from tests.support.api import at, tables
from tests.support.empties import count, items, post, set_clock, supply, upsert
from tests.support.ledgers import findings
from tests.support.policies import NOW, adopt, decide, put, work

RESTOCK, FLEET = "/v1/policies/restock/sha", "/v1/policies/fleet/boxes"
LANE = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1"}


def solve(api, path, **source):
    put(api, path, source=source)
    assert work(api) is None
    return decide(api, path)


def short_depot(api, **source):
    """Its advice is to repair 7 and lease more."""
    upsert(api.planner, "locations", {**tables()["locations"][0], "repair_cost": 200})
    count(api.planner, "CNSHA", 20, damaged=7)
    return solve(api, RESTOCK, location="CNSHA", equipment="42G1", weeks=2, flows="demand", **source)


def dry_port(api):
    """Its advice is to fill LAX-0 with empties, and to change three prices."""
    count(api.planner, "CNSHA", 0)
    count(api.planner, "USLAX", 300)
    source = {"locations": ["CNSHA", "USLAX"], "periods": 6, "period_days": 10, "search": {"rounds": 2}}
    return solve(api, FLEET, equipment="42G1", **source)


def list_price(api, ready, cargo_class="standard"):
    return api.decide(rate=None, ready=ready, **{"class": cargo_class})["freight"]


def test_supply_is_ordered_as_shown_at_the_plan_s_value_and_only_once(api):
    shown = short_depot(api)
    repair, lease = shown["advice"]
    leased = lease["body"]["containers"]
    view = api.context.ledger.private_view()
    (node,) = ((view.plan.node_location == 0) & (view.plan.node_time >= NOW + 7 * DAY)).nonzero()[0][:1]
    worth = view.plan.node_value[node, view.plan.equipment.tolist().index("42G1")]
    worth -= view.network.depots["CNSHA", "42G1"].holding_cost * ((view.plan.node_time[node] - NOW) / DAY - 7)
    assert repair["plan_value"] == pytest.approx(7 * (worth - 200), abs=0.01)
    assert lease["plan_value"] == pytest.approx(leased * (worth - 900), abs=0.01)
    both = [(each["kind"], each["model"], each["plan"]) for each in shown["differences"]]
    assert both == [("repair", 7, 0), ("lease", leased, 0)] and "the lease limit" in shown["leaves_out"]

    first = adopt(api, RESTOCK, token=shown["token"])
    orders = sorted(items(api.viewer, "/v1/supply-orders"), key=lambda order: order["containers"])
    assert first["supply_orders"] == orders and not first["repeated"]
    assert [(each["containers"], each["reference"]) for each in orders] == [
        (7, "restock/sha"),
        (leased, "restock/sha"),
    ]
    assert first["plan_value"] == pytest.approx(repair["plan_value"] + lease["plan_value"], abs=0.02)
    before = api.dump()
    assert adopt(api, RESTOCK, token=shown["token"]) == {**first, "repeated": True}
    assert adopt(api, RESTOCK)["supply_orders"] == []
    assert api.dump() == before and not findings(api)


def test_a_state_of_the_caller_s_own_is_not_ordered_for_twice(api):
    short_depot(api)
    state = {"position": 0, "damaged": 0}
    assert len(adopt(api, RESTOCK, state=state)["supply_orders"]) == 1
    api.book(2)
    assert adopt(api, RESTOCK, state=state)["supply_orders"] == []
    assert decide(api, RESTOCK, **state)["adopted_at"] == at(0)
    assert decide(api, RESTOCK)["adopted_at"] is None


def test_advice_whose_orders_were_cancelled_can_be_adopted_afresh(api):
    shown = short_depot(api)
    for order in adopt(api, RESTOCK)["supply_orders"]:
        post(api.planner, f"/v1/supply-orders/{order['id']}/cancel", status=200)
    again = decide(api, RESTOCK)
    assert again["advice"] == shown["advice"] and again["token"] != shown["token"]
    assert len(adopt(api, RESTOCK, token=again["token"])["supply_orders"]) == 2


def test_changed_advice_is_refused_with_the_new_advice_but_a_later_clock_is_no_change(api, monkeypatch):
    shown = short_depot(api, lead_weeks=0)
    api.book(3, itinerary="SHA-0:LAX-0", ready="2027-01-05")
    count(api.planner, "CNSHA", 5, damaged=7)
    before = api.dump()
    refusal = adopt(api, RESTOCK, 409, token=shown["token"])
    assert refusal["code"] == "advice_changed" and api.dump() == before
    assert refusal["decision"] == decide(api, RESTOCK) != shown
    set_clock(monkeypatch, NOW + HOUR)
    orders = adopt(api, RESTOCK, token=refusal["decision"]["token"])["supply_orders"]
    assert [order["available"] for order in orders] == [at(1 / 24)] * 2


def test_nothing_is_ordered_if_a_later_piece_is_refused_under_the_lock(api, monkeypatch):
    upsert(api.planner, "costs", {"location": "CNSHA", "lease_limit": 30})
    short_depot(api)
    consult = service.consult

    async def overtaken(context, row, given):
        asked = await consult(context, row, given)
        request = service_supply.SupplyRequest(**supply(available=at(7)))
        await context.ledger.write(lambda txn: service_supply.order(txn, request))
        return asked

    monkeypatch.setattr(service, "consult", overtaken)
    refusal = adopt(api, RESTOCK, 409)
    assert (refusal["code"], refusal["cause"]) == ("advice_changed", "over_lease_limit")
    assert [order["containers"] for order in items(api.viewer, "/v1/supply-orders")] == [5]
    monkeypatch.undo()
    assert [order["containers"] for order in adopt(api, RESTOCK)["supply_orders"]] == [7, 25]


def test_planners_who_adopt_at_once_order_once(api):
    short_depot(api)
    with ThreadPoolExecutor(4) as pool:
        statuses = set(pool.map(lambda _: api.planner.post(f"{RESTOCK}/adopt").status_code, range(4)))
    assert statuses - {409} == {200}  # one that looked while another adopted is told so
    assert len(items(api.viewer, "/v1/supply-orders")) == 2


def test_moves_and_prices_are_adopted_together(api):
    shown = dry_port(api)
    (piece,) = shown["advice"]
    boxes, desk = piece["body"]["containers"], api.context.ledger.private_view().desk
    space = desk.slot_cost(
        piece["body"]["itinerary"], [2 * boxes, boxes * desk.network.equipment["42G1"].tare_t, 0], NOW
    )
    planned = items(api.viewer, "/v1/moves", status="planned")[0]
    (difference,) = [each for each in shown["differences"] if each["kind"] == "move"]
    assert (difference["origin"], difference["model"], difference["plan"]) == (
        "USLAX",
        50,
        planned["containers"],
    )
    usual = list_price(api, at(12))

    adopted = adopt(api, FLEET, token=shown["token"])
    (ordered,) = adopted["moves"]
    assert ordered["containers"] == boxes and space > 0
    assert piece["plan_value"] == pytest.approx(ordered["saving"] - space, abs=0.02)
    standard, flex = (
        next(each for each in adopted["prices"] if (each["origin"], each["class"]) == ("CNSHA", name))
        for name in ("standard", "flex")
    )
    # The model's one price is the mean over 30 standard and 16 flex, which keep their ratio.
    lane = api.viewer.get(FLEET).json()["result"]["lanes"][0]
    assert (30 * standard["rate"] + 16 * flex["rate"]) / 46 == pytest.approx(lane["prices"][0], abs=0.01)
    assert flex["rate"] / standard["rate"] == pytest.approx(0.75, abs=1e-4)
    assert (list_price(api, at(5)), list_price(api, at(12))) == (standard["rate"], usual)
    after = decide(api, FLEET)
    assert after["advice"] == after["prices"] == [] and not findings(api)


@pytest.mark.parametrize(
    ("model", "source"),
    [("fleet", {"locations": ["CNSHA", "VNSGN", "USLAX"], "search": {"rounds": 2}}), ("intermodal", {})],
)
def test_the_table_s_haul_is_advised_within_its_limit_and_adopted(api, model, source):
    path, ends = f"/v1/policies/{model}/boxes", {"origin": "CNSHA", "destination": "VNSGN"}
    upsert(api.planner, "hauls", {**ends, "days": 2, "cost": 20, "weekly_limit": 14})
    count(api.planner, "VNSGN", 0)
    post(api.planner, "/v1/moves", {**ends, "equipment": "42G1", "containers": 1})
    shown = solve(api, path, equipment="42G1", **source)
    problem = api.viewer.get(path).json()["problem"]
    (lane,) = [each for each in problem["lanes"] if ends.items() <= each.items()]
    assert lane["empty_cost"] == 20 * api.viewer.get(path).json()["anchor"].get("lot", 1)
    (piece,) = [each for each in shown["advice"] if ends.items() <= each["body"].items()]
    (haul,) = [each for each in adopt(api, path, token=shown["token"])["moves"] if each["mode"] == "haul"]
    assert haul["containers"] == piece["body"]["containers"] <= 13
    assert haul["saving"] == pytest.approx(piece["plan_value"], abs=0.01)
    (difference,) = [each for each in shown["differences"] if each["kind"] == "haul"]
    assert (difference["model"], difference["plan"]) == (
        haul["containers"],
        0,
    )  # the plan is older than the haul


def test_a_price_is_valued_over_the_plan_s_floor(api):
    path = "/v1/policies/listing/headhaul"
    source = {**LANE, "class": "standard", "audience": 100, "audience_cap": 100, "periods": 4}
    (price,) = solve(api, path, **source)["prices"]
    assert (price["valid_from"], price["valid_to"], price["current_rate"]) == (at(0), at(21), 2000)
    floor = api.decide(ready=at(10.5), weight_t=14)["economics"]["floor"]

    def weekly(rate):
        return 30 * math.exp(2 * (1 - rate / 2000)) * (rate - floor)

    assert (price["floor"], price["plan_rate"]) == pytest.approx((floor, floor + 1000), abs=0.011)
    assert price["plan_value"] == pytest.approx(3 * (weekly(price["rate"]) - weekly(2000)), abs=0.5)
    adopt(api, path)
    assert list_price(api, at(14)) == price["rate"] != 2000
    assert items(api.viewer, "/v1/bookings") == []  # the advice's booking is an example


def test_a_shuttle_prices_the_cargo_of_its_next_voyage(api):
    path = "/v1/policies/shuttle/pacific"
    rates = solve(api, path, service="PACIFIC", equipment="42G1", periods=2)["action"]["rates"]
    prices = adopt(api, path)["prices"]
    (back,) = [each for each in prices if each["origin"] == "USLAX"]
    assert back["rate"] == pytest.approx(rates[1]["rate"], abs=0.01)
    assert (back["valid_from"], back["valid_to"]) == (at(8.5 + 1 / DAY), at(15.5 + 1 / DAY))
    assert list_price(api, at(2)) == list_price(api, at(10)) == 2000 != list_price(api, at(5))


def test_a_tariff_publishes_every_price_once_and_in_its_own_currency(api, monkeypatch):
    path = "/v1/policies/tariff/pacific"
    upsert(api.planner, "currencies", {"currency": "EUR", "date": "2027-01-01", "rate": 1.13})
    upsert(api.planner, "demand", {**tables()["demand"][2], "currency": "EUR"})
    solve(api, path, services=["PACIFIC"], weeks=2)
    best = api.viewer.get(path).json()["result"]["prices"]
    adopt(api, path)
    rows = items(api.viewer, "/v1/tables/tariff")
    published = {"{origin}-{destination} {equipment} {class}".format_map(row): row["rate"] for row in rows}
    published["USLAX-CNSHA 42G1 standard"] *= 1.13
    assert published == pytest.approx(best, abs=0.02) and len(best) == 4
    assert decide(api, path)["prices"] == []
    set_clock(monkeypatch, NOW + 14 * DAY)
    assert decide(api, path)["prices"] == []


def test_a_booking_that_the_model_declines_shows_the_plan_s_answer(api):
    path = "/v1/policies/depot/sha"
    count(api.planner, "CNSHA", 12)
    solve(api, path, location="CNSHA", equipment="42G1")
    answer = decide(api, path, requests={"USLAX standard": 4, "USLAX flex": 4})
    ((piece,), (flex,)) = answer["advice"], answer["differences"]
    judged = post(api.planner, "/v1/decisions", piece["body"], 200)
    assert piece["plan_value"] == pytest.approx(judged["freight"] - judged["economics"]["floor"], abs=0.02)
    assert (flex["kind"], flex["class"], flex["model"], flex["plan"]) == ("booking", "flex", 0, 4)
    assert "one-trip leases" in answer["leaves_out"]


def test_without_a_plan_advice_is_adopted_unvalued(unplanned_api):
    shown = short_depot(unplanned_api)
    assert [piece["plan_value"] for piece in shown["advice"]] == [None, None] and not shown["differences"]
    adopted = adopt(unplanned_api, RESTOCK)
    assert len(adopted["supply_orders"]) == 2 and adopted["plan_value"] is None


def test_a_policy_without_a_source_has_nothing_to_adopt(api):
    path = "/v1/policies/restock/paper"
    put(api, path, problem=get_model("restock").example)
    assert adopt(api, path, 409)["code"] == "policy_not_solved"
    work(api)
    assert adopt(api, path, 409)["code"] == "no_source"
