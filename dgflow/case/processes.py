"""The tables that say how water enters, moves and leaves."""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import ValidationInfo

from dgflow.case.rules import Choice, File, ListOf, Name, Number, Rule, Span, Table, Tables, Text
from dgflow.case.section import BadKey, Section, key
from dgflow.case.varying import Field, PlanRegion, Spatial, Temporal, Timed, Where, Words
from dgflow.readers.units import CHEZY, DIFFUSIVITY, DISCHARGE, LENGTH, MANNING, PER_TIME, RATE

FRICTION_LAWS = ("manning", "chezy", "darcy_weisbach", "viscosity")
SOIL_STATES = ("water_table_depth", "water_table_elevation", "pressure_head", "saturation")
SURFACE_BOUNDARIES = ("inflow", "stage")
BOUNDARY_VALUES = {
    "pressure_head": Number(LENGTH),
    "total_head": Number(LENGTH),
    "flux": Number(RATE),
    "free_drainage": None,
    "seepage": None,
    "inflow": Number(DISCHARGE, least=0),
    "stage": Number(LENGTH),
}
FALLING = Number(RATE, least=0)
PUMPING = Number(DISCHARGE)

_DEPTH = Number(LENGTH, least=0)
Level: TypeAlias = Annotated[Spatial | None, Field(Number(LENGTH))]


class Friction(Section):
    manning: Annotated[Spatial | None, Field(Number(MANNING, above=0))] = key("Manning's n.")
    chezy: Annotated[Spatial | None, Field(Number(CHEZY, above=0))] = key("Chézy's C.")
    darcy_weisbach: Annotated[Spatial | None, Field(Number(above=0))] = key("The factor f.")
    viscosity: Annotated[Spatial | None, Field(Number(DIFFUSIVITY, above=0))] = key(
        "Kinematic viscosity ν, for laminar flow: q = g h³ S / (3ν)."
    )


class Zone(Friction):
    """A part of the surface with its own friction or rill storage. Later zones override."""

    rill_storage: Annotated[Spatial | None, Field(_DEPTH)] = key("As for the whole surface.")
    name: Annotated[str, Name()] = key("For messages.", "")
    where: Annotated[Where, PlanRegion()] = key("The zone's region.", ...)

    def _check(self) -> None:
        self._one_of(*FRICTION_LAWS, required=self.rill_storage is None)


class Surface(Friction):
    """Overland flow, with one law of friction. Without this table only the soil is simulated."""

    rill_storage: Annotated[Spatial, Field(_DEPTH)] = key("The depth that does not flow.", 0.0)
    zone: Annotated[tuple[Zone, ...], Tables(Zone)] = key("See `[[surface.zone]]`.", ())

    def _check(self) -> None:
        self._one_of(*FRICTION_LAWS)


class Outlet(Section):
    """Where surface water leaves. The rest of the rim is closed."""

    name: Annotated[str, Name()] = key("Heads its column; by default `outlet`, `outlet_2`, ...", "")
    on: Words = key('A side, a physical name, or "all" for the whole rim.')
    at: Annotated[tuple[float, float] | None, ListOf(Number(LENGTH), 2)] = key(
        "A point [x, y] of the rim, in place of `on`."
    )
    where: Annotated[Where | None, PlanRegion()] = key("Only this part of `on`, or of the rim.")
    kind: Annotated[
        Literal["normal_depth", "critical_depth"], Choice("normal_depth", "critical_depth")
    ] = key(
        "Flow down the ground's slope, where that leads outward; or a free overfall.",
        "normal_depth",
    )
    slope: Annotated[float | None, Number(above=0)] = key(
        "For normal depth, in place of the ground's slope."
    )

    def _check(self) -> None:
        self._one_of("at", "where", required=False)
        if self.where is not None:
            self._fill(on="all")
        self._one_of("on", "at")
        if self.kind != "normal_depth":
            self._forbid("to an outlet at critical depth", "slope")


class Coupling(Section):
    """The exchange between the surface and the soil."""

    kind: Annotated[Literal["hybrid", "first_order"], Choice("hybrid", "first_order")] = key(
        "First-order exchange takes `coefficient`, or `conductivity` and `thickness`.", "hybrid"
    )
    coefficient: Annotated[float | None, Number(PER_TIME, above=0)] = key("Flux per unit of head.")
    conductivity: Annotated[float | None, Number(RATE, above=0)] = key("Of the bed.")
    thickness: Annotated[float | None, Number(LENGTH, above=0)] = key("Of the bed.")

    def _check(self) -> None:
        if self.kind == "hybrid":
            self._forbid('unless kind = "first_order"', "coefficient", "conductivity", "thickness")
        elif self.coefficient is None:
            self._require("unless coefficient is given", "conductivity", "thickness")
        else:
            self._forbid("beside coefficient", "conductivity", "thickness")


class Initial(Section):
    """The state at t = 0. A soil needs one of the first five keys; a steady run needs none."""

    water_table_depth: Level = key("Below the ground; hydrostatic along each vertical.")
    water_table_elevation: Level = key("Hydrostatic along each vertical.")
    pressure_head: Level = key("Negative in unsaturated soil.")
    saturation: Annotated[Spatial | None, Field(Number(above=0, most=1))] = key("θ / θs.")
    state: Annotated[Path | None, File(or_folder=True)] = key(
        "Another run's results folder or checkpoint, to start from its last state."
    )
    ponding: Annotated[Spatial | None, Field(_DEPTH)] = key("The depth of surface water.")

    def _check(self) -> None:
        self._one_of(*SOIL_STATES, "state", required=False)
        self._one_of("state", "ponding", required=False)


class Forcing(Section):
    """The weather, per unit of area in plan."""

    rain: Annotated[Temporal | None, Timed(FALLING)] = key("Needs `[surface]`.")
    potential_et: Annotated[Temporal | None, Timed(FALLING)] = key("Potential evapotranspiration.")


class Evapotranspiration(Section):
    """How `potential_et` is met: from ponded water, then bare soil and roots (Feddes)."""

    root_depth: Annotated[float, Number(LENGTH, above=0)] = key("Of the root zone.", 0.5)
    bare_fraction: Annotated[float, Number(least=0, most=1)] = key(
        "The share of the demand that falls on bare soil.", 0.2
    )
    stress_head: Annotated[float, Number(LENGTH, below=0)] = key("Uptake falls below this.", -4.0)
    wilting_head: Annotated[float, Number(LENGTH, below=0)] = key("Uptake stops here.", -150.0)
    dry_head: Annotated[float, Number(LENGTH, below=0)] = key(
        "Evaporation from bare soil stops here.", -1000.0
    )

    def _check(self) -> None:
        if self.wilting_head >= self.stress_head:
            reason = f"must be below stress_head, {self.stress_head:g} m"
            raise BadKey("wilting_head", reason, self.wilting_head)


class BoundaryValue(Rule):
    def allowed(self) -> str:
        return "a length, a length per time (flux) or a volume per time (inflow), or a series"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        number = BOUNDARY_VALUES.get(info.data.get("kind", ""))
        return Timed(number).apply(value, info) if number else value


class Boundary(Section):
    """A condition on the soil's boundary or the surface's rim. Both are closed unless named."""

    name: Annotated[str, Name()] = key("For messages and results; by default `on`.", "")
    on: Annotated[str, Text()] = key('"top", "bottom", a side or a physical name.', ...)
    where: Annotated[Where | None, Table(Where)] = key("Only this part of `on`.")
    kind: Annotated[str, Choice(*BOUNDARY_VALUES)] = key(
        "`inflow` (a discharge) and `stage` (the water's elevation) act on the surface's rim, "
        "the others on the soil.",
        ...,
    )
    value: Annotated[Temporal | None, BoundaryValue()] = key(
        "Flux and inflow are positive inward. Free drainage and seepage take no value."
    )

    def _check(self) -> None:
        if BOUNDARY_VALUES[self.kind]:
            self._require(f'for kind "{self.kind}"', "value")
        else:
            self._forbid(f'to kind "{self.kind}"', "value")
        if self.kind in SURFACE_BOUNDARIES and self.on in ("top", "bottom"):
            raise BadKey("on", f"{self.kind} acts on the rim: name a side or a group", self.on)


class Well(Section):
    """A vertical well."""

    name: Annotated[str, Name()] = key("For messages; by default `well`, `well_2`, ...", "")
    x: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column.")
    y: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column or a section.")
    depth: Annotated[tuple[float, float], Span(_DEPTH)] = key("The screen.", ...)
    rate: Annotated[Temporal, Timed(PUMPING)] = key("Negative pumps out.", ...)
