"""The state at t = 0."""

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.parallel.partition import Subdomain
from dgflow.setup.fields import Places, values_at
from dgflow.setup.plan import Plan
from dgflow.subsurface.bundles import ALPHA, SPAN, THETA_R, Grid
from dgflow.subsurface.retention import point_laws


def initial_depths(plan: Plan, part: Subdomain) -> Floats:
    """On the ground and in the rivers, at the own nodes.

    Unless it is given, water stands on the ground up to the water table.
    """
    nodes = Places.on_ground(plan.footprint, "nodes", part.nodes.ids[: part.nodes.own])
    if plan.case.initial.ponding is None:
        depth = np.maximum(_hydrostatic(plan, nodes), 0.0)
    else:
        depth = values_at(plan.case.initial, "ponding", "initial", nodes)
    in_rivers = np.zeros(len(nodes.ids))
    if plan.rivers and plan.case.initial.river_depth is not None:
        on = plan.rivers.bank[nodes.ids] > 0
        in_rivers[on] = values_at(plan.case.initial, "river_depth", "initial", nodes.rows(on))[:, 0]
    return np.array([depth[:, 0] + np.zeros(len(nodes.ids)), in_rivers])


def _hydrostatic(plan: Plan, places: Places) -> Floats:
    """The pressure head under the water table, which lies at the ground if none is given."""
    initial, ground = plan.case.initial, Places.on_ground(plan.footprint, "nodes", places.ids)
    if initial.water_table_elevation is not None:
        level = values_at(initial, "water_table_elevation", "initial", ground)
        return places.depth + (level - ground.z)  # in this order, high ground loses no digits
    if initial.water_table_depth is not None:
        return places.depth - values_at(initial, "water_table_depth", "initial", ground)
    return places.depth


def initial_head(plan: Plan, part: Subdomain, grid: Grid, states: Ints) -> Floats:
    """(own lines, layers, 2), from the (cells, layers) number of the state.

    Another run's state replaces it later.
    """
    faces, own = plan.ground.faces(part.nodes.ids), slice(grid.own_lines)
    psi = np.zeros((grid.own_lines, grid.layers, 2))
    for index, (label, state) in enumerate(plan.case.initial.states.items()):
        name, used = state.quantity, states[part.cell[own]] == index
        values = values_at(state, name, label, faces) if name else _hydrostatic(plan, faces)
        values = np.broadcast_to(values, faces.z.shape)[part.vertex[own]]
        given = np.stack([values[:, :-1][used], values[:, 1:][used]], axis=-1)
        wetness = name in ("saturation", "water_content")
        psi[used] = _head_of(grid, used, given, name == "saturation") if wetness else given
    return psi


def _head_of(grid: Grid, used: Mask, wetness: Floats, relative: bool) -> Floats:
    """Of a water content, or one relative to theta_s, by bisection on the suction's logarithm."""
    line, k = (index.repeat(2) for index in np.nonzero(used))
    theta_r, span, alpha = (
        grid.material[grid.profile[line], row, k] for row in (THETA_R, SPAN, ALPHA)
    )
    theta = wetness.ravel() * (theta_r + span if relative else 1.0)
    places, laws = np.column_stack([line, k, k]), np.zeros((len(line), 2))
    low, high = np.full(len(line), -30.0), np.full(len(line), 20.0)
    for _ in range(50):
        middle = (low + high) / 2
        point_laws(grid, places, -np.exp(middle) / alpha, laws)
        low, high = (
            np.where(laws[:, 0] > theta, middle, low),
            np.where(laws[:, 0] > theta, high, middle),
        )
    full = theta >= (theta_r + span) * (1 - 1e-15)
    return np.where(full, 0.0, -np.exp(high) / alpha).reshape(wetness.shape)
