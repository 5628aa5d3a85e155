"""Every model's source, with only its required fields, on the demo and on the public pacific workbook."""

from pathlib import Path

import pytest

from app.cli import main
from app.core.context import Context
from app.core.keys.service import create_key
from app.edge.demo.history import populate
from app.kit.settings import Settings
from app.planning.plans.service import make_and_activate
from engine import model_names
from tests.support.api import HOLDERS, NOW, api_on_copy
from tests.support.ledgers import findings
from tests.support.policies import adopt, claim, decide, put, work

PACIFIC = Path(__file__).parents[5] / "shared" / "workbooks" / "pacific"
pytestmark = pytest.mark.slow


def sources(equipment, service, port, shuttle, depot, lane, locations):
    return {
        "leg": {"service": service, "origin": port},
        "network": {"services": [shuttle]},
        "depot": {"location": depot, "equipment": equipment},
        "intermodal": {"equipment": equipment},
        "flow": {},
        "shuttle": {"service": shuttle, "equipment": equipment},
        "tariff": {"services": [service]},
        "fleet": {"equipment": equipment, "locations": locations},
        "listing": {
            **lane,
            "equipment": equipment,
            "class": "standard",
            "audience": 2000,
            "audience_cap": 3000,
        },
        "restock": {"location": depot, "equipment": equipment},
        "lease": {"location": depot, "equipment": equipment},
    }


CROSSING = {"origin": "CNSHA", "destination": "USLAX"}
SOURCES = {
    "demo": sources("45G1", "TPX", "KRPUS", "KJS", "USMEM", CROSSING, ["CNSHA", "CNNGB", "USLAX", "USCHI"]),
    "pacific": sources(
        "42G1", "S01", "KRPUS", "S14", "CAVAN", CROSSING, ["CNSHA", "CNYTN", "USLAX", "CAVAN"]
    ),
}


def load_pacific(settings):
    if not PACIFIC.exists():
        pytest.skip("needs the public pacific workbook in ../shared")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in settings.environment().items():
            patch.setenv(name, value)
        assert not main(["load", str(PACIFIC)])
    with Context.open(settings) as context:
        make_and_activate(context)


@pytest.fixture(scope="module", params=list(SOURCES))
def carrier(request, databases):
    """Its sources, and a planned database to copy with its keys."""
    settings = Settings(database_url=databases.migrated(), fixed_now=NOW)
    if request.param == "demo":
        populate(settings, lambda stage: None)
    else:
        load_pacific(settings)
    with Context.open(settings) as context:
        keys = {name: create_key(context.ledger, name, *holder) for name, holder in HOLDERS.items()}
    return SOURCES[request.param], (settings.database_url, keys)


@pytest.mark.parametrize("model", model_names())
def test_it_solves_and_its_advice_is_adopted_as_shown_and_only_once(databases, carrier, model):
    path = f"/v1/policies/{model}/default"
    with api_on_copy(databases, carrier[1]) as api:
        queued = put(api, path, source=carrier[0][model])
        while (job := claim(api))["id"] != queued["id"]:  # the demo queues policies of its own
            pass
        assert work(api, job) is None
        shown = decide(api, path)
        assert shown["leaves_out"] and all(piece["plan_value"] is not None for piece in shown["advice"])
        assert bool(shown["prices"]) == (model in ("shuttle", "tariff", "fleet", "listing"))
        assert shown["advice"] or model != "intermodal"
        if carrier[0][model].get("location") == "CAVAN":  # from which the plan ships empties
            assert shown["advice"] == []

        adopted = adopt(api, path, token=shown["token"])
        for route, made in (("/v1/moves", "moves"), ("/v1/supply-orders", "supply_orders")):
            advised = [piece["body"]["containers"] for piece in shown["advice"] if piece["path"] == route]
            assert [order["containers"] for order in adopted[made]] == advised
        assert adopted["prices"] == shown["prices"]
        again = adopt(api, path)
        assert again["moves"] == again["supply_orders"] == again["prices"] == []
        assert not findings(api)
