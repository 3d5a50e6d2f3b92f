"""Mesh valley.geo with Gmsh, giving its constants as NAME=VALUE.

python meshes/valley.py cases/v_catchment/valley.msh bank=1 size=50
"""

import argparse
from pathlib import Path

import gmsh


def valley(output: Path, **constants: float) -> Path:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.parser.clear()
        for name, value in constants.items():
            gmsh.parser.setNumber(name, [value])
        gmsh.merge(str(Path(__file__).with_suffix(".geo")))
        gmsh.model.mesh.generate(2)
        gmsh.write(str(output))
    finally:
        gmsh.finalize()
    return output


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="the Gmsh file to write")
    parser.add_argument("constants", nargs="*", metavar="NAME=VALUE")
    given = parser.parse_args()
    pairs = (constant.split("=") for constant in given.constants)
    valley(given.output, **{name: float(value) for name, value in pairs})
