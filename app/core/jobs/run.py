"""A job as its own process sees it."""

import logging
import pkgutil
from dataclasses import dataclass
from multiprocessing.connection import Connection as Pipe
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection

import db.jobs
from app.core.clock import read_now
from app.core.jobs.queue import failure
from app.kit.causes import cause_of
from app.kit.problems import FOR_OPERATOR, Problem
from app.kit.settings import Settings
from db.database import outage
from db.jobs import Job

if TYPE_CHECKING:
    from app.core.context import Context

log = logging.getLogger("headhaul")


@dataclass(frozen=True, slots=True)
class Run:
    context: "Context"
    job: Job
    pipe: Pipe

    def progress(self, stage: str, share: float) -> None:
        self.pipe.send(("progress", (stage, float(share))))

    def succeed(self, connection: Connection, result: Any) -> None:
        """Finish in the transaction that stores the job's work, so that it takes effect exactly once."""
        if not db.jobs.succeed(connection, self.job, result, read_now(connection, self.context.settings)):
            raise Problem(409, "job_lost", "The job was cancelled, or another worker has taken it over.")


def execute(settings: Settings, function: str, job: Job, pipe: Pipe) -> None:
    from app.core.context import Context  # the worker itself stays small

    try:
        with Context.open(settings) as context:
            run = Run(context, job, pipe)
            result = pkgutil.resolve_name(function)(run)
            with context.database.write() as connection:
                db.jobs.succeed(connection, job, result, read_now(connection, settings))
    except Problem as problem:
        pipe.send(("failed", failure(problem.code, problem.detail, problem.mend, problem.hint)))
    except Exception as error:
        log.exception("Job %s failed", job["id"])
        code = "database_unavailable" if outage(error) else "internal_error"
        cause = "the database is down, full or busy" if outage(error) else "of a fault in Headhaul"
        hint = f"{cause_of(error)}. The worker's log has more."
        pipe.send(("failed", failure(code, f"The job failed because {cause}.", FOR_OPERATOR, hint)))
    else:
        pipe.send(("succeeded", None))
