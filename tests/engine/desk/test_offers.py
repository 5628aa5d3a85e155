from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY
from engine.carrier.network import Network
from engine.carrier.tables import CargoClass, Demand, Tariff
from engine.desk import quoting
from engine.desk.catalogue import Catalogue
from tests.support.carriers import NOW, desk_for, order, three_ports


def best_price(floor, row, list_price, elasticity):
    product = ("A", "B", "22G1", "standard")
    list_price = None if row else list_price
    tables = three_ports(
        demand=[row] if row else [],
        classes=(CargoClass("standard", elasticity=elasticity),),
        tariff=(Tariff(*product, NOW, list_price),) if list_price else (),
    )
    catalogue = Catalogue(Network(tables), set())
    terms = catalogue.rows[catalogue[product] + bool(list_price)]
    price = quoting.in_cents(
        quoting.best_price(catalogue.quoting, float(floor), terms, NOW), float(floor), terms, 0.0
    )
    return None if np.isnan(price) else price


@pytest.mark.parametrize("seed", range(10))
def test_the_quote_is_the_best_price_on_a_grid_of_cents(seed):
    random = np.random.default_rng(seed)
    floor, elasticity = random.uniform(-600, 1500), random.uniform(0.5, 4)
    row = Demand("A", "B", "22G1", "standard", 1, 1000, min_rate=400, max_rate=1600)
    prices = np.arange(40_000, 160_001) / 100
    best = prices[np.argmax((prices - floor) * np.exp(-elasticity * prices / 1000))]
    assert best_price(floor, row, 1000, elasticity) == pytest.approx(best, abs=0.011)


def test_there_is_no_quote_below_the_floor_or_without_a_price_to_go_by():
    row = Demand("A", "B", "22G1", "standard", 1, 1000, max_rate=1600)
    assert best_price(1599.991, row, 1000, 2) == 1600
    assert best_price(1600.004, row, 1000, 2) is None
    assert best_price(100, None, None, 2) is None
    assert best_price(100, None, 800, 2) == 800
    assert best_price(600, None, 800, 2) == 1000
    assert best_price(100, replace(row, elasticity=0), 1000, 2) == 1600


def test_every_departure_within_the_wait_is_offered():
    desk = desk_for(three_ports(classes=(CargoClass("standard", wait_days=35),)))
    offers = desk.offers(order(2, week=1), NOW)
    assert [(offer.itinerary.departure - NOW) // DAY for offer in offers] == [8, 15, 22, 29, 36]
    for offer in offers:
        pinned = order(2, week=1, itinerary=offer.itinerary.id)
        assert offer.rates[0] == pytest.approx(desk.decide(pinned, NOW).economics.floor / 2 + 500, abs=0.01)
        assert desk.offers(pinned, NOW) == [offer]
