"""benchmarks/linerlib.py rebuilds the workbooks on which the published figures were measured."""

import pytest

from app.core.snapshot.tables import rows_from_path
from benchmarks.linerlib import INSTANCES, Service, arrival_hours, calls_of, main
from tests.support.workbooks import NOW, SHARED, shared_workbook

SOURCE = SHARED.parent / "data" / "linerlib"


@pytest.mark.skipif(not SOURCE.is_dir(), reason="../shared/data/linerlib is absent")
@pytest.mark.parametrize("instance", INSTANCES)
@pytest.mark.slow
def test_the_workbook_loads_as_the_reference_one(instance, tmp_path):
    reference = rows_from_path(shared_workbook(instance), NOW)
    assert main([str(SOURCE), str(tmp_path), "--instance", instance]) == 0
    assert rows_from_path(tmp_path / instance, NOW) == reference


def test_sea_time_follows_distance_and_each_port_is_called_weekly():
    """Two weeks less three days in port leave 264 hours at sea, split 1:2:3."""
    service = Service(450, 2, ["A", "B", "C"])
    miles = {("A", "B"): 100, ("B", "C"): 200, ("C", "A"): 300}
    assert arrival_hours(service, miles) == [0, 24 + 44, 48 + 132]
    calls = list(calls_of(8, service, miles))
    assert [sum(call["location"] == port for call in calls) for port in "ABC"] == [36] * 3
    assert min(call["arrival"] for call in calls if call["location"] == "A") == "2027-01-05T00:00Z"


def test_a_wrong_folder_is_named(tmp_path, capsys):
    assert main([str(tmp_path), str(tmp_path / "out")]) == 1
    assert "Demand_Baltic.csv" in capsys.readouterr().err
