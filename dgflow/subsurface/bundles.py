"""The arrays that the subsurface kernels share.

A *line* is the nodes under one corner of one cell of the footprint. A nodal array has the shape
(lines, 2, padded): the top and the bottom of each layer, with the layers padded to whole packs.
Padding has no volume and conducts nothing. A rank's own lines come first, then its ghosts.
"""

from typing import NamedTuple

from dgflow.arrays import F2, F3, F4, I1, I2, S3
from dgflow.compiled.hints import item, shaped
from dgflow.compiled.jit import inline
from dgflow.compiled.packs import WIDTH, Pack, load, read

TOP, BOTTOM = 0, 1
Node = tuple[int, int, int]  # line, TOP or BOTTOM, first of four layers

# Columns of Grid.corner: the plan area that the corner stands for (m2); the gradients there of the
# shape functions of the corners after and before it (1/m); the tensor that turns K times half the
# thickness into the conductance to the corner after.
AREA, AFTER_X, AFTER_Y, BEFORE_X, BEFORE_Y, LINK_XX, LINK_XY, LINK_YY = range(8)

# Rows of Grid.material. K is saturated (m/s). SPAN is theta_s - theta_r, and COMPRESSIBILITY is
# Ss / theta_s (1/m). ROW shifts an interval's number to its row in the table, which starts at the
# scaled suction WETTEST. A share BLEND of the law comes from the table at OTHER_ROW.
# LAW is equal where two elements have the same curve of kr.
KXX, KYY, KZZ, KXY, KXZ, KYZ = range(6)
THETA_R, SPAN, ALPHA, COMPRESSIBILITY, WETTEST, ROW, OTHER_ROW, BLEND, LAW = range(6, 15)
# Roots stop at the pressure head WILTING, and all sinks at DRIEST (m); then theta - theta_r there.
WILTING, DRIEST, AT_WILTING, AT_DRIEST = range(15, 19)
PROPERTIES = 19

# Columns of Grid.face_shape: the normal; the length that each end stands for (m); and for each
# of the two cells, the face's length over the cell's area (1/m).
NORMAL_X, NORMAL_Y, LENGTH, REACH_A, REACH_B = range(5)

# Rows of Nodal.slopes: a link's relative conductivity, and what its change adds to the
# derivatives of the flux with respect to psi at the link's two ends (m2/s).
SLOPE_A, MOBILITY, SLOPE_B = range(3)

# Rows of Nodal.swept: what the last lateral sweep left at a node. Its psi and kr then. TILT is the
# part of the saturated flux down the line that comes of the layers' slope (m3/s). The node's
# lateral outflow grows by BY_PSI with its psi (m2/s), or by IF_WET were every link saturated, and
# by BY_KR with its kr (m3/s).
PSI, KR, TILT, BY_PSI, IF_WET, BY_KR = range(6)
SWEPT = 6

# Nodal.marks. A line is UNCORRECTED if its rates have changed, UNSOLVED if it must answer what
# was handed on or what its pond brings, and STALE if its psi has moved so far that its cell
# must be swept again.
SETTLED, UNCORRECTED, UNSOLVED, STALE = range(4)


class Grid(NamedTuple):
    layers: int
    own_lines: int
    penalty: float
    first_line: I1  # (cells + 1,)
    vertex: I1  # (lines,) the surface node above
    profile: I1  # (lines,) into `material`: columns of like soil share a profile
    conducting: I1  # (lines,) the profile that has its K: the same, unless there is ice
    corner: F2  # (lines, 8)
    z: F3  # (surface nodes, 2, padded) m
    volume: F2  # (lines, padded) the lumped mass of each of a layer's two nodes, m3
    conductance: F2  # (lines, padded + 4) saturated, from a layer's top to its bottom, m2/s
    material: F3  # (profiles, PROPERTIES, padded + 4)
    table: F3  # (rows, 4, 4), see laws.Table
    first_face: I1  # (cells + 1,) a lateral face is listed under the later of its cells
    face_lines: I2  # (faces, 4) the lines of cells a and b at one end, then the other end or -1
    face_shape: F2  # (faces, 5)


class Nodal(NamedTuple):
    psi: F3  # m
    kr: F3
    kr_slope: F3  # 1/m
    water: F3  # theta(psi) plus elastic storage
    capacity: F3  # d water / d psi, 1/m
    rate: F3  # R(psi), m3/s
    stiffness: F3  # the conductances that meet at a node, m2/s
    darcy: F4  # (lines, 2, 2, padded) x and y of the Darcy flux if saturated, m/s
    ends: F2  # (lines, 2) the flux down the first and the last layer, m3/s
    passes: F2  # (lines, 2) 1 where the boundary supplies that flux, else 0
    scratch: F3  # (4, 2, padded + 4)
    # The rest serves the implicit predictor. Links are numbered down the lines, from each line to
    # the next around its cell, and across both ends of each face.
    slopes: F4  # (links, 2, 3, padded)
    flow: F3  # (links, 2, padded) of the lateral links, from end a to end b, m3/s
    swept: F4  # (lines, 2, SWEPT, padded)
    marks: I1  # (lines,)
    fronts: I1  # (lines,) 1 where a rule of `fronts` acted in the last sweep
    drawn: F3  # what the cold draws to each node in this step, m3/s; or with no lines at all


class History(NamedTuple):
    """The accepted state. An attempt at a step writes only `trial`."""

    psi: F3  # m
    psi_change: F3  # over the last step
    psi_bend: S3  # its second divided difference in time, m/s2; it only estimates errors
    stored: F3  # the conserved water, per volume
    defect: F3  # stored - water(psi)
    change: F3  # of `stored` over the last step
    bend: S3  # its second divided difference in time, 1/s2
    trial: F3  # the change that the attempt proposes


@inline
def with_shapes(grid: Grid, nodal: Nodal) -> tuple[Grid, Nodal]:
    """The same bundles, with the compiler told which axes are constant and which are equal."""
    padded = nodal.psi.shape[2]
    nodes, longer = (2, padded), padded + WIDTH
    return Grid(
        grid.layers,
        grid.own_lines,
        grid.penalty,
        grid.first_line,
        grid.vertex,
        grid.profile,
        grid.conducting,
        shaped(grid.corner, (8,)),
        shaped(grid.z, nodes),
        shaped(grid.volume, (padded,)),
        shaped(grid.conductance, (longer,)),
        shaped(grid.material, (PROPERTIES, longer)),
        shaped(grid.table, (4, 4)),
        grid.first_face,
        shaped(grid.face_lines, (4,)),
        shaped(grid.face_shape, (5,)),
    ), Nodal(
        shaped(nodal.psi, nodes),
        shaped(nodal.kr, nodes),
        shaped(nodal.kr_slope, nodes),
        shaped(nodal.water, nodes),
        shaped(nodal.capacity, nodes),
        shaped(nodal.rate, nodes),
        shaped(nodal.stiffness, nodes),
        shaped(nodal.darcy, (2, 2, padded)),
        shaped(nodal.ends, (2,)),
        shaped(nodal.passes, (2,)),
        shaped(nodal.scratch, (2, longer)),
        shaped(nodal.slopes, (2, 3, padded)),
        shaped(nodal.flow, nodes),
        shaped(nodal.swept, (2, SWEPT, padded)),
        nodal.marks,
        nodal.fronts,
        shaped(nodal.drawn, nodes),
    )


@inline
def shaped_like(history: History, nodal: F3) -> History:
    nodes = (2, nodal.shape[2])
    return History(
        shaped(history.psi, nodes),
        shaped(history.psi_change, nodes),
        shaped(history.psi_bend, nodes),
        shaped(history.stored, nodes),
        shaped(history.defect, nodes),
        shaped(history.change, nodes),
        shaped(history.bend, nodes),
        shaped(history.trial, nodes),
    )


@inline
def head(grid: Grid, field: F3, gravity: float, at: Node) -> Pack:
    """psi + z, differentiated as one field so that water at rest stays at rest."""
    return load(field, at) + gravity * read(grid.z, (item(grid.vertex, at[0]), at[1], at[2]))


@inline
def neighbours(grid: Grid, cell: int, line: int) -> tuple[int, int]:
    """The lines after and before this one around its cell."""
    first, last = item(grid.first_line, cell), item(grid.first_line, cell + 1) - 1
    return (line + 1 if line < last else first), (line - 1 if line > first else last)


@inline
def last_link(grid: Grid, cell: int) -> int:
    """Lines of the cell before this one have a link to the line after them."""
    first, stop = item(grid.first_line, cell), item(grid.first_line, cell + 1)
    return int(stop if stop - first > 2 else stop - 1)
