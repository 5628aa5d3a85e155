"""/v1/forecasts."""

from operator import itemgetter
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import Connection

import db.forecasts
from app.core.context import Ctx
from app.core.jobs.queue import enqueue
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.core.snapshot.forecast import PRODUCT_COLUMNS, product_of
from app.core.spelling import respelt, respelt_fields
from app.kit import etags, problems
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.parameters import refuse_unknown_parameters
from app.kit.responses import json_response
from app.kit.schemas import Strict
from app.planning.forecasts.schemas import (
    CustomerCancellations,
    Forecast,
    WeeklyDemand,
    columns_of,
    monday,
    show_forecast,
)
from db import workbook
from db.forecasts import Row
from engine.base.clock import week_start
from engine.forecast.result import WEEKS_AHEAD

router = APIRouter(prefix="/v1/forecasts", tags=["forecasts"])

Id = Annotated[str, Path(description="A forecast's id, or `current` for the one in force.")]
ClassFilter = Annotated[str | None, Query(alias="class")]


class ForecastRequest(Strict):
    """A fit has no options."""


@router.post("", summary="Ask for a new forecast", status_code=202, response_model=Job)
async def request_forecast(
    planner: Planner,
    context: Ctx,
    request: Request,
    body: ForecastRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Queues a job, which `Location` names. Every plan also fits one first."""

    def write(txn: Txn) -> dict[str, Any]:
        return show_job(enqueue(txn.connection, "forecast", {}, txn.now, planner.name))

    job = await context.ledger.write(write, planner, Idempotency.of(request, key, None))
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.get("", summary="List forecasts, newest first", response_model=Page[Forecast], responses=ALSO_CSV)
async def list_forecasts(_: Reader, context: Ctx, page: Paging) -> Response:
    before = page.after(int)
    rows = await context.query(lambda reading: db.forecasts.newest_first(reading, before, page.limit + 1))
    return page.respond(rows, itemgetter("number"), show_forecast, columns_of(Forecast))


@router.get("/{id}", summary="Read a forecast", response_model=Forecast)
async def get_forecast(_: Reader, context: Ctx, request: Request, id: Id) -> Response:
    return etags.respond(request, show_forecast(await context.query(lambda reading: _find(reading, id))))


@router.get(
    "/{id}/demand", summary="List a forecast's weeks", response_model=Page[WeeklyDemand], responses=ALSO_CSV
)
async def list_forecast_demand(
    _: Reader,
    context: Ctx,
    page: Paging,
    id: Id,
    origin: str | None = None,
    destination: str | None = None,
    equipment: str | None = None,
    cargo_class: ClassFilter = None,
) -> Response:
    """The fitted figures, beside those that the `demand` table holds now."""
    refuse_unknown_parameters(page.request)
    after = page.after(int, int) or (0, -1)
    asked = zip(PRODUCT_COLUMNS, (origin, destination, equipment, cargo_class), strict=True)
    network = view_of(page.request).network
    equal = {name: respelt(network, name, value) for name, value in asked if value is not None}

    def answer(connection: Connection) -> Response:
        forecast, products = _find(connection, id), page.limit // WEEKS_AHEAD + 2
        lines = db.forecasts.lines(
            connection, db.forecasts.products, forecast["number"], equal, after[0], products
        )
        demand = workbook.read_rows(connection, "demand", equal)
        given = {(product_of(row), row["week"]): row["containers"] for row in demand}

        def show(cell: tuple[Row, int]) -> Row:
            line, place = cell
            product, week = product_of(line), forecast["first_week"] + place
            own = given.get((product, week_start(week)), given.get((product, None)))
            return {
                **{name: line[name] for name in PRODUCT_COLUMNS},
                "week": monday(week),
                **{name: line[name] for name in ("rate", "weight_t")},
                **{name: line[name][place] for name in ("containers", "requested", "remaining")},
                "source": "forecast" if own is None else "planner",
                "planner_containers": own,
            }

        cells = [(line, n) for line in lines for n in range(WEEKS_AHEAD) if (line["line"], n) > after]
        return page.respond(cells, lambda cell: (cell[0]["line"], cell[1]), show, columns_of(WeeklyDemand))

    return await context.query(answer)


@router.get(
    "/{id}/customers",
    summary="List cancellations by customer",
    response_model=Page[CustomerCancellations],
    responses=ALSO_CSV,
)
async def list_forecast_customers(
    _: Reader,
    context: Ctx,
    page: Paging,
    id: Id,
    customer: str | None = None,
    cargo_class: ClassFilter = None,
) -> Response:
    refuse_unknown_parameters(page.request)
    after, columns = page.after(int), columns_of(CustomerCancellations)
    equal = respelt_fields(view_of(page.request).network, {"customer": customer, "class": cargo_class})

    def fetch(connection: Connection) -> list[Row]:
        number = _find(connection, id)["number"]
        first = 0 if after is None else min(after + 1, 2**62)
        return db.forecasts.lines(connection, db.forecasts.customers, number, equal, first, page.limit + 1)

    rows = await context.query(fetch)
    return page.respond(rows, itemgetter("line"), lambda row: {name: row[name] for name in columns}, columns)


def _find(connection: Connection, forecast_id: str) -> Row:
    if forecast_id != "current":
        if found := db.forecasts.get(connection, forecast_id):
            return found
        raise problems.not_found("forecast", forecast_id)
    if found := db.forecasts.current(connection):
        return found
    mend = "Load the `history` table, then make a plan."
    raise problems.Problem(
        404,
        "no_forecast",
        "No forecast is in force.",
        mend=mend,
        hint="POST /v1/forecasts fits one without a plan.",
    )
