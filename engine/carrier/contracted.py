"""Cargo that moves on contracts has its own allotments, so it is taken out of spot demand."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from engine.base.clock import WEEK, week_of, week_start
from engine.carrier.tables import BUILT_IN_EQUIPMENT, ContractCargo, Demand, Equipment, Tables


def teu_by_type(equipment: Iterable[Equipment]) -> dict[str, float]:
    return {row.code: row.teu for row in (*BUILT_IN_EQUIPMENT, *equipment)}


def size_in(contract: ContractCargo, equipment: str, teu: Mapping[str, float]) -> float:
    """Of one container, in the contract's measure."""
    return teu.get(equipment, 1.0) if contract.in_teu else 1.0


def spot_demand(tables: Tables) -> Tables:
    """In each week of a contract's term, the rows that it covers give up its cargo in proportion."""
    if not tables.in_demand:
        return tables
    teu = teu_by_type(tables.equipment)
    rows: dict[tuple[object, ...], Demand] = {
        (row.origin, row.destination, row.equipment, row.cargo_class, row.week): row for row in tables.demand
    }
    for contract in tables.in_demand:
        products = [(*lane, code, contract.cargo_class) for lane in contract.lanes for code in contract.types]
        for week in range(week_of(contract.start), week_of(contract.end - 1) + 1):
            overlap_s = min(contract.end, week_start(week + 1)) - max(contract.start, week_start(week))
            covered = {p: row for p in products if (row := rows.get((*p, week)) or rows.get((*p, None)))}
            total = sum(row.containers * size_in(contract, row.equipment, teu) for row in covered.values())
            kept = max(1 - contract.weekly * overlap_s / WEEK / total, 0.0) if total else 1.0
            for product, row in covered.items():
                rows[*product, week] = replace(row, week=week, containers=row.containers * kept)
    return replace(tables, demand=tuple(rows.values()), in_demand=())
