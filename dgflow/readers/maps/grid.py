"""Values on a regular grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError

MAX_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster in its own units. Rows go north and columns east."""

    values: Floats  # (rows, columns), NaN where there are no data
    corner: tuple[float, float]  # the outer corner of the south-west cell
    step: tuple[float, float]  # the size of a cell in x and y
    crs: str | None = None  # well-known text
    value_unit: str | None = None  # as the file spells it

    def position(self, row: Floats, column: Floats) -> Floats:
        """The (points, 2) coordinates of places counted in cells from the first cell's centre."""
        return np.asarray((np.column_stack([column, row]) + 0.5) * self.step + self.corner)

    def index(self, xy: Floats) -> tuple[Floats, Floats]:
        """The inverse of `position`."""
        column, row = ((xy - self.corner) / self.step - 0.5).T
        return row, column

    @property
    def bounds(self) -> Floats:
        """The south-west and north-east corners."""
        rows, columns = self.values.shape
        return self.position(np.array([0, rows]) - 0.5, np.array([0, columns]) - 0.5)

    def sample(self, xy: Floats, method: Literal["bilinear", "nearest"] = "bilinear") -> Floats:
        """Values at points, from those of the four cells around each that have data, or NaN."""
        rows, columns = self.values.shape
        row, column = (np.clip(np.nan_to_num(i, nan=-2), -2, 1e9) for i in self.index(xy))
        i = np.floor(row).astype(np.int64)[:, None] + [0, 0, 1, 1]
        j = np.floor(column).astype(np.int64)[:, None] + [0, 1, 0, 1]
        values = self.values[np.clip(i, 0, rows - 1), np.clip(j, 0, columns - 1)]
        known = (i >= 0) & (i < rows) & (j >= 0) & (j < columns) & ~np.isnan(values)
        weights = known * (1 - np.abs(row[:, None] - i)) * (1 - np.abs(column[:, None] - j))
        total = weights.sum(axis=1)
        found = values[np.arange(len(values)), weights.argmax(axis=1)]
        if method == "bilinear":  # as a correction, so that a uniform map gives its value exactly
            change = (weights * np.where(known, values - found[:, None], 0.0)).sum(axis=1)
            found = found + change / np.maximum(total, 1e-9)
        return np.where(total > 1e-6, found, np.nan)


def check_shape(rows: int, columns: int) -> None:
    """Refuse a grid that is too large, before it is read."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"it has {columns} x {rows} cells; the limit is {MAX_CELLS:,}. Crop it to the site"
        )


def extent(xy: Floats) -> str:
    """The box round some points, for messages."""
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    return f"x = {west:.9g} to {east:.9g}, y = {south:.9g} to {north:.9g}"
