"""Values on a regular grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError

Unit: TypeAlias = float | Literal["degree"] | None  # a number is the metres in one unit
MAX_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster in its own units. Rows go north and columns east, or as nearly as they can."""

    values: Floats  # (rows, columns), NaN where there are no data
    corner: tuple[float, float]  # the outer corner of the south-west cell
    step: tuple[float, float]  # the size of a cell in x and y
    crs: str | None = None  # well-known text
    value_unit: str | None = None  # as the file spells it
    unit: Unit = None  # of x and y, if the file says it without a coordinate system
    scale: float = 1.0  # a value is the stored number times this,
    offset: float = 0.0  # plus this
    downward: bool = False  # whether the file calls its values depths
    axes: Floats | None = None  # (2, 2) of a rotated grid: unit vectors along a row and a column

    def position(self, row: Floats, column: Floats) -> Floats:
        """The (points, 2) coordinates of places counted in cells from the first cell's centre."""
        along = (np.column_stack([column, row]) + 0.5) * self.step
        return np.asarray((along if self.axes is None else along @ self.axes) + self.corner)

    def index(self, xy: Floats) -> tuple[Floats, Floats]:
        """The inverse of `position`."""
        along = xy - self.corner
        along = along if self.axes is None else along @ np.linalg.inv(self.axes)
        column, row = (along / self.step - 0.5).T
        return row, column

    @property
    def bounds(self) -> Floats:
        """The south-west and north-east corners of the box round it."""
        rows, columns = self.values.shape
        row, column = np.array([[0, 0, rows, rows], [0, columns, 0, columns]]) - 0.5
        corners = self.position(row, column)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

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


def placed(values: Floats, affine: Sequence[float]) -> Grid:
    """From rows in any direction. `affine` is x, then y, each by column, by row and at 0."""
    across, up, corner = np.array(affine, dtype=np.float64).reshape(2, 3).T.copy()
    rotated = abs(across[1]) + abs(up[0]) > 1e-9 * abs(across[0])
    if not rotated:
        across[1] = up[0] = 0.0
    elif abs(across[0] * up[1]) < abs(across[1] * up[0]):
        values, across, up = values.T, up, across
    if across[0] < 0:
        values, corner, across = values[:, ::-1], corner + across * values.shape[1], -across
    if up[1] < 0:
        values, corner, up = values[::-1], corner + up * len(values), -up
    dx, dy = float(np.hypot(*across)), float(np.hypot(*up))
    axes = np.array([across / dx, up / dy]) if rotated else None
    return Grid(values, (float(corner[0]), float(corner[1])), (dx, dy), axes=axes)


def check_shape(rows: int, columns: int) -> None:
    """Refuse a grid that is too large, before it is read."""
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"it has {columns} x {rows} cells; the limit is {MAX_CELLS:,}. Crop it to the site: "
            "`gdal_translate -projwin WEST NORTH EAST SOUTH FILE site.tif`"
        )


def extent(xy: Floats) -> str:
    """The box round some points, for messages."""
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    return f"x = {west:.9g} to {east:.9g}, y = {south:.9g} to {north:.9g}"
