"""A policy in the carrier's dates, TEU and containers."""

import json
import re

import pytest

from app.advisory.policies.summary_schemas import PolicyBriefing, PolicySummary, SourceChoices
from engine.models import get_model, model_names
from tests.support.api import at
from tests.support.empties import count, post
from tests.support.policies import PATH, adopt, decide, put, work

TYPE, PORTS = {"equipment": "42G1"}, ["CNSHA", "USLAX"]
LANE = {"origin": "CNSHA", "destination": "USLAX"}
DEPOT = {"location": "CNSHA", **TYPE}
# Each source, with the days on which it starts and ends, and its first sailing or depot.
COVERED = {
    "leg": ({"leg": "SHA-3", "slot_teu": 10}, 0, 23.5, "SHA-3"),
    "network": ({"legs": ["SGN-2", "SHA-3"], "slot_teu": 10}, 0, 23.5, "SGN-2"),
    "depot": ({**DEPOT, "days": 5}, 0, 5, "CNSHA"),
    "intermodal": ({**TYPE, "locations": PORTS, "days": 14, "lot": 5}, 0, 14, "CNSHA"),
    "flow": ({"services": ["PACIFIC"]}, None, None, None),
    "shuttle": ({"service": "PACIFIC", **TYPE, "periods": 2}, 2.5, 15.5, "SHA-0"),
    "tariff": ({"services": ["PACIFIC"], "weeks": 3}, 0, 21, None),
    "fleet": ({**TYPE, "locations": PORTS, "periods": 4, "lot": 10, "search": {"rounds": 1}}, 0, 28, "CNSHA"),
    "listing": (
        {**LANE, **TYPE, "class": "standard", "audience": 90, "audience_cap": 200, "periods": 3},
        0,
        21,
        None,
    ),
    "restock": ({**DEPOT, "weeks": 2}, 0, 14, "CNSHA"),
    "lease": ({**DEPOT, "weeks": 3}, 0, 21, "CNSHA"),
}


def summary(api, path=PATH):
    answer = api.viewer.get(f"{path}/summary").json()
    PolicySummary.model_validate(answer)
    return answer


def advice(api, path=PATH):
    answer = api.viewer.get(f"{path}/advice").json()
    PolicyBriefing.model_validate(answer)
    return answer


def solved(api, model, **body):
    path = f"/v1/policies/{model}/one"
    put(api, path, **(body or {"source": COVERED[model][0]}))
    assert work(api) is None
    return path, summary(api, path)


def line(chart, name):
    return next(each["values"] for each in chart["lines"] if each["name"] == name)


@pytest.mark.slow
@pytest.mark.parametrize("model", model_names())
def test_each_model_says_what_it_covers_in_dates_and_money(api, model):
    _, start, end, first = COVERED[model]
    path, shown = solved(api, model)
    scope, charts = shown["scope"], shown["charts"]
    assert start is None or (scope["start"], scope["end"]) == (at(start), at(end))
    assert scope["start"] < scope["end"] and scope["equipment"] == ["42G1"]
    assert next(iter([each["id"] for each in scope["sailings"]] + scope["depots"]), None) == first
    assert (LANE in scope["lanes"]) == (model not in ("restock", "lease"))
    stored = api.viewer.get(path).json()["result"]["charts"]
    assert len(charts) == len(stored) and not re.search(
        r'(?i)step|period \d|"period"|slot', json.dumps(charts)
    )
    for chart, own in zip(charts, stored, strict=True):
        assert (chart["x"].get("unit") == "time") == (own["x"]["label"] in ("Step", "Period", "Day"))
        is_money = re.search("(?i)price|rate|floor|worth|value|^per ", own["y"]["label"])
        assert (chart["y"].get("unit") == "money") == bool(is_money)
        if chart["x"].get("unit"):
            assert chart["x"]["values"][0] == scope["start"] and chart["x"]["values"][-1] <= scope["end"]
    now, decided = advice(api, path), decide(api, path)
    assert {name: now[name] for name in decided} == decided
    assert bool(now["flows"]) == (model in ("leg", "network", "depot", "flow"))

    path, shown = solved(api, model, problem=get_model(model).example)
    assert shown["scope"] is None and shown["charts"] and "step" not in json.dumps(shown["charts"]).lower()
    assert api.viewer.get(f"{path}/advice").json()["code"] == "no_source"


def test_the_leg_s_floor_is_per_teu_whatever_the_size_of_a_slot(api):
    """With 20 TEU left it is a standard box's margin: 2,000 less handling and the box, over 2 TEU."""
    api.book(20, ready="2027-01-25")
    for slot_teu in (2, 10):
        _, shown = solved(api, "leg", source={"leg": "SHA-3", "slot_teu": slot_teu})
        kept, floor = shown["charts"]
        assert (floor["x"]["label"], floor["y"]["label"]) == ("TEU held", "Per TEU")
        today = dict(zip(floor["x"]["values"], line(floor, "On 4 Jan"), strict=True))
        cost = api.viewer.get(PATH).json()["anchor"]["bookings"]["CNSHA-USLAX 42G1 standard"]["cost"]
        assert today[80] == pytest.approx((2000 - cost) / 2, rel=0.02)
        assert today[40] == pytest.approx(decide(api)["action"]["floor"] / slot_teu, abs=0.01)
        assert 30 < line(kept, "CNSHA → USLAX 42G1 flex")[0] <= 100


def test_a_flow_s_floor_is_the_freight_at_which_the_model_turns(api):
    api.book(30, ready="2027-01-25")
    solved(api, "leg")
    flows = {each["class"]: each for each in advice(api)["flows"] if each["origin"] == "CNSHA"}
    assert (flows["standard"]["takes"], flows["flex"]["takes"]) == ("all", "none")
    assert flows["standard"]["rate"] == pytest.approx(2000, abs=0.01)
    taken = decide(api, **{"class": "CNSHA-USLAX 42G1 standard"})
    at_floor = decide(api, rate=taken["action"]["floor"], **{"class": "CNSHA-USLAX 42G1 standard"})
    assert at_floor["advice"][0]["body"]["cargo"][0]["rate"] == pytest.approx(
        flows["standard"]["floor"], abs=0.01
    )


@pytest.mark.slow
def test_lots_are_charted_as_containers(api):
    count(api.planner, "CNSHA", 0)
    count(api.planner, "USLAX", 300)
    path, shown = solved(api, "fleet", source=COVERED["fleet"][0] | {"periods": 6, "period_days": 10})
    assert 0.75 * 1500 <= line(shown["charts"][0], "CNSHA to USLAX")[0] <= 1.25 * 2000
    assert shown["charts"][1]["x"]["values"][0] == 10
    now = advice(api, path)
    moves = adopt(api, path, token=now["token"])["moves"]
    fields = "origin", "destination", "equipment", "containers"
    assert moves and [[each[name] for name in (*fields, "time")] for each in now["orders"]] == [
        [each[name] for name in (*fields, "departure")] for each in moves
    ]

    count(api.planner, "USLAX", 1000)
    path, shown = solved(api, "intermodal")
    worth, stock = shown["charts"]
    per_box = decide(api, path)["action"]["scarcity_prices"]["CNSHA"]
    assert line(worth, "CNSHA")[0] == pytest.approx(per_box[0], rel=0.02) and per_box[0] > 100
    assert line(stock, "USLAX")[0] == pytest.approx(1000, abs=110)


def test_a_newer_version_that_waits_or_fails_is_shown(api):
    def newest():
        (listed,) = api.viewer.get("/v1/policies").json()["items"]
        assert (listed["version"], listed["status"]) == (1, "solved")
        return listed["newest_status"], (summary(api)["newer"] or {}).get("status")

    _, first = solved(api, "leg")
    assert newest() == ("solved", None) and first["tag"] == api.viewer.get(PATH).headers["ETag"]
    assert put(api, f"{PATH}?only_new=true", 409, source={"leg": "SHA-2"})["code"] == "policy_exists"
    job = put(api, source={"leg": "SHA-2"})
    assert newest() == ("queued", "queued")
    post(api.planner, f"/v1/jobs/{job['id']}/cancel", None, 200)
    assert newest() == ("failed", "failed") and summary(api)["newer"]["error"]["code"] == "cancelled"


def test_the_choices_are_the_carrier_s_own(api):
    choices = api.viewer.get("/v1/source-choices").json()
    SourceChoices.model_validate(choices)
    assert {each["service"]: each["ports"] for each in choices["services"]} == {
        "FEEDER": ["CNSHA", "VNSGN"],
        "PACIFIC": PORTS,
    }
    assert choices["lanes"][0] == {**LANE, **TYPE, "classes": ["flex", "standard"]}
    assert [each["location"] for each in choices["depots"] if each["leases"]] == PORTS
