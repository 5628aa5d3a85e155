"""`headhaul serve`: this process serves, and keeps any further servers and the worker running."""

import gc
import logging
import signal
import socket
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from app.cli import CommandError
from app.core.jobs import retiring
from app.core.jobs.worker import work
from app.kit.logs import RequestLog, start_logging
from app.kit.processes import GRACE_SECONDS, Supervisor
from app.kit.settings import Settings
from app.server import create_app

log = logging.getLogger("headhaul")

_LEAST_LOGGED_STATUS = {"all": 0, "failed": 400}
# The objects of a group of requests end with it, and need no collection. A full one stops every request
# for tens of milliseconds and finds little, since replaced tables and mirrors hold no cycles.
_GC_THRESHOLDS = (10_000, 1, 50)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    parser.add_argument("--port", type=int, default=8000, help="0 takes a free one (default: %(default)s)")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="serving processes (default: 1)")
    parser.add_argument("--no-worker", action="store_true", help="leave jobs to a separate `headhaul worker`")


def run(arguments: Namespace) -> None:
    serve(Settings(), arguments.host, arguments.port, arguments.workers, not arguments.no_worker)


def serve(
    settings: Settings,
    host: str,
    port: int,
    workers: int = 1,
    worker: bool = True,
    on_ready: Callable[[str], None] | None = None,
) -> None:
    """Serve until SIGTERM or SIGINT. `on_ready` gets the address once requests are answered."""
    if workers < 1:
        raise CommandError("--workers must be at least 1")
    start_logging()
    with _listen(host, port) as listener:
        api = create_app(settings)
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        # uvicorn repeats the signal once it has stopped, which must not skip stopping the children.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        shared = tempfile.TemporaryDirectory(prefix="headhaul-metrics-") if workers > 1 else nullcontext()
        with suppress(KeyboardInterrupt), shared as folder, Supervisor() as children:
            for _ in range(workers - 1):
                children.keep(_serve_beside, settings, listener, folder)
            if worker:
                children.keep(work, settings)
            with nullcontext() if worker else retiring.in_background(settings, patience_days=2):
                answer_requests(api, listener, lambda: (on_ready or _announce)(url), folder)


def answer_requests(
    api: FastAPI, listener: socket.socket, on_ready: Callable[[], None], metrics_folder: str | None = None
) -> None:
    """Be one serving process."""
    least_status = _LEAST_LOGGED_STATUS.get(api.state.context.settings.log_requests)
    requests = None if least_status is None else RequestLog(least_status)
    gc.freeze()  # or every full collection walks all the imported modules, while requests wait
    gc.set_threshold(*_GC_THRESHOLDS)
    with api.state.traffic.reported(requests, Path(metrics_folder) if metrics_folder else None):
        _Server(api, on_ready).run([listener])


def _announce(url: str) -> None:
    line = f"Serving on {url} (API reference: {url}/docs)"
    if sys.stderr.isatty():
        print(line, file=sys.stderr, flush=True)
    else:
        log.info(line)


def _serve_beside(settings: Settings, listener: socket.socket, metrics_folder: str) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the last lines are logged
    with suppress(KeyboardInterrupt):
        api = create_app(settings)
        answer_requests(api, listener, lambda: log.info("A further process is serving"), metrics_folder)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise CommandError("--port must lie between 0 and 65535")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise CommandError(
            f"cannot listen on {host}:{port}: {cause}. Try another --port or --host."
        ) from error


class _Server(uvicorn.Server):
    def __init__(self, api: FastAPI, on_ready: Callable[[], None]) -> None:
        config = uvicorn.Config(
            api,
            log_config=None,
            access_log=False,
            lifespan="on",
            timeout_graceful_shutdown=GRACE_SECONDS - 2,
            timeout_keep_alive=api.state.context.settings.keep_alive_seconds,
        )
        super().__init__(config)
        self._api, self._on_ready = api, on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await self._api.state.context.ledger.read()  # load the tables and plan before the first request
        gc.freeze()  # again, now that numba has loaded its own
        await super().startup(sockets)
        if self.started:
            self._on_ready()
