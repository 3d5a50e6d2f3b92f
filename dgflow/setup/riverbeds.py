"""Where a rank's rivers touch its soil: the floor and the stretches of bank of each line."""

import numpy as np

from dgflow.arrays import Floats, starts, summed
from dgflow.mesh.topology import side_keys
from dgflow.parallel.partition import Subdomain
from dgflow.setup.plan import Plan
from dgflow.setup.rivers import RiverPlan
from dgflow.stepping import riverbed as r
from dgflow.subsurface import conditions as c
from dgflow.subsurface.bundles import AREA, BOTTOM, KXX, KYY, KZZ, TOP, Grid
from dgflow.surface import sections
from dgflow.surface.sections import PERIMETER, WIDTH

_MODES = 200  # of the flow in a vertical section; the sum's terms fall as their square
_ON_A_FACE = 1e-9  # m; a bed this near a face between layers rests on the lower one


def riverbed_of(plan: Plan, part: Subdomain, grid: Grid) -> r.Riverbed:
    rivers = plan.rivers
    assert rivers
    node_area = summed(grid.vertex, grid.corner[:, AREA], len(part.nodes.ids))
    part.nodes.update(node_area)
    lines = np.flatnonzero(rivers.bank[part.nodes.ids[grid.vertex]] > 0)
    node, rows = grid.vertex[lines], np.arange(len(lines))
    ids, z = part.nodes.ids[node], grid.z[node, :, : grid.layers]
    z = z - (z[:, TOP, 0] - rivers.bank[ids])[:, None, None]  # above the bed
    material = grid.material[grid.profile[lines], :, : grid.layers]
    level, upright = (material[:, KXX] + material[:, KYY]) / 2, material[:, KZZ]

    # The floor is tied to the first node that is not above it, and the bank to both nodes of
    # each layer that it cuts.
    layer = np.minimum((z[:, BOTTOM] > -_ON_A_FACE).sum(axis=1), grid.layers - 1)
    side = np.where(z[rows, TOP, layer] < _ON_A_FACE, TOP, BOTTOM)
    banks = np.nonzero(z[:, [TOP, TOP]] > _ON_A_FACE)
    at = tuple(np.append(*pair) for pair in zip((rows, side, layer), banks, strict=True))
    place, data = np.zeros((len(at[0]), 6), np.int64), np.zeros((len(at[0]), c.COLUMNS))
    place[:, : c.KIND] = np.column_stack([lines[at[0]], *at[1:]])
    place[:, c.KIND :] = c.BED, c.LATERAL, -1
    data[:, c.MOST], entry = np.inf, np.zeros((len(data), 6))
    entry[:, r.ABOVE], entry[:, [r.HIGH, r.LOW]] = -z[at], z[at[0], :, at[2]]
    entry[:, r.RESISTIVITY] = 1 / np.sqrt(level * upright)[at[0], at[2]]

    line, under = np.zeros((len(lines), 12)), np.diff(np.minimum(z, 0.0)[:, ::-1], axis=1)[:, 0]
    line[:, r.DENSITY] = rivers.length[ids] / node_area[node]
    line[:, r.SIDES], line[:, r.FLARE] = (
        _sides(plan)[ids],
        _flare(rivers)[rivers.nodes.searchsorted(ids)],
    )
    # Tighter layers below count for less, as the flow keeps above them.
    passing = (under * level).sum(axis=1) / level[rows, layer]
    line[:, r.THICKNESS] = np.minimum(under.sum(axis=1), passing) * (z[:, BOTTOM, -1] < -_ON_A_FACE)
    line[:, r.SQUEEZE] = np.sqrt(upright / level)[rows, layer]
    cell = 2 / line[:, r.SIDES] * line[:, r.SQUEEZE] / line[:, r.DENSITY]
    line[:, r.RESOLVED] = _resolved(line[:, r.THICKNESS], cell, entry[: len(rows), r.ABOVE])
    # Half of what a node takes in must cross the face beside it, against the penalty.
    heights = np.pad(z[:, TOP] - z[:, BOTTOM], [(0, 0), (1, 1)], constant_values=np.nan)
    pair = heights[rows, layer + side] + heights[rows, layer + side + 1]
    line[:, r.RESOLVED] += np.nan_to_num(pair) / (4 * grid.penalty * cell)
    with np.errstate(divide="ignore"):
        line[:, r.LINING] = rivers.thickness[ids] / rivers.conductivity[ids]
    line[:, r.SINKING] = np.minimum(rivers.conductivity[ids], upright[rows, layer])
    order = np.argsort(at[0], kind="stable")
    first = starts(np.bincount(at[0], minlength=len(lines)))
    return r.Riverbed(lines, first, place[order], data[order], line, entry[order])


def _sides(plan: Plan) -> Floats:
    """On how many sides of the river each node has soil: one along the rim of a plan."""
    assert plan.rivers
    courses, length = plan.rivers.courses, plan.rivers.length
    outer = np.isin(side_keys(courses.nodes), side_keys(plan.rim.nodes))
    along_rim = summed(courses.nodes.ravel(), (outer * courses.length / 2).repeat(2), len(length))
    return 2 - along_rim / np.maximum(length, 1e-300)


def _flare(rivers: RiverPlan) -> Floats:
    """For each of its nodes: the factor with which the wetted perimeter is right at bankfull."""
    tables, bank = rivers.volumes, rivers.bank[rivers.nodes]
    bottom, full = tables.rows[tables.first[:-1], WIDTH], tables.rows[tables.first[1:] - 1]
    beyond = full[:, PERIMETER] - 2 * bank * rivers.length[rivers.nodes] - bottom
    widening = full[:, sections.AREA] / bank - bottom
    return np.asarray(beyond.clip(min=0) / np.maximum(widening, 1e-9 * bottom + 1e-300))


def _resolved(thickness: Floats, cell: Floats, depth: Floats) -> Floats:
    """The radial resistance, times K, of a sink at this depth between cells of this width.

    It is the sum over the vertical modes cos(k z) of a saturated layer, each of which decays along
    a row of linear elements with lumped mass. The idea is Peaceman's (1978), for wells.
    """
    found, thickness = np.zeros(len(cell)), np.maximum(thickness, _ON_A_FACE)
    for mode in range(1, _MODES + 1):
        k = mode * np.pi / thickness
        found += 2 * np.cos(k * depth) ** 2 / (mode * np.pi * np.hypot(2, k * cell))
    return found
