"""Lays the layers along the horizons, and says which soil and initial state each element has."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dgflow.arrays import Floats, Ints, Mask
from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.mesh.horizons import Horizon, blunted, middles, unit_faces
from dgflow.mesh.layers import units_of
from dgflow.setup.fields import Places, cell_means
from dgflow.setup.ground import Ground
from dgflow.setup.regions import MISFIT, Regions


class Contents(NamedTuple):
    """Each is (cells, layers)."""

    soil: Ints
    state: Ints  # into `Initial.states`
    zoned: list[Mask]  # in the `where` of each zone of the initial state
    depth: Floats  # of the point that decided, m


class Geology:
    """Until the layers `follow` the horizons, an element has the soil of its centre."""

    def __init__(self, case: Case, ground: Ground) -> None:
        self._case, self.ground = case, ground
        self.soils = Regions({f"soil.{i}.where": s.where for i, s in enumerate(case.soil)}, ground)
        self.zones = [
            Regions({f"initial.zone.{index}.where": zone.where}, ground)
            for index, zone in enumerate(case.initial.zone)
        ]

    def follow(self, others: Iterable[Horizon] = ()) -> None:
        """Lays a count of layers anew, along the case's horizons and any others."""
        ground, count = self.ground, self.ground.layers
        if not (isinstance(count, int) and count):
            return
        contacts = (
            Horizon(np.minimum(depth, ground.thickness), held)
            for depth, held in (ground.strata.horizons if ground.strata else ())
        )
        own = (regions.horizons() for regions in (self.soils, *self.zones))
        faces = unit_faces(chain(contacts, *own, others), ground.footprint, ground.thickness)
        if faces is not None:
            self._sharp_faces = faces
            units = units_of(blunted(faces, ground.footprint.cells), count, ground.top_layer)
            self.ground = replace(ground, units=units)

    @property
    def notes(self) -> list[str]:
        ground, units, count = self.ground, self.ground.units, self.ground.layers
        notes = list(ground.strata.notes if ground.strata else ())
        if units and isinstance(count, int) and count <= len(units.layers):
            if count < ground.count:
                notes.append(
                    f"mesh.layers was raised from {count} to {ground.count}, so that each stretch "
                    "between two horizons has a layer."
                )
            first = float(units.faces[:, 1].max())
            if ground.top_layer and first > (1 + MISFIT) * ground.top_layer:
                notes.append(
                    f"The top layer is up to {first:.3g} m thick, not {ground.top_layer:g} m, "
                    "since the horizons take all the layers' faces; give more mesh.layers."
                )
        return notes

    def under(self, elements: Places) -> Contents:
        """Of the elements under some cells. The middle of a unit decides for all its layers."""
        case, units, places = self._case, self.ground.units, elements
        if units:
            faces = cell_means(places.footprint.cells[places.ids], self._sharp_faces)
            top, depth = Places.on_ground(places.footprint, "cells", places.ids), middles(faces)
            places = top._replace(z=top.z - depth, depth=depth)

        def by_layer(values: NDArray[Any]) -> NDArray[Any]:
            return values.repeat(units.layers, axis=1) if units else values

        soil = by_layer(self.soils.numbers(places, units is not None))
        if (soil < 0).any():
            row, level = np.argwhere(soil < 0)[0]
            raise InputError(
                f"soil: no soil covers the element at {elements.name(row, level)}; "
                "start with one that has no `where`"
            )
        zoned = [by_layer(zone.numbers(places, units is not None) == 0) for zone in self.zones]
        state, names = np.zeros_like(soil), [one.name for one in case.soil]
        for number, (zone, chosen) in enumerate(zip(case.initial.zone, zoned, strict=True), 1):
            state[chosen & (zone.soil is None or soil == names.index(zone.soil))] = number
        return Contents(soil, state, zoned, by_layer(places.depth))
