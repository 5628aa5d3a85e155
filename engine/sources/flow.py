"""The stored schedule and demand, averaged over the coming weeks, as a `flow` problem in TEU."""

from collections import Counter, defaultdict
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.clock import DAY, WEEK
from engine.carrier.network import TEU, Network
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.models.flow.problem import FlowProblem, Port, Vessel
from engine.models.schema import Name, Strict, check_unique, index_of
from engine.plan.markets import Markets
from engine.plan.steady import steady_window
from engine.sources.advice import Advice, Remit
from engine.sources.source import Basis, Built, Json, Source


class FlowSource(Strict):
    services: Annotated[list[Name], Field(min_length=1, max_length=300)] | None = None
    """By default, all. Calls without a service form one that is named after their vessel."""
    balanced: bool = True
    deploy: bool = False
    """Whether to look for a better assignment of the services' own vessels."""
    vessels: list[Vessel] = Field(default_factory=list, max_length=100)
    """Further vessels to choose from, which implies `deploy`."""


def build(request: FlowSource, live: Live) -> Built:
    network = live.network
    start, stop = steady_window(network, live.now, live.now)
    legs = defaultdict(list)
    for leg in np.flatnonzero(
        network.is_leg & (network.departure >= start) & (network.departure < stop)
    ).tolist():
        legs[network.calls[leg].service or network.calls[leg].vessel].append(leg)
    check_unique(request.services or (), "services")
    for index, name in enumerate(request.services or ()):
        index_of(name, sorted(legs), f"services.{index}")
    services: list[Json] = []
    for name in request.services or sorted(legs):
        calls, sailed = _rotation(network, name, legs[name]), legs[name]
        capacity = _sailed_teu(network, calls, sailed) / ((stop - start) / WEEK)
        cost = round(float(network.leg_cost[sailed].mean()), 2)
        services.append({"name": name, "capacity": round(capacity, 2), "calls": calls, "leg_cost": cost})

    ports = sorted({code for service in services for code in service["calls"]})
    demand = _demand(network, set(ports), start, stop)
    if not demand:
        raise ModelError("no cargo is forecast between the ports of these services", "services")
    own = [{"name": service["name"], "capacity": service["capacity"]} for service in services]
    vessels = own + [vessel.model_dump() for vessel in request.vessels]
    problem = {
        "balanced": request.balanced,
        "equipment": {row["equipment"]: network.equipment[row["equipment"]].teu for row in demand},
        "ports": [_port(network, code, demand) for code in ports],
        "services": services,
        "demand": demand,
        "vessels": vessels if request.deploy or request.vessels else [],
    }
    return Built(problem, {})


def state(basis: Basis[FlowSource, FlowProblem], given: Json, live: Live) -> Json:
    """The largest demand among those that agree with what the caller gave."""
    lane = {key: given[key] for key in ("origin", "destination", "equipment") if key in given}
    rows = [row for row in basis.problem.demand if all(getattr(row, key) == lane[key] for key in lane)]
    if not rows:
        return {"equipment": max(basis.problem.demand, key=lambda row: row.containers).equipment}
    return max(rows, key=lambda row: row.containers).model_dump(exclude={"containers"}, exclude_none=True)


def advise(basis: Basis[FlowSource, FlowProblem], state: Json, action: Json, live: Live) -> list[Advice]:
    """A steady week has no dates, so there is nothing to post."""
    return []


def remit(basis: Basis[FlowSource, FlowProblem], state: Json, action: Json, live: Live) -> Remit:
    return Remit(("dates and transit times", "chance", "what is booked and in stock", "tonnes and plugs"))


def _port(network: Network, code: str, demand: list[Json]) -> Json:
    """The model has one set of costs for a port, so each type counts by its share of the port's cargo."""
    volumes: dict[str, float] = defaultdict(float)
    for row in [row for row in demand if code in (row["origin"], row["destination"])] or demand:
        volumes[row["equipment"]] += max(row["containers"], 1e-9)
    depots = {equipment: network.depots[code, equipment] for equipment in volumes}

    def mean(name: str) -> float | None:
        pairs = [
            (cost, volumes[kind]) for kind in depots if (cost := getattr(depots[kind], name)) is not None
        ]
        return round(sum(c * v for c, v in pairs) / sum(v for _, v in pairs), 4) if pairs else None

    costs = {name: mean(name) for name in Port.model_fields if name.endswith("_cost")}
    limit = network.pool_limit[list({network.lease_pool_of(code, equipment) for equipment in depots})].sum()
    unlimited = np.isinf(limit) or costs["lease_cost"] is None
    return {"code": code, **costs, "lease_limit": None if unlimited else float(limit)}


def _rotation(network: Network, service: str, legs: list[int]) -> list[str]:
    """The shortest round that one of the service's vessels sails and then begins again."""
    for last in np.unique(network.last_call[legs]).tolist():
        first = next(leg for leg in legs if network.last_call[leg] == last)
        ports = [call.location for call in network.calls[first : last + 1]]
        for length in range(2, len(ports) - 1):
            again = ports[length : 2 * length]
            if again == ports[: len(again)]:
                return ports[:length]
    raise ModelError(f"no vessel of {service!r} repeats a rotation; list the other services", "services")


def _sailed_teu(network: Network, calls: list[str], legs: list[int]) -> float:
    """On the leg that is sailed most, since a service that has just begun has not yet reached them all."""
    in_rotation = Counter(zip(calls, [*calls[1:], calls[0]], strict=True))
    teu: dict[tuple[str, str], float] = defaultdict(float)
    for leg in legs:
        teu[network.calls[leg].location, network.calls[leg + 1].location] += float(
            network.extra.own[leg, TEU]
        )
    return max(teu[ends] / count for ends, count in in_rotation.items())


def _demand(network: Network, ports: set[str], start: int, stop: int) -> list[Json]:
    markets, codes, types = Markets(network, start, stop), list(network.locations), list(network.equipment)
    window = markets.column(np.arange(start + DAY // 2, stop, DAY))
    weekly, rows = markets.weekly[:, window], []
    for product, market in enumerate(markets.product_market):
        origin, destination = codes[markets.origin[market]], codes[markets.destination[market]]
        if weekly[product].any() and {origin, destination} <= ports:
            rate = np.average(markets.fare[product, window], weights=weekly[product])
            figures = {"containers": round(float(weekly[product].mean()), 4), "rate": round(float(rate), 2)}
            rows.append(
                {
                    "origin": origin,
                    "destination": destination,
                    "equipment": types[markets.equipment[market]],
                    **figures,
                }
            )
    return rows


SOURCE = Source(FlowSource, build, state, advise, remit)
