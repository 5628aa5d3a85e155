"""A scenario's table changes and disruptions, as one write: to its own copy, or to the live ledger."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.core.ledger.ledger import Ledger
from app.core.ledger.txn import Txn
from app.kit.problems import Problem
from app.kit.validation import place_of
from app.operations.disruptions import service as disruptions
from app.operations.tables import service as tables
from app.planning.scenarios.schemas import ScenarioRequest
from app.sales.orders.answers import Json
from app.workbook.faults import WorkbookError


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Say which part of the scenario a refusal is of."""
    try:
        yield
    except Problem as problem:
        where = ".".join(filter(None, (field, problem.field)))
        detail = f"{place_of(field)}: {problem.detail}"
        raise Problem(
            problem.status, problem.code, detail, where, problem.mend, problem.hint, **problem.extra
        ) from None


def editing(ledger: Ledger, asked: ScenarioRequest, options: tables.Options) -> Callable[[Txn], Json]:
    load = tables.loading(ledger, asked.draft(), options) if asked.changes else None

    def write(txn: Txn) -> Json:
        try:
            report: Json = {
                "dry_run": options.dry_run,
                "changes": load(txn) if load else None,
                "disruptions": [],
            }
        except WorkbookError as error:
            raise tables.invalid_tables(error, "changes") from None
        for number, disruption in enumerate(asked.disruptions):
            with blaming(f"disruptions.{number}"):
                report["disruptions"].append(disruptions.record(txn, disruption, options.dry_run))
        return report

    return write
