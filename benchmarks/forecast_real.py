"""Scores the forecast on a hotel's real bookings, and the fitted rate on the Ningbo freight index.

Exits with 1 if the fit loses to pickup, or its rate errs by over 1.15 times as much as last week's mean.
Run from the repository as `python -m benchmarks.forecast_real`.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from engine.base.clock import WEEK
from tests.support.real_records import (
    DATES,
    HOTEL,
    NINGBO,
    Outturn,
    bias,
    day,
    error,
    hotel_outturn,
    rate_errors,
)

MOST_RATE_ERROR = 1.15


def show(name: str, outturns: list[Outturn]) -> None:
    print(name)
    for method in outturns[0].forecasts:
        worst = max((bias(each, method) for each in outturns), key=abs)
        print(
            f"  {method:10} weeks 1-8: {error(outturns, method):6.1%} by class,"
            f" {error(outturns, method, by_class=False):6.1%} in all;"
            f" weeks 9-16: {error(outturns, method, slice(8, 16)):6.1%} by class, worst bias {worst:+.0%}"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hotel", type=Path, default=HOTEL)
    parser.add_argument("--index", type=Path, default=NINGBO)
    parser.add_argument("--only", choices=("hotel", "rates"))
    parser.add_argument("--every", type=int, default=4, help="weeks between fits of the rate")
    arguments, met = parser.parse_args(), True
    if arguments.only != "rates":
        four = [hotel_outturn(day(date), arguments.hotel) for date in DATES]
        for date, outturn in zip(DATES, four, strict=True):
            show(date, [outturn])
        show("the four dates", four)
        others = set(range(day("2015-11-02"), day("2017-05-08"), 3 * WEEK)) - set(map(day, DATES))
        show(f"{len(others)} other dates", [hotel_outturn(now, arguments.hotel) for now in sorted(others)])
        met = error(four, "fit") == min(error(four, method) for method in four[0].forecasts)
    if arguments.only != "hotel":
        for weekly, indexed in ((3, False), (20, False), (100, False), (20, True)):
            errors = rate_errors(0, weekly, arguments.every, indexed=indexed, path=arguments.index)
            fitted, last = np.mean(list(errors), axis=0)
            name = f"{weekly} bookings a week, {'with' if indexed else 'no'} index"
            print(
                f"{name}: fit {fitted:.1%}, last week's mean {last:.1%}, ratio {fitted / last:.2f}",
                flush=True,
            )
            met &= fitted <= MOST_RATE_ERROR * last
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
