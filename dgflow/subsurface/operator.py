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
    some,
    store,
)
from dgflow.subsurface import fetching
from dgflow.subsurface.bundles import (
    AFTER_X,
    AFTER_Y,
    AREA,
    BEFORE_X,
    BEFORE_Y,
    BOTTOM,
    BY_KR,
    BY_PSI,
    IF_WET,
    KR,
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
    PSI,
    REACH_A,
    REACH_B,
    SLOPE_A,
    SLOPE_B,
    STALE,
    TILT,
    TOP,
    UNCORRECTED,
    Grid,
    Nodal,
    Node,
    head,
    last_link,
    neighbours,
    with_shapes,
)
from dgflow.subsurface.fronts import idle_fall, idle_gradient, nearly_empty, within_reach
from dgflow.subsurface.mobility import Flux, element_mobility, face_mobility, rising_mobility

# What a sweep computes. EVALUATE: R and its stiffness. MULTIPLY: dR/dpsi times a field, from the
# links' slopes. The others leave the flow down the lines to `lines`. LAG: the lateral flows of the
# stale cells. LINEARISE: their slopes too. PREDICT: adds to those flows what a field would change.
EVALUATE, MULTIPLY, PREDICT, LAG, LINEARISE = range(5)

# The kinds of link: whether each crosses a face, and whether it is lateral.
_DOWN, _BETWEEN_LAYERS = (False, False), (True, False)
_ALONG, _ACROSS = (False, True), (True, True)

TINY = 1e-300


@inline
def plumb_flux(grid: Grid, field: F3, gravity: float, line: int, k: int) -> Pack:
    """The saturated flux down a layer that its own fall of head drives (m3/s)."""
    top, bottom = (
        head(grid, field, gravity, (line, TOP, k)),
        head(grid, field, gravity, (line, BOTTOM, k)),
    )
    return read(grid.conductance, (line, k)) * (top - bottom)


@inline
def _darcy(
    grid: Grid, nodal: Nodal, field: F3, gravity: float, at: Node, around: tuple[int, int]
) -> tuple[Pack, Pack, Pack, Pack]:
    """-Ks grad H at a node (Eq. 34), and its flux down through the sloping layer (m3/s)."""
    line, side, k = at
    corner, material, profile, here = (
        grid.corner,
        grid.material,
        item(grid.conducting, line),
        item(grid.vertex, line),
    )
    thickness = read(grid.z, (here, TOP, k)) - read(grid.z, (here, BOTTOM, k))
    drop = head(grid, field, gravity, (line, TOP, k)) - head(
        grid, field, gravity, (line, BOTTOM, k)
    )
    dh_dz = drop / thickness
    level, z = head(grid, field, gravity, at), read(grid.z, (here, side, k))
    dz_after = read(grid.z, (item(grid.vertex, around[0]), side, k)) - z
    dz_before = read(grid.z, (item(grid.vertex, around[1]), side, k)) - z
    dh_after = head(grid, field, gravity, (around[0], side, k)) - level
    dh_before = head(grid, field, gravity, (around[1], side, k)) - level
    may_idle = gravity > 0.0 or nodal.fronts[line] > 0
    if may_idle:
        idle_after = idle_fall(grid, nodal.psi, field, gravity, at, around[0], dz_after)
        idle_before = idle_fall(grid, nodal.psi, field, gravity, at, around[1], dz_before)
        dh_after, dh_before = dh_after + idle_after, dh_before + idle_before
        if gravity > 0.0 and some(idle_after + idle_before > 0.0):
            nodal.fronts[line] = 1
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
    down = item(corner, (line, AREA)) * (slope_x * x + slope_y * y - z)
    if may_idle and some(nearly_empty(grid, nodal, at, around)):
        nodal.fronts[line] = 1
        idle = idle_gradient(grid, nodal, field, gravity, at, around, dh_dz)
        x -= idle * (read(material, (profile, KXX, k)) * slope_x + kxy * slope_y - kxz)
        y -= idle * (kxy * slope_x + read(material, (profile, KYY, k)) * slope_y - kyz)
    return x, y, z, down


@inline
def penalty_of(penalty: float, conductances: tuple[Pack, Pack]) -> tuple[Pack, Pack]:
    """sigma (Eq. 32), and side a's share of the resistance."""
    share = conductances[1] / (conductances[0] + conductances[1] + TINY)
    return 2.0 * penalty * share * conductances[0], share


@inline
def _penalised(
    penalty: float,
    field: F3,
    ends: tuple[Node, Node],
    conductances: tuple[Pack, Pack],
    fluxes: tuple[Pack, Pack],
) -> tuple[Pack, Pack, Pack]:
    """{flux} + sigma [H] (Eqs. 26 and 30), and what `penalty_of` gives.

    Each side is weighted by its resistance, which is exact for piecewise linear heads.
    """
    jump = load(field, ends[0]) - load(field, ends[1])
    sigma, share = penalty_of(penalty, conductances)
    return share * fluxes[0] + (1.0 - share) * fluxes[1] + sigma * jump, sigma, share


@inline
def _recall(slopes: F4, field: F3, slot: Node, a: Node, b: Node, drive: Pack) -> Pack:
    link, side, k = slot
    return (
        load(slopes, (link, side, MOBILITY, k)) * drive
        + load(slopes, (link, side, SLOPE_A, k)) * load(field, a)
        + load(slopes, (link, side, SLOPE_B, k)) * load(field, b)
    )


@inline
def _is_linear(mode: int) -> bool:
    return MULTIPLY <= mode <= PREDICT


@inline
def _record(
    nodal: Nodal, mode: int, slot: Node, a: Node, b: Node, conductance: Pack, flux: Flux
) -> None:
    link, side, k = slot
    if mode == LINEARISE:
        store(nodal.slopes, (link, side, MOBILITY, k), flux[0])
        store(nodal.slopes, (link, side, SLOPE_A, k), flux[1])
        store(nodal.slopes, (link, side, SLOPE_B, k), flux[2])
    if mode == EVALUATE:
        add(nodal.stiffness, a, flux[0] * conductance + maximum(flux[1], 0.0))
        add(nodal.stiffness, b, flux[0] * conductance + maximum(-flux[2], 0.0))


@inline
def _note_outflow(
    nodal: Nodal, at: Node, link: tuple[Node, float], flux: Pack, slopes: tuple[Pack, Pack, Pack]
) -> None:
    """`link` is a slot, and 1 if its flux leaves the node or else -1. `slopes` are by its psi, that
    if wet, and by its kr. A line that is not to be solved again only has its rate changed."""
    line, side, k = at
    if nodal.marks[line] == STALE:
        add(nodal.swept, (line, side, BY_PSI, k), slopes[0])
        add(nodal.swept, (line, side, IF_WET, k), slopes[1])
        add(nodal.swept, (line, side, BY_KR, k), maximum(link[1] * slopes[2], 0.0))
    else:
        add(nodal.rate, at, link[1] * (load(nodal.flow, link[0]) - flux))
        nodal.marks[line] = UNCORRECTED


@inline
def _link(
    grid: Grid,
    nodal: Nodal,
    mode: int,
    field: F3,
    slot: Node,
    ends: tuple[Node, Node],
    drive: Pack,
    conductance: Pack,
    share: Pack,
    kind: tuple[bool, bool],
) -> Pack:
    """`kind` says whether the link crosses a face, and whether it is lateral."""
    (a, b), (face, lateral) = ends, kind
    if _is_linear(mode):
        flux = _recall(nodal.slopes, field, slot, a, b, drive)
    else:
        if face:
            mobility = face_mobility(grid, nodal, a, b, drive, share)
        else:
            drop = head(grid, field, 1.0, a) - head(grid, field, 1.0, b)
            mobility = element_mobility(nodal, mode == LINEARISE, a, b, drive, drop)
            if lateral:
                mobility = within_reach(grid, nodal, a, b, drive, drop, mobility)
            else:
                mobility = rising_mobility(grid, nodal, a, b, drive, mobility)
        _record(nodal, mode, slot, a, b, conductance, mobility)
        flux = mobility[0] * drive
        if lateral and mode >= LAG:
            slopes = mobility[0] * conductance, conductance, mobility[3] * drive
            _note_outflow(nodal, a, (slot, 1.0), flux, slopes)
            _note_outflow(nodal, b, (slot, -1.0), flux, slopes)
    if lateral and mode == PREDICT:
        add(nodal.flow, slot, flux)
    elif lateral and mode >= LAG:
        store(nodal.flow, slot, flux)
    else:
        add(nodal.rate, a, -flux)
        add(nodal.rate, b, flux)
    return flux


@inline
def _gradients(grid: Grid, nodal: Nodal, mode: int, field: F3, cell: int) -> None:
    gravity, first = 0.0 if _is_linear(mode) else 1.0, item(grid.first_line, cell)
    for line in range(first, item(grid.first_line, cell + 1)):
        around = neighbours(grid, cell, line)
        later = min(line + fetching.AHEAD, len(grid.vertex) - 1)
        if mode >= LAG and nodal.marks[later] == STALE:
            fetching.for_sweep(grid, nodal, later)
        if gravity > 0.0:
            nodal.fronts[line] = 0
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            fluxes = (
                _darcy(grid, nodal, field, gravity, (line, TOP, k), around),
                _darcy(grid, nodal, field, gravity, (line, BOTTOM, k), around),
            )
            upright = plumb_flux(grid, field, gravity, line, k)
            for side in range(2):
                x, y, _, down = fluxes[side]
                store(nodal.darcy, (line, side, 0, k), x)
                store(nodal.darcy, (line, side, 1, k), y)
                if mode >= PREDICT:
                    _anchor(
                        nodal, mode, (line, side, k), load(field, (line, side, k)), down - upright
                    )
                    continue
                store(nodal.scratch, (line - first, side, k), down)
                store(nodal.rate, (line, side, k), 0.0)
                if mode == EVALUATE:
                    store(nodal.stiffness, (line, side, k), 0.0)


@inline
def _anchor(nodal: Nodal, mode: int, at: Node, field: Pack, tilt: Pack) -> None:
    """Notes the state to which the lateral flows belong."""
    line, side, k = at
    if mode == PREDICT:
        add(nodal.swept, (line, side, PSI, k), field)
        add(nodal.swept, (line, side, KR, k), field * load(nodal.kr_slope, at))
        add(nodal.swept, (line, side, TILT, k), tilt)
    else:
        store(nodal.swept, (line, side, PSI, k), field)
        store(nodal.swept, (line, side, KR, k), load(nodal.kr, at))
        store(nodal.swept, (line, side, TILT, k), tilt)
        for row in (BY_PSI, IF_WET, BY_KR):
            store(nodal.swept, (line, side, row, k), 0.0)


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
def link_conductance(grid: Grid, line: int, after: int, k: int) -> Pack:
    """Saturated, to the line after; it serves stability bounds and preconditioners only (m2/s)."""
    corner = grid.corner
    tensor = (
        item(corner, (line, LINK_XX)),
        item(corner, (line, LINK_XY)),
        item(corner, (line, LINK_YY)),
    )
    height = read(grid.volume, (line, k)) * (1.0 / float(item(corner, (line, AREA))))
    conductivity = _horizontal(grid, item(grid.conducting, line), k, *tensor)
    if item(grid.conducting, after) != item(grid.conducting, line):  # only ice makes corners differ
        conductivity = 0.5 * (
            conductivity + _horizontal(grid, item(grid.conducting, after), k, *tensor)
        )
    return height * maximum(conductivity, 0.0)


@inline
def _along_layers(grid: Grid, nodal: Nodal, mode: int, field: F3, cell: int) -> None:
    """The volume term of Eq. 26 between the corners of a cell."""
    corner = grid.corner
    for line in range(item(grid.first_line, cell), last_link(grid, cell)):
        after, link = neighbours(grid, cell, line)[0], len(grid.vertex) + line
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            sigma = link_conductance(grid, line, after, k)
            for side in range(2):
                a, b = (line, side, k), (after, side, k)
                out = _along(nodal, a, item(corner, (line, AFTER_X)), item(corner, (line, AFTER_Y)))
                back = _along(
                    nodal, b, item(corner, (after, BEFORE_X)), item(corner, (after, BEFORE_Y))
                )
                drive = read(grid.volume, (line, k)) * out - read(grid.volume, (after, k)) * back
                _link(
                    grid, nodal, mode, field, (link, side, k), (a, b), drive, sigma, sigma, _ALONG
                )


@inline
def down_layers(grid: Grid, nodal: Nodal, mode: int, field: F3, first: int, stop: int) -> None:
    """The volume term of Eq. 26 down each layer of some lines, then the faces between layers.

    nodal.scratch holds the saturated flux down each of these lines at each node.
    """
    last, down = grid.layers - 1, nodal.scratch
    for line in range(first, stop):
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            ends = (line, TOP, k), (line, BOTTOM, k)
            drive = 0.5 * (
                load(down, (line - first, TOP, k)) + load(down, (line - first, BOTTOM, k))
            )
            sigma = read(grid.conductance, (line, k))
            flux = _link(grid, nodal, mode, field, ends[0], ends, drive, sigma, sigma, _DOWN)
            if k == 0:
                nodal.ends[line, TOP] = lane(flux, 0)
            nodal.ends[line, BOTTOM] = lane(flux, last % WIDTH)
    for pack in range(0, grid.layers, WIDTH):
        k = opaque(pack)
        for line in range(first, stop):
            # The last lane reaches past the row; nothing conducts there, so it adds zero.
            ends = (line, BOTTOM, k), (line, TOP, k + 1)
            sides = read(grid.conductance, (line, k)), read(grid.conductance, (line, k + 1))
            fluxes = load(down, (line - first, BOTTOM, k)), load(down, (line - first, TOP, k + 1))
            drive, sigma, share = _penalised(grid.penalty, field, ends, sides, fluxes)
            _link(grid, nodal, mode, field, ends[0], ends, drive, sigma, share, _BETWEEN_LAYERS)


@inline
def face_conductances(grid: Grid, face: int, end: int, k: int) -> tuple[Pack, tuple[Pack, Pack]]:
    """The area that a node at one end of a face stands for, and each cell's conductance to it."""
    shape, lines = grid.face_shape, grid.face_lines
    x, y = item(shape, (face, NORMAL_X)), item(shape, (face, NORMAL_Y))
    one, other = item(lines, (face, 2 * end)), item(lines, (face, 2 * end + 1))
    vertex = item(grid.vertex, one)
    thickness = read(grid.z, (vertex, TOP, k)) - read(grid.z, (vertex, BOTTOM, k))
    area = 0.5 * item(shape, (face, LENGTH)) * thickness
    normal_a = _horizontal(grid, item(grid.conducting, one), k, x * x, 2.0 * x * y, y * y)
    normal_b = _horizontal(grid, item(grid.conducting, other), k, x * x, 2.0 * x * y, y * y)
    return area, (
        area * item(shape, (face, REACH_A)) * normal_a,
        area * item(shape, (face, REACH_B)) * normal_b,
    )


@inline
def _across_face(grid: Grid, nodal: Nodal, mode: int, field: F3, face: int) -> None:
    shape, lines = grid.face_shape, grid.face_lines
    x, y = item(shape, (face, NORMAL_X)), item(shape, (face, NORMAL_Y))
    for end in range(2 if item(lines, (face, 2)) >= 0 else 1):
        one, other = item(lines, (face, 2 * end)), item(lines, (face, 2 * end + 1))
        link = 2 * (len(grid.vertex) + face) + end
        for pack in range(0, grid.layers, WIDTH):
            k = opaque(pack)
            area, sides = face_conductances(grid, face, end, k)
            for side in range(2):
                a, b = (one, side, k), (other, side, k)
                fluxes = area * _along(nodal, a, x, y), area * _along(nodal, b, x, y)
                drive, sigma, share = _penalised(grid.penalty, field, (a, b), sides, fluxes)
                _link(
                    grid, nodal, mode, field, (link, side, k), (a, b), drive, sigma, share, _ACROSS
                )


@inline
def _sweep(grid: Grid, nodal: Nodal, mode: int, field: F3) -> None:
    """Without the boundaries, cell by cell while each is in cache."""
    grid, nodal = with_shapes(grid, nodal)
    field = shaped(field, (2, nodal.psi.shape[2]))
    for cell in range(len(grid.first_line) - 1):
        first, stop = item(grid.first_line, cell), item(grid.first_line, cell + 1)
        wanted = mode < LAG or nodal.marks[first] == STALE
        if wanted:
            _gradients(grid, nodal, mode, field, cell)
            _along_layers(grid, nodal, mode, field, cell)
        if mode <= MULTIPLY:
            down_layers(grid, nodal, mode, field, first, stop)
        for face in range(item(grid.first_face, cell), item(grid.first_face, cell + 1)):
            other = min(item(grid.face_lines, (face, 0)), item(grid.face_lines, (face, 1)))
            if wanted or nodal.marks[other] == STALE:
                _across_face(grid, nodal, mode, field, face)


@kernel
def evaluate(grid: Grid, nodal: Nodal) -> None:
    _sweep(grid, nodal, EVALUATE, nodal.psi)


@kernel
def sweep_sideways(grid: Grid, nodal: Nodal, with_slopes: bool) -> None:
    _sweep(grid, nodal, LINEARISE if with_slopes else LAG, nodal.psi)


@kernel
def multiply(grid: Grid, nodal: Nodal, field: F3, predict: bool) -> None:
    _sweep(grid, nodal, PREDICT if predict else MULTIPLY, field)


@kernel
def darcy_flux(grid: Grid, nodal: Nodal, out: F4) -> None:
    """-K grad H at every node: (lines, 2, 3, padded), m/s."""
    for cell in range(len(grid.first_line) - 1):
        for line in range(item(grid.first_line, cell), item(grid.first_line, cell + 1)):
            for side in range(2):
                for pack in range(0, grid.layers, WIDTH):
                    k = opaque(pack)
                    at = (line, side, k)
                    flux = _darcy(grid, nodal, nodal.psi, 1.0, at, neighbours(grid, cell, line))
                    for axis in range(3):
                        store(out, (line, side, axis, k), read(nodal.kr, at) * flux[axis])
