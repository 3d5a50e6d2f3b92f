"""The surface's elimination against a dense solve, on one rank and on several."""

import numpy as np
import pytest

from dgflow import Case
from dgflow.linalg import columns
from dgflow.linalg.elimination import Elimination
from dgflow.parallel.partition import subdomain
from dgflow.parallel.threads import on_threads
from dgflow.setup.assembly import Assembly
from dgflow.setup.plan import Plan
from dgflow.surface.inverse import Inverse


def ground(cells, elements):
    mesh = {"kind": "rectangle", "size": [1, 1], "cells": [cells, cells], "elements": elements}
    return Plan(Case(time={"end": 1}, mesh=mesh, surface={"manning": 0.1}))


def landscape(seed, nodes, backwater):
    """flows[i, j] from i to j: lakes, where they are alike both ways, and slopes between."""
    random = np.random.default_rng(seed)
    level = np.maximum(random.random(nodes), random.uniform(0, 0.7))
    fall, size = level[:, None] - level, 10 ** random.uniform(-1, 1, (nodes, nodes))
    flows = np.where(fall == 0, 1e4, np.where(fall > 0, 1, backwater)) * (size + size.T)
    return random.uniform(0.01, 1, nodes), flows


def solve(plan, ranks, sink, flows, b, solver=Elimination):
    """The solution, the dense matrix, and what the solver's `factor` said."""
    x, links = np.zeros_like(b), np.zeros_like(flows)

    def work(comm):
        layout = Assembly(plan, subdomain(plan.footprint, comm)).layout
        ids, own = layout.halo.ids, layout.halo.own
        if solver is Inverse:
            inverse = Inverse(layout._replace(unknowns=0))
            system, goal = inverse.system, (1e-10, 100)
        else:
            system, goal = columns.empty_system(layout.graph, 1), ()
            inverse = Elimination(system, layout.halo)
        i, j = ids[layout.graph.links].T
        links[i, j], links[j, i] = flows[i, j], flows[j, i]
        system.vertical[:, columns.DIAGONAL, 0] = sink[ids[:own]]
        system.lateral[:, 0, 0], system.lateral[:, 1, 0] = flows[i, j], flows[j, i]
        said = inverse.factor()
        if said is not False:
            inverse.solve(b[ids], found := np.zeros(len(ids)), *goal)
            x[ids[:own]] = found[:own]
            comm.barrier()
            assert (found == x[ids]).all()
        return said

    said = on_threads(ranks, work)
    return x, np.diag(sink + links.sum(axis=1)) - links.T, said


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_it_is_exact_where_no_water_backs_up(seed, ranks):
    plan = ground(9, ["quad", "triangle"][seed % 2])
    b = np.random.default_rng(seed).normal(size=100)
    x, matrix, _ = solve(plan, ranks, *landscape(seed, 100, 0.0), b)
    assert x == pytest.approx(np.linalg.solve(matrix, b), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_leaving_weak_backwater_out_loses_no_water_and_little_accuracy(seed, ranks):
    sink, flows = landscape(seed, 100, 0.003)
    b = np.random.default_rng(seed).random(100)
    x, matrix, _ = solve(ground(9, "quad"), ranks, sink, flows, b)
    assert sink @ x == pytest.approx(b.sum(), rel=1e-12)
    exact = np.linalg.solve(matrix, b)
    assert 0 < np.abs(x - exact).sum() < 0.05 * exact.sum()


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_wide_lake_is_left_to_multigrid(ranks, monkeypatch):
    monkeypatch.setattr("dgflow.linalg.elimination._WORK", 50)
    plan, b = ground(24, "quad"), np.random.default_rng(0).normal(size=625)
    lake = np.full(625, 0.01), np.ones((625, 625))
    assert solve(plan, ranks, *lake, b)[2] == [False] * ranks
    x, matrix, _ = solve(plan, ranks, *lake, b, Inverse)
    assert x == pytest.approx(np.linalg.solve(matrix, b), abs=1e-6)
