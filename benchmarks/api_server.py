"""The server that `api_speed` measures: Headhaul as it is served, with two routes to compare it with.

Usage: python -m benchmarks.api_server DESCRIPTOR [bare]
"""

import asyncio
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import sqlalchemy as sa
import uvicorn
from fastapi import FastAPI, Response

from app.cli.serve import answer_requests
from app.kit.logs import start_logging
from app.server import create_app


async def empty() -> Response:
    return Response(b"{}", media_type="application/json")


def add_baselines(api: FastAPI) -> None:
    database = api.state.context.database
    rows = sa.Table("bare", sa.MetaData(), sa.Column("id", sa.Integer, primary_key=True))
    with database.write() as connection:
        rows.create(connection, checkfirst=True)
    # Threads that race for SQLite's lock sleep between tries, which would flatter the bookings.
    writers = ThreadPoolExecutor(1 if database.is_sqlite else 5)

    def commit() -> None:
        with database.write() as connection:
            connection.execute(rows.insert())

    async def insert() -> Response:
        await asyncio.wrap_future(writers.submit(commit))
        return await empty()

    others = list(api.router.routes)
    api.router.routes.clear()
    api.get("/empty")(empty)  # first, since each route that is tried before it would slow it
    api.post("/insert")(insert)
    api.router.routes.extend(others)


def main(descriptor: str, bare: str | None = None) -> None:
    listener = socket.socket(fileno=int(descriptor))
    if bare:
        api = FastAPI(openapi_url=None)
        api.get("/empty")(empty)
        uvicorn.Server(uvicorn.Config(api, log_config=None, access_log=False)).run([listener])
    else:
        start_logging()
        api = create_app()
        add_baselines(api)
        answer_requests(api, listener, lambda: None)


if __name__ == "__main__":
    main(*sys.argv[1:])
