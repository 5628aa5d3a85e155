"""Tasks that run in other processes."""

import os
from pathlib import Path

from engine.carrier.orders import OrderError


def refuse(field):
    raise OrderError("unknown_location", field, "There is no such place.", "Check the code.")


def die(_):
    os._exit(9)


def die_once_then(marker, function, task):
    """The first process to get here dies with the task in hand."""
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return function(task)
    die(task)
