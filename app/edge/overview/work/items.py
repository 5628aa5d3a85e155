"""The kinds of work, and the words that their items share."""

from datetime import UTC, datetime
from typing import NamedTuple

from engine.carrier.network import Network


class Kind(NamedTuple):
    team: str
    title: str
    basis: str  # how its money at stake is reckoned


KINDS = {
    "referral": Kind("sales", "Referrals to answer", "The freight asked for"),
    "unlimited_key": Kind("sales", "Agent keys without limits", "No amount can be put on it"),
    "disrupted": Kind("trade", "Disrupted bookings", "The freight of the bookings"),
    "missed_connection": Kind("trade", "Missed connections", "The freight of the bookings"),
    "overbooked": Kind("trade", "Overbooked legs", "The containers too many, at the leg's mean freight"),
    "price_left_behind": Kind(
        "trade", "Prices left behind", "The gap to the market's rate, on a week's containers"
    ),
    "weak": Kind(
        "trade", "Weak sailings", "The TEU short that could still be sold, at the plan's mean margin"
    ),
    "shortage": Kind(
        "equipment", "Box shortages", "The boxes short, at the margin of the cargo that needs them"
    ),
    "moves_due": Kind("equipment", "Empty moves to order", "What the plan gains by them, after their cost"),
    "supply_due": Kind(
        "equipment", "Leases, repairs and off-hires to order", "What the plan gains by them, after their cost"
    ),
    "leasing": Kind("equipment", "Depots that will lease", "The cost of the one-trip leases"),
    "plan_outdated": Kind("planning", "The plan is out of date", "A day of the margin that the plan prices"),
    "market_moved": Kind("planning", "The market has moved", "The move in rates, on a day's containers"),
    "failed_job": Kind("planning", "Failed jobs", "No amount can be put on it"),
}


class Item(NamedTuple):
    kind: str
    subject: dict[str, str]
    title: str
    detail: str
    at_stake: float | None
    stands_for: int = 1  # bookings, prices, keys or orders


def day(time: int) -> str:
    moment = datetime.fromtimestamp(time, UTC)
    return f"{moment.day} {moment:%b}"


def place(network: Network, code: str) -> str:
    """A booking may name a location that the tables have lost."""
    name = network.locations[code].name if code in network.locations else None
    return f"{name} ({code})" if name and name != code else code


def lane(network: Network, origin: str, destination: str) -> str:
    return f"{place(network, origin)} → {place(network, destination)}"
