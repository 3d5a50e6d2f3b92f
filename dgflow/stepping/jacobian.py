"""The linear solve of one Newton iteration, for psi and the ponds' depths together."""

import math

import numpy as np

from dgflow import coupling
from dgflow.arrays import F1, F2, F3, I1, Floats, Ints, aligned, summed
from dgflow.compiled.jit import kernel
from dgflow.compiled.packs import WIDTH, load, store
from dgflow.linalg import columns
from dgflow.linalg.gmres import Gmres
from dgflow.linalg.multigrid import Layout, Multigrid
from dgflow.stepping.across import Across
from dgflow.stepping.coupled import Coupled
from dgflow.subsurface import coarse, lines, newton, stretched
from dgflow.subsurface.bundles import AREA, TOP, Grid, Nodal
from dgflow.subsurface.domain import Subsurface

_ENOUGH_FOR_LINES = 5  # iterations; the coarse level more than doubles the cost of each
_COARSE_TURNS = 20  # solves, before the lines are tried alone again
# Vectors of a basis, at 16 bytes an unknown each. Eight in the short one save a tenth of the work.
_LONG, _SHORT = 30, 5
_SMALL = 200_000  # unknowns, below which a long basis costs no memory to speak of


class Jacobian:
    """GMRES, preconditioned by line solves and the surface's Schur complement.

    A coarse level of continuous fields joins in while the lines alone take too many iterations.
    Each row is divided by the area of its vertex, or small cells would be lost among large ones.
    """

    SAVED = ("coarse_solves",)

    def __init__(
        self, system: Coupled, soil: Subsurface, layout: Layout, entry: Ints, steady: bool
    ) -> None:
        self._system, self._soil, self._layout, self._entry = system, soil, layout, entry
        self._size, self._nodes = math.prod(soil.shape), len(layout.halo.ids)
        size = self._size + self._nodes
        restart = _LONG if steady or max(system.comm.allgather(size)) < _SMALL else _SHORT
        self._parts: dict[int, tuple[Floats, Floats]] = {}
        self._gmres = Gmres(size, restart, system.comm)
        self.residual, self._b_depth = self._split(self._gmres.b)
        self.step, self.depth_step = self._split(self._gmres.x)
        self._factors = aligned(soil.shape[0], lines.FACTORS, soil.shape[2])
        self._exchange, self._own = system.exchange or coupling.NONE, np.zeros(layout.halo.own)
        self._area = np.ones(self._nodes)  # a steady state is judged by its sum of flows
        if not steady:
            self._area = summed(soil.grid.vertex, soil.grid.corner[:, AREA], self._nodes)
            layout.halo.update(self._area)
        self._weight = 1 / self._area
        self._coarse: Multigrid | None = None
        self._across: Across | None = None
        self._per_span = 0.0
        self.coarse_solves = 0  # how many more solves use the coarse level

    def solve(self, per_span: float, goal: float) -> tuple[int, float]:
        """From `residual` and the surface's to `step`; the iterations and the reduction."""
        self._per_span, gmres = per_span, self._gmres
        self._factor_lines()
        if self._system.surface:
            np.multiply(self._system.surface.water.residual, self._weight, out=self._b_depth)
        self.residual *= self._weight[self._soil.grid.vertex, None, None]
        if not self.coarse_solves:
            iterations = gmres.solve(self._multiply, self._by_lines, goal, _ENOUGH_FOR_LINES)
            if gmres.reduction <= goal or gmres.reduction == math.inf:
                return iterations, gmres.reduction
            self.coarse_solves = _COARSE_TURNS
            self._factor_coarse()
            iterations += gmres.resume(self._multiply, self._by_two_levels, goal, 60)
        else:
            self._factor_coarse()
            iterations = gmres.solve(self._multiply, self._by_two_levels, goal, 60)
            needed = iterations > _ENOUGH_FOR_LINES
            self.coarse_solves = _COARSE_TURNS if needed else self.coarse_solves - 1
        return iterations, gmres.reduction

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        """The soil's and the surface's part of one of the few vectors that this object holds."""
        if id(vector) not in self._parts:
            soil, rest = vector[: self._size], vector[self._size :]
            self._parts[id(vector)] = soil.reshape(self._soil.shape), rest[: self._nodes]
        return self._parts[id(vector)]

    def _multiply(self, x: Floats, out: Floats) -> None:
        soil, surface, exchange = self._soil, self._system.surface, self._system.exchange
        (psi, depth), (soil_out, surface_out) = self._split(x), self._split(out)
        soil.differentiate(psi)
        if surface and exchange:
            columns.multiply(surface.jacobian, depth[:, None], surface_out[:, None])
            coupling.multiply(
                soil.grid, soil.nodal, exchange, psi, depth, surface_out[: len(self._own)]
            )
            if beds := self._system.beds:
                beds.multiply(psi, depth, surface_out[: len(self._own)])
            surface_out *= self._weight
        surface_out[len(self._own) if surface else 0 :] = 0.0
        newton.finish_product(soil.grid, soil.nodal, self._per_span, psi, self._weight, soil_out)

    def _factor_lines(self) -> None:
        soil, surface, exchange = self._soil, self._system.surface, self._exchange
        if surface:
            water, soaking = surface.water, surface.rates.per_soak_time
            coupling.linearise(soil.grid, soil.nodal, exchange, water.pond, water.spill, soaking)
        if beds := self._system.beds:
            beds.linearise()
        self._own.fill(0.0)
        _factor(soil.grid, soil.nodal, exchange.line, self._per_span, self._factors, self._own)
        if beds:
            beds.factor(self._factors, self._own)
        if surface:
            surface.prepare_inverse()
            diagonal = surface.inverse.system.vertical[:, columns.DIAGONAL, 0]
            storage = surface.network.area[: len(diagonal)] * self._per_span
            np.maximum(diagonal - self._own, storage, out=diagonal)
            surface.inverse.factor()

    def _by_lines(self, b: Floats, x: Floats, across: Across | None = None) -> None:
        soil, surface = self._soil, self._system.surface
        (soil_b, surface_b), (psi, depth) = self._split(b), self._split(x)
        if self._system.comm.size > 1:
            psi[...] = soil_b
            soil.halo.update(soil_b := psi)
        own = len(self._own)
        np.multiply(surface_b[:own], self._area[:own], out=self._own)
        _eliminate(soil.grid.vertex, self._factors, soil_b, self._area, psi, self._own)
        if beds := self._system.beds:
            beds.eliminate(self._factors, psi, self._own)
        if surface:
            # The surface is small beside the soil, but its channels tie distant places together.
            surface.inverse.solve(self._own, depth, 0.03, 15)
        _substitute(soil.grid.vertex, self._factors, self._exchange.line, depth, psi)
        if beds:
            beds.substitute(depth, psi)
        if across:
            across.improve(psi)
        soil.halo.update(psi)

    def _factor_coarse(self) -> None:
        soil, surface, exchange = self._soil, self._system.surface, self._system.exchange
        if self._coarse is None:
            self._coarse = Multigrid(self._layout, soil.grid.layers + 2)
            self._coarse_b, self._coarse_x = np.zeros((2, self._nodes, soil.grid.layers + 2))
            position = np.zeros((self._nodes, 3))
            position[: len(self._own)] = self._layout.position
            self._layout.halo.update(position)
            if len((patch := stretched.patch_of(soil.grid, position[:, :2])).lines):
                self._across = Across(soil, patch, position)
        if self._across:
            self._across.factor(self._per_span, self._exchange)
        system = self._coarse.system
        system.vertical.fill(0.0)
        system.lateral.fill(0.0)
        coarse.assemble(
            soil.grid, soil.nodal, soil.conditions, soil.uptake, self._per_span, self._entry, system
        )
        if surface and exchange:
            system.vertical[:, :, 0] = surface.jacobian.vertical[:, :, 0]
            system.lateral[:, :, 0] = surface.jacobian.lateral[:, :, 0]
            coupling.coarsen(soil.grid, soil.nodal, exchange, system)
        else:
            system.vertical[:, columns.DIAGONAL, 0] = 1.0
        self._coarse.factor()

    def _by_two_levels(self, b: Floats, x: Floats) -> None:
        assert self._coarse
        soil, (psi, depth), rest = self._soil, self._split(x), self._gmres.spare
        soil_b, surface_b = self._split(b)
        if self._system.comm.size > 1:
            psi[...] = soil_b
            soil.halo.update(soil_b := psi)
        self._coarse_b.fill(0.0)
        self._coarse_b[:, 0] = surface_b
        coarse.restrict(soil.grid, soil_b, len(self._own), self._coarse_b)
        self._coarse_b *= self._area[:, None]
        self._coarse.solve(self._coarse_b, self._coarse_x)
        coarse.prolong(soil.grid, soil.nodal, self._coarse_x, psi)
        depth[...] = self._coarse_x[:, 0]
        self._multiply(x, rest)
        np.subtract(b, rest, out=rest)
        self._by_lines(rest, rest, self._across)
        x += rest


@kernel
def _factor(
    grid: Grid, nodal: Nodal, slopes: F2, per_span: float, factors: F3, refused: F1
) -> None:
    """Adds to each own node how much of the exchange's slope by depth its lines do not let in."""
    for line in range(len(grid.vertex)):
        ground = nodal.passes[line, TOP], slopes[line, coupling.BY_PSI] if len(slopes) else 0.0
        admitted = lines.factor_line(grid, nodal, line, per_span, ground, factors, line)
        if len(slopes) and grid.vertex[line] < len(refused):
            refused[grid.vertex[line]] += (
                (1.0 - admitted) * slopes[line, coupling.BY_DEPTH] * (ground[1] != 0.0)
            )


@kernel
def _eliminate(vertex: I1, factors: F3, b: F3, area: F1, x: F3, surface_b: F1) -> None:
    for line in range(len(vertex)):
        for side in range(2):
            for k in range(0, b.shape[2], WIDTH):
                store(x, (line, side, k), area[vertex[line]] * load(b, (line, side, k)))
        unpushed = lines.eliminate(factors, line, x, line)
        if vertex[line] < len(surface_b):
            surface_b[vertex[line]] -= unpushed


@kernel
def _substitute(vertex: I1, factors: F3, slopes: F2, depth: F1, x: F3) -> None:
    for line in range(len(vertex)):
        push = slopes[line, coupling.BY_DEPTH] * depth[vertex[line]] if len(slopes) else 0.0
        lines.substitute(factors, line, push, x, line)
