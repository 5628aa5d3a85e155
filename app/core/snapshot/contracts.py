"""Stored contracts in the engine's form."""

from sqlalchemy import Connection

import db.contracts
from db.contracts import Contract
from engine.base.clock import HOUR
from engine.carrier.tables import ContractCargo
from engine.pricing.commitment import Commitment

# The fields of a commitment that a contract keeps in columns, and those that it keeps among its clauses.
OWN_COLUMNS = (
    *("origin", "destination", "equipment", "cargo_class"),
    *("containers", "weight_t", "start", "weeks", "service"),
)
_CLAUSES = ("teu", "origins", "destinations", "weights_t", "rates", "rate_groups", "floating_charges")


def commitment(contract: Contract) -> Commitment:
    return Commitment(
        **{name: getattr(contract, name) for name in OWN_COLUMNS},
        **{name: getattr(contract.clauses, name) for name in _CLAUSES},
        release_before_s=round(contract.release_hours * HOUR),
    )


def cargo_of(contract: Contract) -> ContractCargo:
    """At the use expected on signing: that much was spot demand, whatever is shipped afterwards."""
    terms = commitment(contract)
    return ContractCargo(
        lanes=tuple(terms.lanes),
        types=tuple(terms.types),
        cargo_class=terms.cargo_class,
        weekly=terms.quantity * contract.clauses.utilisation,
        in_teu=terms.teu is not None,
        start=terms.start,
        end=max(min(terms.end, contract.ended_at or terms.end), terms.start),
        account=contract.account,
        customer=contract.customer,
    )


def read_contract_cargo(connection: Connection) -> list[ContractCargo]:
    return list(map(cargo_of, db.contracts.headers(connection, {})))


def read_in_demand(connection: Connection) -> tuple[ContractCargo, ...]:
    return tuple(map(cargo_of, db.contracts.with_clause(connection, "in_demand")))
