"""Turn the public LINER-LIB files into workbooks. docs/benchmark-data.md gives the assumptions.

The data are from github.com/blof/LINERLIB: Brouer, Alvarez, Plum, Pisinger and Sigurd, Transportation Science
48(2), 2014. The networks are from Brouer, Desaulniers and Pisinger, Transportation Research Part E 72, 2014.
"""

import argparse
import csv
import re
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

Row = dict[str, Any]
Miles = Mapping[tuple[str, str], float]

INSTANCES = {
    "baltic": ("data/Demand_Baltic.csv", "results/Baltic_best_base.log"),
    "pacific": ("data/Demand_Pacific.csv", "results/Corrected_Pacific_base_pid_18529_7.log"),
    "europe-asia": ("data/Demand_EuropeAsia.csv", "results/Corrected_EUAS_base_pid_1530_2.log"),
}

START = datetime(2027, 1, 4, tzinfo=UTC)
WEEKS = 36
WEEK_HOURS, PORT_HOURS = 168, 24
EQUIPMENT, TEU_PER_FFE, CARGO_T, TONNES_PER_TEU = "42G1", 2, 14, 12
DEMAND_FACTOR = 1.2  # after cancellations
STOCK_WEEKS = 5
EMPTY_LIFT_SHARE = 0.4
BOX_TERMS = {"holding_cost": 3, "lease_cost": 900, "turn_days": 7}
CLASS_TERMS = {"wait_days": 7, "roll_cost": 600}


class CargoClass(NamedTuple):
    name: str
    volume_share: float
    rate_factor: float
    lead_days: int
    cancel_share: float
    order_size: int


CLASSES = (
    CargoClass("saver", 0.35, 0.75, 21, 0.2, 4),
    CargoClass("standard", 0.45, 1, 12, 0.12, 3),
    CargoClass("express", 0.2, 1.4375, 4, 0.05, 2),
)


class Service(NamedTuple):
    """A weekly loop, so a round trip takes as many weeks as it has vessels."""

    capacity_ffe: int
    vessels: int
    ports: list[str]


def read_table(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def read_services(path: Path) -> list[Service]:
    pattern = r"^service \d+ service id \d+\s+capacity (\d+)\s+# vessels (\d+)(.*?)^ speed"
    services = [
        Service(int(capacity), int(vessels), re.findall(r"^\d+\t(\w+)\t", rotation, re.M))
        for capacity, vessels, rotation in re.findall(pattern, path.read_text("latin-1"), re.M | re.S)
    ]
    if not services:
        raise ValueError(f"{path} lists no service")
    return services


def read_miles(path: Path) -> Miles:
    """A pair of ports has a row for each choice of canals; this takes the shortest."""
    miles: dict[tuple[str, str], float] = {}
    for row in read_table(path):
        pair, distance = (row["fromUNLOCODe"], row["ToUNLOCODE"]), float(row["Distance"])
        miles[pair] = min(distance, miles.get(pair, distance))
    return miles


def arrival_hours(service: Service, miles: Miles) -> list[int]:
    """When each port is reached, counted from the first."""
    ports = service.ports
    legs = [miles[pair] for pair in zip(ports, [*ports[1:], ports[0]], strict=True)]
    sea_hours = service.vessels * WEEK_HOURS - len(ports) * PORT_HOURS
    return [round(n * PORT_HOURS + sea_hours * sum(legs[:n]) / sum(legs)) for n in range(len(ports))]


def calls_of(index: int, service: Service, miles: Miles) -> Iterator[Row]:
    name, loop_hours = f"S{index + 1:02}", service.vessels * WEEK_HOURS
    arrivals = arrival_hours(service, miles)
    for vessel in range(service.vessels):
        # The first voyage began a round trip earlier, so every leg is sailed from the first week on.
        first = index % 7 * 24 + vessel * WEEK_HOURS - loop_hours
        for voyage, begins in enumerate(range(first, WEEKS * WEEK_HOURS, loop_hours), 1):
            for port, hours in zip(service.ports, arrivals, strict=True):
                if 0 <= begins + hours < WEEKS * WEEK_HOURS:
                    yield {
                        "service": name,
                        "vessel": f"{name}-{vessel + 1}",
                        "voyage": f"V{voyage:03}",
                        "location": port,
                        "arrival": _time(begins + hours),
                        "departure": _time(begins + hours + PORT_HOURS),
                    }


def vessels_of(index: int, service: Service) -> Iterator[Row]:
    teu = service.capacity_ffe * TEU_PER_FFE
    for vessel in range(service.vessels):
        yield {
            "vessel": f"S{index + 1:02}-{vessel + 1}",
            "teu": teu,
            "tonnes": teu * TONNES_PER_TEU,
            "plugs": 0,
        }


def location_of(port: Row) -> Row:
    return {
        "code": port["UNLocode"],
        "name": port["name"],
        "latitude": port["Latitude"],
        "longitude": port["Longitude"],
        "handling_cost": port["CostPerFULL"],
        "transshipment_cost": port["CostPerFULLTrnsf"],
        "empty_handling_cost": round(EMPTY_LIFT_SHARE * float(port["CostPerFULL"])),
        **BOX_TERMS,
    }


def demand_of(lane: Row, cargo_class: CargoClass) -> Row:
    shipped = float(lane["FFEPerWeek"]) * DEMAND_FACTOR * cargo_class.volume_share
    return {
        "origin": lane["Origin"],
        "destination": lane["Destination"],
        "equipment": EQUIPMENT,
        "class": cargo_class.name,
        "containers": round(shipped / (1 - cargo_class.cancel_share), 2),
        "rate": round(float(lane["Revenue_1"]) * cargo_class.rate_factor),
        "weight_t": CARGO_T,
    }


def workbook(source: Path, instance: str) -> dict[str, list[Row]]:
    demand_file, network_file = INSTANCES[instance]
    lanes, services = read_table(source / demand_file), read_services(source / network_file)
    ports = {port["UNLocode"]: port for port in read_table(source / "data/ports.csv")}
    miles = read_miles(source / "data/dist_dense.csv")
    codes = sorted(
        {lane[end] for lane in lanes for end in ("Origin", "Destination")}
        | {port for service in services for port in service.ports}
    )
    exports: Counter[str] = Counter()
    for lane in lanes:
        exports[lane["Origin"]] += int(lane["FFEPerWeek"])
    return {
        "locations": [location_of(ports[code]) for code in codes],
        "vessels": [row for index, service in enumerate(services) for row in vessels_of(index, service)],
        "schedule": [
            row for index, service in enumerate(services) for row in calls_of(index, service, miles)
        ],
        "classes": [
            {"class": name, "lead_days": lead, "cancel_share": cancels, "order_size": size, **CLASS_TERMS}
            for name, _, _, lead, cancels, size in CLASSES
        ],
        "demand": [demand_of(lane, cargo_class) for lane in lanes for cargo_class in CLASSES],
        "stock": [
            {"location": code, "equipment": EQUIPMENT, "empty": STOCK_WEEKS * exports[code]} for code in codes
        ],
    }


def write(folder: Path, tables: Mapping[str, Sequence[Row]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


def _time(hours: int) -> str:
    return f"{START + timedelta(hours=hours):%Y-%m-%dT%H:%MZ}"


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a copy of LINERLIB, with its data and results folders")
    parser.add_argument("target", type=Path, help="gets a folder of CSV files for each instance")
    parser.add_argument("--instance", choices=INSTANCES, action="append", help="by default, all")
    args = parser.parse_args(words)
    for instance in args.instance or INSTANCES:
        try:
            tables = workbook(args.source, instance)
            write(args.target / instance, tables)
        except (OSError, ValueError) as error:
            print(f"{instance}: {error}", file=sys.stderr)
            return 1
        except KeyError as error:
            print(f"{instance}: the files in {args.source} lack {error}", file=sys.stderr)
            return 1
        print(
            f"{args.target / instance}: {', '.join(f'{len(rows)} {name}' for name, rows in tables.items())}"
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
