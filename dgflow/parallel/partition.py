"""Shares the cells of the ground surface among the ranks. Whole columns stay together."""

from dataclasses import dataclass

import numpy as np

from dgflow.arrays import Floats, Ints, starts
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import cell_sides, side_keys
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.halo import Halo


@dataclass(frozen=True)
class Subdomain:
    """A rank's own cells, then as ghosts all that share a node with them."""

    footprint: Footprint  # of these cells, with local node numbers and no groups
    cell_ids: Ints
    own_cells: int
    first_line: Ints  # (cells + 1,) a cell has one vertical line under each corner
    vertex: Ints  # (lines,) the local node above
    cell: Ints  # (lines,)
    lines: Halo
    nodes: Halo


def subdomain(footprint: Footprint, comm: Communicator) -> Subdomain:
    cells, real = footprint.cells, footprint.cells >= 0
    if comm.size > len(cells):
        raise InputError(
            f"the ground surface has {len(cells)} cell(s), too few for {comm.size} ranks or threads"
        )
    order = _nearby_order(footprint.centres)
    owner = comm.bcast(_owners(footprint, order, comm.size) if comm.rank == 0 else order[:0])
    node_owner = np.full(len(footprint.z), comm.size)
    np.minimum.at(node_owner, cells[real], np.repeat(owner, footprint.corners))

    touched = np.zeros(len(footprint.z) + 1, dtype=bool)
    touched[cells[owner == comm.rank]] = True
    touched[-1] = False
    ids, own_cells = _own_first(order[touched[cells[order]].any(axis=1)], owner, comm.rank)
    corners = cells[ids][real[ids]]
    first_seen = np.sort(np.unique(corners, return_index=True)[1])
    node_ids, own_nodes = _own_first(corners[first_seen], node_owner, comm.rank)
    local = np.full(len(footprint.z) + 1, -1)
    local[node_ids] = np.arange(len(node_ids))

    first_line = starts(footprint.corners[ids])
    cell, corner = np.nonzero(real[ids])
    own_lines = int(first_line[own_cells])
    line_ids = starts(footprint.corners)[ids][cell] + corner
    part = Footprint(
        footprint.xy[node_ids],
        footprint.z[node_ids],
        local[cells[ids]],
        footprint.width,
        footprint.origin,
        footprint.crs,
    )
    return Subdomain(
        part,
        ids,
        own_cells,
        first_line,
        local[corners],
        np.ascontiguousarray(cell),
        Halo(comm, line_ids, own_lines, owner[ids][cell[own_lines:]]),
        Halo(comm, node_ids, own_nodes, node_owner[node_ids[own_nodes:]]),
    )


def _own_first(ids: Ints, owner: Ints, rank: int) -> tuple[Ints, int]:
    key = np.where(owner[ids] == rank, -1, owner[ids])
    return ids[np.argsort(key, kind="stable")], int((key < 0).sum())


def _nearby_order(points: Floats) -> Ints:
    """Morton's order, which keeps neighbours close in memory."""
    span = float(np.ptp(points, axis=0).max()) or 1.0
    bits = ((points - points.min(axis=0)) * (2**30 / span)).astype(np.int64)
    for shift in (16, 8, 4, 2, 1):
        bits = (bits | bits << shift) & (2**64 - 1) // (2**shift + 1)
    return np.argsort(bits[:, 0] | bits[:, 1] << 1, kind="stable")


def _owners(footprint: Footprint, order: Ints, parts: int) -> Ints:
    """METIS's parts or, where it is missing or leaves a part empty, equal runs of `order`."""
    runs = np.empty_like(order)
    runs[order] = np.arange(len(order)) * parts // len(order)
    if parts == 1 or footprint.dimension < 2 or len(order) < 8 * parts:
        return runs
    try:
        import pymetis
    except ImportError:
        return runs
    sides, cell = cell_sides(footprint.cells)
    keys = side_keys(sides)
    by_key = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[by_key]) == 0)
    a, b = cell[by_key[shared]], cell[by_key[shared + 1]]
    rows, columns = np.divmod(np.unique([a * len(order) + b, b * len(order) + a]), len(order))
    graph = pymetis.CSRAdjacency(starts(np.bincount(rows, minlength=len(order))), columns)
    found = pymetis.part_graph(parts, graph, vweights=footprint.corners, recursive=True)
    owner = np.asarray(found.vertex_part, dtype=np.int64)
    return owner if len(np.unique(owner)) == parts else runs
