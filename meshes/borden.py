"""Write the surveyed Borden plot as a Gmsh file with the groups `channel` and `outlet`.

    python meshes/borden.py borden.msh

The tables are read from $DGFLOW_REFERENCE/borden, which meshes/download_borden.py fills.
"""

import argparse
import os
from pathlib import Path

import numpy as np

from dgflow.mesh.footprint import Footprint
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.topology import rim


def borden(folder: Path) -> Footprint:
    """The plot described by mesh_nodes.csv and mesh_triangles.csv in `folder`."""
    nodes = np.genfromtxt(folder / "mesh_nodes.csv", delimiter=",", names=True)
    cells = np.loadtxt(folder / "mesh_triangles.csv", delimiter=",", skiprows=1, dtype=np.int64)
    channel = np.flatnonzero(cells[:, 3])
    cells[:, 3] = -1
    sides = rim(cells)[0]
    return Footprint(
        np.column_stack([nodes["x_m"], nodes["y_m"]]),
        nodes["z_m"],
        cells,
        cell_groups={"channel": channel},
        side_groups={"outlet": sides[nodes["outlet"][sides].all(axis=1)]},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="the Gmsh file to write")
    output = parser.parse_args().output
    reference = os.environ.get("DGFLOW_REFERENCE")
    if not reference or not Path(reference, "borden", "mesh_nodes.csv").is_file():
        parser.error("set DGFLOW_REFERENCE to the folder filled by meshes/download_borden.py")
    write_gmsh(borden(Path(reference, "borden")), output)


if __name__ == "__main__":
    main()
