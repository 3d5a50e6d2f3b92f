"""The state at t = 0."""

import numpy as np

from dgflow.arrays import Floats
from dgflow.parallel.partition import Subdomain
from dgflow.setup.fields import Places, values_at
from dgflow.setup.plan import Plan
from dgflow.subsurface.bundles import ALPHA, SPAN, THETA_R, Grid
from dgflow.subsurface.retention import point_laws


def initial_depth(plan: Plan, part: Subdomain) -> Floats:
    """On the own nodes."""
    nodes = Places.on_ground(plan.footprint, "nodes", part.nodes.ids[: part.nodes.own])
    if plan.case.initial.ponding is None:
        return np.zeros(len(nodes.ids))
    return values_at(plan.case.initial, "ponding", "initial", nodes)[:, 0] + np.zeros(
        len(nodes.ids)
    )


def initial_head(plan: Plan, part: Subdomain, grid: Grid) -> Floats:
    """(own lines, layers, 2)."""
    initial, faces = plan.case.initial, plan.ground.faces(part.nodes.ids)
    ground = Places.on_ground(plan.footprint, "nodes", part.nodes.ids)
    if initial.water_table_elevation is not None:
        values = values_at(initial, "water_table_elevation", "initial", ground) - faces.z
    elif initial.water_table_depth is not None:
        values = faces.depth - values_at(initial, "water_table_depth", "initial", ground)
    elif initial.state is not None:
        values = faces.depth  # until the other run's state replaces it
    else:
        name = "pressure_head" if initial.saturation is None else "saturation"
        values = values_at(initial, name, "initial", faces) + np.zeros_like(faces.z)
    in_lines = values[part.vertex[: grid.own_lines]]
    in_lines = np.stack([in_lines[:, :-1], in_lines[:, 1:]], axis=-1)
    return in_lines if initial.saturation is None else _head_of_saturation(grid, in_lines)


def _head_of_saturation(grid: Grid, saturation: Floats) -> Floats:
    """By bisection on the logarithm of the suction."""
    line, k, _ = (index.ravel() for index in np.indices(saturation.shape))
    theta_r, span, alpha = (
        grid.material[grid.profile[line], row, k] for row in (THETA_R, SPAN, ALPHA)
    )
    theta = saturation.ravel() * (theta_r + span)
    places, laws = np.column_stack([line, k, k]), np.zeros((len(line), 2))
    low, high = np.full(len(line), -30.0), np.full(len(line), 20.0)
    for _ in range(50):
        middle = (low + high) / 2
        point_laws(grid, places, -np.exp(middle) / alpha, laws)
        low, high = (
            np.where(laws[:, 0] > theta, middle, low),
            np.where(laws[:, 0] > theta, high, middle),
        )
    return np.where(saturation < 1, (-np.exp(high) / alpha).reshape(saturation.shape), 0.0)
