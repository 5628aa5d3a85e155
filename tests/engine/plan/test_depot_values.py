from dataclasses import replace

import numpy as np
import pytest

from engine.carrier.tables import CargoClass, Demand, Stock
from engine.plan.options import PlanOptions
from tests.support.carriers import NOW, book, desk_for, order, three_ports


def ramp(**changes):
    """C exports a rich and a poor class, and gets its empties from B."""
    demand = [Demand("C", "B", "22G1", name, 10, rate) for name, rate in (("standard", 2000), ("saver", 400))]
    tables = three_ports(demand=demand, **changes)
    return replace(tables, stock=(Stock("B", "22G1", 2000, NOW), Stock("C", "22G1", 60, NOW)))


def box_costs(desk):
    """As the depot's boxes are promised one by one."""
    costs = []
    while (decision := book(desk, order(lane="CB", week=0))).accepted and len(costs) < 60:
        costs.append(decision.economics.box_cost)
    return np.array(costs), decision


def test_a_small_depot_keeps_its_last_boxes_for_richer_cargo():
    costs, last = box_costs(desk_for(ramp()))
    assert len(costs) == 60 and last.reason == "no_equipment"
    assert (np.diff(costs) > -1e-6).all()
    assert costs[0] == pytest.approx(40, abs=5)  # two empty lifts
    assert 400 - 200 < costs[-1] < 2000 - 200


def test_with_leases_at_hand_or_programs_off_there_is_none():
    assert desk_for(ramp()).plan.summary["depot_programs"] == 1
    assert desk_for(ramp(lease_cost=300)).plan.summary["depot_programs"] == 0
    assert desk_for(ramp(), PlanOptions(depot_programs=False)).plan.summary["depot_programs"] == 0


def test_cargo_that_can_wait_fills_the_week_after_a_peak():
    """400 containers are ready in one week, which two ships of 100 serve, or three for those who wait."""
    week = (NOW + 3 * 86400) // 604800 + 3
    accepted = []
    for wait_days in (7, 14):
        classes = (CargoClass("standard", lead_days=0.01, wait_days=wait_days),)
        tables = three_ports(classes=classes, demand=[Demand("A", "B", "22G1", "standard", 400, 900, week)])
        accepted.append(desk_for(tables).plan.summary["containers_accepted"])
    assert accepted == [200, 300]
