"""The [mesh] table."""

import math
from pathlib import Path
from typing import Annotated, Literal

from dgflow.case.rules import Choice, Count, File, LengthUnit, ListOf, Number, OneOrList, Words
from dgflow.case.section import BadKey, Section, key
from dgflow.case.varying import Field, PlanRegion, Spatial, Where
from dgflow.readers.units import LENGTH

MAX_CELLS = 1_000_000_000
MAX_LAYERS = 100_000

_SIZE = Number(LENGTH, above=0)
_CELLS = Count(1, MAX_CELLS)
_KEYS = {  # required, optional
    "column": ((), ()),
    "section": (("length", "cells"), ("width", "slope")),
    "rectangle": (("size", "cells"), ("slope", "elements")),
    "file": (("file",), ("unit", "z_unit")),
    "dem": (("file",), ("unit", "z_unit", "nodata", "coarsen", "elements")),
}
_SECTION_FILE = (("file",), ("width", "unit", "z_unit"))


class Mesh(Section):
    """The ground surface, and the layers under it. Without layers the ground is impermeable."""

    kind: Annotated[Literal["column", "section", "rectangle", "file", "dem"], Choice(*_KEYS)] = key(
        "A column is 1 m² of ground at z = 0. A section has the sides `west` (x = 0) and `east`; "
        "a rectangle also `south` (y = 0) and `north`.",
        ...,
    )
    length: Annotated[float | None, _SIZE] = key("Section: its extent in x.")
    width: Annotated[float | None, _SIZE] = key("Section: its extent in y; 1 m by default.")
    size: Annotated[tuple[float, float] | None, ListOf(_SIZE, 2)] = key("Rectangle: [x, y].")
    cells: Annotated[int | tuple[int, int] | None, OneOrList(_CELLS, ListOf(_CELLS, 2))] = key(
        "Section: a count. Rectangle: [nx, ny]."
    )
    slope: Annotated[
        float | tuple[float, float] | None, OneOrList(Number(), ListOf(Number(), 2))
    ] = key("Section: z = slope·x. Rectangle: [sx, sy], z = sx·x + sy·y. Level by default.")
    elements: Annotated[Literal["quad", "triangle"] | None, Choice("quad", "triangle")] = key(
        "Rectangle and dem: the shape of the cells; quadrangles by default."
    )
    file: Annotated[Path | None, File(or_folder=True)] = key(
        "File: a ground surface or a mesh of volumes, from Gmsh, SMS or anything meshio reads. "
        "Section: a mesh of it, in place of `length` and `cells`. "
        "Dem: a [raster](meshes.md#rasters)."
    )
    unit: Annotated[float | None, LengthUnit()] = key(
        "The unit of the coordinates in `file`; by default its own, or metres."
    )
    z_unit: Annotated[float | None, LengthUnit()] = key(
        "The unit of the elevations in `file`, if it differs."
    )
    crs: Words = key(
        'The projection of a mesh that states none, such as "EPSG:32617" or well-known text. Maps, '
        "rivers and grids of weather in other systems are then brought to it."
    )
    nodata: Annotated[float | None, Number()] = key("Dem: the value of cells that lie outside.")
    coarsen: Annotated[int | None, Count(1, 10_000)] = key(
        "Dem: merge blocks of this many cells a side."
    )
    elevation: Annotated[Spatial | None, Field(Number(LENGTH))] = key(
        "The ground's elevation, in place of that which the kind gives."
    )
    refine: Annotated[int, Count(0, 12)] = key("How many times to halve the cells in plan.", 0)
    refine_where: Annotated[Where | None, PlanRegion()] = key("Refine only here.")
    depth: Annotated[Spatial | None, Field(_SIZE)] = key(
        "Of the soil, measured vertically. A file of volumes, or of a section, has its own."
    )
    base: Annotated[float | None, Number(LENGTH)] = key(
        "The elevation of a flat base, in place of `depth`."
    )
    layers: Annotated[
        int | tuple[float, ...] | None,
        OneOrList(Count(1, MAX_LAYERS), ListOf(_SIZE, most=MAX_LAYERS)),
    ] = key("A count, or thicknesses from the top, whose sum is the default `depth`.")
    top_layer: Annotated[float | None, _SIZE] = key(
        "With a count: layers grow geometrically from this thickness."
    )

    def _check(self) -> None:
        drawn = self.kind == "section" and self.file is not None
        required, optional = _SECTION_FILE if drawn else _KEYS[self.kind]
        reason = "a section from a file" if drawn else f'mesh kind "{self.kind}"'
        others = {name for groups in _KEYS.values() for group in groups for name in group}
        self._forbid(f"to {reason}", *sorted(others - {*required, *optional}))
        self._require(f"for {reason}", *required)
        if self.kind == "section":
            self._fill(width=1.0, slope=None if drawn else 0.0)
        if self.kind == "rectangle":
            self._fill(slope=(0.0, 0.0), elements="quad")
        if self.kind == "dem":
            self._fill(coarsen=1, elements="quad")
        for name in self._given("cells", "slope"):
            if isinstance(getattr(self, name), tuple) != (self.kind == "rectangle"):
                shape = "a pair [x, y]" if self.kind == "rectangle" else "one number"
                raise BadKey(name, f"{reason} takes {shape}", getattr(self, name))
        if self.kind in ("column", "section"):
            self._forbid(f"to {reason}", "crs")
        if self.kind == "column" and self.refine:
            raise BadKey("refine", "a column has one cell; give more layers", self.refine)
        if self.refine_where is not None and "refine" not in self.model_fields_set:
            self.__dict__["refine"] = 1
        self._check_layers()

    def _check_layers(self) -> None:
        self._one_of("depth", "base", required=False)
        if self._given("depth", "base", "top_layer"):
            self._require("for a mesh with soil: a count, or a list of thicknesses", "layers")
        if isinstance(self.layers, tuple):
            self._forbid("to a list of layers", "top_layer")
            total = math.fsum(self.layers)
            if self.base is None:
                self._fill(depth=total)
            if isinstance(self.depth, float) and not math.isclose(total, self.depth, rel_tol=1e-6):
                reason = f"the layers add up to {total:.8g} m; correct them or leave depth out"
                raise BadKey("depth", reason, self.depth)
        elif self.layers is not None:
            self._one_of("depth", "base", required=self.kind == "dem" or self.file is None)
            if self.top_layer and isinstance(self.depth, float) and self.top_layer >= self.depth:
                reason = f"must be less than the depth, {self.depth:g} m"
                raise BadKey("top_layer", reason, self.top_layer)
