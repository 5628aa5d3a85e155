"""What a source can name, so that a form can offer lists."""

from collections import defaultdict

import numpy as np

from app.advisory.policies.scope import names_of
from engine.carrier.network import Network
from engine.sources.source import Json


def choices(network: Network, now: int) -> Json:
    ports: dict[str | None, set[str]] = defaultdict(set)
    for leg in np.flatnonzero(network.is_leg & (network.cutoff > now)).tolist():
        ports[network.calls[leg].service].add(network.calls[leg].location)
    classes: dict[tuple[str, str, str], set[str]] = defaultdict(set)
    for row in network.tables.demand:
        if row.containers:
            classes[row.origin, row.destination, row.equipment].add(row.cargo_class)
    depots = sorted({(code, equipment) for *ends, equipment in classes for code in ends})
    closing = network.is_leg & (network.cutoff <= now) & (network.departure >= now)
    return {
        "ports": sorted({code for codes in ports.values() for code in codes}),
        "past_cutoff": [network.calls[leg].call for leg in np.flatnonzero(closing).tolist()],
        "services": [{"service": name, "ports": sorted(ports[name])} for name in sorted(filter(None, ports))],
        "lanes": [
            {"origin": origin, "destination": destination, "equipment": equipment, "classes": sorted(names)}
            for (origin, destination, equipment), names in sorted(classes.items())
        ],
        "depots": [
            {"location": code, "equipment": kind, "leases": network.depots[code, kind].lease_cost is not None}
            for code, kind in depots
        ],
        "names": names_of(network.locations, network),
    }
