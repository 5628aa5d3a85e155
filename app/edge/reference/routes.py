"""Serves Swagger UI from the package's own files."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_STATIC = Path(__file__).parent / "static"
_OWN_FILES_ONLY = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'"


def install(api: FastAPI) -> None:
    api.add_api_route("/docs", _page, include_in_schema=False)
    api.mount("/docs/static", StaticFiles(directory=_STATIC))


async def _page() -> FileResponse:
    return FileResponse(_STATIC / "index.html", headers={"Content-Security-Policy": _OWN_FILES_ONLY})
