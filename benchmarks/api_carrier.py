"""The carrier that `api_speed` serves: a workbook with customers, charges and accounts, and its requests."""

import csv
import random
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from app.kit.times import iso
from engine.base.clock import DAY
from engine.carrier.network import Network

ACCOUNT, MAX_DISCOUNT, MAX_SHARE = "FORWARDER", 0.25, 0.4
CUSTOMERS = [f"Shipper {number}" for number in range(200)]
PAST_BOOKINGS, PAST_DAYS = 10_000, 112
_CHARGES = (  # name, amount, per, passed on
    ("bunker", 120, "teu", "no"),
    ("terminal_origin", 95, "container", "yes"),
    ("terminal_destination", 110, "container", "yes"),
    ("documents", 45, "booking", "no"),
)


def write_in_use(workbook: Path, folder: Path, now: int) -> Path:
    """A copy of a folder of CSV files, with charges, an account's limits and a history of customers."""
    folder.mkdir()
    for file in workbook.glob("*.csv"):
        shutil.copyfile(file, folder / file.name)
    charges = [(*row, iso(now - 365 * DAY)) for row in _CHARGES]
    _write(folder / "charges.csv", "charge,amount,per,passed_on,valid_from", charges)
    _write(folder / "accounts.csv", "account,max_discount,max_share", [(ACCOUNT, MAX_DISCOUNT, MAX_SHARE)])
    with (workbook / "demand.csv").open(newline="") as file:
        demand = list(csv.DictReader(file))
    columns = "requested,ready,origin,destination,equipment,class,containers,customer,outcome"
    _write(folder / "history.csv", columns, _history(demand, now))
    return folder


def shipments(network: Network, now: int, count: int, most_containers: int) -> list[dict[str, Any]]:
    """Lanes in proportion to their volume, at 0.6 to 1.3 times their rate plus any charges."""
    draw, demand, asked = random.Random(count), list(network.tables.demand), []
    customers = sorted({row.customer for row in network.tables.customers})
    for row in draw.choices(demand, [row.containers for row in demand], k=count):
        ready, containers = now + draw.randint(2, 35) * DAY, draw.randint(1, most_containers)
        charges = network.prices.charges.spread(
            (row.origin, row.destination, row.equipment), ready, containers
        )
        line = {
            "equipment": row.equipment,
            "containers": containers,
            "weight_t": draw.randint(8, 20),
            "rate": round(row.rate * draw.uniform(0.6, 1.3) + charges.total, 2),
        }
        lane = {"origin": row.origin, "destination": row.destination, "class": row.cargo_class}
        named = {"customer": draw.choice(customers)} if customers else {}
        asked.append({**lane, "ready": iso(ready)[:10], **named, "cargo": [line]})
    return asked


def _history(demand: Sequence[dict[str, str]], now: int) -> Iterable[Sequence[Any]]:
    """Each customer cancels a share of its own, between 2% and 30%."""
    draw = random.Random(0)
    risk = {name: draw.uniform(0.02, 0.3) for name in CUSTOMERS}
    for row in draw.choices(demand, [float(row["containers"]) for row in demand], k=PAST_BOOKINGS):
        requested, customer = now - draw.randint(1, PAST_DAYS * DAY), draw.choice(CUSTOMERS)
        times = iso(requested), iso(requested + draw.randint(2, 35) * DAY)
        product = (row[name] for name in ("origin", "destination", "equipment", "class"))
        outcome = "cancelled" if draw.random() < risk[customer] else "accepted"
        yield (*times, *product, draw.randint(1, 6), customer, outcome)


def _write(path: Path, columns: str, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns.split(","), *rows])
