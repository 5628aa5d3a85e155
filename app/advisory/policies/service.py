"""Checks, solves and stores policies, and decides from them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from hashlib import sha256
from typing import Any, NamedTuple

from starlette.concurrency import run_in_threadpool

import db.policies
from app.advisory.policies.advice import digest, show_counsel, token_of
from app.core.context import Context
from app.core.jobs.policies import queue_repair
from app.core.jobs.run import Run
from app.core.ledger.txn import Txn
from app.kit.parallel import open_mapper
from app.kit.problems import Problem, no_plan, not_found
from app.kit.times import iso_or_none
from app.kit.validation import model_fault
from db.database import Database
from engine.carrier.network import Network
from engine.desk.live import Live, NoPlanError
from engine.models import SUMMARIES, get_model
from engine.models.errors import ModelError
from engine.models.policy import Policy
from engine.models.schema import parse
from engine.sources import get_source, has_source
from engine.sources.counsel import Counsel, counsel
from engine.sources.source import Basis, Built, Json


class Consultation(NamedTuple):
    """A policy's answer to one question."""

    row: db.policies.Row
    policy: Policy[Any]
    network: Network  # that the advice was fitted to
    now: int
    basis: Basis[Any, Any] | None  # None if it has no source
    given: Json  # the caller's part of the state
    state: Json
    action: Json
    counsel: Counsel
    token: str
    last_adoption_seq: int
    adopted_at: int | None  # if the orders for this very state have been placed


class _UnreadableError(Exception):
    def __init__(self, cause: ModelError, blob: bytes | None) -> None:
        super().__init__(str(cause))
        self.digest = sha256(blob or b"").hexdigest()[:16]


def model_brief(model: str) -> Json:
    if model not in SUMMARIES:
        mend = f"Use one of {', '.join(SUMMARIES)}."
        raise Problem(404, "not_found", f"There is no model {model[:100]!r}.", "model", mend)
    return {"model": model, "summary": SUMMARIES[model], "has_source": has_source(model)}


def model_detail(name: str) -> Json:
    brief, model = model_brief(name), get_model(name)
    return {
        **brief,
        "example": model.example,
        "example_state": model.example_state,
        "problem_schema": model.problem_type.model_json_schema(),
        "state_schema": model.state_type.model_json_schema(),
        "source_schema": get_source(name).request_type.model_json_schema() if has_source(name) else None,
    }


def check(context: Context, model: str, wanted: Json) -> None:
    """Refuse now what the job would refuse before it solves."""
    with _refusing("source" if "source" in wanted else "problem"):
        problem = _build(context, model, wanted["source"])[0].problem if "source" in wanted else None
        get_model(model).parse(wanted["problem"] if problem is None else problem)


def run_job(run: Run) -> Json:
    context, parameters = run.context, run.job["parameters"]
    version_id = parameters["version_id"]
    deleted = Problem(409, "policy_deleted", "The policy was deleted before it was solved.")
    with context.database.read() as connection:
        row = db.policies.details(connection, version_id, "model", "name", "version", "source", "problem")
    if row is None:
        raise deleted
    source, problem, solved = row["source"], row["problem"], _identity(row)
    values: Json = {}
    if parameters.get("repair"):
        if source is not None:
            with _refusing("source"):
                parse(get_source(row["model"]).request_type, source)
        source = None  # the version keeps its problem, though the ledger has moved on
    with _refusing("problem" if source is None else "source"):
        if source is not None:
            run.progress("building the problem", 0.0)
            (problem, values["anchor"]), values["built_at"] = _build(context, row["model"], source)
        run.progress("solving", 0.1)
        with open_mapper(context.settings, map) as mapper:
            ((result, blob),) = mapper(partial(_solve, row["model"]), [problem])
    values |= {"problem": problem, "result": result, "blob": blob}

    def write(txn: Txn) -> None:
        if not db.policies.fill(txn.connection, version_id, {**values, "solved_at": txn.now}):
            raise deleted
        run.succeed(txn.connection, solved)
        txn.record("policy.solved", f"{row['model']}/{row['name']}", solved)

    context.ledger.write_sync(write)
    return solved


async def consult(context: Context, row: db.policies.Row, given: Json) -> Consultation:
    """The view is touched only on the event loop, and the model only off it."""
    if row["status"] != "solved":
        detail = f"Version {row['version']} of the policy is {row['status']}, not solved."
        mend = "Solve it again." if row["status"] == "failed" else "Wait until it is solved."
        raise Problem(409, "policy_not_solved", detail, mend=mend, hint=f"See /v1/jobs/{row['job']}.")
    try:
        policy, basis = await run_in_threadpool(_load, context.database, row["id"])
    except _UnreadableError as error:
        raise await run_in_threadpool(_repair, context, row, error) from error
    model, name = policy.model, row["name"]
    # Read before the ledger, so that an adoption in between is noticed under the lock.
    last = await context.query(lambda db_: db.policies.last_adoption(db_, model, name)) if basis else None
    state = state_of(model, basis, given, (await context.ledger.read()).live) if basis else given
    adopted_at = last["time"] if last and last["data"]["leaves"] == digest([row["id"], state]) else None
    advised, last_seq = Counsel(), last["seq"] if last else 0
    with _refusing("state"):
        action = await run_in_threadpool(get_model(model).decide, policy, state)
        live = (await context.ledger.read()).live
        if basis:
            advised = counsel(get_source(model), basis, state, action, live, ordered=adopted_at is not None)
    token = token_of(advised, live.now, model, name, last_seq)
    return Consultation(
        row, policy, live.network, live.now, basis, given, state, action, advised, token, last_seq, adopted_at
    )


def state_of(model: str, basis: Basis[Any, Any], given: Json, live: Live) -> Json:
    with _refusing("state"):
        return {**get_source(model).state(basis, given, live), **given}


def show_decision(asked: Consultation) -> Json:
    return {
        **_identity(asked.row),
        "state": asked.state,
        "action": asked.action,
        **show_counsel(asked.counsel),
        "token": asked.token if asked.basis else None,
        "adopted_at": iso_or_none(asked.adopted_at),
    }


def _solve(model: str, problem: Json) -> tuple[Json, bytes]:
    policy = get_model(model).solve(problem)
    return policy.result, policy.to_bytes()


def _identity(row: db.policies.Row) -> Json:
    return {key: row[key] for key in ("model", "name", "version")}


def _build(context: Context, model: str, request: Json) -> tuple[Built, int]:
    source = get_source(model)
    checked = parse(source.request_type, request)
    view = context.ledger.private_view()
    return source.build(checked, view.live), view.now


@lru_cache(maxsize=8)  # a version that can be read never changes
def _load(database: Database, version_id: str) -> tuple[Policy[Any], Basis[Any, Any] | None]:
    with database.read() as connection:
        row = db.policies.details(connection, version_id, "blob", "source", "anchor", "built_at")
    if row is None:
        raise not_found("policy", version_id)
    try:
        policy = Policy.from_bytes(row["blob"])
        if row["source"] is None:
            return policy, None
        request = parse(get_source(policy.model).request_type, row["source"])
    except ModelError as error:
        raise _UnreadableError(error, row["blob"]) from error
    return policy, Basis(request, policy.problem, row["anchor"], row["built_at"], policy.result)


def _repair(context: Context, row: db.policies.Row, error: _UnreadableError) -> Problem:
    """Have the version solved again, and say how that stands."""
    job = queue_repair(context.database, row, error.digest, context.now())
    if job["status"] in ("queued", "running"):
        mend = "It is being solved again. Try again when that has finished."
    else:
        mend = "Solving it again did not help. Make a new version of the policy."
    return Problem(
        409, "policy_unreadable", model_fault(None, str(error)), mend=mend, hint=f"See /v1/jobs/{job['id']}."
    )


@contextmanager
def _refusing(part: str) -> Iterator[None]:
    try:
        yield
    except NoPlanError:
        raise no_plan() from None
    except ModelError as error:
        field = f"{part}.{error.field}" if error.field else part
        hint = f"`{field}`: {error.detail}. GET /v1/models/{{model}} shows the fields and an example."
        detail, mend = model_fault(error.field, error.detail), "Correct it, and try again."
        raise Problem(422, f"invalid_{part}", detail, field, mend, hint) from error
