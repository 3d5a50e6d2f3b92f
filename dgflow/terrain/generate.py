"""Triangles on a catchment, finer along its streams, on ground that drains to the outlet."""

import signal
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.topology import local_origin, rim, signed_areas
from dgflow.terrain.catchment import Catchment, polygon_area
from dgflow.terrain.drainage import conveying_edges, lowering
from dgflow.terrain.network import Network, found_streams, lengths_of
from dgflow.terrain.outline import eased, polygon, smooth_divide, subdivided
from dgflow.terrain.rivers import falling, on_edges
from dgflow.terrain.simplify import simplified

MAX_TRIANGLES = 5_000_000
_GROWTH = 0.5  # of a triangle's side, per metre from the stream
_LONGEST = 1.35  # of a river's edges, in sizes: under √2, so that the angles facing it are acute


@dataclass(frozen=True)
class Sizes:
    """How fine a mesh is."""

    slope: float  # a triangle's side far from streams, m
    stream: float  # and along them, m
    stream_area: float  # what a stream drains at its head, m²


def choose_sizes(
    catchment: Catchment,
    slope: float | None,
    stream: float | None,
    stream_area: float | None,
    given: Network | None = None,
) -> Sizes:
    """Defaults that give a few thousand triangles, seldom finer than the DEM."""
    area = catchment.area
    largest = np.sqrt(area) / 4
    default = min(max(np.sqrt(area) / 20, 3 * catchment.cell.mean()), largest / 2)
    slope = slope or max(default, stream or 0.0)
    sizes = Sizes(slope, stream or slope / 3, stream_area or area / 50)
    if sizes.stream > sizes.slope:
        raise InputError(f"--stream-size is {sizes.stream:g} m; it must be at most --size")
    if sizes.slope > largest:
        raise InputError(
            f"triangles of {sizes.slope:g} m are too large for a catchment of {area:.4g} m²; "
            f"the limit is {largest:.3g} m"
        )
    if sizes.stream_area > area / 1.1:
        raise InputError(
            f"--stream-area is {sizes.stream_area:g} m², which leaves no stream in a catchment of "
            f"{area:.4g} m²"
        )
    length = len(catchment.streams(sizes.stream_area)) * catchment.cell.mean()
    length = given.lengths.sum() if given else length
    fine = min(area / sizes.stream, 2 * (1 + 1 / _GROWTH) * length) / sizes.stream
    if (count := (area / sizes.slope / sizes.slope + fine) / 0.433) > MAX_TRIANGLES:
        raise InputError(
            f"that makes about {count:.2g} triangles; the limit is {MAX_TRIANGLES:,}. Give a "
            "larger --size or --stream-size"
        )
    return sizes


def mesh_catchment(
    catchment: Catchment, sizes: Sizes, given: Network | None = None
) -> tuple[Footprint, Floats]:
    """The mesh with its groups `outlet`, `river` and `channel`, and each node's lowering (m)."""
    network = given or found_streams(catchment, sizes.stream_area)
    if catchment.outline is None:
        curve = smooth_divide(catchment, sizes.slope, sizes.stream)
    else:
        course = network.divided(sizes.stream / 2).points[:, :2]
        curve = eased(catchment.outline, course, sizes.slope, sizes.stream)
    origin = local_origin(curve)
    network = replace(network, points=network.points - [*origin, 0.0])
    streams = KDTree(network.divided(sizes.stream / 8).points[:, :2])

    def spacing(xy: Floats) -> Floats:
        return np.asarray(np.minimum(sizes.stream + _GROWTH * streams.query(xy)[0], sizes.slope))

    outline = polygon(curve - origin, network.points[0, :2], spacing, catchment.outline is not None)
    if abs((cover := abs(polygon_area(outline)) / catchment.area) - 1) > 0.05:
        raise InputError(
            f"the catchment is too narrow to mesh: the mesh would have {100 * cover:.0f} % of its "
            "area. Give a smaller --size and --stream-size, or a finer DEM, or move the outlet"
        )
    laid = simplified(network, outline, sizes.stream)
    if not len(laid.links):
        raise InputError(
            f"the rivers are too short for triangles of {sizes.stream:.3g} m; give a smaller "
            "--stream-size, or more rivers"
        )
    xy, cells = _triangulate(outline, laid, sizes)
    nodes = KDTree(xy).query(laid.points[:, :2])[1]
    z = catchment.ground(xy + origin)
    z[nodes] = laid.points[:, 2]
    mesh = Footprint(xy, z, cells, origin=origin, crs=catchment.terrain.projection.crs)
    sides, edges = rim(cells)[0], conveying_edges(mesh)
    river = on_edges(xy, edges, sides.ravel(), nodes[laid.links])
    drained, river = falling(xy, z, edges, river, nodes[0])

    channel = (np.isin(cells, river).sum(axis=1) >= 2) | (cells == nodes[0]).any(axis=1)
    on_river = np.unique(river)
    cuts = lowering(z[on_river], drained[on_river], "along the rivers, so that they fall")
    cuts += lowering(z, drained, "in all, so that the whole mesh drains")
    mesh = replace(
        mesh,
        z=drained,
        cell_groups={"channel": np.flatnonzero(channel)},
        side_groups={"outlet": sides[(sides == nodes[0]).any(axis=1)], "river": river},
        notes=(*catchment.notes, *network.notes, *(cuts or ["No node had to be lowered."])),
    )
    return mesh, z - drained


def load_gmsh() -> Any:
    """Gmsh's module, which only meshing needs."""
    try:
        import gmsh
    except ImportError:
        raise InputError('meshing needs Gmsh: pip install "dgflow[all]"') from None
    except OSError as error:
        raise InputError(
            f"Gmsh lacks a system library ({error}). On Debian or Ubuntu: apt install "
            "libglu1-mesa libxcursor1 libxft2 libxinerama1"
        ) from None
    return gmsh


def start_gmsh() -> Any:
    """Silent, and leaving a closed pipe an error as Python has it, not the end of the process."""
    gmsh = load_gmsh()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    with suppress(AttributeError, ValueError):  # on Windows, or off the main thread
        signal.signal(signal.SIGPIPE, signal.getsignal(signal.SIGPIPE))
    return gmsh


def _clear_links(outline: Floats, rivers: Network) -> Ints:
    """The links that have no other node or rim in the circle on them, and so leave no sliver."""
    xy = rivers.points[:, :2]
    edge = subdivided(outline, np.roll(outline, -1, axis=0), np.median(rivers.lengths) / 4)
    middles = xy[rivers.links].mean(axis=1)
    crowd = KDTree(xy).query_ball_point(middles, 0.501 * rivers.lengths, return_length=True)
    clear = (crowd == 2) & (KDTree(edge).query(middles)[0] > rivers.lengths / 4)
    return np.asarray(rivers.links[clear])


def _triangulate(outline: Floats, rivers: Network, sizes: Sizes) -> tuple[Floats, Ints]:
    """With a node at each point of the rivers, of which the first is the outline's first."""
    links = _clear_links(outline, rivers)
    pieces = np.ceil(lengths_of(rivers.points, links) / (_LONGEST * sizes.stream))
    gmsh = start_gmsh()
    try:
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.option.setNumber("Mesh.Smoothing", 5)
        geometry, field = gmsh.model.geo, gmsh.model.mesh.field
        corners = [geometry.addPoint(x, y, 0.0) for x, y in outline]
        fixed = [geometry.addPoint(x, y, 0.0) for x, y, _ in rivers.points[1:]]
        ends = np.array(corners[:1] + fixed)[links].tolist()
        reaches = [geometry.addLine(*pair) for pair in ends]
        for reach, count in zip(reaches, pieces, strict=True):
            geometry.mesh.setTransfiniteCurve(reach, int(count) + 1)
        lines = list(map(geometry.addLine, corners, corners[1:] + corners[:1]))
        for line in lines:
            geometry.mesh.setTransfiniteCurve(line, 2)
        surface = geometry.addPlaneSurface([geometry.addCurveLoop(lines)])
        geometry.synchronize()
        gmsh.model.mesh.embed(0, fixed, 2, surface)
        gmsh.model.mesh.embed(1, reaches, 2, surface)
        distance, size = field.add("Distance"), field.add("Threshold")
        field.setNumbers(distance, "PointsList", corners[:1] + fixed)
        for name, value in {
            "InField": distance,
            "SizeMin": sizes.stream,
            "SizeMax": sizes.slope,
            "DistMin": sizes.stream / 2,
            "DistMax": 0.501 * sizes.stream + (sizes.slope - sizes.stream) / _GROWTH,
        }.items():
            field.setNumber(size, name, value)
        field.setAsBackgroundMesh(size)
        gmsh.model.mesh.generate(2)
        tags, points, _ = gmsh.model.mesh.getNodes()
        used, nodes = np.unique(gmsh.model.mesh.getElementsByType(2)[1], return_inverse=True)
    finally:
        gmsh.finalize()
    order = np.argsort(tags)
    xy = points.reshape(-1, 3)[order[np.searchsorted(tags[order], used)], :2]
    cells = np.pad(nodes.reshape(-1, 3), [(0, 0), (0, 1)], constant_values=-1)
    return xy, np.where(signed_areas(xy, cells)[:, None] > 0, cells, cells[:, [0, 2, 1, 3]])
