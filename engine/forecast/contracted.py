"""Takes out of past requests the cargo that has since been put on a contract."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.base.arrays import Flags, Ints
from engine.base.clock import WEEK, week_start
from engine.carrier.contracted import size_in, teu_by_type
from engine.carrier.tables import ContractCargo, Tables
from engine.forecast.pooling import members
from engine.forecast.requests import ACCEPTED, NOBODY, Tries

NEAR_S = 4 * WEEK  # until a contract is this near, most of a plan's weeks still have its cargo as spot


def spot_requests(tries: Tries, contracts: Sequence[ContractCargo], tables: Tables, now: int) -> Tries:
    """Each week before a contract loses up to its weekly cargo of its shipper's requests.

    Requests that failed go in the same proportion, so that the shares won and cancelled stay as they were.
    """
    near = [each for each in contracts if each.start - NEAR_S < now < each.end]
    if not near:
        return tries
    teu, left = teu_by_type(tables.equipment), tries.containers.copy()
    for contract in near:
        name = contract.customer or contract.account
        rows = np.flatnonzero(tries.is_party(tries.customer, name) | tries.is_party(tries.account, name))
        rows = rows[(tries.ready[rows] < contract.start) & _covers(contract, tries, rows)]
        for other in contracts:
            if other.start < contract.start and other.end <= now + NEAR_S:
                # What was asked for beside an earlier contract was spot cargo even then.
                during = (other.start <= tries.ready[rows]) & (tries.ready[rows] < other.end)
                rows = rows[~(during & _covers(other, tries, rows))] if during.any() else rows
        if not len(rows):
            continue
        sizes = np.array([size_in(contract, product[2], teu) for product in tries.products])
        week = (tries.ready[rows] - week_start(0)) // WEEK
        for numbers in (rows[each] for each in members(week - week.min())):
            accepted = numbers[tries.outcome[numbers] == ACCEPTED]
            shipped = float(left[accepted] @ sizes[tries.product[accepted]])
            left[numbers] = _less(
                left[numbers].tolist(), min(contract.weekly / shipped, 1.0) if shipped else 1.0
            )
    return replace(tries, containers=left).where((left > 0) | (tries.containers == 0))


def _less(orders: list[float], share: float) -> list[float]:
    """Take a share of the orders away, in whole containers."""
    left, owed = [], 0.0
    for containers in orders:
        owed += share * containers
        taken = min(round(owed), containers)
        left.append(containers - taken)
        owed -= taken
    return left


def _covers(contract: ContractCargo, tries: Tries, rows: Ints) -> Flags:
    """The history table has no accounts, so there the account may be the customer."""
    customer, account = tries.customer[rows], tries.account[rows]
    shipper = customer if contract.customer else np.where(account == NOBODY, customer, account)
    products, product = np.unique(tries.product[rows], return_inverse=True)
    named = (tries.products[n] for n in products.tolist())
    on_lane = np.array([each[:2] in contract.lanes and each[2] in contract.types for each in named], bool)
    own = (account == NOBODY) | tries.is_party(account, contract.account)
    return np.asarray(own & on_lane[product] & tries.is_party(shipper, contract.customer or contract.account))
