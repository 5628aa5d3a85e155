"""One step of belief about the market, for each rate that is named and each quote that is won or lost.

A product's log rate m is the sum of four random walks, its nodes: its trade (the lanes under one index),
its origin, its lane and its own. Thin lanes so follow the busy ones. With x the log of a price less m,

    a named rate     x = noise
    a quote          is won with chance 1 / (1 + exp(-shape . basis(x)))

where the basis makes a broken line in x, with a level and a slope of its own for each class. This is an
extended Kalman filter. The shape has a full covariance. Nodes are independent given the shape, and each
keeps how its mean depends on it (Friedland's two-stage form), so that a level which has soaked up a wrong
slope is not then taken as proof of that slope.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.base.kernels import helper, kernel
from engine.base.records import Rows, record

TRADE, ORIGIN, LANE, PRODUCT = range(4)
PAID, REFUSED, WON, LOST = range(4)  # a named rate that was booked or not; a quote

KNOTS = np.array([-0.3, -0.1, 0.1, 0.3, 0.5])  # the slope may change at each, away from the market's rate
LEVEL, SLOPE, FIRST_KNOT = range(3)
FIRST_CLASS = FIRST_KNOT + len(KNOTS)  # then a level and a slope for each class
LEAST_SLOPE = 1.5
LEAST_WEIGHT = 0.05  # of a quote whose outcome looked sure, or one surprise would throw the fit
SHAPE_MEMORY = 104 * WEEK

STRAY_DEVIATIONS = 4.0
STRAY_GAP = float(np.log(2))  # a rate this far off is a stray, however little is known
QUOTE_REACH = 1.5  # a quote further than this from the market tells nothing of it
# Strays on one side are a jump of the market once they have lasted, or sooner if they are many and near.
LASTING_RUN, LASTING_S, NEAR_RUN = 3, 2 * DAY, 5
# A node whose recent errors lean one way by this many variances is freed to move.
LEANING, LEAN_MEMORY = 10.0, 1 - 1 / 60


class Node:
    mean: float  # at a shape of zero
    variance: float
    time: int
    taught: float  # the share of its variance that requests have removed since the index was last read
    run: int  # strays in a row, negative if below
    run_since: int
    run_child: int
    lean: float  # this and the next two: recent errors, their weight, and their variance
    lean_weight: float
    lean_variance: float


class Sign(NamedTuple):
    """One piece of evidence."""

    time: int
    product: int
    kind: int
    log_price: float


NODE, SIGN = record(Node), record(Sign)


class Belief(NamedTuple):
    nodes: Rows[Node]
    levers: Floats  # [node, term]: how its mean depends on the shape
    paths: Ints  # [product, tier]: its nodes
    product_class: Ints
    shape: Floats
    shape_covariance: Floats
    shape_prior: Floats  # variances
    drift: Floats  # [tier]: variance per second
    rate_noise: float  # the variance of named log rates about the market's


@helper
def basis(x: float, cargo_class: int, shape: Floats, out: Floats) -> float:
    """Fill the terms of the log odds of winning, and give the slope at which those fall with x."""
    own = FIRST_CLASS + 2 * cargo_class
    for term in range(len(out)):
        out[term] = 0.0
    out[LEVEL], out[SLOPE], out[own], out[own + 1] = 1.0, -x, 1.0, -x
    slope = shape[SLOPE] + shape[own + 1]
    for knot in range(len(KNOTS)):
        if (x - KNOTS[knot]) * KNOTS[knot] > 0:
            out[FIRST_KNOT + knot] = KNOTS[knot] - x
            slope += shape[FIRST_KNOT + knot]
    return float(max(slope, LEAST_SLOPE))


@helper
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for term in range(len(a)):
        total += a[term] * b[term]
    return total


@helper
def _jumps(b: Belief, sign: Sign, x: float) -> bool:
    """Note a booked stray, and free the widest node under which different children have strayed in a row."""
    path, side, freed = b.paths[sign.product], 1 if x > 0 else -1, False
    for tier in range(4):
        node, child = b.nodes[path[tier]], path[tier + 1] if tier < PRODUCT else -1
        if node.run * side <= 0:
            node.run, node.run_since = side, sign.time
        elif tier == PRODUCT or child != node.run_child:
            node.run += side
        node.run_child = child
        lasting = abs(node.run) >= LASTING_RUN and sign.time - node.run_since >= LASTING_S
        if not freed and (lasting or (abs(node.run) >= NEAR_RUN and abs(x) < STRAY_GAP)):
            node.variance += x * x
            freed = True
    return freed


@helper
def _learn(
    b: Belief, path: Ints, slope: float, error: float, noise: float, terms: Floats, gain: Floats
) -> None:
    """Take in an error = slope x (nodes' error) + terms . (shape's error) + noise."""
    spread = noise
    for tier in range(4):
        spread += slope * slope * b.nodes[path[tier]].variance
        for term in range(len(terms)):
            terms[term] += slope * b.levers[path[tier], term]
    at_zero = error + _dot(terms, b.shape)
    for term in range(len(terms)):
        gain[term] = _dot(b.shape_covariance[term], terms)
    total = spread + _dot(gain, terms)
    for term in range(len(terms) if total > spread else 0):
        b.shape[term] += gain[term] * error / total
        for other in range(len(terms)):
            b.shape_covariance[term, other] -= gain[term] * gain[other] / total
    for tier in range(4):
        node = b.nodes[path[tier]]
        share = node.variance * slope / spread
        node.mean += share * at_zero
        node.variance *= 1 - share * slope
        node.taught += (1 - node.taught) * share * slope
        for term in range(len(terms)):
            b.levers[path[tier], term] -= share * terms[term]
        node.run = 0
        node.lean = LEAN_MEMORY * node.lean + slope * error / total
        node.lean_weight = LEAN_MEMORY * node.lean_weight + slope * slope / total
        node.lean_variance = LEAN_MEMORY**2 * node.lean_variance + slope * slope / total
        if tier < PRODUCT and node.lean**2 > LEANING * node.lean_variance and error * node.lean > 0:
            node.variance += (node.lean / node.lean_weight) ** 2 / 4
            node.lean = 0.0


@kernel
def take_in(b: Belief, signs: Rows[Sign], shape_time: int) -> float:
    """Update the belief with signs in the order of time, and give the log chance that it gave them."""
    terms, gain, score = np.zeros(len(b.shape)), np.zeros(len(b.shape)), 0.0
    for number in range(len(signs)):
        sign = signs[number]
        path, x, variance = b.paths[sign.product], sign.log_price, 0.0
        for tier in range(4):
            node = b.nodes[path[tier]]
            node.variance += b.drift[tier] * max(sign.time - node.time, 0)
            node.time = max(sign.time, node.time)
            x -= node.mean + _dot(b.levers[path[tier]], b.shape)
            variance += node.variance
        if sign.kind >= WON:
            if abs(x) > QUOTE_REACH:
                continue
            for term in range(len(terms) if sign.time > shape_time else 0):
                room = b.shape_prior[term] - b.shape_covariance[term, term]
                b.shape_covariance[term, term] += room * min((sign.time - shape_time) / SHAPE_MEMORY, 1.0)
            shape_time = max(shape_time, sign.time)
            slope = basis(x, b.product_class[sign.product], b.shape, terms)
            chance = min(max(1 / (1 + np.exp(-_dot(terms, b.shape))), 1e-4), 1 - 1e-4)
            score += np.log(chance if sign.kind == WON else 1 - chance)
            weight = max(chance * (1 - chance), LEAST_WEIGHT)
            _learn(b, path, slope, ((sign.kind == WON) - chance) / weight, 1 / weight, terms, gain)
        else:
            variance += b.rate_noise
            deviations = x * x / variance
            score -= (min(deviations, STRAY_DEVIATIONS**2) + np.log(variance)) / 2
            stray = deviations > STRAY_DEVIATIONS**2 or abs(x) > STRAY_GAP
            if not stray or (sign.kind == PAID and _jumps(b, sign, x)):
                terms[:] = 0.0
                _learn(b, path, 1.0, x, b.rate_noise, terms, gain)
    return score
