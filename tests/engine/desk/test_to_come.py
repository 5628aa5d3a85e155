import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.tables import Demand
from engine.desk.desk import Desk
from engine.desk.to_come import cargo_to_come
from engine.plan.make import make_plan
from engine.plan.scenario import Scenario
from engine.replay.policies import with_columns
from tests.support.carriers import NOW, desk_for, three_ports


@pytest.mark.parametrize("days", [1, 2.5, 4, 5.5, 9])
def test_an_old_plan_expects_the_unbooked_cargo_that_a_new_one_would(days):
    """A hundred boxes leave A in one lump each week, so the day of the week must not matter."""
    tables = three_ports(teu=500, demand=[Demand("A", "B", "22G1", "standard", 100, 1000)])
    tables, now = with_columns(tables, release_days=1), NOW + round(days * DAY)
    later = Scenario(tables, now)
    network = later.network
    ahead = (network.moment_location == 0) & (network.moment_time < now + 5 * WEEK)
    old, new = (
        np.cumsum(cargo_to_come(desk, now)[0][0, ahead])
        for desk in (desk_for(tables), Desk(later.position(), make_plan(later)))
    )
    assert new[-1] < -250
    assert old == pytest.approx(new, abs=12)
