"""The units of a mesh of volumes, as a sequence of beds under each cell of its ground.

A borehole at each corner of each cell logs the bodies that it passes. All logs are fitted to one
sequence of beds, in which a body that wraps round another appears more than once.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, starts, summed
from dgflow.errors import InputError
from dgflow.mesh.geometry import Corners, corners_of
from dgflow.mesh.horizons import Horizon, in_order, nearest
from dgflow.mesh.solid import OUTSIDE, Solid

MOST_BEDS = 200  # each takes a layer under the whole mesh
_INWARD = 1e-4  # of the way into its cell, so that a borehole takes one side of a vertical contact
_SKEW = np.array([1.0, 1.3247, 1.7549, 2.1479])  # in no simple ratio, to miss the edges of a grid
_TOE = 1e-3  # of the greatest depth: what is left of the soil where the ground meets the base
_STEP = 0.01  # of the soil's depth: a smaller step in a contact is not worth a note


@dataclass(frozen=True, eq=False)
class Strata:
    thickness: Floats  # (nodes,) from the ground to the base, m
    tops: Floats  # (cells, beds) depths under the cells' centres; inf where a bed is absent
    horizons: list[Horizon]
    beds: dict[str, Mask]  # those in each group
    notes: list[str]

    def holds(self, group: str, cells: Ints, depth: Floats) -> Mask:
        """Which of these (cells, levels) depths lie in the group."""
        inside = np.zeros(depth.shape, dtype=bool)
        for top, member in zip(self.tops[cells].T, self.beds[group], strict=True):
            inside[depth >= top[:, None]] = member
        return inside


class _Logs(NamedTuple):
    bodies: Ints  # (boreholes, most) from the top down, padded with OUTSIDE
    depths: Floats  # (boreholes, most + 1) of their tops, and then of the base
    sound: Mask  # the others left through a wall, and have the log of their nearest neighbour


def strata_of(solid: Solid, groups: Collection[str]) -> Strata:
    """Only these groups are told apart."""
    corners, body = corners_of(solid), _bodies(solid, groups)
    logs = _logs(solid, corners, body)
    kinds, kind = np.unique(logs.bodies, axis=0, return_inverse=True)
    sequence, beds = _sequence([[b for b in row if b != OUTSIDE] for row in kinds.tolist()])
    own = beds[kind.ravel()]
    present = np.logical_or.reduceat(own, starts(solid.corners)[:-1])
    tops, tips = _tops(corners, logs, np.array(sequence), own, present)

    thickness = _on_nodes(corners, logs.depths[:, -1], np.ones(len(own), dtype=bool))
    steps = np.abs(thickness[corners.node] - logs.depths[:, -1])
    thickness = np.maximum(thickness, _TOE * thickness.max())
    cell_tops, horizons = np.where(present, 0.0, np.inf), []
    for bed, cells in _contacts(present):
        rows = cells[corners.cell]
        depth = np.minimum(_on_nodes(corners, tops[:, bed], rows), thickness)
        horizons.append(Horizon(depth, ~np.isnan(depth)))
        at_corners = np.where(rows, depth[corners.node], 0.0)
        cell_tops[cells, bed] = (summed(corners.cell, at_corners, 0) / solid.corners)[cells]
        steps = np.maximum(steps, np.abs(at_corners - tops[:, bed]) * (rows & ~tips[:, bed]))

    steps *= logs.sound & (steps > _STEP * thickness[corners.node])
    x, y = solid.xy[corners.node[steps.argmax()]] + solid.origin
    note = (
        "Vertical steps in the base or in a contact between two units became slopes, which moved "
        f"it by up to {steps.max():.3g} m, at x = {x:.9g}, y = {y:.9g}."
    )
    members = {name: np.isin(sequence, body[:-1][solid.shell.units[name]]) for name in groups}
    return Strata(thickness, cell_tops, horizons, members, [note] if steps.any() else [])


def _bodies(solid: Solid, groups: Collection[str]) -> Ints:
    """The body of each part, and then OUTSIDE. Parts that touch and share their groups are one."""
    from scipy.sparse import coo_array, csgraph

    shell, count = solid.shell, len(solid.shell.volumes)
    alike = shell.outer != OUTSIDE
    for name in groups:
        alike &= shell.units[name][shell.inner] == shell.units[name][shell.outer]
    links = coo_array((alike[alike], (shell.inner[alike], shell.outer[alike])), (count, count))
    return np.append(csgraph.connected_components(links, directed=False)[1], OUTSIDE)


def _logs(solid: Solid, corners: Corners, body: Ints) -> _Logs:
    shell, at_node = solid.shell, solid.xy[corners.node]
    weights = _SKEW * (solid.cells >= 0)
    inner = np.einsum("ci,cix->cx", weights, solid.xy[solid.cells]) / weights.sum(axis=1)[:, None]
    points = at_node + _INWARD * (inner[corners.cell] - at_node)
    hole, triangle = shell.hits(body[shell.inner] != body[shell.outer], points)
    sides = body[shell.outer[triangle]], body[shell.inner[triangle]]
    above, below = np.where(shell.normal[triangle, 2] > 0, sides, sides[::-1])
    # On the edge between two triangles, a contact is met twice.
    fresh = np.diff([hole, above, below], prepend=-2).any(axis=0)
    hole, triangle, above, below = hole[fresh], triangle[fresh], above[fresh], below[fresh]

    count = np.bincount(hole, minlength=len(points))
    first = starts(count)[hole]
    place = np.arange(len(hole)) - first
    broken = above != np.where(place > 0, np.roll(below, 1), OUTSIDE)
    broken |= (below == OUTSIDE) != (place + 1 == count[hole])
    sound = (count > 0) & (np.bincount(hole[broken], minlength=len(points)) == 0)
    if not sound.any():
        raise InputError("mesh.file: no vertical leads from its top to its base")
    if count.max() > MOST_BEDS:
        raise _too_many_beds()
    bodies = np.full((len(points), count.max()), OUTSIDE)
    depths, z = np.zeros(bodies.shape), shell.elevation(triangle, at_node[hole])
    bodies[hole, place], depths[hole, place] = below, z[first] - z
    source = np.arange(len(points))
    if not sound.all():
        source[~sound] = source[sound][nearest(points[sound], points[~sound])]
    return _Logs(bodies[source, :-1], np.maximum.accumulate(depths[source], axis=1), sound)


def _sequence(logs: list[list[int]]) -> tuple[list[int], Mask]:
    """Bodies in an order that holds every log, and the (logs, beds) places that each log takes."""
    bodies = sorted({body for log in logs for body in log})
    if len(bodies) > MOST_BEDS:
        raise _too_many_beds()
    under = np.zeros((len(bodies), len(bodies)))
    for log in logs:
        for upper, lower in pairwise(map(bodies.index, log)):
            under[lower, upper] += 1
    sequence = [bodies[index] for index in in_order(under, np.zeros(len(bodies)))]
    for log in sorted(logs, key=len, reverse=True):
        sequence = _holding(sequence, log)
        if len(sequence) > MOST_BEDS:
            raise _too_many_beds()
    taken = np.zeros((len(logs), len(sequence)), dtype=bool)
    for row, log in zip(taken, logs, strict=True):
        bed = -1
        for body in log:
            row[bed := sequence.index(body, bed + 1)] = True
    return sequence, taken


def _holding(sequence: list[int], log: list[int]) -> list[int]:
    """The shortest sequence that holds both, by their longest common subsequence."""
    common = np.zeros((len(log) + 1, len(sequence) + 1), dtype=np.int64)
    for i, body in enumerate(log):
        matched = common[i, :-1] + np.equal(sequence, body)
        common[i + 1, 1:] = np.maximum.accumulate(np.maximum(common[i, 1:], matched))
    joined, i, j = [], len(log), len(sequence)
    while i and j:
        if log[i - 1] == sequence[j - 1]:
            i -= 1
        elif common[i - 1, j] > common[i, j - 1]:
            joined.append(log[i := i - 1])
            continue
        joined.append(sequence[j := j - 1])
    return log[:i] + sequence[:j] + joined[::-1]


def _too_many_beds() -> InputError:
    return InputError(
        f"mesh.file: the groups that soils name form over {MOST_BEDS} beds and lenses, more than "
        "layers can follow; name fewer, or give the soil's properties as fields"
    )


def _tops(
    corners: Corners, logs: _Logs, sequence: Ints, own: Mask, present: Mask
) -> tuple[Floats, Mask]:
    """The (boreholes, beds) depth of each bed's top, and where that is the tip of a lens.

    A bed that a borehole misses lies on the next contact. If the body above goes on below that
    bed in this cell, there is no contact, and the bed ends at the depth of its own middle.
    """
    run: Ints = np.cumsum(own, axis=1) - own
    tops = np.take_along_axis(logs.depths, run, axis=1)
    last = np.maximum(run - 1, 0)
    here = present[corners.cell]
    again = here & ~own & (run > 0) & (np.take_along_axis(logs.bodies, last, axis=1) == sequence)
    if not again.any():
        return tops, again
    first = np.flatnonzero(np.diff(corners.cell, prepend=-1))
    seen = np.add.reduceat(tops * own, first) / np.add.reduceat(own * 1.0, first).clip(1)
    seen = seen[corners.cell]
    bottom = np.where(again, seen, np.nan)
    for bed in range(len(sequence) - 2, -1, -1):
        within = ~own[:, bed] & ~again[:, bed]
        bottom[within, bed] = bottom[within, bed + 1]
    tips, top = ~np.isnan(bottom), np.full(len(own), np.nan)
    for bed in range(len(sequence)):
        top = np.where(np.isnan(top) & here[:, bed] & tips[:, bed], seen[:, bed], top)
        highest = logs.depths[np.arange(len(own)), last[:, bed]]
        middle = np.clip((top + bottom[:, bed]) / 2, highest, tops[:, bed])
        tops[:, bed] = np.where(np.isnan(middle), tops[:, bed], middle)
        top[again[:, bed]] = np.nan
    return tops, tips


def _contacts(present: Mask) -> Iterator[tuple[int, Mask]]:
    """Each bed, with the cells in which one and the same other bed lies on it."""
    above = np.full(len(present), -1)
    for bed, cells in enumerate(present.T):
        for upper in np.unique(above[cells & (above >= 0)]):
            yield bed, cells & (above == upper)
        above[cells] = bed


def _on_nodes(corners: Corners, values: Floats, rows: Mask) -> Floats:
    """The mean of these corners by their areas, which keeps volumes; NaN at other nodes."""
    node, area, count = corners.node[rows], corners.area[rows], int(corners.node.max()) + 1
    total = summed(node, area, count)
    return summed(node, area * values[rows], count) / np.where(total > 0, total, np.nan)
