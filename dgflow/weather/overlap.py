"""The ground that belongs to each node, and how it is shared among polygons."""

from typing import Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.geometry import corners_of
from dgflow.mesh.topology import cross
from dgflow.weather.fields import Weights

_BATCH = 20_000  # plots that are polygons at one time
_SLIVER = 1e-9  # of a plot; a smaller overlap is round-off along an edge that both have
_COVERED = 1 - 1e-6  # of a plot, since projections place an edge no better


class Plots(NamedTuple):
    """A quadrangle at each corner of each cell, with just the area that the model gives it."""

    node: Ints
    area: Floats  # m2
    outline: Floats  # (plots, 4, 2) relative to the footprint's origin, from the node round

    def centres(self) -> Floats:
        a, b, c, d = self.outline.swapaxes(0, 1)
        first, second = cross(b - a, c - a)[:, None], cross(c - a, d - a)[:, None]
        return np.asarray((a + c + (first * b + second * d) / (first + second)) / 3)

    def weights(self, plot: Ints, place: Ints, share: Floats) -> Weights:
        """From the share of some plots that each place has."""
        from scipy.sparse import csr_array

        areas = self.area[plot] * share / np.bincount(plot, share)[plot]
        nodes = self.node[plot]
        of_nodes = csr_array((areas / np.bincount(nodes, areas)[nodes], (nodes, place)))
        of_mesh = np.asarray(np.bincount(self.node, self.area) @ of_nodes)
        return Weights(of_nodes, of_mesh / of_mesh.sum())


def plots_of(footprint: Footprint) -> Plots:
    """A section reaches from its y to its width beyond, and a column is a square metre."""
    corners = corners_of(footprint)
    here = footprint.xy[corners.node]
    ahead, behind = here[corners.after], here[corners.before]
    if footprint.dimension == 2:
        # Where the diagonals cross: only that gives each corner the weight of nodal quadrature.
        across = ahead[corners.after] - here
        reach = cross(ahead - here, behind - here) / np.where(
            quad := footprint.corners[corners.cell] == 4, cross(across, behind - ahead), 1.0
        )
        middle = np.where(
            quad[:, None], here + reach[:, None] * across, footprint.centres[corners.cell]
        )
        outline = [here, (here + ahead) / 2, middle, (here + behind) / 2]
    else:
        far = (here + ahead) / 2 if footprint.dimension else here + [1.0, 0.0]
        width = np.array([0.0, footprint.width if footprint.dimension else 1.0])
        outline = [here, far, far + width, here + width]
    return Plots(corners.node, corners.area, np.stack(outline, axis=1))


def geometry() -> Any:
    try:
        import shapely
    except ImportError:
        raise InputError('grids and gauges need shapely: pip install "dgflow[all]"') from None
    return shapely


def overlaps(outlines: Floats, polygons: Any) -> tuple[Ints, Ints, Floats]:
    """Each outline and polygon that overlap, and the share of the outline that they do."""
    shapely = geometry()
    tree, found = shapely.STRtree(polygons), []
    for first in range(0, len(outlines), _BATCH):
        plots = shapely.polygons(outlines[first : first + _BATCH])
        plot, place = tree.query(plots)
        order = np.lexsort((place, plot))  # the tree's own depends on the version
        plot, place = plot[order], place[order]
        share, cut = np.ones(len(plot)), ~shapely.covers(polygons[place], plots[plot])
        pieces = shapely.intersection(plots[plot[cut]], polygons[place[cut]])
        share[cut] = shapely.area(pieces) / shapely.area(plots[plot[cut]])
        real = share > _SLIVER
        found.append((first + plot[real], place[real], share[real]))
    plot, place, share = map(np.concatenate, zip(*found, strict=True))
    return plot, place, share


def uncovered(plots: Plots, plot: Ints, share: Floats) -> Floats:
    """The area of each plot that no polygon has (m2)."""
    covered = np.bincount(plot, share, len(plots.node))
    return np.where(covered < _COVERED, (1 - covered) * plots.area, 0.0)
