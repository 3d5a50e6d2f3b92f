"""The rates that a framework may set, by a call or through a pointer."""

from typing import NamedTuple

import numpy as np

from dgflow.case import Series
from dgflow.errors import InputError
from dgflow.setup.doubts import MOST_DEMAND, MOST_RAIN


class Input(NamedTuple):
    key: str  # of [forcing]
    most: float  # m/s; more is a mistake of unit
    needs: tuple[str, ...] = ()  # tables of the case


UNITS = "m s-1"
INPUTS = {
    "atmosphere_water_precipitation__leq_volume_flux": Input("rain", MOST_RAIN, ("surface",)),
    "land_surface_water_evapotranspiration__potential_volume_flux": Input(
        "potential_et", MOST_DEMAND
    ),
}


class Rate:
    """Shows the case's own series until it is set."""

    def __init__(self, name: str, series: Series) -> None:
        self.key, self.values = INPUTS[name].key, np.zeros(1)
        self._name, self._series = name, series
        self._shown: bytes | None = self.values.tobytes()

    @property
    def is_set(self) -> bool:
        if self._shown != self.values.tobytes():
            self._shown = None
        return self._shown is None

    def show(self, time: float) -> None:
        if not self.is_set:
            # No rain is shown as -0, so that a 0 written through the pointer can be told from it.
            self.values[0] = self._series.value(time) or -0.0
            self._shown = self.values.tobytes()

    def set(self, value: float) -> None:
        self.values[0], self._shown = self.checked(value), None

    def checked(self, value: float) -> float:
        most = INPUTS[self._name].most
        if not 0 <= value <= most:
            raise InputError(
                f"{self._name}: cannot be {value:g} {UNITS}; allowed: from 0 to {most:g}, which is "
                f"{most * 3.6e6:g} mm/h and more than any weather gives"
            )
        return value + 0.0
