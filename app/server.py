"""The web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module
from importlib.metadata import version

from fastapi import FastAPI

from app import probes
from app.context import Context
from app.dashboard import routes as dashboard
from app.front import FrontedApi
from app.kit import handlers
from app.kit.problems import declared
from app.reference import routes as reference
from app.reference.document import DESCRIPTION
from app.settings import Settings

# Modules with a `router` whose paths start with /v1, in the order of the API reference.
ROUTERS: list[str] = [
    "app.decisions.routes",
    "app.bookings.routes",
    "app.actuals.routes",
    "app.quotes.routes",
    "app.contracts.routes",
    "app.tariffs.routes",
    "app.legs.routes",
    "app.disruptions.routes",
    "app.rolls.routes",
    "app.stock.routes",
    "app.moves.routes",
    "app.supply.routes",
    "app.tables.routes",
    "app.dcsa.routes",
    "app.plans.routes",
    "app.plans.changes",
    "app.forecasts.routes",
    "app.policies.routes",
    "app.replays.routes",
    "app.jobs.routes",
    "app.events.routes",
    "app.overview.routes",
]


def create_app(settings: Settings | None = None) -> FastAPI:
    api = build_routes()
    api.state.context = Context.open(settings or Settings())
    return api


def build_routes() -> FastAPI:
    """The application without a database, which is enough to describe it."""
    api = FrontedApi(
        title="Headhaul",
        version=version("headhaul"),
        summary="Booking acceptance, pricing and empty repositioning for container carriers",
        description=DESCRIPTION,
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    handlers.install(api)
    common_errors = declared(400, 401, 403, 413, 422, 429, 503)
    for module in ROUTERS:
        api.include_router(import_module(module).router, responses=common_errors)
    api.include_router(probes.router)
    reference.install(api)
    dashboard.install(api)
    return api


@asynccontextmanager
async def _lifespan(api: FastAPI) -> AsyncIterator[None]:
    with api.state.context:
        yield
