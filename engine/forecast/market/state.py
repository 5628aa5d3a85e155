"""What is believed of the market at one time, and its stored form."""

import io
import json
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import WEEK
from engine.base.kernels import kernel
from engine.carrier.prices import Product
from engine.carrier.response import LOG_RATIOS, FittedResponse
from engine.carrier.tables import MarketRates
from engine.forecast.market.kalman import FIRST_CLASS, KNOTS, NODE, SLOPE, Belief, basis

FORMAT = 1
MIN_ANSWERS = 30  # quotes won or lost, before their response replaces the class's elasticity
NAMED_LATELY = 0.5  # rates, each counting half as much for every fortnight of its age

# The shape before any quote: half are won at the market's rate, with an elasticity a little above 2.
PRIOR_SLOPE = 4.5
SHAPE_VARIANCES = np.array([0.8, 2.0, *[1.0] * len(KNOTS)]) ** 2
CLASS_VARIANCES = np.array([0.25, 0.6]) ** 2
LANE_DRIFT, PRODUCT_DRIFT = 0.4, 0.2  # as shares of an origin's

# Rows of `Market.counts`.
NAMED, ANSWERED, WINS = range(3)


class Noise(NamedTuple):
    """Standard deviations of log rates. The defaults stand until the requests tell them."""

    trade: float = 0.06  # this and the next: the drift in a week
    origin: float = 0.03
    index_move: float = 0.04  # of an index's move about the carrier's own
    rate: float = 0.08  # of named rates about the market's


class Reading(NamedTuple):
    """How far one series of the index has been read."""

    date: int
    log_index: float
    since: int  # an earlier date, and the log move from it: if that move changes, rows were corrected
    move: float
    level: float  # of the trade's node, just after the reading


def _empty(*shape: int, kind: Any = float) -> Any:
    return lambda: np.zeros(shape, kind)


@dataclass(eq=False)
class Market:
    """Treat it as a value: `fit` and `follow` change only their own copies.

    Nodes are named by JSON: a scope of the index, an origin, a lane or a product, after their tier.
    """

    time: int
    noise: Noise = field(default_factory=Noise)
    answers: int = 0  # the quotes that were ever won or lost
    shape_time: int = 0
    classes: list[str] = field(default_factory=list)
    slots: dict[Product, int] = field(default_factory=dict)
    node_names: dict[str, int] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)  # by trade node
    nodes: Any = field(default_factory=_empty(0, kind=NODE))
    levers: Floats = field(default_factory=_empty(0, FIRST_CLASS))
    paths: Ints = field(default_factory=_empty(0, 4, kind=np.int64))
    product_class: Ints = field(default_factory=_empty(0, kind=np.int64))
    written: Floats = field(
        default_factory=_empty(0)
    )  # [product]: the planner's rate when it was last read, or zero
    heard: Any = field(
        default_factory=_empty(0, kind=bool)
    )  # [product]: whether any request has told of its rate
    counts: Floats = field(
        default_factory=_empty(3, 0)
    )  # [NAMED | ANSWERED | WINS, product], fading with age
    shape: Floats = field(default_factory=lambda: PRIOR_SLOPE * np.eye(FIRST_CLASS)[SLOPE])
    shape_covariance: Floats = field(default_factory=lambda: np.diag(SHAPE_VARIANCES))
    past_times: Ints = field(default_factory=_empty(0, kind=np.int64))
    past_rates: Any = field(
        default_factory=_empty(0, 0, kind=np.float32)
    )  # [time, product]; NaN before a product was known

    def copy(self) -> "Market":
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        # Both are replaced whole when they change, and are large.
        shared = ("slots", "node_names", "past_rates")
        return Market(**{name: part if name in shared else copy(part) for name, part in parts.items()})

    def belief(self) -> Belief:
        weekly = np.array(
            [self.noise.trade, *(self.noise.origin * s for s in (1, LANE_DRIFT, PRODUCT_DRIFT))]
        )
        return Belief(
            self.nodes,
            self.levers,
            self.paths,
            self.product_class,
            self.shape,
            self.shape_covariance,
            np.concatenate([SHAPE_VARIANCES, np.tile(CLASS_VARIANCES, len(self.classes))]),
            weekly**2 / WEEK,
            self.noise.rate**2,
        )

    def levels(self) -> Floats:
        """By node."""
        return np.asarray(self.nodes["mean"] + self.levers @ self.shape)

    def log_rates(self) -> Floats:
        """By product."""
        return np.asarray(self.levels()[self.paths].sum(axis=1))

    def log_errors(self) -> Floats:
        """By product: the standard error of its log rate."""
        waited = np.maximum(self.time - self.nodes["time"][self.paths], 0)
        return np.asarray(np.sqrt((self.nodes["variance"][self.paths] + self.belief().drift * waited).sum(1)))

    def rates_at(self, time: int) -> Floats:
        """By product, at the latest time on record up to this one, or else the first. NaN if unknown."""
        rates = np.full(len(self.slots), np.nan)
        if len(self.past_times):
            then = self.past_rates[max(np.searchsorted(self.past_times, time, "right") - 1, 0)]
            rates[: len(then)] = then
        return rates

    @cached_property
    def rates(self) -> MarketRates:
        """What plans, quotes and tariffs read."""
        fitted = self.classes if self.answers >= MIN_ANSWERS else []
        return MarketRates(
            self.time,
            self.slots,
            np.asarray(np.exp(self.log_rates()).round(6)),
            self.counts[NAMED] >= NAMED_LATELY,
            self.noise.rate,
            {name: self._response(number) for number, name in enumerate(fitted)},
        )

    def _response(self, cargo_class: int) -> FittedResponse:
        won = _curve(self.shape, cargo_class)
        terms = [SLOPE, FIRST_CLASS + 2 * cargo_class + 1]
        slope_error = np.sqrt(self.shape_covariance[np.ix_(terms, terms)].sum())
        return FittedResponse(won, float(slope_error * (1 - won[len(won) // 2])))

    def to_bytes(self) -> bytes:
        """A zip of plain arrays, with no pickle."""
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        arrays: dict[str, Any] = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
        head = {name: part for name, part in parts.items() if name not in arrays}
        head |= {"format": FORMAT, "slots": list(self.slots), "node_names": list(self.node_names)}
        buffer = io.BytesIO()
        np.savez(buffer, head=np.frombuffer(json.dumps(head).encode(), np.uint8), **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Market":
        """A field that was added since takes its default. Raises ValueError for a later format."""
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            arrays = dict(archive)
        head = json.loads(arrays.pop("head").tobytes())
        if head.pop("format") > FORMAT:
            raise ValueError("the market was stored by a later release")
        head["noise"] = Noise(*head["noise"])
        head["slots"] = {tuple(product): slot for slot, product in enumerate(head["slots"])}
        head["node_names"] = {name: node for node, name in enumerate(head["node_names"])}
        head["readings"] = {name: Reading(*reading) for name, reading in head["readings"].items()}
        nodes = np.zeros(len(arrays["nodes"]), NODE)
        for name in arrays["nodes"].dtype.names:
            nodes[name] = arrays["nodes"][name]
        return cls(**head, **{**arrays, "nodes": nodes})


@kernel
def _curve(shape: Floats, cargo_class: int) -> Floats:
    """The share won at each of LOG_RATIOS. It falls throughout, since slopes are taken at their least."""
    terms, middle, step = np.zeros(len(shape)), len(LOG_RATIOS) // 2, LOG_RATIOS[1] - LOG_RATIOS[0]
    odds = np.zeros(len(LOG_RATIOS))
    for point in range(1, len(odds)):
        odds[point] = odds[point - 1] - step * basis(LOG_RATIOS[point] - step / 2, cargo_class, shape, terms)
    basis(0.0, cargo_class, shape, terms)
    return 1 / (1 + np.exp(odds[middle] - odds - (terms * shape).sum()))
