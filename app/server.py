"""The web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module
from importlib.metadata import version

from fastapi import FastAPI

from app.core.context import Context
from app.edge import probes
from app.edge.dashboard import routes as dashboard
from app.edge.front import FrontedApi
from app.edge.reference import routes as reference
from app.edge.reference.document import DESCRIPTION
from app.kit import handlers
from app.kit.problems import declared
from app.kit.settings import Settings

# Modules with a `router` whose paths start with /v1, in the order of the API reference.
ROUTERS: list[str] = [
    "app.sales.decisions.routes",
    "app.sales.orders.catalogue",
    "app.sales.bookings.routes",
    "app.sales.referrals.routes",
    "app.operations.actuals.routes",
    "app.sales.quotes.routes",
    "app.sales.contracts.routes",
    "app.planning.tariffs.routes",
    "app.planning.market.routes",
    "app.planning.legs.routes",
    "app.operations.disruptions.routes",
    "app.operations.rolls.routes",
    "app.empties.stock.routes",
    "app.empties.moves.routes",
    "app.empties.supply.routes",
    "app.empties.planned_orders.routes",
    "app.empties.order_book.routes",
    "app.empties.fleet.routes",
    "app.operations.tables.routes",
    "app.operations.mappings.routes",
    "app.operations.mappings.preview_routes",
    "app.edge.dcsa.routes",
    "app.planning.plans.routes",
    "app.planning.plans.changes",
    "app.planning.forecasts.routes",
    "app.advisory.policies.routes",
    "app.planning.results.routes",
    "app.planning.scenarios.routes",
    "app.planning.replays.routes",
    "app.core.jobs.routes",
    "app.edge.events.routes",
    "app.edge.overview.routes",
    "app.edge.clock.routes",
]


def create_app(settings: Settings | None = None) -> FastAPI:
    api, settings = build_routes(), settings or Settings()
    api.host_as(settings)
    api.state.context = Context.open(settings)
    return api


def build_routes() -> FrontedApi:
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
