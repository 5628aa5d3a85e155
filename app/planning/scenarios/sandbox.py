"""A throwaway database, in which a scenario runs the same writes as the live service would."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import db.scenarios
from app.core.context import Context
from app.kit.settings import Settings


@contextmanager
def empty(settings: Settings, now: int) -> Iterator[Context]:
    """Its clock stands still."""
    with TemporaryDirectory(prefix="headhaul-scenario-") as folder:
        url = f"sqlite:///{Path(folder, 'scenario.db')}"
        with Context.open(settings.model_copy(update={"database_url": url, "fixed_now": now})) as context:
            yield context


@contextmanager
def copy_of(context: Context) -> Iterator[Context]:
    """One snapshot, read without the ledger's lock."""
    with empty(context.settings, context.now()) as copy:
        with context.database.read() as source, copy.database.write() as target:
            db.scenarios.copy_state(source, target)
        yield copy
