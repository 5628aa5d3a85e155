"""What a scenario tries, and what it finds."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.core.jobs.schemas import Job
from app.kit.schemas import Code, Label, Strict
from app.kit.settings import MAX_HORIZON_WEEKS
from app.operations.disruptions.schemas import Disruption, DisruptionRequest
from app.operations.tables.schemas import LoadReport
from app.sales.contracts.schemas import ContractRequest
from app.workbook.edits import Draft, draft_of_changes

MAX_TRIED = 500  # disruptions, and contracts

Rows = list[dict[str, Any]]


class TableChange(Strict):
    """Rows as `PATCH /v1/tables/{table}` takes them, or as `PUT` does."""

    upsert: Rows = Field(default=[])
    delete: Rows = Field(default=[])
    replace: Rows = Field(default=[], description="All the table's rows, in place of those stored.")

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if "replace" in self.model_fields_set and len(self.model_fields_set) > 1:
            raise ValueError("either replace the whole table, or change and delete some of its rows")
        return self


class ScenarioRequest(Strict):
    """The tables are changed first, then come the disruptions, and then the contracts, each in its turn."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"changes": {"vessels": {"upsert": [{"vessel": "ALBA", "teu": 120}]}}}]
        }
    )

    name: Label = None
    changes: dict[Code, TableChange] = Field(default={}, description="By table.")
    disruptions: list[DisruptionRequest] = Field(default=[], max_length=MAX_TRIED)
    contracts: list[ContractRequest] = Field(
        default=[], max_length=MAX_TRIED, description="Several make a tender."
    )
    horizon_weeks: int | None = Field(
        default=None, ge=1, le=MAX_HORIZON_WEEKS, description="By default, that of the plan."
    )

    @property
    def edits_tables(self) -> bool:
        return bool(self.changes or self.disruptions)

    def draft(self) -> Draft:
        given = {
            name: {k: getattr(rows, k) for k in rows.model_fields_set} for name, rows in self.changes.items()
        }
        return draft_of_changes(given)


class Gained(BaseModel):
    gain: float


class ServiceGain(Gained):
    service: str | None


class LaneGain(Gained):
    origin: str | None
    destination: str | None


class WeekGain(Gained):
    week: Annotated[str | None, Field(description="The date of its Monday.")]


class Splits(Gained):
    """Each split adds up to `gain`. Its row with a null key has what belongs to no service, lane or week."""

    parts: dict[str, float] = Field(description="Such as `freight` and `handling`. The list is open.")
    by_service: list[ServiceGain]
    by_lane: list[LaneGain]
    by_week: list[WeekGain]


class Shift(BaseModel):
    origin: str
    destination: str
    before: float | None
    after: float | None


class FloorShift(Shift):
    equipment: str
    cargo_class: Annotated[str, Field(alias="class")]
    ready: str


class FillShift(Shift):
    leg: str
    vessel: str


class MoveShift(Shift):
    equipment: str


class Application(BaseModel):
    by: str = Field(description="The name of the key.")
    at: str


class ScenarioResult(Splits):
    currency: str
    tolerance: float = Field(description="The most by which the solver may have missed the gain.")
    steady_week_gain: float = Field(description="Each week after the horizon, from changes that last.")
    as_of: str
    horizon_end: str
    ledger_seq: int = Field(description="The last event of the state that was copied.")
    tables: str = Field(description="The ETag that the tables had.")
    floors: list[FloorShift] = Field(description="Of one container. Null where no sailing can take it.")
    fills: list[FillShift] = Field(description="The laden share of a leg's TEU. Null where it does not sail.")
    moves: list[MoveShift] = Field(description="The empties planned within the horizon.")
    containers_rolled: int = Field(description="Of booked cargo, beyond those to be rolled anyway.")
    containers_unplaced: int
    contracts: list[dict[str, Any]] = Field(description="Each one's valuation, after those before it.")
    notes: list[str]


class Scenario(Job):
    name: str | None
    gain: float | None
    applied: Application | None = Field(description="Null until it has been applied.")
    result: ScenarioResult | None  # type: ignore[assignment]


class ListedScenario(BaseModel):
    id: str
    name: str | None
    status: str
    gain: float | None
    actor: str | None
    created_at: str


class ScenarioComparison(Splits):
    """One scenario's gain, less another's."""

    same_state: bool = Field(description="Whether both began from the same ledger and horizon, on one day.")


class Applied(BaseModel):
    dry_run: bool
    changes: LoadReport | None
    disruptions: list[Disruption]
    harm: str | None = Field(None, description="A digest of the cargo and legs that it harms, for `expect`.")
