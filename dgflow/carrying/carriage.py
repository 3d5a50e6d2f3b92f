"""The water's volumes on the lattice, which follow its steps once for all that it carries."""

import math

import numpy as np

from dgflow.arrays import Loan
from dgflow.carrying.samplers import Samplers
from dgflow.case import Case, Solver
from dgflow.compiled.jit import Kernel, kernels_of
from dgflow.linalg import columns, gmres
from dgflow.process.formula import Step
from dgflow.process.records import State
from dgflow.setup.assembly import Assembly
from dgflow.subsurface import conditions, operator
from dgflow.surface.bundles import PER_REACH
from dgflow.transport import dispersion, gather, high_order, low_order
from dgflow.transport.lattice import Domains, Nodes
from dgflow.transport.scheme import Scheme
from dgflow.transport.volumes import Volumes

_COURANT = 0.5  # the nodes by which a sub-step aims to move a pattern
_CLOSEST = 1e-3  # makes that a tenth, where the error of the mesh is all that is left
_STRICT = 1e-4  # with a fixed step, whose answer should not depend on the solves or the ranks
REJECT_ABOVE = 2.0  # times the length aimed at
_GROWTH, _RETRY = 2.0, 0.1  # the most and the least factor on the length
_SHORTEST = 1e-30  # s
BETWEEN_STOPS = 32  # sub-steps on a steady flow, after which the run may save or be stopped


def kernels_needed(case: Case) -> set[Kernel]:
    found = kernels_of(columns.order_by_slopes, dispersion, gather, gmres, high_order, low_order)
    if case.forcing.potential_et is None or not case.soil:
        found -= kernels_of(gather.read_uptake)
    return found | (kernels_of(operator.sweep_sideways) if case.soil else set())


def closer(case: Case) -> float:
    """The case's tolerance over the default, which a looser one does not change."""
    return float(np.clip(case.solver.tolerance / Solver().tolerance, _CLOSEST, 1.0))


def courant(case: Case) -> float:
    return float(_COURANT * closer(case) ** (1 / 3))


def end_of_substep(time: float, stop: float, proposal: float) -> float:
    """Of the first of equal ones. It is `time` if they would be too short to count."""
    if time + proposal == time or proposal < _SHORTEST:
        return time
    count = math.ceil((stop - time) / proposal * (1 - 1e-9))
    return time + (stop - time) / count if count > 1 else stop


def next_length(length: float, too_long: float, proposal: float) -> float:
    """After a sub-step that was so many times too long, and that may have been cut short."""
    if not too_long <= REJECT_ABOVE:
        return length * max(_RETRY, 1 / too_long)
    return min(length / (too_long or 1e-300), max(_GROWTH * length, proposal))


def _domains(assembly: Assembly) -> Domains:
    soil, surface = assembly.system.soil, assembly.system.surface
    parted, beds = np.zeros(0, bool), np.zeros((0, 3), np.int64)
    if soil:
        changes = np.diff(assembly.soil_numbers, prepend=assembly.soil_numbers[:, :1]).any(axis=0)
        parted = assembly.system.comm.max(changes.astype(float)) > 0
        place = soil.conditions.place[soil.conditions.place[:, conditions.KIND] == conditions.BED]
        beds = place[:, [conditions.LINE, conditions.SIDE, conditions.LAYER]]
    return Domains(
        assembly.layout.graph,
        assembly.link_of_line,
        soil.grid if soil else None,
        parted,
        surface is not None,
        surface.rivers.reach[:, PER_REACH] if surface and surface.rivers else 0.0,
        beds,
    )


class Carriage:
    """Every call is collective, and each process that it carries may make it."""

    def __init__(self, assembly: Assembly) -> None:
        case = assembly.plan.case
        self.assembly, self._steady = assembly, case.time.steady
        self.nodes = Nodes(assembly.part, _domains(assembly))
        swept = case.solver.scheme != "explicit" or case.time.steady
        self.volumes = Volumes(self.nodes, assembly.system, swept)
        strictness = _STRICT if case.time.step else closer(case)
        soil = assembly.system.soil
        self._loan = Loan(soil.idle if soil else np.zeros(0))
        self.scheme = Scheme(self.nodes, self.volumes.flows, strictness, self._loan)
        self.samplers = Samplers(assembly, self.nodes, self.volumes)
        self.spare = self.nodes.nodal(4)
        self._followed = math.nan

    def open(self) -> None:
        """At t = 0."""
        if self._steady:
            self.volumes.freeze(solved=True)
        else:
            self.volumes.hold()
        self._take_over()

    def follow(self, step: Step, end: float) -> None:
        """After the water has accepted this step."""
        if not self._steady and end != self._followed:
            self._followed = end
            self.volumes.follow(step)
            self._take_over()

    def restore(self, state: State) -> None:
        self.volumes.restore(state)
        if self._steady:
            self.volumes.freeze(solved=False)
        self._take_over()

    def _take_over(self) -> None:
        """From the water, whose volumes have been read."""
        self._loan.wipe()
        self.samplers.renew()
