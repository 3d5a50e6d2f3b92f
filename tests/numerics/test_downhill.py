"""Lines that hand their change of outflow on, on a steep and permeable hillside."""

import math

import numpy as np
import pytest
from numerics.rig import MESHES, Rig
from runs import HOUR, Simulation, relative_l1, run

from dgflow.stepping import passes, strategy
from dgflow.subsurface import downhill

PEAT = {"theta_r": 0.6, "theta_s": 0.8, "alpha": 2, "n": 1.5, "ks": 5e-4, "specific_storage": 1e-4}
END = 48 * HOUR


def hillside(**mesh):
    showers = np.random.default_rng(0).exponential(4e-7, 48)
    plot = {"kind": "rectangle", "size": [600, 200], "cells": [24, 8], "slope": [0.3, 0.1]}
    return {
        "mesh": plot | {"depth": 1, "layers": 4} | mesh,
        "soil": [PEAT],
        "surface": {"manning": 0.1},
        "outlet": [{"on": "all"}],
        "initial": {"water_table_depth": 0.5},
        "forcing": {"rain": {"steps": [(HOUR * i, r) for i, r in enumerate(showers.tolist())]}},
        "output": {"every": HOUR},
    }


def outflow(result):
    return result.hydrograph.filter(like="m3_s").sum(axis=1)


@pytest.mark.parametrize("mesh", MESHES.values(), ids=MESHES)
def test_a_route_takes_every_line_once_and_knows_both_ends_of_each_link(mesh):
    rig = Rig(mesh)
    route = downhill.routes_of(rig.grid, rig.nodal.rate)[1]
    assert sorted(route.order) == list(range(len(rig.grid.vertex)))
    for line, i in np.argwhere(route.links > 0):
        assert route.links[line, i] ^ 1 in route.links[route.beside[line, i]]


def test_from_the_ridge_down_is_less_work_than_uphill(monkeypatch):
    def evaluations():
        model, work = Simulation(END, **hillside())._model, 0
        while model.time < END:
            model.step(END)
            work += model.water.system.work
        return work

    down = evaluations()
    monkeypatch.setattr(strategy, "_DOWNHILL", math.inf)  # memory's order climbs this slope
    assert down < 0.9 * evaluations()


def test_lines_that_answer_their_ponds_need_fewer_passes_for_the_same_answer(monkeypatch):
    tables = hillside(slope=[0.1, 0.1], cells=[12, 12])
    answered = run(END, **tables)
    monkeypatch.setattr(passes.Passes, "_answer_ponds", lambda self, step: None)
    unanswered = run(END, **tables)
    assert answered.summary["passes"] < 0.95 * unanswered.summary["passes"]
    assert relative_l1(outflow(answered), outflow(unanswered)) < 0.015


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_the_answer_is_that_of_newtons_method_on_the_whole(elements, monkeypatch):
    """Which hands nothing on."""
    tables, tight = (
        hillside(elements=elements, size=[200, 50], cells=[8, 2]),
        {"solver.tolerance": 1e-5},
    )
    found = run(END, **tables)
    begin = strategy.Strategy.begin
    monkeypatch.setattr(strategy.Strategy, "begin", lambda self, _: begin(self, True))
    assert relative_l1(outflow(found), outflow(run(END, tight, **tables))) < 0.015


@pytest.mark.parametrize("threads", [2, 3])
def test_no_water_is_lost_where_flows_are_handed_to_another_thread(threads, monkeypatch):
    crossed, take = [], downhill.take_from_ghosts

    def counted(grid, nodal, route):
        crossed.append(route.handed[grid.own_lines :].sum())
        take(grid, nodal, route)

    monkeypatch.setattr(downhill, "take_from_ghosts", counted)
    shared = run(END, {"solver.threads": threads}, **hillside())
    assert sum(crossed) > 100
    assert relative_l1(outflow(shared), outflow(run(END, **hillside()))) < 0.005


def test_a_restored_state_goes_on_bit_for_bit():
    first, second = (Simulation(END, **hillside())._model for _ in range(2))
    while first.time < END / 2 or not first.water.predictor.soil.strategy.downhill:
        first.step(END)
    second.restore(first.state())
    for model in (first, second):
        model.step(END)
    assert np.array_equal(first.state().lines["psi"], second.state().lines["psi"])
