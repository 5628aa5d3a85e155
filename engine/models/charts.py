"""Thresholds and price tables as small, drawable data: the `charts` list of a result."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

MAX_POINTS = 120
MAX_LINES = 12
MAX_GRID_SIDE = 40


def line_chart(
    title: str, x_label: str, y_label: str, x: ArrayLike, lines: Mapping[str, ArrayLike]
) -> dict[str, Any]:
    """Named lines over shared x values (numbers or names), thinned evenly. NaN or infinity is a gap."""
    across = np.asarray(x)
    kept = spread(len(across), MAX_POINTS)
    drawn = []
    for name, values in islice(lines.items(), MAX_LINES):
        if np.shape(values) != across.shape:
            raise ValueError(f"line {name!r} has shape {np.shape(values)}, but x has {across.shape}")
        drawn.append({"name": name, "values": _rounded(np.asarray(values)[kept])})
    return {
        "kind": "lines",
        "title": title,
        "x": {"label": x_label, "values": across[kept].tolist()},
        "y": {"label": y_label},
        "lines": drawn,
        "omitted": len(lines) - len(drawn),
    }


def grid_chart(
    title: str, x_label: str, y_label: str, value_label: str, x: ArrayLike, y: ArrayLike, values: ArrayLike
) -> dict[str, Any]:
    """A table with a row for each y and a column for each x, thinned evenly."""
    across, down, cells = np.asarray(x), np.asarray(y), np.asarray(values)
    if cells.shape != (len(down), len(across)):
        raise ValueError(f"the grid has shape {cells.shape}, but the axes need {(len(down), len(across))}")
    columns, rows = spread(len(across), MAX_GRID_SIDE), spread(len(down), MAX_GRID_SIDE)
    return {
        "kind": "grid",
        "title": title,
        "x": {"label": x_label, "values": across[columns].tolist()},
        "y": {"label": y_label, "values": down[rows].tolist()},
        "grid": {"label": value_label, "values": [_rounded(cells[row, columns]) for row in rows]},
    }


def spread(count: int, most: int = MAX_POINTS) -> np.ndarray:
    """At most `most` evenly spaced indices below `count`, both ends included."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _rounded(values: np.ndarray) -> list[float | None]:
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in values.astype(float)]
