"""Small random shuttles, and their optimum by plain recursion over every shipload."""

from functools import cache
from itertools import product

import numpy as np

from engine import get_model
from engine.models.shuttle.axes import WORK, choose_axes
from engine.models.shuttle.reduced import solve_reduced
from engine.models.shuttle.simulation import opening
from engine.models.shuttle.trade import Trade

SHUTTLE = get_model("shuttle")
TRANSITIONS = [[0.8, 0.2], [0.4, 0.6]]


def coin(low, high, chance=0.5):
    return {"kind": "table", "values": [low, high], "probabilities": [chance, 1 - chance]}


def markov(*states):
    return {"kind": "markov", "states": list(states), "transitions": TRANSITIONS, "start": 1}


def random_shuttle(seed, transit=1, periods=2, inland=(0, 0), choices=2, **each_port):
    """Costs and demand differ by port and period, and a lease may be cheap enough to ship empty."""
    rng = np.random.default_rng(seed)

    def costs(low, high, count=periods):
        return rng.uniform(low, high, count).round(2).tolist()

    def port(name, inland):
        least = int(rng.integers(1, 4))
        return {
            "name": name,
            "on_hand": int(rng.integers(-1, 7)),
            "inbound": rng.integers(0, 4, transit + inland - 1).tolist(),
            "booked": int(rng.integers(0, 4)),
            "inland": inland,
            "holding_cost": costs(0, 0.3, periods + 1),
            "lease_cost": costs(0.2, 4, periods + 1),
            "leg_cost": costs(0, 0.3, 1)[0],
            "demand": {
                "kind": "linear",
                "intercept": costs(2 * least + choices, 2 * least + choices + 4),
                "slope": 1,
            },
            "volume_range": [least, least + choices - 1],
            "noise": coin(-1, 1),
            **each_port,
        }

    ports = [port(name, days) for name, days in zip("AB", inland, strict=True)]
    shared = {"discount": 0.9, "laden_cost": costs(0, 1), "empty_cost": costs(0.3, 1)}
    return {"periods": periods, "transit": transit, **shared, "ports": ports}


def reduced(problem, work=WORK):
    trade = Trade(SHUTTLE.parse(problem))
    return trade, solve_reduced(choose_axes(trade, work))


def reduced_value(problem, work=WORK):
    trade, rule = reduced(problem, work)
    return rule.worth(trade, 0, opening(trade))[0]


def brute_force(problem, most_empties=7):
    """Shares no code with the model. Noise is independent, or two like coins with correlation 1 or -1."""
    ports, periods, alpha = problem["ports"], problem["periods"], problem["discount"]
    chained = any(port.get(key, {}).get("kind") == "markov" for port in ports for key in ("noise", "outside"))
    lifts = [(1, 1), *{pair for n in range(most_empties + 1) for pair in ((n, 0), (0, n))}]

    def outcomes(key, market):
        draws = [port.get(key, coin(0, 0, 1)) for port in ports]
        draws = [draw["states"][market] if draw["kind"] == "markov" else draw for draw in draws]
        a, b = (
            [pair for pair in zip(d["values"], d["probabilities"], strict=True) if pair[1]] for d in draws
        )
        if key == "noise" and (sign := problem.get("correlation")):
            return [((x, y), p) for (x, p), (y, _) in zip(a, b[::sign], strict=True)]
        return [((x, y), p * q) for (x, p), (y, q) in product(a, b)]

    @cache
    def shocks(market):
        following = enumerate(TRANSITIONS[market]) if chained else [(0, 1)]
        joint = product(outcomes("noise", market), outcomes("outside", market), following)
        return [(noise, outside, state, p * q * r) for (noise, p), (outside, q), (state, r) in joint]

    def stock_cost(t, i, stock):
        return ports[i]["holding_cost"][t] * stock if stock > 0 else -ports[i]["lease_cost"][t] * stock

    @cache
    def lifting(t, stock, at_sea, cargo, market):
        if t == periods:
            return -stock_cost(t, 0, stock[0] - cargo[0]) - stock_cost(t, 1, stock[1] - cargo[1])
        best = -np.inf
        for empties in lifts:
            left = [stock[i] - cargo[i] - empties[i] for i in (0, 1)]
            cost = sum(
                stock_cost(t, i, left[i]) + (problem["empty_cost"][t] + ports[i]["leg_cost"]) * empties[i]
                for i in (0, 1)
            )
            a, b = ((*at_sea[i], cargo[1 - i] + empties[1 - i])[: periods - t] for i in (0, 1))
            best = max(
                best, alpha * pricing(t, (left[0] + a[0], left[1] + b[0]), (a[1:], b[1:]), market) - cost
            )
        return best

    @cache
    def pricing(t, stock, at_sea, market):
        best = -np.inf
        for volumes in product(
            *(range(port["volume_range"][0], port["volume_range"][1] + 1) for port in ports)
        ):
            a, b = (
                port["demand"]["intercept"][t] - volume - problem["laden_cost"][t] - port["leg_cost"]
                for port, volume in zip(ports, volumes, strict=True)
            )
            total = 0
            for noise, outside, state, chance in shocks(market):
                cargo = (volumes[0] + noise[0], volumes[1] + noise[1])
                later = lifting(t + 1, (stock[0] + outside[0], stock[1] + outside[1]), at_sea, cargo, state)
                total += chance * (a * cargo[0] + b * cargo[1] + later)
            best = max(best, total)
        return best

    stock, booked = (tuple(port[key] for port in ports) for key in ("on_hand", "booked"))
    return lifting(0, stock, tuple(tuple(port["inbound"]) for port in ports), booked, int(chained))
