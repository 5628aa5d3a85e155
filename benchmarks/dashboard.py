"""CPU time of what each dashboard page reads, beside the full list of legs that the heat map replaces.

python benchmarks/dashboard.py KEY, with HEADHAUL_DATABASE_URL naming a loaded and planned database.
"""

import statistics
import sys
import time

from fastapi.testclient import TestClient

from app.server import create_app

REPEATS = 5


def measure(client: TestClient, address: str) -> tuple[float, int]:
    """The median CPU seconds and the bytes of an answer, once warm."""
    size = len(client.get(f"/v1/{address}").raise_for_status().content)
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()
        client.get(f"/v1/{address}")
        seconds.append(time.process_time() - started)
    return statistics.median(seconds), size


def main(key: str) -> None:
    with TestClient(create_app(), headers={"Authorization": f"Bearer {key}"}) as client:
        weeks = client.get("/v1/leg-weeks?weeks=9").raise_for_status().json()
        first, end, leg = weeks["weeks"][0], weeks["weeks"][-1], weeks["rows"][0]["legs"][4]["id"]
        baseline = f"legs?departure_from={first}&departure_to={end}&limit=100000"
        reads = (
            "status",
            "overview",
            "work",
            "leg-weeks?weeks=8",
            f"legs/{leg}",
            "stock/depots?limit=100000",
        )
        results = {each: measure(client, each) for each in (baseline, *reads, "moves?limit=100000")}
    for address, (seconds, size) in results.items():
        ratio = seconds / results[baseline][0]
        print(f"{1000 * seconds:6.1f} ms  {ratio:5.2f}  {size / 1000:7.1f} kB  {address}")


if __name__ == "__main__":
    main(sys.argv[1])
