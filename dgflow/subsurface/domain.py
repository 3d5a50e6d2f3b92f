"""The soil under a rank's cells: its arrays, and the phases of a step that concern it alone."""

import numpy as np

from dgflow.arrays import Floats, aligned
from dgflow.parallel.halo import Halo
from dgflow.process.formula import Step
from dgflow.subsurface import conditions, correction, operator, uptake
from dgflow.subsurface.bundles import AREA, SWEPT, TOP, UNCORRECTED, Grid, History, Nodal
from dgflow.subsurface.conditions import Conditions
from dgflow.subsurface.operator import darcy_flux
from dgflow.subsurface.retention import evaluate_laws
from dgflow.subsurface.uptake import Uptake
from dgflow.subsurface.wells import Well

SAVED = ("psi", "psi_change", "psi_bend", "stored", "defect", "change", "bend")


class Subsurface:
    def __init__(
        self,
        grid: Grid,
        ways: Conditions,
        wells: list[Well],
        plants: Uptake,
        halo: Halo,
        cold: bool = False,
    ) -> None:
        """`cold` says that ice or vapour may draw water."""
        self.wells = wells
        self.grid, self.conditions, self.uptake, self.halo = grid, ways, plants, halo
        kind, face = ways.place[:, [conditions.KIND, conditions.FACE]].T
        self._on_ground = np.flatnonzero((kind == conditions.SOURCE) & (face == TOP))
        lines, padded = grid.volume.shape
        self.shape, links = (lines, 2, padded), 2 * (lines + len(grid.face_lines))
        # Pages of zeros cost no memory until they are written, so an explicit run pays no slopes.
        self.nodal = Nodal(
            **{name: aligned(*self.shape) for name in Nodal._fields[:7]},
            darcy=aligned(lines, 2, 2, padded),
            ends=np.zeros((lines, 2)),
            passes=np.zeros((lines, 2)),
            scratch=aligned(4, 2, padded + 4),
            slopes=aligned(links, 2, 3, padded),
            flow=aligned(links, 2, padded),
            swept=aligned(lines, 2, SWEPT, padded),
            marks=np.zeros(lines, np.int64),
            fronts=np.zeros(lines, np.int64),
            drawn=aligned(lines * cold, 2, padded),
        )
        self.history = History(
            psi=aligned(*self.shape),
            psi_change=aligned(*self.shape),
            psi_bend=np.zeros(self.shape, np.float32),
            stored=aligned(*self.shape),
            defect=aligned(*self.shape),
            change=aligned(*self.shape),
            bend=np.zeros(self.shape, np.float32),
            trial=aligned(*self.shape),
        )
        self.idle = self.nodal.swept  # between steps, so others may work in it then
        self.measures = np.zeros(correction.MEASURES)
        self.by_line = aligned(lines, correction.OF_A_LINE)
        self.bodies = np.zeros((lines, 2))  # see correction
        self.held = 0.0  # m3 in the own lines

    def start_from(self, psi: Floats) -> None:
        """`psi` is (own lines, layers, 2)."""
        for array in self.history:
            array.fill(0.0)
        self.put(self.history.psi, psi)
        self.nodal.psi[...] = self.history.psi
        self.forget_defect()

    def forget_defect(self) -> None:
        """Takes the water from nodal.psi: for a start, and on the way to a steady state."""
        evaluate_laws(self.grid, self.nodal, 0, True)
        self.history.stored[...] = self.nodal.water
        for array in (self.history.defect, self.history.trial):
            array.fill(0.0)
        self.commit(Step(1.0, 1.0, 0.0, 0.0, 1.0, (0.0, 0.0, 0.0), (0.0, 0.0), 1.0, (0.0, 0.0)))

    def evaluate(self) -> None:
        """R(psi) at nodal.psi, whose ghosts must be current."""
        evaluate_laws(self.grid, self.nodal, 0, True)
        operator.evaluate(self.grid, self.nodal)
        self.nodal.marks.fill(UNCORRECTED)
        if len(self.nodal.drawn):
            self.nodal.rate[...] += self.nodal.drawn
        if len(self.conditions.place):
            conditions.apply_to_all(self.grid, self.nodal, self.conditions)
        if self.uptake.layers:
            uptake.take_from_all(self.grid, self.nodal, self.uptake)

    def differentiate(self, field: Floats) -> None:
        """Leaves dR/dpsi times the field in nodal.rate."""
        operator.multiply(self.grid, self.nodal, field, False)
        if len(self.conditions.place):
            conditions.multiply(self.nodal, self.conditions, field)
        if self.uptake.layers:
            uptake.multiply(self.grid, self.nodal, self.uptake, field)

    def correct(self, step: Step, residual: Floats) -> None:
        if len(self.conditions.place):
            conditions.sum_accounts(self.conditions, self.grid.own_lines)
        correction.correct(
            self.grid,
            self.nodal,
            self.history,
            step,
            self.uptake.of_line[uptake.TAKEN],
            residual,
            self.by_line,
            self.bodies,
            self.measures,
        )

    def watering(self) -> Floats | float:
        """What prescribed fluxes bring through the ground at each node (m/s)."""
        if not len(rows := self._on_ground):
            return 0.0
        line = self.conditions.place[rows, conditions.LINE]
        flux = np.maximum(self.conditions.data[rows, conditions.VALUE], 0.0)
        found = np.zeros(len(self.grid.z))
        np.maximum.at(found, self.grid.vertex[line], flux / self.grid.corner[line, AREA])
        return found

    def commit(self, step: Step) -> None:
        self.held = correction.commit(self.grid, self.nodal, self.history, step)

    def take(self, array: Floats) -> Floats:
        """The own lines of a nodal array as (lines, layers, 2)."""
        return array[: self.grid.own_lines, :, : self.grid.layers].swapaxes(1, 2).astype(float, "C")

    def put(self, array: Floats, values: Floats) -> None:
        array[: self.grid.own_lines, :, : self.grid.layers] = values.swapaxes(1, 2)
        self.halo.update(array)

    def elevations(self) -> Floats:
        return self.take(self.grid.z[self.grid.vertex[: self.grid.own_lines]])

    def fields(self) -> dict[str, Floats]:
        grid, nodal = self.grid, self.nodal
        nodal.psi[...] = self.history.psi
        evaluate_laws(grid, nodal, 0, False)
        flux = aligned(len(grid.vertex), 2, 3, self.shape[2])
        darcy_flux(grid, nodal, flux)
        return {
            "z": self.elevations(),
            "volume": self.take(np.broadcast_to(grid.volume[:, None], self.shape)),
            "pressure_head": self.take(nodal.psi),
            "water_content": self.take(nodal.water),
            "stored_water": self.take(self.history.stored),
            "darcy_flux": np.stack([self.take(flux[:, :, axis]) for axis in range(3)], axis=-1),
        }
