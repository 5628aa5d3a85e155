"""A simulated market without ships: products at fixed floors, quoted to customers with a highest rate."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from engine.base.clock import DAY, WEEK
from engine.carrier.response import Exponential
from engine.carrier.tables import CargoClass, IndexRow, Tables
from engine.forecast.market.follow import Follower
from engine.forecast.requests import Request, Shipments
from tests.support.carriers import NOW

# A customer's highest rate over the market's.
SHAPES = {
    "lognormal": stats.lognorm(0.25),
    "narrow": stats.lognorm(0.1, scale=1.05),
    "exponential": stats.expon(0.4, 0.5),
    "uniform": stats.uniform(0.3, 1.6),
}
TABLES = Tables(classes=(CargoClass("standard"),))


def shipments(requests):
    return Shipments.of(list(requests), ["standard"])


def paid(time, rate, product=("A", "B", "22G1", "standard"), outcome="accepted", **more):
    return Request(int(time), int(time) + WEEK, product, 1, outcome, float(rate), **more)


def quoted(time, price, won, product=("A", "B", "22G1", "standard")):
    outcome = "accepted" if won else "lost"
    return paid(time, price, product, outcome, quoted=float(price), own_price=True, live=True)


@dataclass
class World:
    shape: str = "lognormal"
    weekly_move: float = 0.09
    quotes_a_week: int = 2000
    weeks: int = 6
    past_weeks: int = 8
    index: bool = True
    price_test: float = 0.0
    floors: tuple[float, float] = (0.2, 0.9)
    seed: int = 0

    def share_of_best(self):
        """The expected margin of the quotes, over that of one who knows the market and the customers."""
        random, highest, weeks = (
            np.random.default_rng(self.seed),
            SHAPES[self.shape],
            self.past_weeks + self.weeks,
        )
        products = [(f"O{n % 5}", f"D{n}", "22G1", "standard") for n in range(20)]
        usual, floor = random.uniform(500, 3000, 20), random.uniform(*self.floors, 20)
        popularity = random.dirichlet(np.ones(20))
        common = np.cumsum(random.normal(0, self.weekly_move, weeks))
        local = np.cumsum(random.normal(0, self.weekly_move / 2, (weeks, 5)), axis=0)
        rate = usual * np.exp(common[:, None] + local[:, np.arange(20) % 5])
        start = NOW - self.past_weeks * WEEK
        rows = [IndexRow(start + (week + 1) * WEEK, 100 * np.exp(common[week])) for week in range(weeks)]
        follower = Follower(replace(TABLES, market=tuple(rows) if self.index else ()))

        def enquiries(week, count):
            times = np.sort(random.integers(0, WEEK, count)) + start + week * WEEK
            return times, random.choice(20, count, p=popularity)

        seen = [
            paid(time, rate[week, number] * random.lognormal(0, 0.08), products[number])
            for week in range(self.past_weeks)
            for time, number in zip(*enquiries(week, self.quotes_a_week // 2), strict=True)
        ]
        grid, earned, best, market = np.linspace(0.1, 3, 300), 0.0, 0.0, None
        for week in range(self.past_weeks, weeks):
            market = follower.fit(shipments(seen), start + week * WEEK, market)
            tests = 1 + self.price_test * random.uniform(-1, 1, (20, 3))
            floors = floor * rate[week - 1] * random.lognormal(0, 0.1, 20)
            times, numbers = enquiries(week, self.quotes_a_week)
            chance = random.random(len(times))
            most = ((grid - (floors / rate[week])[:, None]) * highest.sf(grid)).max(axis=1) * rate[week]
            best += most[numbers].sum()
            for some in np.array_split(np.arange(len(times)), WEEK // (DAY // 4)):
                own, rates = numbers[some], market.rates
                slots = np.array([rates.slots.get(product, -1) for product in products])
                believed = np.where(slots >= 0, rates.rates[slots], usual)[own]
                prices = believed * rates.responses.get("standard", Exponential(2)).best_price(
                    floors[own] / believed
                )
                prices *= tests[own, some % 3]
                wins = highest.sf(prices / rate[week, own])
                earned += (prices - floors[own]) @ wins
                answers = list(
                    map(quoted, times[some], prices, chance[some] < wins, [products[n] for n in own])
                )
                seen += answers
                market = follower.follow(market, shipments(answers), answers[-1].requested)
        self.market = market
        return earned / best
