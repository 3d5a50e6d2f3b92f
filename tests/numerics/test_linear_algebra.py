"""Jacobians against finite differences, and solvers against dense ones."""

import numpy as np
import pytest
from numerics.rig import MESHES, Rig, euler
from runs import LOAM

from dgflow.linalg import columns
from dgflow.linalg.gmres import Gmres
from dgflow.linalg.multigrid import Multigrid
from dgflow.parallel.communicator import Communicator

TENSOR = [[2e-5, 5e-6, 4e-6], [5e-6, 1.5e-5, -3e-6], [4e-6, -3e-6, 1e-5]]
SOILS = [
    LOAM | {"ks": TENSOR, "specific_storage": 1e-3},
    {"texture": "clay_loam", "specific_storage": 1e-3, "where": {"depth": [0, 0.4]}},
]
SPAN = 1e4  # s


class Newton:
    """One implicit step's equations at a rough, partly saturated state."""

    def __init__(self, shape, top="pressure_head"):
        tables = {"boundary": [{"on": "bottom", "kind": "free_drainage"}]}
        if shape != "column":
            tables["boundary"] += [
                {"on": "west", "kind": "seepage"},
                {"on": "east", "kind": "total_head", "value": 0.1},
            ]
        if top == "pressure_head":
            tables["boundary"] += [{"on": "top", "kind": top, "value": -0.3}]
        else:
            tables |= {"surface": {"manning": 0.05}, "coupling": top}
            tables |= {"outlet": [{"on": "west"}] * (shape != "column")}
        plants = {"stress_head": -0.3, "wilting_head": -2}
        tables |= {"forcing": {"potential_et": 1e-6}, "evapotranspiration": plants}
        self.rig = rig = Rig(MESHES[shape], soil=SOILS, **tables)
        self.jacobian, self.random = rig.passes.jacobian, np.random.default_rng(2)
        self.nodes = len(rig.system.surface.depth) if rig.system.surface else 0
        psi = self.random.uniform(-1, 0.4, rig.z.size)
        self.state = np.append(psi, self.random.uniform(0.01, 0.02, self.nodes))
        rig.system.begin(euler(SPAN))
        area, soil = self.jacobian._area, rig.soil  # by which the rows are divided
        self.areas = self.unpack(area[soil.grid.vertex, None, None] * np.ones(soil.shape), area)

    def residual(self, state):
        rig, surface = self.rig, self.rig.system.surface
        psi, depth = np.split(state, [rig.z.size])
        if surface:
            surface._set_depths(depth)
        rig.linearise(psi.reshape(rig.z.shape), euler(SPAN))
        rig.system.balance(euler(SPAN), np.inf, self.jacobian.residual)
        self.jacobian._per_span = 1 / SPAN
        self.jacobian._factor_lines()
        return self.unpack(self.jacobian.residual, surface.water.residual if surface else [])

    def unpack(self, psi, depth):
        return np.append(self.rig.soil.take(psi), depth[: self.nodes])

    def by_differences(self):
        nudges = 1e-7 * np.eye(len(self.state))
        rows = [self.residual(self.state - d) - self.residual(self.state + d) for d in nudges]
        self.residual(self.state)
        return np.transpose(rows) / 2e-7

    def apply(self, operator, vector):
        x, out = np.zeros((2, len(self.jacobian._gmres.x)))
        psi, depth = self.jacobian._split(x)
        self.rig.soil.put(psi, vector[: self.rig.z.size].reshape(self.rig.z.shape))
        depth[: self.nodes] = vector[self.rig.z.size :]
        operator(x, out)
        return self.unpack(*self.jacobian._split(out))


tops = pytest.mark.parametrize(
    "top",
    ["pressure_head", {"kind": "hybrid"}, {"kind": "first_order", "coefficient": 1e-4}],
    ids=["head", "hybrid", "first_order"],
)


@tops
@pytest.mark.parametrize("shape", MESHES)
def test_the_jacobians_product_is_the_slope_of_the_residual(shape, top):
    newton = Newton(shape, top)
    direction = newton.random.normal(size=len(newton.state))
    ahead, behind = (newton.residual(newton.state + h * direction) for h in (1e-8, -1e-8))
    expected = (behind - ahead) / 2e-8
    newton.residual(newton.state)
    found = newton.apply(newton.jacobian._multiply, direction) * newton.areas
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-6 * np.median(np.abs(expected)))


@pytest.mark.parametrize("shape", ["section", "triangle", "quad"])
def test_the_product_is_right_across_sharp_fronts_too(shape):
    newton = Newton(shape)
    newton.state[:] = -(10 ** newton.random.uniform(-1.5, 1.5, len(newton.state)))
    direction = newton.state * newton.random.normal(size=len(newton.state))
    ahead, behind = (newton.residual(newton.state + h * direction) for h in (1e-7, -1e-7))
    expected = (behind - ahead) / 2e-7
    newton.residual(newton.state)
    found = newton.apply(newton.jacobian._multiply, direction) * newton.areas
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-5 * np.median(np.abs(expected)))


@tops
@pytest.mark.parametrize("layers", [2, 4, 6, 9])
def test_line_solves_invert_the_jacobian_of_a_column(top, layers, monkeypatch):
    monkeypatch.setitem(MESHES, "column", MESHES["column"] | {"layers": layers})
    newton = Newton("column", top)
    matrix, b = newton.by_differences(), newton.random.normal(size=len(newton.state))
    found = newton.apply(newton.jacobian._by_lines, b / newton.areas)
    assert found == pytest.approx(np.linalg.solve(matrix, b), rel=1e-4)


@pytest.mark.parametrize("top", ["pressure_head", {"kind": "hybrid"}], ids=["head", "hybrid"])
@pytest.mark.parametrize("shape", ["section", "triangle"])
def test_a_newton_step_is_that_of_a_dense_solve(shape, top):
    newton = Newton(shape, top)
    expected = np.linalg.solve(newton.by_differences(), newton.residual(newton.state))
    iterations, reduction = newton.jacobian.solve(1 / SPAN, 1e-10)
    found = newton.unpack(newton.jacobian.step, newton.jacobian.depth_step)
    assert found == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("restart, limit", [(40, 40), (5, 200), (5, 7)])
def test_gmres_agrees_with_a_dense_solve_through_restarts_and_resumptions(restart, limit):
    random = np.random.default_rng(3)
    scales = np.geomspace(1, 1e4, 40)
    matrix, b = (np.eye(40) + 0.08 * random.normal(size=(40, 40))) * scales, random.normal(size=40)
    operators = lambda x, out: np.matmul(matrix, x, out), lambda r, x: np.divide(r, scales, x)
    gmres = Gmres(40, restart, Communicator())
    gmres.b[:] = b
    assert gmres.solve(*operators, 1e-10, limit) <= limit
    if limit == 7:
        true = np.linalg.norm(b - matrix @ gmres.x) / np.linalg.norm(b)
        assert gmres.reduction == pytest.approx(true, rel=1e-6)
        gmres.resume(*operators, 1e-10, 200)
    assert gmres.reduction <= 1e-10
    assert gmres.x * scales == pytest.approx(np.linalg.solve(matrix, b) * scales, abs=1e-8)


def test_gmres_needs_no_preconditioner():
    random = np.random.default_rng(4)
    matrix, b = np.eye(40) + 0.08 * random.normal(size=(40, 40)), random.normal(size=40)
    gmres = Gmres(40, 5, Communicator())
    gmres.b[:] = b
    assert gmres.solve(lambda x, out: np.matmul(matrix, x, out), None, 1e-10, 200) > 5
    assert gmres.x == pytest.approx(np.linalg.solve(matrix, b), abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_each_column_comes_once_and_after_its_higher_neighbours(seed):
    random, own = np.random.default_rng(seed), 60
    links = np.column_stack([random.integers(own, size=150), random.integers(own + 9, size=150)])
    height = random.integers(12, size=own).astype(float)
    order = columns.graph_of(links, height).order
    assert sorted(order) == list(range(own))
    turn, (a, b) = np.argsort(order), links[links[:, 1] < own].T
    assert ((turn[a] - turn[b]) * (height[a] - height[b]) <= 0).all()


@pytest.mark.parametrize("value, reduction", [(0.0, 0.0), (np.nan, np.inf)])
def test_gmres_returns_at_once_from_nothing_and_from_nan(value, reduction):
    gmres = Gmres(4, 3, Communicator())
    gmres.b[:] = value
    assert gmres.solve(None, None, 1e-6, 10) == 0
    assert gmres.reduction == reduction and not gmres.x.any()


def diffusion(cells, levels, budget, elements="quad"):
    """A solver for diffusion with a drift and hardly any storage, and its matrix."""
    from scipy import sparse

    mesh = {"kind": "rectangle", "size": [1, 1], "cells": [cells, cells], "elements": elements}
    layout = Rig(mesh, soil=[], initial={}, surface={"manning": 0.1}).assembly.layout
    solver = Multigrid(layout, levels, budget)
    system, nodes, k = solver.system, len(layout.position), np.arange(levels)
    system.lateral[...] = layout.strength[:, None, None] * np.array([[1.0], [1 + 1 / cells]])
    system.vertical[:, columns.ABOVE, 1:], system.vertical[:, columns.BELOW, :-1] = -3.0, -2.0
    system.vertical[:, columns.DIAGONAL] = 0.1 / nodes + 3.0 * (k > 0) + 2.0 * (k < levels - 1)
    bands = system.vertical.swapaxes(0, 1).reshape(3, -1)
    matrix = sparse.diags([bands[0, 1:], bands[1], bands[2, :-1]], [-1, 0, 1])
    ends = layout.graph.links[:, :, None] * levels + k
    for sign, rows in ((1, ends), (-1, ends[:, ::-1])):
        entries = sign * system.lateral.ravel(), (rows.ravel(), ends.ravel())
        matrix = matrix + sparse.coo_matrix(entries, matrix.shape)
    solver.factor()
    return solver, matrix, np.random.default_rng(4).normal(size=(nodes, levels))


@pytest.mark.parametrize("levels", [1, 5])
def test_the_product_and_the_banded_solve_of_a_system_of_columns(levels):
    solver, matrix, b = diffusion(5, levels, np.inf, "triangle")
    x = np.zeros_like(b)
    columns.multiply(solver.system, b, x)
    assert x.ravel() == pytest.approx(matrix @ b.ravel(), abs=1e-12)
    solver.solve(b, x)
    assert solver.exact
    assert x.ravel() == pytest.approx(np.linalg.solve(matrix.toarray(), b.ravel()), rel=1e-9)


@pytest.mark.parametrize("levels", [1, 4])
def test_multigrid_solves_in_iterations_that_barely_grow_with_the_mesh(levels):
    from scipy.sparse.linalg import spsolve

    def iterations(cells):
        solver, matrix, b = diffusion(cells, levels, 1e3)
        gmres = Gmres(b.size, 60, Communicator())
        gmres.b[:] = b.ravel()
        count = gmres.solve(
            lambda x, out: columns.multiply(solver.system, *(a.reshape(b.shape) for a in (x, out))),
            lambda r, x: solver.solve(r.reshape(b.shape), x.reshape(b.shape)),
            1e-8,
            60,
        )
        expected = spsolve(matrix.tocsc(), b.ravel())
        assert not solver.exact
        assert gmres.x == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())
        return count

    coarse, fine = iterations(15), iterations(47)
    assert fine <= min(2 * coarse, 30)
