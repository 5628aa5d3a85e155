"""Takes out of past requests the cargo that has since been put on a contract."""

from collections import defaultdict
from collections.abc import Sequence

from engine.base.clock import WEEK, week_of
from engine.carrier.contracted import size_in, teu_by_type
from engine.carrier.tables import ContractCargo, Tables
from engine.forecast.requests import Request

NEAR_S = 4 * WEEK  # until a contract is this near, most of a plan's weeks still have its cargo as spot


def spot_requests(
    requests: Sequence[Request], contracts: Sequence[ContractCargo], tables: Tables, now: int
) -> list[Request]:
    """Each week before a contract loses up to its weekly cargo of its shipper's requests.

    Requests that failed go in the same proportion, so that the shares won and cancelled stay as they were.
    """
    teu, left = teu_by_type(tables.equipment), [request.containers for request in requests]
    by_shipper: dict[str | None, list[int]] = defaultdict(list)
    for number, request in enumerate(requests if contracts else ()):
        for name in {request.customer, request.account}:
            by_shipper[name].append(number)
    for contract in (each for each in contracts if each.start - NEAR_S < now < each.end):
        earlier = [other for other in contracts if other.start < contract.start and other.end <= now + NEAR_S]
        weeks: dict[int, list[int]] = defaultdict(list)
        for number in by_shipper.get(contract.customer or contract.account, ()):
            request = requests[number]
            # What was asked for beside an earlier contract was spot cargo even then.
            beside = any(
                other.start <= request.ready < other.end and _covers(other, request) for other in earlier
            )
            if request.ready < contract.start and _covers(contract, request) and not beside:
                weeks[week_of(request.ready)].append(number)
        for numbers in weeks.values():
            sizes = {n: size_in(contract, requests[n].product[2], teu) for n in numbers}
            shipped = sum(left[n] * sizes[n] for n in numbers if requests[n].outcome == "accepted")
            share, owed = min(contract.weekly / shipped, 1.0) if shipped else 1.0, 0.0
            for number in numbers:
                owed += share * left[number]
                taken = min(round(owed), left[number])
                left[number], owed = left[number] - taken, owed - taken
    pairs = zip(requests, left, strict=True)
    return [r if n == r.containers else r._replace(containers=n) for r, n in pairs if n or not r.containers]


def _covers(contract: ContractCargo, request: Request) -> bool:
    """The history table has no accounts, so there the account may be the customer."""
    if request.account is not None and request.account != contract.account:
        return False
    shipper = request.customer if contract.customer else request.account or request.customer
    on_lane = request.product[:2] in contract.lanes and request.product[2] in contract.types
    return on_lane and shipper == (contract.customer or contract.account)
