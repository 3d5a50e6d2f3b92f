"""What a simulation hands to whoever observes it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from dgflow.arrays import Floats, Ints


class Balance(NamedTuple):
    """Volumes in m3; the first four are cumulative."""

    rain: float
    outflow: float
    boundary_inflow: float
    evapotranspiration: float
    surface_storage: float
    subsurface_storage: float


class Sample(NamedTuple):
    """One row of each result table. Every rank holds the same."""

    discharge: Floats  # (outlets,) m3/s
    balance: Balance
    probes: Floats  # (probes, 3): pressure head m, water content, ponding m


@dataclass
class State:
    """This rank's share of all that is needed to carry on bit for bit.

    A vertical line is the nodes under one corner of one cell. Lines are numbered through the
    whole footprint, cell by cell and corner by corner, so ids do not depend on the ranks.
    """

    scalars: dict[str, Any]  # numbers and lists, the same on every rank; includes "time"
    line_ids: Ints
    lines: dict[str, Floats]  # each (lines, layers, 2), top then bottom; includes "psi" and "z"
    node_ids: Ints
    nodes: dict[str, Floats]  # each (nodes,); includes "depth"


@dataclass
class Fields:
    """This rank's share of the fields: its own cells' lines, and its own surface nodes."""

    cell_ids: Ints  # (cells,) in the footprint; their lines follow each other, corner by corner
    # Each (lines, layers, 2), top then bottom; empty without soil: "z" m, "volume" m3,
    # "pressure_head" m, "water_content", "stored_water" (times volume, it sums to the storage),
    # and "darcy_flux" m/s with a last axis of 3.
    lines: dict[str, Floats]
    node_ids: Ints  # (nodes,) in the footprint
    # Each (nodes,): "area" m2; with soil "water_table" (elevation m, NaN if below the base);
    # with a surface "ponding" m, "discharge_x" and "discharge_y" m2/s, "exchange" (m/s, upward).
    nodes: dict[str, Floats]
