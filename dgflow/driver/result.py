"""What `dgflow.run` returns."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dgflow.land.declaration import ENERGY, LAND, SNOW_ENERGY
from dgflow.output.tables import as_frame
from dgflow.solutes.declaration import SOLUTES
from dgflow.water.declaration import BALANCE, FLOWS, GAUGES, HYDROGRAPH, PROBES

if TYPE_CHECKING:
    import pandas


class Result:
    """The tables of a run, with the columns of their CSV files, and its summary."""

    def __init__(self, summary: dict[str, Any], tables: Mapping[str, bytes]) -> None:
        self.summary = summary
        self._tables = tables  # parsed on first use, since importing pandas is slow

    @cached_property
    def hydrograph(self) -> "pandas.DataFrame":
        return as_frame(self._tables[HYDROGRAPH])

    @cached_property
    def balance(self) -> "pandas.DataFrame":
        return as_frame(self._tables[BALANCE])

    @cached_property
    def probes(self) -> "pandas.DataFrame":
        return as_frame(self._tables[PROBES])

    @cached_property
    def flows(self) -> "pandas.DataFrame | None":
        """None unless `output.flows` is set."""
        return as_frame(self._tables[FLOWS]) if FLOWS in self._tables else None

    @cached_property
    def gauges(self) -> "pandas.DataFrame | None":
        """None unless the case has gauges."""
        return as_frame(self._tables[GAUGES]) if GAUGES in self._tables else None

    @cached_property
    def solutes(self) -> "pandas.DataFrame | None":
        """None unless the case has solutes."""
        return as_frame(self._tables[SOLUTES]) if SOLUTES in self._tables else None

    @cached_property
    def land(self) -> "pandas.DataFrame | None":
        """None unless the case has snow or a canopy, or works out its demand."""
        return as_frame(self._tables[LAND]) if LAND in self._tables else None

    @cached_property
    def energy(self) -> "pandas.DataFrame | None":
        """None unless it has heat, or snow with an energy balance."""
        return as_frame(self._tables[ENERGY]) if ENERGY in self._tables else None

    @cached_property
    def snow_energy(self) -> "pandas.DataFrame | None":
        """None unless it has both."""
        return as_frame(self._tables[SNOW_ENERGY]) if SNOW_ENERGY in self._tables else None
