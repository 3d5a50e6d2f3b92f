"""A checkpoint's state at other places: on another mesh, or along a cross-section."""

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.locate import locate
from dgflow.output.checkpoint import Checkpoint
from dgflow.process.records import State

_CHUNK = 1 << 18  # values interpolated at once
_NUDGE = 1e-4  # of the way to the middle of its own element, to pick one side of a jump
_NEAR = 0.25  # of a layer: within this, a face of the new mesh stands for one of the old
_DRY = 1e-12  # m; a solute's residue on dry ground weighs as so much water


def line_numbers(footprint: Footprint) -> Ints:
    """(cells, 4): the line under each corner; a missing corner repeats the last."""
    corners = footprint.corners[:, None]
    first = np.cumsum(corners, axis=0) - corners
    return np.asarray(first + np.minimum(np.arange(4), corners - 1))


def check_reach(checkpoint: Checkpoint, footprint: Footprint) -> None:
    """Refuses a state from somewhere else. A column serves anywhere, and a section any y."""
    old = checkpoint.ground()
    some = footprint.centres[:: len(footprint.cells) // 1000 + 1]
    cell, _ = locate(old, some + np.subtract(footprint.origin, old.origin))
    if (cell >= 0).mean() < 0.5:
        raise InputError(f"{checkpoint.folder}: most of this mesh lies outside that run's mesh")


def depths_on(checkpoint: Checkpoint, footprint: Footprint, node_ids: Ints) -> Floats:
    """(2, nodes): the depth of water on the ground at some nodes, and in the nearest river."""
    old, found = checkpoint.ground(), np.zeros((2, len(node_ids)))
    saved = checkpoint.rows("node", np.arange(len(old.z)), ["depth", "ponding", "river_depth"])
    if (pond := saved.get("ponding", saved.get("depth"))) is None:
        return found
    points = footprint.xy[node_ids] + np.subtract(footprint.origin, old.origin)
    nodes, weights = _nodes_around(old, footprint, node_ids)
    found[0] = (pond[nodes] * weights).sum(axis=1)
    if "river_depth" in saved:
        from scipy.spatial import KDTree

        on, axes = ~np.isnan(saved["river_depth"]), slice(old.dimension)
        found[1] = saved["river_depth"][on][KDTree(old.xy[on, axes]).query(points[:, axes])[1]]
    return found


def pressure_head_on(
    checkpoint: Checkpoint, footprint: Footprint, line_ids: Ints, z: Floats, can_pond: bool
) -> Floats:
    """The pressure head at the nodes `z` (lines, layers, 2) of some lines of a footprint.

    It is taken at the same depth below the ground, and is hydrostatic below the old base. Where
    the two grounds differ by little against the soil's depth, the total head is kept instead, so
    that a water table stays where it was. A thin soil on rough ground keeps its own profile.
    """
    old = checkpoint.ground()
    psi, ground = _profiles_on(checkpoint, footprint, line_ids, z, "psi", 1.0)
    if old.dimension < footprint.dimension:  # its ground says nothing of this one's
        return psi
    rise = z[:, 0, 0] - ground
    # In full up to a quarter of the soil's depth, and not at all from a half.
    rise *= np.clip(2 - 4 * np.abs(rise) / (z[:, 0, 0] - z[:, -1, 1]), 0.0, 1.0)
    if can_pond:  # ground that cuts below the water table is saturated, not flooded
        rise = np.maximum(rise, np.minimum(psi[:, 0, 0], 0.0))
    psi -= rise[:, None, None]
    return psi


def solute_on(
    checkpoint: Checkpoint, footprint: Footprint, name: str, start: State, z: Floats | None
) -> None:
    """Adds a solute's concentrations to `start`, if that run had it. `z` is that of its lines."""
    old, key = checkpoint.ground(), f"value.{name}"
    saved = checkpoint.rows("node", np.arange(len(old.z)), [key, "depth"])
    if key not in saved:
        return
    if z is not None:
        found = _profiles_on(checkpoint, footprint, start.line_ids, z, key, 0.0)[0]
        start.lines[key] = np.clip(found, 0.0, saved[key][:, 1:].max())
    if "depth" in saved:
        nodes, weights = _nodes_around(old, footprint, start.node_ids)
        weights = np.abs(weights) * (saved["depth"][nodes] + _DRY)
        start.nodes[key] = (saved[key][nodes, 0] * weights).sum(axis=1) / weights.sum(axis=1)


def land_on(checkpoint: Checkpoint, footprint: Footprint, start: State) -> None:
    """Adds the snow and the canopy's water to `start`, if that run had any."""
    old = checkpoint.ground()
    if saved := checkpoint.rows("node", np.arange(len(old.z)), ["land"]):
        nodes, weights = _nodes_around(old, footprint, start.node_ids)
        weights = weights.clip(min=0.0)
        mixed = (saved["land"][nodes] * weights[:, :, None]).sum(axis=1)
        start.nodes["land"] = mixed / weights.sum(axis=1, keepdims=True)


def _nodes_around(old: Footprint, new: Footprint, node_ids: Ints) -> tuple[Ints, Floats]:
    """The old nodes around some new ones, and their weights."""
    if _same_plan(old, new):
        return node_ids[:, None], np.ones((len(node_ids), 1))
    cell, weights = locate(
        old, new.xy[node_ids] + np.subtract(new.origin, old.origin), nearest=True
    )
    return old.cells[cell], weights


def _profiles_on(
    checkpoint: Checkpoint, footprint: Footprint, line_ids: Ints, z: Floats, name: str, rise: float
) -> tuple[Floats, Floats]:
    """A saved array at the same depths, below the old base with this `rise`; and the old ground."""
    old = checkpoint.ground()
    if _same_plan(old, footprint):
        lines, weights = line_ids[:, None], np.ones((len(line_ids), 1))
    else:
        cell = np.searchsorted(np.cumsum(footprint.corners), line_ids, side="right")
        xy = footprint.xy[footprint.cells[footprint.cells >= 0][line_ids]]
        xy += _NUDGE * (footprint.centres[cell] - xy) + np.subtract(footprint.origin, old.origin)
        old_cell, weights = locate(old, xy, nearest=True)
        lines = line_numbers(old)[old_cell]
    needed, inverse = np.unique(lines, return_inverse=True)
    saved = checkpoint.rows("line", needed, [name, "z"])
    lines = inverse.reshape(lines.shape)
    if lines.size == len(z) and np.array_equal(saved["z"][lines[:, 0]], z):
        return saved[name][lines[:, 0]], z[:, 0, 0]

    found = np.zeros(z.shape)
    step = max(_CHUNK // (z.shape[1] + saved["z"].shape[1]), 1)
    for part in (slice(first, first + step) for first in range(0, len(z), step)):
        depth = z[part, :1, :1] - z[part]
        for line, weight in zip(lines[part].T, weights[part].T, strict=True):
            found[part] += weight[:, None, None] * _at_depth(
                saved[name][line], saved["z"][line], depth, rise
            )
    return found, (saved["z"][lines, 0, 0] * weights).sum(axis=1)


def _at_depth(psi: Floats, z: Floats, depth: Floats, rise: float) -> Floats:
    """Each line's profile at its own (lines, any, 2) depths below its top."""
    old = z[:, :1, :1] - z
    inward = depth + _NUDGE * (depth[:, :, ::-1] - depth)
    layer = np.zeros(depth.shape, dtype=np.int64)
    for top in old[:, 1:, 0].T:
        layer += inward > top[:, None, None]
    line = np.arange(len(z))[:, None, None]
    upper, lower = old[line, layer, 0], old[line, layer, 1]
    share = np.minimum((depth - upper) / (lower - upper), 1.0)
    inside = (1 - share) * psi[line, layer, 0] + share * psi[line, layer, 1]
    # A face that has moved a little takes its jump along, or a front would gain a whole layer.
    jumps = np.pad(psi[:, 1:, 0] - psi[:, :-1, 1], [(0, 0), (1, 1)])
    reach = _NEAR * np.minimum(lower - upper, np.diff(depth))
    near = np.where([True, False], lower - depth, depth - upper) < reach
    inside += near * [1, -1] * jumps[line, layer + np.array([1, 0])]
    return np.asarray(inside + rise * np.maximum(depth - lower, 0.0))


def _same_plan(a: Footprint, b: Footprint) -> bool:
    same_nodes = tuple(a.origin) == tuple(b.origin) and np.array_equal(a.xy, b.xy)
    return same_nodes and np.array_equal(a.cells, b.cells)
