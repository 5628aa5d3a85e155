"""Every route for every role, from the table in tests/support/routes.py."""

import re

import pytest
import sqlalchemy as sa
from fastapi import routing
from starlette.routing import Mount

from app.server import build_routes
from db.base import full_metadata
from tests.support.api import HOLDERS, api_on_copy
from tests.support.ledgers import findings
from tests.support.routes import ROUTES

# What would give away a floor, or a part of one.
SECRETS = re.compile(r'"(economics|floors?|\w+_cost|bid_price|box_value|advice|override|leased)":')


def served():
    labels = set()
    flatten = getattr(routing, "iter_route_contexts", iter)  # older versions keep their routes flat
    for route in flatten(build_routes().routes):
        if isinstance(getattr(route, "original_route", route), Mount):
            labels.add(f"GET {route.path}/{{path}}")
        else:
            labels |= {f"{method} {route.path_format}" for method in route.methods - {"HEAD"}}
    return labels


def rows(api):
    with api.context.database.read() as connection:
        tables = full_metadata().tables.values()
        return [connection.execute(sa.select(table).order_by(*table.primary_key)).all() for table in tables]


def test_the_table_has_one_row_for_each_route():
    assert sorted(route.label for route in ROUTES) == sorted(served())


@pytest.mark.parametrize("holder", ["anonymous", "agent", "system", "viewer", "planner"])
def test_a_role_gets_its_routes_and_is_refused_the_rest(databases, trading_carrier, holder):
    role, ids = HOLDERS.get(holder, [holder])[0], trading_carrier[2]
    with api_on_copy(databases, trading_carrier) as api:
        client, before = getattr(api, holder), rows(api)
        for route in ROUTES:
            if role not in route.roles:
                refusal = route.send(client, ids)
                wanted = (401, "missing_key") if role == "anonymous" else (403, "forbidden")
                assert (refusal.status_code, refusal.json().get("code")) == wanted, route.label
        assert rows(api) == before
        for route in ROUTES:
            if role in route.roles:
                answer = route.send(client, ids)
                assert answer.status_code == route.status, (route.label, answer.text)
                if role == "agent" and " /v1/" in route.label:
                    assert not SECRETS.search(answer.text), route.label
        assert (rows(api) == before) == (role in ("anonymous", "viewer"))
        assert not findings(api)


def test_an_agent_neither_sees_nor_changes_another_accounts_business(databases, trading_carrier):
    ids = trading_carrier[2]
    with api_on_copy(databases, trading_carrier) as api:
        for route in ROUTES:
            if "agent" in route.roles and " /v1/" in route.label:
                answer = route.send(api.rival, ids)
                assert answer.status_code == (404 if route.names in ids else route.status), route.label
                assert "acme" not in answer.text, route.label


def test_every_write_that_is_sent_twice_happens_once(databases, trading_carrier):
    """A route that changes any row must give its first answer to a repeat, and then change none."""
    ids, writes = trading_carrier[2], 0
    with api_on_copy(databases, trading_carrier) as api:
        for route in (route for route in ROUTES if route.method != "GET"):
            before, once = rows(api), {"Idempotency-Key": route.label}
            first, after = route.send(api.planner, ids, headers=once), rows(api)
            writes += after != before
            again = route.send(api.planner, ids, headers=once)
            assert (again.status_code, again.content) == (route.status, first.content), route.label
            assert rows(api) == after, route.label
    assert writes >= 25


def test_no_write_ignores_a_parameter_that_it_does_not_have(databases, trading_carrier):
    with api_on_copy(databases, trading_carrier) as api:
        before = rows(api)
        for route in (route for route in ROUTES if route.method != "GET"):
            refusal = route._replace(query=(("rehearse", "true"),)).send(api.planner, trading_carrier[2])
            assert (refusal.status_code, refusal.json().get("field")) == (422, "rehearse"), route.label
        assert rows(api) == before
