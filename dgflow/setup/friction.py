"""Each cell's friction and rill storage."""

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Surface, Zone
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.setup.fields import Places, inside, values_at

GRAVITY = 9.80665  # m/s2


def friction_of(surface: Surface, footprint: Footprint) -> tuple[Floats, Floats]:
    """(cells, 3) factors of h^(5/3) S^(1/2), h^(3/2) S^(1/2) and h^3 S; and the rill storage."""
    cells = Places.on_ground(footprint, "cells")
    smoothness, rill = np.zeros((len(cells.ids), 3)), np.zeros(len(cells.ids))
    zones: list[tuple[str, Surface | Zone]] = [("surface", surface)]
    zones += [(f"surface.zone.{index}", zone) for index, zone in enumerate(surface.zone)]
    for label, zone in zones:
        chosen = inside(getattr(zone, "where", None), f"{label}.where", cells)[:, 0]
        if not chosen.any():
            raise InputError(f"{label}.where: no cell has its centre in this region")
        for name in ("manning", "chezy", "darcy_weisbach", "viscosity", "rill_storage"):
            if getattr(zone, name) is not None:
                values = values_at(zone, name, label, cells.rows(chosen))[:, 0]
                if name == "rill_storage":
                    rill[chosen] = values
                else:
                    column, factor = _factor(name, values)
                    smoothness[chosen] = 0.0
                    smoothness[chosen, column] = factor
    return smoothness, rill


def _factor(law: str, values: Floats) -> tuple[int, Floats]:
    if law == "manning":
        return 0, 1 / values
    if law == "viscosity":
        return 2, GRAVITY / (3 * values)
    return 1, values if law == "chezy" else np.sqrt(8 * GRAVITY / values)
