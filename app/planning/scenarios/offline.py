"""Scenarios on a workbook, with no server and no database of the user's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.core.context import Context
from app.kit.settings import Settings
from app.operations.tables.service import load_path
from app.planning.forecasts.service import refit
from app.planning.scenarios import sandbox


@contextmanager
def carrier_of(path: str | Path, settings: Settings, encoding: str | None = None) -> Iterator[Context]:
    """The workbook as a service would hold it: its bookings entered, and its forecast fitted."""
    with sandbox.empty(settings, settings.now()) as context:
        load_path(context.ledger, path, encoding=encoding)
        refit(context, lambda stage, share: None)
        yield context
