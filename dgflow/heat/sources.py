"""The ways by which heat comes in, but from the air: with water, and at boundaries."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, summed
from dgflow.carrying.carriage import Carriage
from dgflow.carrying.places import Given, Holds, nodes_of, places_of
from dgflow.process.water import WATER_CAPACITY
from dgflow.readers.units import ZERO_CELSIUS
from dgflow.transport.scheme import Held
from dgflow.transport.volumes import RAIN


class Brought(NamedTuple):
    """In a sub-step. Temperatures are in degC."""

    held: Held
    with_water: Floats  # by each way, per s
    heating: float  # by the boundaries' fluxes, at the own nodes, per s
    least: float  # of the temperatures given; infinite if a flux cools
    most: float


class Sources:
    def __init__(self, carriage: Carriage) -> None:
        assembly, nodes, volumes = carriage.assembly, carriage.nodes, carriage.volumes
        self._nodes, self._volumes, plan = nodes, volumes, assembly.plan
        assert plan.heat
        series, accounts = plan.series.heat, plan.accounts
        held = {i: (at, series[f"boundary.{i}.value"]) for i, at in plan.heat.held.items()}
        self._holds, self._inflows = Holds(assembly, nodes, held), []
        for table, numbers in {"boundary": accounts.boundaries, "well": accounts.wells}.items():
            for index, account in enumerate(numbers):
                if one := series.get(f"{table}.{index}.temperature"):
                    rows = np.flatnonzero(volumes.way_account == account)
                    places = places_of(assembly, nodes, volumes.way_node[rows])
                    self._inflows.append(Given(one, rows, places))
        self._fluxes = []
        for index, (points, area) in plan.heat.heated.items():
            at = nodes_of(nodes, points)
            mine = (at >= 0) & (at < nodes.own * nodes.padded)
            places = places_of(assembly, nodes, at[mine])
            given = Given(series[f"boundary.{index}.value"], at[mine], places)
            self._fluxes.append((given, area[mine] / WATER_CAPACITY))
        self._series = list(series.values())

        # Water takes the temperature that is held where it enters, or in the soil just below.
        at, self._columns = volumes.way_node, volumes.way_node // nodes.padded
        at = np.where(np.isin(at, self._holds.nodes) | (at % nodes.padded > 0), at, at + 1)
        self._beside = np.flatnonzero(np.isin(at, self._holds.nodes))
        self._beside_rows = self._holds.nodes.searchsorted(at[self._beside])
        # With no surface, the water of a flux on the top stands for rain.
        sprinkled = [
            account
            for account, one in zip(accounts.boundaries, plan.case.boundary, strict=True)
            if (one.on, one.kind) == ("top", "flux")
        ]
        self._fallen = np.flatnonzero(np.isin(volumes.way_account, [RAIN, *sprinkled]))
        self.is_rain = volumes.way_account == RAIN
        self.is_outlet = np.isin(volumes.way_account, accounts.outlets)
        self.ambient = nodes.nodal()  # the temperatures at the start

    def horizon(self, time: float, reach: float) -> float:
        for series in self._series:
            reach = min(reach, series.horizon(time, reach, 0.0))
        return reach

    def bring(
        self, span: tuple[float, float], rain: Floats | None, brought: Floats, made: Floats
    ) -> Brought:
        """Sets what the water brings to each node, and what is made there."""
        volumes, held = self._volumes, self._holds.mean(*span)
        held.values[...] -= ZERO_CELSIUS
        carried = self.ambient[volumes.way_node]
        if rain is not None:
            carried[self._fallen] = rain[self._columns[self._fallen]]
        carried[self._beside] = held.values[self._beside_rows]
        for given in self._inflows:
            carried[given.rows] = given.mean(*span) - ZERO_CELSIUS
        with_water = np.maximum(volumes.way_inflow, 0.0) * carried
        brought.fill(0.0)
        volumes.gather_ways(with_water, brought)
        every = np.append(carried[volumes.way_inflow > 0], held.values)
        least, most, heating = every.min(initial=np.inf), every.max(initial=-np.inf), 0.0
        made.fill(0.0)
        for given, area in self._fluxes:
            flux = given.mean(*span) * area
            made += summed(given.rows, flux, len(made))
            heating += float(flux.sum())
            least, most = (
                -np.inf if (flux < 0).any() else least,
                np.inf if (flux > 0).any() else most,
            )
        return Brought(held, with_water, heating, least, most)
