"""`dgflow mesh`: delineate a catchment on a DEM and mesh it. Heavy imports wait for `main`."""

import argparse
import math
import tempfile
from importlib.util import find_spec
from pathlib import Path

from dgflow.errors import InputError

_METRES = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "dm": 0.1, "cm": 0.01, "mm": 0.001}
# Bankfull width and depth: the curves for the whole United States of Bieger, Rathjens, Allen and
# Arnold (2015), J. Am. Water Resour. Assoc. 51(3), doi:10.1111/jawr.12282.
_RIVER = """\
[[river]]  # sizes of streams in the United States (Bieger et al. 2015); yours may differ
on = "river"
width = { at = "1 km2", value = "2.7 m", power = 0.352 }
depth = { at = "1 km2", value = "0.3 m", power = 0.213 }
manning = 0.04"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("dem", type=Path, metavar="DEM", help="a raster, such as a GeoTIFF or an ASCII grid")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="MESH.msh",
        help="the Gmsh file to write; its preview is MESH.png",
    )
    add("--overwrite", action="store_true", help="replace the mesh and its preview")
    add(
        "--outlet",
        type=float,
        nargs=2,
        metavar=("X", "Y"),
        help="in the DEM's own coordinates (default: that of the largest catchment)",
    )
    vectors = "in GeoJSON, a shapefile or a GeoPackage"
    add("--outline", type=Path, metavar="FILE", help=f"the catchment as a polygon, {vectors}")
    add("--rivers", type=Path, metavar="FILE", help=f"lines to use as the streams, {vectors}")
    for name, unit, meaning in (
        ("--snap", "M", "how far the outlet may move to a stream, in metres (default: 4 cells)"),
        ("--size", "M", "a triangle's side, in metres (default: from the catchment's area)"),
        ("--stream-size", "M", "a triangle's side along streams (default: a third of --size)"),
        ("--stream-area", "M2", "the area that starts a stream, in m^2 (default: 1/50 of all)"),
    ):
        add(name, type=float, metavar=unit, help=meaning)
    add("--unit", choices=[*_METRES, "degree"], help="of x and y, if the DEM does not say")
    add("--z-unit", choices=list(_METRES), help="of the elevations (default: the DEM's own)")
    add("--nodata", type=float, metavar="VALUE", help="a further code for missing elevations")
    add("--coarsen", type=int, default=1, metavar="N", help="first average blocks of N x N cells")


def main(arguments: argparse.Namespace) -> None:
    """Write the mesh and its preview, and print what was done. Bad input raises InputError."""
    output, picture = _check(arguments)
    if not find_spec("shapely"):
        raise InputError('meshing needs Gmsh and shapely: pip install "dgflow[all]"')

    from dgflow.mesh.gmsh_writer import write_gmsh
    from dgflow.mesh.topology import signed_areas
    from dgflow.readers.binary import blaming
    from dgflow.terrain.catchment import delineate
    from dgflow.terrain.elevations import read_terrain
    from dgflow.terrain.enclosure import enclose
    from dgflow.terrain.generate import choose_sizes, load_gmsh, mesh_catchment
    from dgflow.terrain.given import read_outline, read_rivers
    from dgflow.terrain.joining import joined
    from dgflow.terrain.network import lengths_of
    from dgflow.terrain.preview import draw_preview

    load_gmsh()
    with blaming(output):  # a folder that cannot be written shows before the work
        scratch = tempfile.TemporaryDirectory(dir=output.parent, prefix=".dgflow-")
    with scratch as folder:
        terrain = read_terrain(
            arguments.dem,
            "degree" if arguments.unit == "degree" else _METRES.get(arguments.unit),
            _METRES.get(arguments.z_unit),
            arguments.nodata,
            arguments.coarsen,
        )
        outline = read_outline(arguments.outline, terrain) if arguments.outline else None
        lines = read_rivers(arguments.rivers, terrain) if arguments.rivers else None
        with blaming(arguments.dem):
            if outline:
                catchment = enclose(terrain, outline, arguments.outlet, arguments.snap, lines)
            else:
                catchment = delineate(terrain, arguments.outlet, arguments.snap)
        given = None
        if lines:
            with blaming(arguments.rivers):
                given = joined(lines, catchment)
        sizes = choose_sizes(
            catchment, arguments.size, arguments.stream_size, arguments.stream_area, given
        )
        mesh, lowered = mesh_catchment(catchment, sizes, given)
        drawn = [part for shapes in (outline, lines) if shapes for part in shapes.parts]
        with blaming(output):
            write_gmsh(mesh, Path(folder, "mesh"))
            draw_preview(
                Path(folder, "picture"), catchment, sizes.stream_area, mesh, lowered, drawn
            )
            Path(folder, "picture").replace(picture)
            Path(folder, "mesh").replace(output)

    area = signed_areas(mesh.xy, mesh.cells).sum()
    outlet = min(mesh.side_groups["outlet"].ravel(), key=lambda node: mesh.z[node])
    x, y = mesh.xy[outlet] + mesh.origin
    river = mesh.side_groups["river"]
    found = f"streams that drain {_area(sizes.stream_area)} or more"
    print(
        *mesh.notes,
        f"Catchment: {_area(catchment.area)}, from {mesh.z.min():.6g} to {mesh.z.max():.6g} m. "
        f"The mesh covers {100 * area / catchment.area:.1f} % of that area.",
        f"Mesh: {len(mesh.cells):,} triangles of {sizes.slope:.3g} m, and {sizes.stream:.3g} m "
        f"along {'the given rivers' if given else found}.",
        f"Groups: 'outlet' at ({x:.2f}, {y:.2f}) m; 'river', {len(river):,} edges, "
        f"{_length(lengths_of(mesh.xy, river).sum())} in all; 'channel', "
        f"{len(mesh.cell_groups['channel']):,} triangles.",
        f"Wrote {output} and {picture}. To give a case these rivers, add:\n",
        _RIVER,
        sep="\n",
    )


def _check(arguments: argparse.Namespace) -> tuple[Path, Path]:
    """Refuse bad numbers and paths; give the paths of the mesh and its preview."""
    for name in ("snap", "size", "stream_size", "stream_area"):
        value = getattr(arguments, name)
        if value is not None and not (0 < value < math.inf or (name == "snap" and value == 0)):
            raise InputError(f"--{name.replace('_', '-')} is {value:g}; give a positive number")
    if arguments.snap is not None and arguments.outlet is None:
        raise InputError("--snap needs --outlet")
    if arguments.stream_area is not None and arguments.rivers:
        raise InputError("--stream-area finds streams, and --rivers gives them; leave one out")
    output = arguments.output
    if output.suffix.lower() != ".msh":
        raise InputError(f"{output}: the name of a Gmsh mesh must end in .msh")
    if not output.parent.is_dir():
        raise InputError(f"{output}: there is no folder {output.parent}")
    paths = output, output.with_suffix(".png")
    for path in paths:
        if path.is_dir() or path.resolve() == arguments.dem.resolve():
            raise InputError(f"{path} is a folder or the DEM itself; give another name")
        if path.exists() and not arguments.overwrite:
            raise InputError(f"{path} exists; give another name, or --overwrite")
    return paths


def _length(metres: float) -> str:
    return f"{metres / 1000:.4g} km" if metres >= 1000 else f"{metres:.3g} m"


def _area(square_metres: float) -> str:
    if square_metres >= 1e5:
        return f"{square_metres / 1e6:.4g} km^2"
    return f"{square_metres:.5g} m^2"
