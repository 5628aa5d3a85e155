"""The `flow` model on LINER-LIB's best known networks, against their published values.

Takes a folder of cases, each with `problem`, `expect` and `tolerance`. Exits with 1 if one is missed.
"""

import argparse
import json
import sys
import time
from pathlib import Path
from typing import Any

from engine import get_model


def timed(problem: dict[str, Any]) -> tuple[dict[str, Any], float]:
    model, started = get_model("flow"), time.process_time()
    return model.solve(problem).result, time.process_time() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--deploy", action="store_true", help="also reassign the services' own vessels")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.json"))
    if not paths:
        parser.error(f"{arguments.folder} holds no cases")
    missed = False
    for path in paths:
        case = json.loads(path.read_text())
        problem, published = case["problem"], case["expect"]["value"]
        result, seconds = timed(problem)
        gap = result["value"] / published - 1
        missed |= abs(gap) > case["tolerance"]
        print(
            f"{path.stem:12} {result['value']:14,.0f} published {published:14,.0f} {gap:+.4%} {seconds:.2f} s"
        )
        if arguments.deploy:
            vessels = [{"name": row["name"], "capacity": row["capacity"]} for row in problem["services"]]
            result, seconds = timed({**problem, "vessels": vessels})
            found = result["deployment"]
            gain, room = found["gain"] / result["value"], found["bound"] / found["value"] - 1
            print(f"{'':12} redeployed {gain:+.2%}, at most {room:.2%} from the optimum, {seconds:.1f} s")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
