"""Orders of convergence, and states that the discretisation must hold exactly."""

from dataclasses import replace

import numpy as np
import pytest
from runs import DAY, GARDNER, HOUR, LOAM, SCHEMES, Simulation, finished, orders

from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.regular import rectangle

KS, SPAN = GARDNER["ks"], GARDNER["theta_s"] - GARDNER["theta_r"]
TENSOR = KS * np.array([[2.0, 0.5, 0.4], [0.5, 1.5, -0.3], [0.4, -0.3, 1.0]])
SHAPES = ("section", "triangle", "quad")
GROUNDS = {
    "level": {"depth": 1.0},
    "sloping": {"elevation": lambda x, y: 0.3 * x + 0.2 * y + 0.05 * np.sin(3 * x), "base": -0.7},
}


def box(shape, cells, ground):
    plan = {"kind": "rectangle", "size": [1, 1], "cells": [cells, cells], "elements": shape}
    if shape == "section":
        plan = {"kind": "section", "length": 1, "cells": cells}
    return plan | {"layers": cells} | GROUNDS[ground]


def all_round(kind, value):
    return [{"on": on, "kind": kind, "value": value} for on in ("top", "bottom", "all")]


def tracy(shape, tensor):
    """A mode of Tracy's (2006) solution, for any tensor.

    With alpha = 1, u = exp(psi) is steady if div(K grad u) + K e_z . grad u = 0.
    """
    wave = 1j * np.array([1.5, 0.0 if shape == "section" else 1.0])
    mixed = wave @ tensor[:2, 2]
    roots = np.roots([tensor[2, 2], 2 * mixed + tensor[2, 2], wave @ tensor[:2, :2] @ wave + mixed])
    growth = max(roots, key=np.real)
    return lambda x, y, z, t=0: np.log(
        0.45 + 0.3 * np.exp(wave[0] * x + wave[1] * y + growth * (z - 0.5)).real
    )


def error_of(soil, exact):
    misses = soil["pressure_head"] - exact(soil["x"], soil["y"], soil["z"])
    return np.sqrt(np.average(misses**2, weights=soil["volume"]))


def settled_error(mesh, tensor, exact):
    simulation = finished(
        3 * DAY,
        {"output.every": 3 * DAY},
        mesh=mesh,
        soil=[GARDNER | {"ks": tensor.tolist()}],
        initial={"pressure_head": lambda x, y, z: exact(x, y, z)},
        boundary=all_round("pressure_head", exact),
    )
    return error_of(simulation.soil, exact)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "ground, tensor",
    [("level", KS * np.eye(3)), ("sloping", KS * np.eye(3)), ("sloping", TENSOR)],
    ids=["level", "sloping", "tensor"],
)
def test_second_order_in_space(shape, ground, tensor):
    exact, errors = tracy(shape, tensor), []
    for cells in (8, 16, 32) if shape == "section" else (6, 12):
        errors.append(settled_error(box(shape, cells, ground), tensor, exact))
    assert orders(errors).min() > 1.8
    assert errors[-1] < 1e-3


def test_second_order_on_skewed_prisms_and_hexahedra_mixed(tmp_path):
    exact, errors = tracy("mixed", TENSOR), []
    for cells in (6, 12):
        quads = rectangle((1, 1), (cells, cells))
        triangles = rectangle((1, 1), (cells, cells), elements="triangle")
        split = np.arange(cells**2) % 5 < 2
        mixed = np.vstack([quads.cells[~split], triangles.cells[split.repeat(2)]])
        xy = quads.xy + 0.08 * np.sin(4 * quads.xy[:, ::-1]) * (1 + quads.xy)
        write_gmsh(replace(quads, xy=xy, cells=mixed), file := tmp_path / f"{cells}.msh")
        mesh = {"kind": "file", "file": file, "layers": cells} | GROUNDS["sloping"]
        errors.append(settled_error(mesh, TENSOR, exact))
    assert orders(errors).min() > 1.8


@pytest.mark.parametrize("order", [1, 2])
def test_order_in_time(order):
    """Against a far shorter step on the same mesh, under a head that varies smoothly."""

    def heads(steps):
        return finished(
            4 * HOUR,
            {"time.step": 4 * HOUR / steps, "solver.order": order, "solver.scheme": "implicit"},
            mesh={"kind": "column", "depth": 1, "layers": 10},
            soil=[GARDNER],
            initial={"water_table_depth": 2},
            boundary=[
                {"on": "top", "kind": "pressure_head", "value": lambda t: np.sin(t / 1e4) ** 2 - 2}
            ],
        ).soil["pressure_head"]

    errors = np.abs(np.diff([heads(steps) for steps in (32, 64, 128, 256)], axis=0)).max(axis=1)
    assert orders(errors) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_wave_of_moisture_enters_as_the_exact_solution_does(scheme):
    """u = exp(psi) obeys SPAN u_t = KS (u_zz + u_z); the boundaries are f(x, y, z, t)."""
    frequency = 2 * np.pi / (12 * HOUR)
    growth = max(np.roots([KS, KS, -1j * frequency * SPAN]), key=np.real)

    def exact(x, y, z, t):
        return np.log(0.5 + 0.3 * np.exp(growth * z + 1j * frequency * t).real)

    soil = finished(
        9 * HOUR,
        {"solver.scheme": scheme},
        mesh={"kind": "column", "depth": 1, "layers": 20},
        soil=[GARDNER],
        initial={"pressure_head": lambda x, y, z: exact(x, y, z, 0)},
        boundary=all_round("pressure_head", exact)[:2],
    ).soil
    assert error_of(soil, lambda x, y, z: exact(x, y, z, 9 * HOUR)) < 2e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_a_uniform_gradient_gives_darcys_flux_in_a_full_tensor(shape):
    gradient = np.array([0.3, 0.0 if shape == "section" else -0.2, 0.1])

    def head(x, y, z, t=0):
        return 3 + gradient[0] * x + gradient[1] * y + gradient[2] * z

    mesh = box(shape, 3, "level") | {"slope": 0.2 if shape == "section" else [0.2, 0.1]}
    soil = finished(
        HOUR,
        {"solver.tolerance": 1e-6},
        mesh=mesh,
        soil=[LOAM | {"ks": TENSOR.tolist()}],
        initial={"water_table_elevation": 2},
        boundary=all_round("total_head", head),
    ).soil
    assert error_of(soil, lambda x, y, z: head(x, y, z) - z) < 1e-7
    assert np.abs(soil["darcy_flux"] + TENSOR @ gradient).max() < 1e-6 * KS


@pytest.mark.parametrize("scheme", [*SCHEMES, "auto"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("level", [-0.3, 0.2], ids=["buried", "lake"])
def test_a_level_water_table_stays_at_rest(shape, scheme, level):
    """Under sloping, layered ground 1,000 m above the sea; in part under a lake."""

    def ground(x, y):
        return 1000 + GROUNDS["sloping"]["elevation"](x / 20, y / 20)

    mesh = box(shape, 5, "sloping") | {"elevation": ground, "base": 998, "top_layer": 0.05}
    mesh |= {"length": 20} if shape == "section" else {"size": [20, 20]}
    simulation = Simulation(
        10 * DAY,
        {"solver.scheme": scheme},
        mesh=mesh,
        soil=[
            LOAM | {"ks": TENSOR.tolist(), "specific_storage": 1e-4},
            {"texture": "clay", "where": {"depth": [0.1, 0.6]}},
            {"texture": "sand", "where": {"x": [8, 12]}},
        ],
        surface={"manning": 0.05},
        initial={
            "water_table_elevation": 1000 + level,
            "ponding": lambda x, y: np.maximum(1000 + level - ground(x, y), 0),
        },
    )
    simulation.advance_to(10 * DAY)
    soil, nodes = simulation.fields()
    assert np.abs(soil["pressure_head"] + soil["z"] - 1000 - level).max() < 1e-9
    assert np.abs(nodes["ponding"] - np.maximum(1000 + level - nodes["z"], 0)).max() < 1e-9
