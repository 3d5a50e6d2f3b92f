"""The nodes of the soil that each boundary acts on."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.case import Boundary, Case
from dgflow.case.processes import SURFACE_BOUNDARIES
from dgflow.errors import InputError
from dgflow.setup.fields import Places, inside
from dgflow.setup.ground import Ground
from dgflow.setup.rim import Rim


class Faces(NamedTuple):
    """The boundary of each outer face of the soil, or -1. Later ones override earlier."""

    top: Ints  # (cells,)
    bottom: Ints
    lateral: Ints  # (sides of the rim, layers)


class Patch(NamedTuple):
    """A row for each node."""

    line: Ints  # global
    side: Ints
    layer: Ints
    rim_side: Ints  # -1 on the top and the bottom


def faces_of(case: Case, ground: Ground, rim: Rim, layers: int) -> Faces:
    top, bottom = np.full((2, len(ground.footprint.cells)), -1)
    faces = Faces(top, bottom, np.full((len(rim.cell), layers), -1))
    soil_boundaries = [
        (i, b) for i, b in enumerate(case.boundary) if b.kind not in SURFACE_BOUNDARIES
    ]
    for index, boundary in soil_boundaries:
        target = {"top": top, "bottom": bottom}.get(boundary.on, faces.lateral)
        target[_chosen(boundary, f"boundary.{index}", ground, rim).reshape(target.shape)] = index
    for index, boundary in soil_boundaries:
        if not any((owner == index).any() for owner in faces):
            raise InputError(
                f'boundary.{index}: no face of "{boundary.on}" has its centre in this region, or '
                "later boundaries cover it all; check the region, or refine the mesh"
            )
        if boundary.kind == "free_drainage" and boundary.on != "bottom":
            falls = rim.fall[(faces.lateral == index).any(axis=1)].mean(axis=1)
            if not (falls > 1e-12).any():
                raise InputError(
                    f'boundary.{index}: gravity does not lead out through "{boundary.on}", so no '
                    'water would drain; free drainage suits "bottom", or a side where the ground '
                    'falls outward; or use kind = "seepage"'
                )
    return faces


def _chosen(boundary: Boundary, label: str, ground: Ground, rim: Rim) -> Mask:
    if boundary.on in ("top", "bottom"):
        places, named = Places.on_ground(ground.footprint, "cells"), np.ones((1, 1), dtype=bool)
        cells = ground.footprint.cells
        depth: Floats = (ground.thickness[cells] * (cells >= 0)).sum(axis=1, keepdims=True)
        depth *= (boundary.on == "bottom") / ground.footprint.corners[:, None]
    else:
        named, places = rim.named(boundary.on, f"{label}.on")[:, None], rim.middles
        faces = (ground.depths(rim.nodes[:, 0]) + ground.depths(rim.nodes[:, 1])) / 2
        depth = (faces[:, :-1] + faces[:, 1:]) / 2
    return named & inside(
        boundary.where, f"{label}.where", places._replace(z=places.z - depth, depth=depth)
    )


def patch_of(index: int, faces: Faces, rim: Rim, layers: int) -> Patch:
    ground, parts = rim.footprint, []
    for side, owner in enumerate((faces.top, faces.bottom)):
        if (owner == index).any():
            line = np.flatnonzero(np.repeat(owner == index, ground.corners))
            parts.append(np.broadcast_arrays(line, side, side * (layers - 1), -1))
    rim_side, layer = np.nonzero(faces.lateral == index)
    for end in range(ground.dimension):
        parts += [
            np.broadcast_arrays(rim.lines[rim_side, end], side, layer, rim_side) for side in (0, 1)
        ]
    return Patch(*np.concatenate(parts, axis=1))
