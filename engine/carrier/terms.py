"""Resolved terms."""

from engine.carrier.tables import CargoClass


def credit_per_container(cargo_class: CargoClass) -> float:
    """The `reject_cost` avoided and the `cancel_fee` expected, per container that shows up."""
    share = cargo_class.cancel_share
    return (cargo_class.reject_cost + share * cargo_class.cancel_fee) / (1 - share)
