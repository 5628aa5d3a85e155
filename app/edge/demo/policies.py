"""Policies for the demo's worker to solve once the server is up."""

from typing import Any

from app.core.jobs.policies import queue_version
from app.core.ledger.txn import Txn

SOURCES: dict[tuple[str, str], dict[str, Any]] = {
    ("leg", "pacific-crossing"): {"service": "TPX", "origin": "KRPUS", "days_ahead": 21},
    ("network", "hakata-shuttle"): {"services": ["KJS"], "days_ahead": 14},
    ("shuttle", "hakata-twenties"): {"service": "KJS", "equipment": "22G1", "periods": 8},
    ("depot", "omaha"): {"location": "USOMA", "equipment": "45G1"},
    ("restock", "memphis"): {"location": "USMEM", "equipment": "45G1"},
}


def queue_policies(txn: Txn) -> None:
    for (model, name), source in SOURCES.items():
        queue_version(txn.connection, model, name, {"source": source}, txn.now, actor=txn.actor)
