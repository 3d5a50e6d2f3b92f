"""Download the public files of the Borden experiment and convert them to tables in SI units.

    python meshes/download_borden.py reference

This fills reference/borden/. Then set DGFLOW_REFERENCE to the folder `reference`.

The experiment is that of Abdul (1985) and Abdul and Gillham (1989). The mesh and soil tables come
from a HydroGeoSphere example (Aquanty), the hydrographs from the MUT examples, and the DEMs from
the GEOtop team (GPL-3.0). The first two repositories state no licence, so none of it is shipped.
"""

import argparse
import hashlib
import io
import re
import sys
import urllib.parse
import urllib.request
from pathlib import Path

import numpy as np

from dgflow.arrays import Floats
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.locate import locate
from dgflow.readers.maps.ascii_grid import parse_ascii_grid
from dgflow.readers.maps.grid import Grid

HGS = "karimnorouzi/hgsModel/7318791095f9480a804edd666379dbb1f9438a26/abdul"
MUT = "Grdbldr/MUT_Examples/ef7c3001f2ba65ffe2ad4e011c1e9583bc9b49f8/6_Abdul_Prism_Cell"
GEO = "ecor/geotopsim_intercomparison/3aae87c47960d15a521e6d2e9162dbd32e581fdf/Borden"
ORIGINALS = {  # owner/repository/commit/path, and how the file's SHA-256 starts
    f"{HGS}/gb/grid.xyc": "868f84dec2169ebfbf8aee18a548bbef",
    f"{HGS}/gb/grid.in3": "097fda31ede97cf566228448475e46fc",
    f"{HGS}/gb/grid.nprop.Surface elevation": "b91d4df96c2d8b7d2cfb8745203f1d31",
    f"{HGS}/gb/grid.echos.stream channel": "304de2aa7f0b5c43f9e7b98c6a743c2a",
    f"{HGS}/gb/grid.nchos.outlet": "91c54f6362665dad1966dd7b12d306cf",
    f"{HGS}/gb/grid.nchos.not Outlet": "8445609d349bdec7ad7f928ca90847dc",
    f"{HGS}/abdul.mprops": "c69334b78c7b40f6feac6d50fd8bd68f",
    f"{HGS}/abdulo.water_balance.dat": "6a91fce64462dc0b654f06f4e595c9ad",
    f"{MUT}/data/oh.dat": "a3bbc3118f212d67e801b7ce993b28d4",
    f"{GEO}/Borden05m_001/dem05.asc": "d05919c75ed89295f2c296abdec7c4b8",
    f"{GEO}/Borden05m_nopit_001/dem_nopit_05m.asc": "841e59de796f3b4403532cfbcd51c191",
}
DEM_CORNER = (-0.25, -0.5)  # the DEMs' own is a placeholder; this one best fits them to the mesh


def obtain(local: Path | None) -> dict[str, bytes]:
    """The checked originals by file name, from GitHub or from a folder that holds them."""
    files = {}
    for source, digest in ORIGINALS.items():
        name = source.rpartition("/")[2]
        url = f"https://raw.githubusercontent.com/{urllib.parse.quote(source)}"
        try:
            with (local / name).open("rb") if local else urllib.request.urlopen(url, None, 60) as f:
                files[name] = f.read()
        except OSError as error:
            sys.exit(f"Could not get {url}: {error}")
        if not hashlib.sha256(files[name]).hexdigest().startswith(digest):
            sys.exit(f"{name} differs from {url}; get it again, byte for byte")
    return files


def convert(files: dict[str, bytes]) -> dict[str, str]:
    """The text of each converted file, by name."""
    xy = second_record(files["grid.xyc"], "<f8").reshape(-1, 2)
    z = second_record(files["grid.nprop.Surface elevation"], "<f4")
    triangles = second_record(files["grid.in3"], "<i4").reshape(-1, 3).astype(np.int64) - 1
    channel, outlet, rest = (
        second_record(files[f"grid.{name}"], "<i4") != 0
        for name in ("echos.stream channel", "nchos.outlet", "nchos.not Outlet")
    )
    nodes = np.column_stack([np.arange(len(z)), xy, z, outlet, rest])
    soil = files["abdul.mprops"].decode()
    dem = parse_ascii_grid(files["dem05.asc"].decode()).values
    filled = parse_ascii_grid(files["dem_nopit_05m.asc"].decode()).values
    mesh = Footprint(xy, z, np.pad(triangles, [(0, 0), (0, 1)], constant_values=-1))
    centres = Grid(dem, DEM_CORNER, (0.5, 0.5)).position(*np.indices(dem.shape).reshape(2, -1))
    in_channel = np.append(channel, False)[locate(mesh, centres)[0]].reshape(dem.shape)
    return {
        "mesh_nodes.csv": table(
            "node,x_m,y_m,z_m,outlet,other_boundary", nodes, "%d,%.6f,%.6f,%.6f,%d,%d"
        ),
        "mesh_triangles.csv": table(
            "node0,node1,node2,channel", np.column_stack([triangles, channel]), "%d"
        ),
        "soil_table_kr.csv": table(
            "saturation,relative_conductivity", numbers_after("saturation-relative k", soil), "%.9g"
        ),
        "soil_table_retention.csv": table(
            "pressure_head_m,saturation", numbers_after("pressure-saturation", soil), "%.9g"
        ),
        "dem_0p5m.asc": grid(dem),
        "dem_0p5m_pits_removed.asc": grid(filled),
        "channel_0p5m.asc": grid(np.where(np.isnan(dem), np.nan, in_channel)),
    } | hydrographs(files["oh.dat"].decode(), files["abdulo.water_balance.dat"].decode())


def hydrographs(traced: str, balance: str) -> dict[str, str]:
    """The originals count outflow as negative."""

    def curve(zone: str, text: str) -> Floats:
        return numbers_after(f'zone t="{zone}"', text)[:, :2] * [1, -1] + 0.0

    models = {
        "MODFLOW-SURFACT": curve("Modflow-Surfact", traced),
        "VanderKwaak1999": curve("Vanderkwaak (1999)", traced),
        "HydroGeoSphere": curve("abdul", balance),
    }
    rows = [f"{name},{t:.6g},{q:.6g}\n" for name, points in models.items() for t, q in points]
    measured = curve("Measured", traced)
    return {
        "hydrograph_observed.csv": table("time_s,discharge_m3_s", measured, "%.6g"),
        "hydrograph_models.csv": "model,time_s,discharge_m3_s\n" + "".join(rows),
    }


def second_record(data: bytes, dtype: str) -> Floats:
    """Grid Builder writes two Fortran records: a count or a title, then the values."""
    start = int.from_bytes(data[:4], "little") + 8
    length = int.from_bytes(data[start : start + 4], "little")
    return np.frombuffer(data[start + 4 : start + 4 + length], dtype)


def numbers_after(heading: str, text: str) -> Floats:
    """The rows of numbers between a heading and the next word."""
    rows = re.split(r"\n\s*[A-Za-z]", text.partition(heading)[2])[0]
    return np.loadtxt(rows.upper().replace("D", "E").splitlines(), comments="!")  # Fortran: 1D-3


def table(header: str, rows: Floats, formats: str, delimiter: str = ",") -> str:
    text = io.StringIO()
    np.savetxt(text, rows, formats, delimiter, header=header, comments="")
    return text.getvalue()


def grid(values: Floats) -> str:
    header = (
        f"ncols {values.shape[1]}\nnrows {len(values)}\nxllcorner {DEM_CORNER[0]}\n"
        f"yllcorner {DEM_CORNER[1]}\ncellsize 0.5\nNODATA_value -9999"
    )
    return table(header, np.nan_to_num(values[::-1], nan=-9999), "%.9g", " ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("reference", type=Path, help="the folder in which to make borden/")
    parser.add_argument(
        "--originals", type=Path, metavar="FOLDER", help="convert copies here; download nothing"
    )
    arguments = parser.parse_args()
    folder = arguments.reference / "borden"
    if folder.exists():
        parser.error(f"{folder} exists; remove it first")
    converted = convert(obtain(arguments.originals))
    folder.mkdir(parents=True)
    for name, text in converted.items():
        (folder / name).write_text(text, newline="\n")
    print(f"Wrote {len(converted)} files to {folder}. Set DGFLOW_REFERENCE to {folder.parent}.")


if __name__ == "__main__":
    main()
