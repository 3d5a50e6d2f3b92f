"""R(psi): the incomplete interior-penalty operator of Eqs. 22 to 30, with nodal quadrature.

Nodal quadrature turns every integral into a flux along a *link* between two nodes: down a layer,
along the top or bottom of a layer, or across a face. A link's flux is its *drive*, the flux that
saturated soil would carry, which is linear in the total head, times a *mobility*, which is a
relative conductivity. What one node loses the other gains, so water is conserved to round-off.
"""

from dgflow.arrays import F3, F4
from dgflow.compiled.hints import item, opaque, shaped
from dgflow.compiled.jit import inline, kernel
from dgflow.compiled.packs import (
    WIDTH,
    Pack,
    add,
    lane,
    load,
    maximum,
    read,
    store,
)
from dgflow.subsurface.bundles import (
    AFTER_X,
    AFTER_Y,
    AREA,
    BEFORE_X,
    BEFORE_Y,
    BOTTOM,
    KXX,
    KXY,
    KXZ,
    KYY,
    KYZ,
    KZZ,
    LENGTH,
    LINK_XX,
    LINK_XY,
    LINK_YY,
    MOBILITY,
    NORMAL_X,
    NORMAL_Y,
    REACH_A,
    REACH_B,
    SLOPE_A,
    SLOPE_B,
    TOP,
    Grid,
    Nodal,
    Node,
    last_link,
    neighbours,
    with_shapes,
)
from dgflow.subsurface.mobility import Flux, element_mobility, face_mobility

# What a sweep computes. EVALUATE: R and the whole stiffness. LINEARISE: R, the links' slopes and
# the lateral stiffness. MULTIPLY: dR/dpsi times a field, from those slopes.
EVALUATE, LINEARISE, MULTIPLY = range(3)

TINY = 1e-300


@inline
def _head(grid: Grid, field: F3, gravity: float, at: Node) -> Pack:
    """psi + z, differentiated as one field so that water at rest stays at rest."""
    return read(field, at) + gravity * read(grid.z, (item(grid.vertex, at[0]), at[1], at[2]))


@inline
def _darcy(
    grid: Grid, field: F3, gravity: float, at: Node, around: tuple[int, int]
) -> tuple[Pack, Pack, Pack, Pack]:
    """-Ks grad H at a node (Eq. 34), and its flux down through the sloping layer (m3/s)."""
    line, side, k = at
    corner, material, profile, here = (
        grid.corner,
        grid.material,
        item(grid.profile, line),
        item(grid.vertex, line),
    )
    thickness = read(grid.z, (here, TOP, k)) - read(grid.z, (here, BOTTOM, k))
    drop = _head(grid, field, gravity, (line, TOP, k)) - _head(
        grid, field, gravity, (line, BOTTOM, k)
    )
    dh_dz = drop / thickness
    head, z = _head(grid, field, gravity, at), read(grid.z, (here, side, k))
    dz_after = read(grid.z, (item(grid.vertex, around[0]), side, k)) - z
    dz_before = read(grid.z, (item(grid.vertex, around[1]), side, k)) - z
    dh_after = _head(grid, field, gravity, (around[0], side, k)) - head
    dh_before = _head(grid, field, gravity, (around[1], side, k)) - head
    slope_x = item(corner, (line, AFTER_X)) * dz_after + item(corner, (line, BEFORE_X)) * dz_before
    slope_y = item(corner, (line, AFTER_Y)) * dz_after + item(corner, (line, BEFORE_Y)) * dz_before
    dh_dx = (
        item(corner, (line, AFTER_X)) * dh_after
        + item(corner, (line, BEFORE_X)) * dh_before
        - slope_x * dh_dz
    )
    dh_dy = (
        item(corner, (line, AFTER_Y)) * dh_after
        + item(corner, (line, BEFORE_Y)) * dh_before
        - slope_y * dh_dz
    )
    kxy, kxz = read(material, (profile, KXY, k)), read(material, (profile, KXZ, k))
    kyz = read(material, (profile, KYZ, k))
    x = -(read(material, (profile, KXX, k)) * dh_dx + kxy * dh_dy + kxz * dh_dz)
    y = -(kxy * dh_dx + read(material, (profile, KYY, k)) * dh_dy + kyz * dh_dz)
    z = -(kxz * dh_dx + kyz * dh_dy + read(material, (profile, KZZ, k)) * dh_dz)
    return x, y, z, item(corner, (line, AREA)) * (slope_x * x + slope_y * y - z)


@inline
def _penalised(
    penalty: float, conductances: tuple[Pack, Pack], fluxes: tuple[Pack, Pack], jump: Pack
) -> tuple[Pack, Pack, Pack]:
    """{flux} + sigma [H] (Eqs. 26, 30 and 32), sigma, and side a's share of the resistance.

    Each side is weighted by its resistance, which is exact for piecewise linear heads.
    """
    share = conductances[1] / (conductances[0] + conductances[1] + TINY)
    sigma = 2.0 * penalty * share * conductances[0]
    return share * fluxes[0] + (1.0 - share) * fluxes[1] + sigma * jump, sigma, share


@inline
def _recall(slopes: F4, field: F3, slot: Node, a: Node, b: Node, drive: Pack) -> Pack:
    link, side, k = slot
    return (
        load(slopes, (link, side, MOBILITY, k)) * drive
        + load(slopes, (link, side, SLOPE_A, k)) * read(field, a)
        + load(slopes, (link, side, SLOPE_B, k)) * read(field, b)
    )


@inline
def _record(
    nodal: Nodal, mode: int, slot: Node, a: Node, b: Node, conductance: Pack, flux: Flux
) -> None:
    link, side, k = slot
    if mode == LINEARISE:
        store(nodal.slopes, (link, side, MOBILITY, k), flux[0])
        store(nodal.slopes, (link, side, SLOPE_A, k), flux[1])
        store(nodal.slopes, (link, side, SLOPE_B, k), flux[2])
    if mode == EVALUATE or a[0] != b[0]:
        add(nodal.stiffness, a, flux[0] * conductance + maximum(flux[1], 0.0))
        add(nodal.stiffness, b, flux[0] * conductance + maximum(-flux[2], 0.0))


@inline
def _element_link(
    grid: Grid,
    nodal: Nodal,
    mode: int,
    field: F3,
    slot: Node,
    ends: tuple[Node, Node],
    drive: Pack,
    conductance: Pack,
) -> Pack:
    a, b = ends
    if mode == MULTIPLY:
        flux = _recall(nodal.slopes, field, slot, a, b, drive)
    else:
        drop = _head(grid, field, 1.0, a) - _head(grid, field, 1.0, b)
        mobility = element_mobility(nodal, mode == LINEARISE, a, b, drive, drop)
        _record(nodal, mode, slot, a, b, conductance, mobility)
        flux = mobility[0] * drive
    add(nodal.rate, a, -flux)
    add(nodal.rate, b, flux)
    return flux


@inline
def _face_link(
    grid: Grid,
    nodal: Nodal,
    mode: int,
    field: F3,
    slot: Node,
    ends: tuple[Node, Node],
    conductances: tuple[Pack, Pack],
    fluxes: tuple[Pack, Pack],
) -> None:
    a, b = ends
    jump = read(field, a) - read(field, b)
    drive, sigma, share = _penalised(grid.penalty, conductances, fluxes, jump)
    if mode == MULTIPLY:
        flux = _recall(nodal.slopes, field, slot, a, b, drive)
    else:
        mobility = face_mobility(grid, nodal, a, b, drive, share)
        _record(nodal, mode, slot, a, b, sigma, mobility)
        flux = mobility[0] * drive
    add(nodal.rate, a, -flux)
    add(nodal.rate, b, flux)


@inline
def _gradients(grid: Grid, nodal: Nodal, mode: int, field: F3, cell: int) -> None:
    gravity, first = 0.0 if mode == MULTIPLY else 1.0, item(grid.first_line, cell)
    for line in range(first, item(grid.first_line, cell + 1)):
        around = neighbours(grid, cell, line)
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            fluxes = (
                _darcy(grid, field, gravity, (line, TOP, k), around),
                _darcy(grid, field, gravity, (line, BOTTOM, k), around),
            )
            for side in range(2):
                x, y, _, down = fluxes[side]
                store(nodal.darcy, (line, side, 0, k), x)
                store(nodal.darcy, (line, side, 1, k), y)
                store(nodal.scratch, (line - first, side, k), down)
                store(nodal.rate, (line, side, k), 0.0)
                if mode != MULTIPLY:
                    store(nodal.stiffness, (line, side, k), 0.0)


@inline
def _along(nodal: Nodal, at: Node, x: float, y: float) -> Pack:
    line, side, k = at
    return x * load(nodal.darcy, (line, side, 0, k)) + y * load(nodal.darcy, (line, side, 1, k))


@inline
def _horizontal(grid: Grid, profile: int, k: int, xx: float, xy: float, yy: float) -> Pack:
    return (
        xx * read(grid.material, (profile, KXX, k))
        + xy * read(grid.material, (profile, KXY, k))
        + yy * read(grid.material, (profile, KYY, k))
    )


@inline
def link_conductance(grid: Grid, line: int, k: int) -> Pack:
    """Saturated, to the line after; it serves stability bounds and preconditioners only (m2/s)."""
    corner = grid.corner
    tensor = (
        item(corner, (line, LINK_XX)),
        item(corner, (line, LINK_XY)),
        item(corner, (line, LINK_YY)),
    )
    height = read(grid.volume, (line, k)) * (1.0 / float(item(corner, (line, AREA))))
    return height * maximum(_horizontal(grid, item(grid.profile, line), k, *tensor), 0.0)


@inline
def _along_layers(grid: Grid, nodal: Nodal, mode: int, field: F3, cell: int) -> None:
    """The volume term of Eq. 26 between the corners of a cell."""
    corner = grid.corner
    for line in range(item(grid.first_line, cell), last_link(grid, cell)):
        after, link = neighbours(grid, cell, line)[0], len(grid.vertex) + line
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            conductance = link_conductance(grid, line, k)
            for side in range(2):
                a, b = (line, side, k), (after, side, k)
                out = _along(nodal, a, item(corner, (line, AFTER_X)), item(corner, (line, AFTER_Y)))
                back = _along(
                    nodal, b, item(corner, (after, BEFORE_X)), item(corner, (after, BEFORE_Y))
                )
                drive = read(grid.volume, (line, k)) * out - read(grid.volume, (after, k)) * back
                _element_link(grid, nodal, mode, field, (link, side, k), (a, b), drive, conductance)


@inline
def _down_layers(grid: Grid, nodal: Nodal, mode: int, field: F3, cell: int) -> None:
    """The volume term of Eq. 26 down each layer, then the faces between layers."""
    first, last, down = item(grid.first_line, cell), grid.layers - 1, nodal.scratch
    for line in range(first, item(grid.first_line, cell + 1)):
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            top, bottom = (line, TOP, k), (line, BOTTOM, k)
            drive = 0.5 * (
                load(down, (line - first, TOP, k)) + load(down, (line - first, BOTTOM, k))
            )
            conductance = read(grid.conductance, (line, k))
            flux = _element_link(grid, nodal, mode, field, top, (top, bottom), drive, conductance)
            if k == 0:
                nodal.ends[line, TOP] = lane(flux, 0)
            nodal.ends[line, BOTTOM] = lane(flux, last % WIDTH)
    for pack in range(0, grid.layers, WIDTH):
        k = opaque(pack)
        for line in range(first, item(grid.first_line, cell + 1)):
            # The last lane reaches past the row; nothing conducts there, so it adds zero.
            above, below = (line, BOTTOM, k), (line, TOP, k + 1)
            sides = read(grid.conductance, (line, k)), read(grid.conductance, (line, k + 1))
            fluxes = load(down, (line - first, BOTTOM, k)), load(down, (line - first, TOP, k + 1))
            _face_link(grid, nodal, mode, field, above, (above, below), sides, fluxes)


@inline
def _across_face(grid: Grid, nodal: Nodal, mode: int, field: F3, face: int) -> None:
    shape, lines = grid.face_shape, grid.face_lines
    x, y = item(shape, (face, NORMAL_X)), item(shape, (face, NORMAL_Y))
    for end in range(2 if item(lines, (face, 2)) >= 0 else 1):
        one, other = item(lines, (face, 2 * end)), item(lines, (face, 2 * end + 1))
        link, vertex = 2 * (len(grid.vertex) + face) + end, item(grid.vertex, one)
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            thickness = read(grid.z, (vertex, TOP, k)) - read(grid.z, (vertex, BOTTOM, k))
            area = 0.5 * item(shape, (face, LENGTH)) * thickness
            normal_a = _horizontal(grid, item(grid.profile, one), k, x * x, 2.0 * x * y, y * y)
            normal_b = _horizontal(grid, item(grid.profile, other), k, x * x, 2.0 * x * y, y * y)
            sides = (
                area * item(shape, (face, REACH_A)) * normal_a,
                area * item(shape, (face, REACH_B)) * normal_b,
            )
            for side in range(2):
                a, b = (one, side, k), (other, side, k)
                fluxes = area * _along(nodal, a, x, y), area * _along(nodal, b, x, y)
                _face_link(grid, nodal, mode, field, (link, side, k), (a, b), sides, fluxes)


@inline
def _sweep(grid: Grid, nodal: Nodal, mode: int, field: F3) -> None:
    """Fills nodal.rate, without the boundaries, cell by cell while each is in cache."""
    grid, nodal = with_shapes(grid, nodal)
    field = shaped(field, (2, nodal.psi.shape[2]))
    for cell in range(len(grid.first_line) - 1):
        _gradients(grid, nodal, mode, field, cell)
        _along_layers(grid, nodal, mode, field, cell)
        _down_layers(grid, nodal, mode, field, cell)
        for face in range(item(grid.first_face, cell), item(grid.first_face, cell + 1)):
            _across_face(grid, nodal, mode, field, face)


@kernel
def evaluate(grid: Grid, nodal: Nodal, psi: F3) -> None:
    _sweep(grid, nodal, EVALUATE, psi)


@kernel
def linearise(grid: Grid, nodal: Nodal, psi: F3) -> None:
    _sweep(grid, nodal, LINEARISE, psi)


@kernel
def multiply(grid: Grid, nodal: Nodal, field: F3) -> None:
    _sweep(grid, nodal, MULTIPLY, field)


SWEEPS = (evaluate, linearise, multiply)  # by mode: each is compiled without the others' branches


@kernel
def darcy_flux(grid: Grid, nodal: Nodal, out: F4) -> None:
    """-K grad H at every node: (lines, 2, 3, padded), m/s."""
    for cell in range(len(grid.first_line) - 1):
        for line in range(item(grid.first_line, cell), item(grid.first_line, cell + 1)):
            for side in range(2):
                for pack in range(0, grid.layers, WIDTH):
                    k = opaque(pack)
                    at = (line, side, k)
                    flux = _darcy(grid, nodal.psi, 1.0, at, neighbours(grid, cell, line))
                    for axis in range(3):
                        store(out, (line, side, axis, k), read(nodal.kr, at) * flux[axis])
