"""What is kept of a mesh of volumes: its ground, and the faces that bound its parts."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, summed
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.locate import candidates
from dgflow.mesh.topology import cross

OUTSIDE = -1
# Of a unit normal. An outer face steeper than 85 degrees is a wall: one that is meant to be
# vertical leans as much where it is curved, and meshed more coarsely below than above.
WALL = 0.087
_UPRIGHT = 1e-6  # of a unit normal: a vertical misses such a face
_FACING = 0.7  # the cosine within which a wall faces the same way as a side of the rim


class Hits(NamedTuple):
    """Where verticals cross triangles, from the top down along each vertical."""

    vertical: Ints
    triangle: Ints


@dataclass(frozen=True, eq=False)
class Shell:
    """The triangles round the *parts*: bodies of elements that are in the same groups."""

    corners: Floats  # (triangles, 3, 3) m, relative to the footprint's origin
    normal: Floats  # (triangles, 3) of unit length, from the inner part to the outer one
    inner: Ints
    outer: Ints  # or OUTSIDE
    volumes: Floats  # (parts,) m3
    units: dict[str, Mask]  # the parts in each group of volumes
    surfaces: dict[str, Mask]  # the outer triangles in each group of faces

    @property
    def walls(self) -> Mask:
        return np.asarray((self.outer == OUTSIDE) & (np.abs(self.normal[:, 2]) <= WALL))

    def hits(self, chosen: Mask, points: Floats) -> Hits:
        """Of the verticals through some points with the chosen triangles, but for the walls."""
        ids = np.flatnonzero(chosen & ~self.walls & (np.abs(self.normal[:, 2]) > _UPRIGHT))
        plan, found = self.corners[ids, :, :2], [np.zeros((2, 0), np.int64)]
        if len(ids):
            cells = np.pad(np.arange(3 * len(ids)).reshape(-1, 3), [(0, 0), (0, 1)], "edge")
            never = np.full(len(points), -1)
            for point, cell in candidates(plan.reshape(-1, 2), cells, points, never):
                arms = plan[cell] - points[point, None]
                areas = cross(arms, np.roll(arms, -1, axis=1))
                inside = (areas / areas.sum(axis=1, keepdims=True)).min(axis=1) >= -1e-9
                found.append(np.array([point[inside], ids[cell[inside]]]))
        vertical, triangle = np.concatenate(found, axis=1)
        order = np.lexsort([-self.elevation(triangle, points[vertical]), vertical])
        return Hits(vertical[order], triangle[order])

    def elevation(self, triangle: Ints, xy: Floats) -> Floats:
        """Of each triangle at a point in it, or close to it."""
        corners, normal = self.corners[triangle], self.normal[triangle]
        rise = ((corners[:, 0, :2] - xy) * normal[:, :2]).sum(axis=1) / normal[:, 2]
        z = corners[:, :, 2]
        return np.asarray(np.clip(z[:, 0] + rise, z.min(axis=1), z.max(axis=1)))

    def covers(self, name: str, points: Floats, up: bool) -> Mask:
        """The points where the ground, or else the base, is in a group of faces."""
        hits = self.hits(self.surfaces[name] & ((self.normal[:, 2] > 0) == up), points)
        return np.bincount(hits.vertical, minlength=len(points)) > 0

    def wall_spans(self, name: str, middles: Floats, normals: Floats) -> tuple[Floats, Mask]:
        """The (sides, 2) lowest and highest z of a group of faces under the sides of a rim.

        They are infinite at the base and the ground, and NaN where the group is absent. Also
        whether the group has a gap between them.
        """
        side, triangle, low, high = self._under(middles, normals)
        spans = []
        for chosen in (self.surfaces[name][triangle], slice(None)):
            span = np.full((2, len(middles)), np.nan)
            np.fmin.at(span[0], side[chosen], low[chosen])
            np.fmax.at(span[1], side[chosen], high[chosen])
            spans.append(span.T)
        own, whole = spans
        filled = summed(side, (high - low) * self.surfaces[name][triangle], len(middles))
        gaps = filled < (1 - 1e-3) * (own[:, 1] - own[:, 0])
        return np.where(own == whole, [-np.inf, np.inf], own), gaps

    def _under(self, middles: Floats, normals: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """Each side with each wall's triangle under its middle, and the z that this spans there."""
        from scipy.spatial import KDTree

        walls, tree = np.flatnonzero(self.walls), KDTree(middles)
        plan = self.corners[walls, :, :2]
        centres, widths = plan.mean(axis=1), np.hypot(*np.ptp(plan, axis=1).T)
        near = tree.query_ball_point(centres, tree.query(centres)[0] + widths)
        wall = np.repeat(np.arange(len(walls)), [len(sides) for sides in near])
        side = np.array([side for sides in near for side in sides], dtype=np.int64)
        triangle = walls[wall]
        shift = 1e-6 * widths.min(initial=1.0)  # keeps a middle off the triangles' upright edges
        along = cross(normals[side, None], plan[wall] - middles[side, None]) + shift
        z, ahead = self.corners[triangle, :, 2], np.roll(along, -1, axis=1)
        crossed = (along > 0) != (ahead > 0)
        z = z + (np.roll(z, -1, axis=1) - z) * along / np.where(crossed, along - ahead, np.nan)
        facing = (self.normal[triangle, :2] * normals[side]).sum(axis=1) > _FACING
        met = facing & crossed.any(axis=1)
        return side[met], triangle[met], np.nanmin(z[met], axis=1), np.nanmax(z[met], axis=1)


@dataclass(frozen=True, eq=False)
class Solid(Footprint):
    """The top of a mesh of volumes, or of a vertical section, with what lies under it."""

    shell: Shell = field(kw_only=True)
