"""How a model refuses its input."""

from __future__ import annotations


class ModelError(ValueError):
    """A problem, state or stored policy that cannot be used. `field` is a path such as `classes.0.rate`."""

    def __init__(self, detail: str, field: str | None = None) -> None:
        super().__init__(detail, field)
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.detail}" if self.field else self.detail


def check_size(what: str, size: float, limit: float, mend: str, field: str | None = None) -> None:
    """Refuse an oversize problem. Call it from a problem's validator, before any array exists."""
    if size > limit:
        raise ModelError(f"too large: {what} is {size:,}, and the limit is {limit:,}; {mend}", field)
