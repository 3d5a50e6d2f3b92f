"""The tables that say how water enters, moves and leaves."""

from typing import Annotated, Any, Literal

from pydantic import ValidationInfo

from dgflow.case.heat import HEATING, WARMTH
from dgflow.case.rules import (
    Choice,
    ListOf,
    Name,
    Number,
    Rule,
    Span,
    Table,
    Tables,
    Text,
    Words,
    inside,
)
from dgflow.case.section import BadKey, Section, key
from dgflow.case.solutes import Concentrations
from dgflow.case.varying import Field, PlanRegion, Spatial, Temporal, Timed, Where
from dgflow.readers.units import CHEZY, DIFFUSIVITY, DISCHARGE, LENGTH, MANNING, PER_TIME, RATE

FRICTION_LAWS = ("manning", "chezy", "darcy_weisbach", "viscosity")
SURFACE_BOUNDARIES = ("inflow", "stage")
CONCENTRATION_HELD, TEMPERATURE_HELD, HEAT_FLUX = "concentration", "temperature", "heat_flux"
OF_HEAT = (TEMPERATURE_HELD, HEAT_FLUX)
WATERLESS = (CONCENTRATION_HELD, *OF_HEAT)  # the kinds that are no condition on the water
BOUNDARY_VALUES = {
    "pressure_head": Number(LENGTH),
    "total_head": Number(LENGTH),
    "flux": Number(RATE),
    "free_drainage": None,
    "seepage": Number(LENGTH, most=0),
    "inflow": Number(DISCHARGE, least=0),
    "stage": Number(LENGTH),
    CONCENTRATION_HELD: None,
    TEMPERATURE_HELD: WARMTH,
    HEAT_FLUX: HEATING,
}
FALLING = Number(RATE, least=0)
PUMPING = Number(DISCHARGE)

_DEPTH = Number(LENGTH, least=0)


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
    on: Words = key(
        'A side, a physical name, or "all" for the whole rim. On a column, "all" sheds at once '
        "what stands above `rill_storage`."
    )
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


class BoundaryValue(Rule):
    def allowed(self) -> str:
        return (
            "a length, a length per time (flux), a volume per time (inflow), a temperature or a "
            "power per area (heat flux), or a series"
        )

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
        "or on a river there or at a physical point; "
        'the others on the soil. A `stage` on "top" holds a lake, over the ground that is lower. '
        "`concentration`, `temperature` and `heat_flux` stand beside any condition on the water.",
        ...,
    )
    value: Annotated[Temporal | None, BoundaryValue()] = key(
        "Fluxes and inflow are positive inward. Free drainage takes none. That of seepage is the "
        "pressure head at which water leaves, as into a wick; 0 by default."
    )
    concentration: Concentrations = key(
        "Of the water that enters, 0 for a solute that is not named; or the values held."
    )
    temperature: Annotated[Temporal | None, Timed(WARMTH)] = key(
        "Of the water that enters; for its default, see [heat](heat.md#how-heat-comes-and-goes)."
    )

    @property
    def acts_on_soil(self) -> bool:
        """On its water."""
        return self.kind not in (*SURFACE_BOUNDARIES, *WATERLESS)

    def _check(self) -> None:
        if self.kind == CONCENTRATION_HELD and not self.concentration:
            raise BadKey("concentration", "required for this kind, such as { chloride = 1 }")
        if self.concentration and self.kind in ("free_drainage", "seepage"):
            raise BadKey(
                "concentration",
                f'is that of the water that enters, and none does by "{self.kind}"; to hold it '
                'there, give it to another [[boundary]] with kind = "concentration"',
            )
        if self.kind in OF_HEAT:
            self._forbid(f'to kind "{self.kind}", which takes a `value`', "temperature")
            self._forbid(f'to kind "{self.kind}"', "concentration")
        elif self.kind in ("free_drainage", "seepage", CONCENTRATION_HELD):
            self._forbid(
                f'to kind "{self.kind}", by which no water enters; to hold it there, give it to '
                'another [[boundary]] with kind = "temperature"',
                "temperature",
            )
        if not BOUNDARY_VALUES[self.kind]:
            self._forbid(f'to kind "{self.kind}"', "value")
        elif self.kind != "seepage":
            self._require(f'for kind "{self.kind}"', "value")
        if self.kind in SURFACE_BOUNDARIES and self.on in ("top", "bottom"):
            if (self.kind, self.on) != ("stage", "top"):
                raise BadKey("on", f"{self.kind} acts on the rim: name a side or a group", self.on)
            if self.where is not None:
                with inside("where"):
                    self.where._forbid("to a region of the ground surface", "depth")


class Well(Section):
    """A vertical well."""

    name: Annotated[str, Name()] = key("For messages; by default `well`, `well_2`, ...", "")
    x: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column.")
    y: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column or a section.")
    depth: Annotated[tuple[float, float], Span(_DEPTH)] = key("The screen.", ...)
    rate: Annotated[Temporal, Timed(PUMPING)] = key("Negative pumps out.", ...)
    concentration: Concentrations = key("Of the water that it injects.")
    temperature: Annotated[Temporal | None, Timed(WARMTH)] = key(
        "Likewise; by default that of the soil there at the start."
    )
