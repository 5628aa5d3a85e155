"""The pilot's estimate beside the gain that a replay measures, as it stands and once it is calibrated.

    python -m benchmarks.pilot PATH [--weeks N] [--seeds N] [--export]

Each seed's estimate is calibrated on the other seeds alone.
"""

import argparse

from app.cli.replay import read_rows
from app.kit import times
from app.kit.settings import Settings
from app.planning.replays.calibration import WEEKS, estimate, simulate

START = "2027-01-04T00:00Z"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--weeks", type=int, default=WEEKS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--export", action="store_true", help="record no sailings and no moves of empties")
    arguments, start = parser.parse_args(), times.parse(START)
    rows, gains, estimates = read_rows(arguments.path, start), [], []
    start = max(start, min(call["arrival"] for call in rows["schedule"]))
    for seed in range(arguments.seeds):
        season = simulate(rows, start, arguments.weeks, seed)
        gains.append(season.gain)
        estimates.append(estimate(season, Settings(), arguments.export)["gain"])
        print(f"seed {seed}: profit {season.profit:,.0f}, gain {season.gain:,.0f},", end=" ")
        print(f"estimate {estimates[-1]:,.0f} ({estimates[-1] / season.gain:.2f} of it)", flush=True)
    print(f"The estimates come to {sum(estimates) / sum(gains):.2f} of the gains.")
    if len(gains) > 1:
        for seed, (gain, estimated) in enumerate(zip(gains, estimates, strict=True)):
            calibrated = estimated * (sum(gains) - gain) / (sum(estimates) - estimated)
            print(f"seed {seed}: calibrated {calibrated:,.0f} ({calibrated / gain:.2f} of the gain)")


if __name__ == "__main__":
    main()
