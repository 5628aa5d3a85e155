"""Settings, read from HEADHAUL_* variables."""

import re
import time
from datetime import UTC, datetime
from datetime import time as TimeOfDay
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.kit import times

PREFIX = "HEADHAUL_"
MAX_HORIZON_WEEKS = 52
_OWN_PATHS = ("v1", "docs", "dashboard", "healthz", "readyz", "metrics", "openapi.json")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, populate_by_name=True, allow_inf_nan=False
    )

    database_url: str = Field(default="sqlite:///headhaul.db", repr=False)
    fixed_now: int | None = Field(default=None, validation_alias=PREFIX + "NOW")
    currency: Annotated[str, Field(pattern="^[A-Z]{3}$")] = "USD"
    horizon_weeks: Annotated[int, Field(ge=1, le=MAX_HORIZON_WEEKS)] = 8
    dask_scheduler: str | None = None
    plan_at: TimeOfDay | None = TimeOfDay(2, 0)
    stale_after_hours: Annotated[float, Field(gt=0)] = 36
    quote_hours: Annotated[float, Field(gt=0, le=24 * 366)] = 24
    job_time_limit_seconds: Annotated[float, Field(gt=0)] = 3600
    job_lease_seconds: Annotated[float, Field(gt=0)] = 60
    requests_per_second: Annotated[float, Field(ge=0.001)] = 50_000
    log_requests: Literal["all", "failed", "none"] = "all"
    keep_plans_days: Annotated[float, Field(gt=0, le=36_600)] = 14
    keep_finished_days: Annotated[float, Field(ge=1, le=36_600)] = 14
    keep_idempotency_days: Annotated[float, Field(ge=1, le=36_600)] = 14
    keep_alive_seconds: Annotated[int, Field(ge=1, le=86_400)] = 75
    path_prefix: str | None = None
    cors_origins: str | None = None

    @field_validator("path_prefix")
    @classmethod
    def _read_prefix(cls, value: str | None) -> str | None:
        prefix = "/" + (value or "").strip("/")
        if not re.fullmatch(r"/|(/[\w~-][\w.~-]*)+", prefix, re.ASCII) or prefix.split("/")[1] in _OWN_PATHS:
            raise ValueError("give a path such as /headhaul, which is not one of Headhaul's own")
        return prefix.rstrip("/") or None

    @field_validator("cors_origins")
    @classmethod
    def _read_origins(cls, value: str | None) -> str | None:
        origins = [each.rstrip("/").lower() for each in re.findall(r"[^,\s]+", value or "")]
        if not all(re.fullmatch(r"https?://[\w.:\[\]-]+", origin, re.ASCII) for origin in origins):
            raise ValueError("give origins such as https://board.example.com, with commas between them")
        # A browser leaves the scheme's own port out of its origin.
        return ",".join(re.sub(r"^(https:.*):443$|^(http:.*):80$", r"\1\2", each) for each in origins) or None

    @field_validator("fixed_now", mode="before")
    @classmethod
    def _read_clock(cls, value: Any) -> Any:
        return times.parse(value) if isinstance(value, str | datetime) else value

    @field_validator("plan_at", mode="before")
    @classmethod
    def _read_off(cls, value: Any) -> Any:
        return None if value == "off" else value

    @field_validator("plan_at")
    @classmethod
    def _require_utc(cls, value: TimeOfDay | None) -> TimeOfDay | None:
        if value is not None and value.utcoffset():
            raise ValueError("give the time of day in UTC, such as 02:00, or off")
        return value

    def now(self) -> int:
        """Seconds since 1970. A database may have moved a fixed clock on: see `app.core.clock`."""
        return int(time.time()) if self.fixed_now is None else self.fixed_now

    def is_stale(self, plan_made_at: int, now: int) -> bool:
        return now - plan_made_at > self.stale_after_hours * 3600

    def environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings."""
        values = self.model_dump(mode="json", exclude={"fixed_now"})
        values["plan_at"] = values["plan_at"] or "off"
        if self.fixed_now is not None:
            values["now"] = datetime.fromtimestamp(self.fixed_now, UTC).isoformat()
        return {PREFIX + name.upper(): str(value) for name, value in values.items() if value is not None}
