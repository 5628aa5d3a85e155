"""Rates, holds and spot demand of random contracts, each against a plain count."""

import random
from dataclasses import replace
from itertools import product

import pytest

from engine.base.clock import DAY, WEEK, week_of
from engine.carrier.contracted import spot_demand
from engine.carrier.prices import PriceList
from engine.carrier.tables import ContractCargo, Demand, Tables
from engine.forecast.contracted import spot_requests
from engine.forecast.requests import Request, Tries
from engine.pricing.commitment import Commitment, Rates
from engine.pricing.contracts import place
from engine.pricing.holding import growth, holds_for
from tests.support.carriers import NOW, desk_for, three_ports, weekly
from tests.support.tries import listed

TERMS = Commitment("A", "B", "22G1", "standard", 10, 7, NOW + 2 * WEEK, 3, 3 * DAY)
CARGO = ContractCargo((("A", "B"),), ("22G1", "42G1"), "standard", 10, True, NOW, NOW + 9 * WEEK, "acme")


@pytest.mark.parametrize("seed", range(20))
def test_a_rate_is_that_of_the_latest_of_the_narrowest_rows_in_force(seed):
    chance = random.Random(seed)
    scopes = [(None, None, None), ("A", None, None), ("A", "B", None), ("A", "B", "22G1")]
    rows = [(*scope, day, chance.random()) for scope, day in chance.sample([*product(scopes, range(4))], 6)]
    rates = Rates(TERMS._replace(rates=rows, start=0), 5.0)
    for *case, day in product("AC", "BC", ("22G1", "42G1"), range(4)):
        fitting = [row for row in rows if row[3] <= day and all(row[n] in (None, case[n]) for n in range(3))]
        best = max(fitting, key=lambda row: (-row[:3].count(None), row[3]), default=[5.0])
        assert rates.on(tuple(case[:2]), case[2], day) == best[-1]


@pytest.mark.parametrize(("origins", "destinations"), [*product(["A", "B", "AB"], ["C", "BC", "ABC"])])
def test_each_leg_of_any_lane_is_held_once(origins, destinations):
    desk = desk_for(three_ports(schedule=weekly("MAIN", [("A", 1), ("B", 3), ("C", 5)])))
    terms, network = TERMS._replace(origins=origins, destinations=destinations), desk.network
    for week in place(desk, terms, NOW):
        assert len(week.sailings) == len(terms.lanes)
        loads = growth([], holds_for(terms, week.sailings, 10, 0, network, NOW), network)
        ridden = {leg for sailing in week.sailings for leg in network.legs_of(sailing.id)}
        assert {leg: size[0] for leg, size in loads.items()} == dict.fromkeys(ridden, 10)


@pytest.mark.parametrize("seed", range(10))
def test_demand_loses_exactly_the_contracts_cargo_over_its_term(seed):
    chance = random.Random(seed)
    demand = [Demand("A", "B", code, "standard", chance.randint(10, 30), 900) for code in CARGO.types]
    demand += [replace(demand[0], week=week_of(NOW) + 2, containers=50), replace(demand[0], origin="C")]
    start, weeks = NOW + chance.randrange(WEEK), chance.randint(1, 6)
    tables = Tables(demand=tuple(demand), in_demand=(replace(CARGO, start=start, end=start + weeks * WEEK),))

    def teu(tables, origin):
        prices, cases = PriceList(tables), product({"22G1": 1, "42G1": 2}.items(), range(9))
        rows = (
            (size, prices.row((origin, "B", code, "standard"), NOW + n * WEEK)) for (code, size), n in cases
        )
        return sum(size * row.containers for size, row in rows if row)

    assert teu(tables, "A") - teu(spot_demand(tables), "A") == pytest.approx(10 * weeks)
    assert teu(tables, "C") == teu(spot_demand(tables), "C")


def test_past_requests_lose_no_more_than_the_contract_takes_and_only_its_shippers():
    def asked(week, containers, customer="acme", **fields):
        ready, lane = NOW + week * WEEK, ("A", "B", "42G1", "standard")
        return Request(ready - DAY, ready, lane, containers, "accepted", customer=customer)._replace(**fields)

    requests = [
        asked(-1, 8),
        asked(-2, 3),
        asked(-3, 8, "other"),
        asked(1, 8),
        asked(-4, 8, account="zenith"),
    ]
    requests += [asked(-5, 10), asked(-5, 4, outcome="lost"), asked(-20, 8)]
    last_year = replace(CARGO, start=NOW - 30 * WEEK, end=NOW - 10 * WEEK)
    left = listed(spot_requests(Tries.of(requests), [last_year, CARGO], Tables(), NOW))
    assert [request.containers for request in left] == [3, 8, 8, 8, 5, 2, 8]
    assert listed(spot_requests(Tries.of(requests), [CARGO], Tables(), NOW - 5 * WEEK)) == requests
