import sys
import threading

import pytest

from app.kit import parallel
from app.kit.problems import Problem
from app.kit.settings import Settings
from engine.carrier.orders import OrderError
from tests.support.cluster_tasks import refuse


def test_threads_run_side_by_side_and_keep_the_order(monkeypatch):
    monkeypatch.setattr(parallel, "cores", lambda: 2)
    pair = threading.Barrier(2, timeout=30)

    def negate_in_pairs(number):
        pair.wait()
        return -number

    assert list(parallel.thread_map(negate_in_pairs, range(6))) == [0, -1, -2, -3, -4, -5]


def test_an_error_comes_back_whole_from_another_process():
    with pytest.raises(OrderError) as raised:
        list(parallel.local_map(refuse, ["origin", "destination"], processes=2))
    assert (raised.value.field, raised.value.mend) == ("origin", "Check the code.")


def test_dask_is_needed_only_with_a_scheduler(monkeypatch):
    monkeypatch.delitem(sys.modules, "app.kit.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with parallel.open_mapper(Settings(), map) as mapper:
        assert mapper is map
    with pytest.raises(Problem, match="Dask is not installed") as raised:
        parallel.open_mapper(Settings(dask_scheduler="tcp://127.0.0.1:8786"), map)
    assert "`dask` extra" in raised.value.hint
