"""A run that its caller advances: for coupling, control and calibration loops."""

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Case, parse_time
from dgflow.driver.start import build_model, make_plan
from dgflow.errors import InputError
from dgflow.parallel.communicator import world
from dgflow.parallel.failure import ending_all
from dgflow.solutes.declaration import SOLUTES
from dgflow.water.declaration import BALANCE, PROBES
from dgflow.wording import duration


class Simulation:
    """Starts at t = 0 and writes nothing. Under `mpiexec` every rank makes the same calls."""

    def __init__(self, case: Case) -> None:
        if not case.time.end:
            raise InputError("time.steady: a steady case has no time to advance; use dgflow.run")
        self._case, self._comm = case, world()
        with ending_all(self._comm):
            with self._comm.together():
                self._plan = make_plan(case)
            self._model = build_model(self._plan, self._comm)
            if case.time.steady:
                self._model.solve_steady()

    @property
    def time(self) -> float:
        """In seconds."""
        return float(self._model.time)

    def advance_to(self, time: float | str) -> None:
        """Lands exactly on a time, such as 1800 or "30 min", no later than the case's end."""
        target, end = parse_time(time), self._case.time.end
        if not self.time <= target <= end:
            raise InputError(
                f"cannot advance to {duration(target)}; allowed: from now, "
                f"{duration(self.time)}, to time.end, {duration(end)}"
            )
        with ending_all(self._comm):
            while self._model.time < target:
                self._model.step(target)

    @property
    def discharge(self) -> dict[str, float]:
        """In m³/s, by the name of the outlet."""
        sample, columns = self._model.sample(self.time), self._model.declaration.discharges()
        return {outlet: sample[name] for outlet, name in columns.items()}

    @property
    def balance(self) -> dict[str, float]:
        """The present row of balance.csv, by column, without its time."""
        return self._row(BALANCE)

    @property
    def probes(self) -> dict[str, float]:
        """The present row of probes.csv, by column, without its time."""
        return self._row(PROBES)

    @property
    def solutes(self) -> dict[str, float]:
        """The present row of solutes.csv, by column, without its time."""
        return self._row(SOLUTES)

    def _row(self, table: str) -> dict[str, float]:
        sample = self._model.sample(self.time)
        return {c.heading: sample[c.name] for c in self._model.declaration.table(table)}

    def fields(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """This rank's share of the fields, by name: in the soil, and on the ground.

        Each holds arrays with a value or a vector a node, and the node's `x`, `y` and `z`.
        """
        ground, fields = self._plan.footprint, self._model.fields()
        xy = ground.xy + ground.origin
        at = fields.node_ids
        nodes = {"x": xy[at, 0], "y": xy[at, 1], "z": ground.z[at], "elevation": ground.z[at]}
        nodes |= fields.nodes
        for name in [name.removesuffix("_x") for name in nodes if name.endswith("_x")]:
            along = nodes[f"{name}_x"], nodes[f"{name}_y"], np.zeros(len(at))
            nodes[name] = np.column_stack(along)
        soil = {name: v.reshape(-1, *v.shape[3:]).copy() for name, v in fields.lines.items()}
        if soil:
            corners = ground.cells[fields.cell_ids]
            x, y = xy[corners[corners >= 0]].repeat(2 * fields.lines["z"].shape[1], axis=0).T
            soil = {"x": x, "y": y, **soil}
        return soil, {name: values.copy() for name, values in nodes.items()}
