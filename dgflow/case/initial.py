"""The [initial] table."""

from pathlib import Path
from typing import Annotated, TypeAlias

from dgflow.case.rules import File, Number
from dgflow.case.section import Section, key
from dgflow.case.varying import Field, Spatial
from dgflow.readers.units import LENGTH

SOIL_STATES = ("water_table_depth", "water_table_elevation", "pressure_head", "saturation")

Level: TypeAlias = Annotated[Spatial | None, Field(Number(LENGTH))]


class Initial(Section):
    """The state at t = 0. A soil needs one of the first five keys; a steady run needs none."""

    water_table_depth: Level = key("Below the ground; hydrostatic along each vertical.")
    water_table_elevation: Level = key("Hydrostatic along each vertical.")
    pressure_head: Level = key("Negative in unsaturated soil.")
    saturation: Annotated[Spatial | None, Field(Number(above=0, most=1))] = key("θ / θs.")
    state: Annotated[Path | None, File(or_folder=True)] = key(
        "Another run's results folder or checkpoint, to start from its last state."
    )
    ponding: Annotated[Spatial | None, Field(Number(LENGTH, least=0))] = key(
        "The depth of surface water."
    )

    def _check(self) -> None:
        self._one_of(*SOIL_STATES, "state", required=False)
        self._one_of("state", "ponding", required=False)
