"""Weather from several gauges: each has its Thiessen polygon, and the others fill its gaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.case.clock import when
from dgflow.case.forcing import Network
from dgflow.case.tabled import fills_for
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.readers.elements import ELEMENTS
from dgflow.readers.maps.grid import extent
from dgflow.weather.fields import RowField
from dgflow.weather.overlap import geometry, overlaps, plots_of
from dgflow.wording import duration, figure

_FARTHEST = 200e3  # m from the mesh; a gauge beyond is in other coordinates, such as degrees


class GaugesOnMesh:
    def __init__(self, key: str, network: Network, footprint: Footprint) -> None:
        self._key, self._network = key, network
        plots, at = plots_of(footprint), np.array(network.places) - footprint.origin
        low, high = plots.outline.min(axis=(0, 1)), plots.outline.max(axis=(0, 1))
        away = np.hypot(*(at - np.clip(at, low, high)).T)
        for index in np.flatnonzero(away > _FARTHEST)[:1]:
            raise InputError(
                f"{key}.gauges.{index}.at: lies {figure(away[index] / 1e3)} km from the mesh, "
                f"which spans {extent(footprint.xy + footprint.origin)}; give it in those metres"
            )
        plot, gauge, share = overlaps(plots.outline, _thiessen(at, low, high))
        self._used, place = np.unique(gauge, return_inverse=True)
        weights = plots.weights(plot, place, share)
        squares = np.square(at[self._used, None] - at).sum(axis=2)
        self._nearness = np.divide(1.0, squares, out=np.zeros_like(squares), where=squares > 0)

        times = np.unique(np.concatenate([one.times for one in network.series]))
        self._times = times[: max(int(times.searchsorted(network.end)), 1)]
        self.field = RowField(self._times, self._read, weights, len(at))
        shares = dict(zip(self._used.tolist(), weights.of_mesh.tolist(), strict=True))
        parts = (f"{i} has {figure(100 * shares.get(i, 0.0))} %" for i in range(len(at)))
        self.account = f"Thiessen polygons: of the mesh, gauge {', '.join(parts)}"
        self.doubts = [text for index in self._used.tolist() for text in self._gaps(index)]

    def _read(self, first: int, last: int) -> Floats:
        times, series = self._times[first:last], self._network.series
        rows = np.column_stack([s.values[s.times.searchsorted(times, "right") - 1] for s in series])
        known = ~np.isnan(rows)
        for row in np.flatnonzero(~known.any(axis=1))[:1]:
            raise InputError(
                f"{self._key}: no gauge has a value at {when(times[row], self._network.start)}; "
                f"give one that has, or set a gauge's {fills_for(self._network.wanted)}"
            )
        values = rows[:, self._used]
        for place in np.flatnonzero(np.isnan(values).any(axis=0)):
            blank = np.isnan(values[:, place])
            nearness = known[blank] * self._nearness[place]
            total = (nearness * np.nan_to_num(rows[blank])).sum(axis=1)
            values[blank, place] = total / nearness.sum(axis=1)
        return values

    def _gaps(self, index: int) -> Sequence[str]:
        one, network = self._network.series[index], self._network
        blank = np.isnan(one.values) & ((one.times < network.end) | (one.times == 0))
        if not blank.any():
            return []
        lengths = np.diff(np.minimum(np.append(one.times, network.end), network.end))
        dry = '; if rows of zero were left out, set its fill = "zero"'
        return [
            f"{self._key}.gauges.{index} has no value for {duration(lengths[blank].sum())} of the "
            f"run, first at {when(one.times[blank][0], network.start)}. The other gauges stand in, "
            f"by inverse distance squared{dry * (network.wanted not in ELEMENTS)}."
        ]


def _thiessen(at: Floats, low: Floats, high: Floats) -> Any:
    """Of a box, the part that is nearest to each point. GEOS's own fails on points in a ring."""
    shapely = geometry()
    margin = float((high - low).max())
    box = shapely.box(*(low - margin), *(high + margin))
    far = 4 * (margin + float(np.hypot(*(at - low).T).max()))  # beyond the box, from any point
    polygons = np.full(len(at), box)
    for index, here in enumerate(at):
        distances = np.hypot(*(at - here).T)
        for other in np.argsort(distances, kind="stable")[1:]:
            corners = shapely.get_coordinates(polygons[index])
            toward, middle = (at[other] - here) / distances[other], (at[other] + here) / 2
            if not len(corners) or distances[other] > 2 * np.hypot(*(corners - here).T).max():
                break
            along, back = far * toward[::-1] * [1, -1], 2 * far * toward
            half = [middle + along, middle - along, middle - along - back, middle + along - back]
            polygons[index] = shapely.intersection(polygons[index], shapely.Polygon(half))
    return polygons
