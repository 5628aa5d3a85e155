"""Fits to a hotel's real bookings and to rates that follow a real index, scored beside plain methods."""

import csv
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from app.kit import times
from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, IndexRow, Location, Tables
from engine.forecast.fit import fit_all
from engine.forecast.records import Records
from engine.forecast.requests import Request

DATA = Path(__file__).parents[3] / "shared" / "data"
HOTEL, NINGBO = DATA / "hotel" / "bookings.csv", DATA / "ncfi" / "west-coast.csv"
DATES = ("2016-05-02", "2016-09-05", "2017-01-02", "2017-05-01")
LANE = ("A", "B", "42G1")
PORTS = (Location("A", 100), Location("B", 100))
WEEKS = 16
RATE_SPREAD = 0.08


def day(text: str) -> int:
    return times.parse(f"{text}T00:00Z")


class Outturn(NamedTuple):
    """Bookings by [class, ready week from the fit's date]."""

    actual: Floats
    forecasts: dict[str, Floats]


@cache
def hotel_bookings(path: Path) -> list[Request]:
    """Each as one container on one lane, with its market segment as the class."""
    with path.open(newline="") as file:
        return [
            Request(
                day(row["requested"]),
                day(row["ready"]),
                (*LANE, row["class"]),
                1,
                row["outcome"],
                float(row["rate"]) if row["rate"] else None,
                cancelled_at=day(row["cancelled"]) if row["cancelled"] else None,
            )
            for row in csv.DictReader(file)
        ]


def hotel_outturn(now: int, path: Path = HOTEL) -> Outturn:
    """The fit of a Monday, and pickup: what is in hand, plus what recent weeks gained from as far out."""
    bookings = hotel_bookings(path)
    classes = sorted({row.product[3] for row in bookings})
    tables = Tables(locations=PORTS, classes=tuple(map(CargoClass, classes)))
    known = [row for row in bookings if row.requested < now]
    forecast = fit_all(known, tables, now, backtested=False).forecast
    assert forecast
    fitted = np.array([np.add(fit.requested, fit.remaining)[:WEEKS] for fit in forecast.products])

    asked, ready = (np.array([(row[column] - now) // WEEK for row in bookings]) for column in (0, 1))
    cargo_class = np.array([classes.index(row.product[3]) for row in bookings])

    def count(chosen: np.ndarray) -> Floats:
        return np.bincount(cargo_class[chosen], minlength=len(classes)).astype(float)

    def pickup(weeks: int) -> Floats:
        recent = (-weeks <= ready) & (ready < 0)
        gained = [count(recent & (ready - asked <= ahead)) / weeks for ahead in range(WEEKS)]
        return np.transpose([count((ready == ahead) & (asked < 0)) + gained[ahead] for ahead in range(WEEKS)])

    actual = np.transpose([count(ready == ahead) for ahead in range(WEEKS)])
    return Outturn(actual, {"fit": fitted, **{f"pickup {weeks}": pickup(weeks) for weeks in (4, 8, 13)}})


def error(outturns: list[Outturn], method: str, weeks: slice = slice(8), *, by_class: bool = True) -> float:
    """The absolute error by week, over the bookings that came."""
    gaps = np.array([(each.forecasts[method] - each.actual)[:, weeks] for each in outturns])
    total = sum(each.actual[:, weeks].sum() for each in outturns)
    return float(np.abs(gaps if by_class else gaps.sum(axis=1)).sum() / total)


def bias(outturn: Outturn, method: str, weeks: slice = slice(8, 16)) -> float:
    return float(outturn.forecasts[method][:, weeks].sum() / outturn.actual[:, weeks].sum() - 1)


def rate_errors(
    seed: int, weekly: int, every: int, *, indexed: bool = False, path: Path = NINGBO
) -> Iterator[tuple[float, float]]:
    """Next week's absolute log error of the fitted rate, and of last week's mean, every so many weeks.

    `weekly` bookings pay the week's index, give or take RATE_SPREAD. Each fit has a year of them.
    """
    with path.open(newline="") as file:
        index = np.array([float(row["index"]) for row in csv.DictReader(file)])
    random, start = np.random.default_rng(seed), day("2014-01-06")
    paid = index[:, None] * np.exp(random.normal(-(RATE_SPREAD**2) / 2, RATE_SPREAD, (len(index), weekly)))
    asked = start + WEEK * np.arange(len(index))[:, None] + np.sort(random.integers(0, WEEK, paid.shape))
    for week in range(52, len(index), every):
        past = range(week - 52, week)
        published = tuple(IndexRow(start + n * WEEK + 4 * DAY, index[n]) for n in past if indexed)
        tables = Tables(locations=PORTS, classes=(CargoClass("standard"),), market=published)
        bookings = (
            Request(time, time + 10 * DAY, (*LANE, "standard"), 1, "accepted", rate)
            for n in past
            for time, rate in zip(asked[n].tolist(), paid[n].tolist(), strict=True)
        )
        forecast = fit_all(Records(tables, bookings), tables, start + week * WEEK, backtested=False).forecast
        assert forecast
        fitted, last = np.abs(np.log([forecast.products[0].rate, paid[week - 1].mean()] / index[week]))
        yield float(fitted), float(last)
