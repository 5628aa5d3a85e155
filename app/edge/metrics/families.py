"""What /metrics reports, in the Prometheus text format."""

from collections.abc import Iterable, Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

import db.jobs
from app.core.context import Context
from app.edge.metrics.traffic import BOUNDS_SECONDS, SECONDS, UNLOGGED, Series
from app.kit.problems import Problem
from db.database import outage

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _Collected(Collector):
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = list(families)

    def collect(self) -> Iterable[Metric]:
        return self._families


def as_text(families: Iterable[Metric]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Collected(families))
    return generate_latest(registry)


def of_traffic(totals: Series) -> Iterator[Metric]:
    requests = CounterMetricFamily(
        "headhaul_requests", "Requests answered.", labels=("method", "route", "status")
    )
    durations = HistogramMetricFamily(
        "headhaul_request_duration_seconds", "Time taken to answer.", labels=("method", "route")
    )
    by_route: dict[tuple[str, str], list[list[float]]] = {}
    for (method, route, status), series in sorted(totals.items()):
        requests.add_metric((method, route, str(status)), sum(series[:SECONDS]))
        by_route.setdefault((method, route), []).append(series)
    for labels, each_status in by_route.items():
        series = [sum(column) for column in zip(*each_status, strict=True)]
        buckets = zip([*map(str, BOUNDS_SECONDS), "+Inf"], accumulate(series[:SECONDS]), strict=True)
        durations.add_metric(labels, list(buckets), series[SECONDS])
    yield from (requests, durations)
    dropped = sum(series[UNLOGGED] for series in totals.values())
    yield CounterMetricFamily(
        "headhaul_log_lines_dropped", "Request lines that the log was too slow for.", dropped
    )


async def of_service(context: Context) -> list[Metric]:
    """Read from the database, so every process says the same. In an outage only that is reported."""
    up = GaugeMetricFamily("headhaul_database_up", "1 if the database answers.")
    try:
        counts = await context.query(db.jobs.count_by_status)
        view = await context.ledger.read()
    except Exception as error:
        if not (outage(error) or (isinstance(error, Problem) and error.status == 503)):
            raise
        up.add_metric((), 0)
        return [up]
    up.add_metric((), 1)
    jobs = GaugeMetricFamily("headhaul_jobs", "Stored jobs.", labels=("status",))
    for status in ("queued", "running", "succeeded", "failed"):
        jobs.add_metric((status,), counts.get(status, 0))
    plan, settings = view.plan, context.settings
    stale = plan is None or settings.is_stale(plan.made_at, view.now)
    families: list[Metric] = [
        up,
        jobs,
        CounterMetricFamily("headhaul_ledger_events", "Events in the ledger.", view.seq),
        GaugeMetricFamily("headhaul_plan_loaded", "1 if a plan serves.", int(plan is not None)),
        GaugeMetricFamily("headhaul_plan_stale", "1 if the plan is stale, or there is none.", int(stale)),
    ]
    if plan is not None:
        age = view.now - plan.made_at
        families.append(
            GaugeMetricFamily("headhaul_plan_age_seconds", "The age of the plan that serves.", age)
        )
    return families
