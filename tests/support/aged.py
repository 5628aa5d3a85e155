"""The made-up carrier of `tests.support.api` with a longer schedule, and all that bears on old cargo."""

import pytest

from app.core.context import Context
from app.core.keys.service import create_key
from app.core.retirement.service import retire
from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from tests.support.api import HOLDERS, NOW, api_on_copy, at, open_api, schedule, tables
from tests.support.ledgers import order_move, post

WEEKS = 30
LATER = at(70)


def long_tables():
    rows = tables()
    terms = {"release_days": 2, "damage_share": 0.1, "repair_cost": 50, "off_hire_cost": 30}
    return rows | {
        "locations": [row | terms | {"lease_limit": 40, "lease_cost": 900} for row in rows["locations"]],
        "vessels": [
            {"vessel": "ALBA", "teu": 20, "tonnes": 1500, "plugs": 10, "extra_teu": 80, "extra_teu_cost": 70},
            *rows["vessels"][1:],
        ],
        "schedule": schedule(weeks=WEEKS),
        "stock": [row | {"damaged": 30} for row in rows["stock"]],
        "equipment": [{"code": "FLAT", "teu": 2, "tare_t": 5}],
        "hauls": [{"origin": "CNSHA", "destination": "VNSGN", "days": 3, "cost": 200, "weekly_limit": 40}],
        "accounts": [{"account": "acme", "max_share": 0.3}],
    }


def sailed_row(reference, week):
    """A row of the `bookings` table, for one box on that week's liner."""
    line = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 1, "rate": 900}
    return line | {
        "reference": reference,
        "vessel": ("ALBA", "BORA")[week % 2],
        "departure": at(7 * week + 2.5),
    }


@pytest.fixture(scope="session")
def long_carrier(databases):
    url = databases.migrated()
    with Context.open(Settings(database_url=url, fixed_now=NOW, horizon_weeks=3)) as context:
        load_rows(context.ledger, long_tables())
        make_and_activate(context)
        return url, {name: create_key(context.ledger, name, *holder) for name, holder in HOLDERS.items()}


@pytest.fixture(scope="session")
def backlog_carrier(databases, long_carrier):
    """Ten weeks on, with a new plan. Three bookings, a move and a haul have finished, and none is retired."""
    url, keys = databases.copy(long_carrier[0]), long_carrier[1]
    with open_api(url, keys) as api:
        api.book(3, reference="direct")
        api.book(4, origin="VNSGN", ready=at(7), reference="relayed")
        api.book(15, ready=at(14), reference="on extra slots")
        order_move(api)
        haul = {"origin": "CNSHA", "destination": "VNSGN", "equipment": "42G1", "containers": 6}
        post(api.planner, "/v1/moves", haul)
        api.planner.put("/v1/clock", json={"now": LATER}).raise_for_status()
        api.book(2, ready=at(77), reference="open")
    with Context.open(Settings(database_url=url, fixed_now=NOW, horizon_weeks=3)) as context:
        make_and_activate(context)
    return url, keys


@pytest.fixture(scope="session")
def retired_carrier(databases, backlog_carrier):
    url = databases.copy(backlog_carrier[0])
    with Context.open(Settings(database_url=url, fixed_now=NOW)) as context:
        retire(context.ledger)
    return url, backlog_carrier[1]


@pytest.fixture
def backlog(databases, backlog_carrier):
    with api_on_copy(databases, backlog_carrier) as opened:
        yield opened


@pytest.fixture
def retired(databases, retired_carrier):
    with api_on_copy(databases, retired_carrier) as opened:
        yield opened


def by_reference(api, reference):
    return api.viewer.get("/v1/bookings", params={"reference": reference}).json()["items"][0]
