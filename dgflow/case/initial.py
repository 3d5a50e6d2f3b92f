"""The [initial] table."""

from pathlib import Path
from typing import Annotated, TypeAlias

from dgflow.case.rules import File, Number, Table, Tables, Words
from dgflow.case.section import BadKey, Section, key
from dgflow.case.varying import Field, Spatial, Where
from dgflow.readers.units import LENGTH

_QUANTITIES = ("pressure_head", "saturation", "water_content")
SOIL_STATES = ("water_table_depth", "water_table_elevation", *_QUANTITIES)

Level: TypeAlias = Annotated[Spatial | None, Field(Number(LENGTH))]
Share: TypeAlias = Annotated[Spatial | None, Field(Number(above=0, most=1))]


class State(Section):
    pressure_head: Level = key("Negative in unsaturated soil.")
    saturation: Share = key("θ / θs.")
    water_content: Share = key("θ.")

    @property
    def quantity(self) -> str | None:
        """Which of these three is given."""
        return next(iter(self._given(*_QUANTITIES)), None)


class InitialZone(State):
    """A part of the soil that starts in a state of its own. Later zones override."""

    soil: Words = key("The name of the soil that it applies to; by default all.")
    where: Annotated[Where | None, Table(Where)] = key("Its region; by default all.")

    def _check(self) -> None:
        self._one_of(*_QUANTITIES)
        if not self._given("soil", "where"):
            raise BadKey("", "give soil, where or both")


class Initial(State):
    """The state at t = 0. A soil needs one of the first six keys; a steady run needs none."""

    water_table_depth: Level = key("Below the ground; hydrostatic along each vertical.")
    water_table_elevation: Level = key("Hydrostatic along each vertical.")
    state: Annotated[Path | None, File(or_folder=True)] = key(
        "Another run's results folder or checkpoint, to start from its last state."
    )
    ponding: Annotated[Spatial | None, Field(Number(LENGTH, least=0))] = key(
        "The depth of surface water; by default up to the water table, where that is above ground."
    )
    river_depth: Annotated[Spatial | None, Field(Number(LENGTH, least=0))] = key(
        "Of the water in the rivers. By default they are dry, or full where the ground is flooded."
    )
    zone: Annotated[tuple[InitialZone, ...], Tables(InitialZone)] = key(
        "Parts that start otherwise. Each gives `pressure_head`, `saturation` or `water_content`, "
        "for the name of a `soil`, a region `where`, or both. Later zones override.",
        (),
    )

    @property
    def states(self) -> dict[str, State]:
        """Its own and then its zones', by their dotted keys."""
        return {"initial": self} | {f"initial.zone.{i}": zone for i, zone in enumerate(self.zone)}

    def _check(self) -> None:
        self._one_of(*SOIL_STATES, "state", required=False)
        self._one_of("state", "ponding", required=False)
        self._one_of("state", "river_depth", required=False)
        if self.zone and self.state:
            raise BadKey("zone", "does not apply beside state")
