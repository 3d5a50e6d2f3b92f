"""Meshes the ground around the network: python -m cases.loop_network.network"""

from itertools import pairwise
from pathlib import Path

import gmsh
import numpy as np

BANK = 4.0  # m; no flood reaches the ground
# The points of each river, downstream, as (x, y, bed) in km, km and m. A bed is published for the
# middle of each reach, and is taken as straight between them.
RIVERS = {
    "head": [(0.5, 6, 2.0), (0.5, 5.5, 2.0), (0.5, 4.75, 1.83), (0.5, 4.5, 1.83)],
    "wide": [
        *((0.5, 4.5, 1.83), (0.75, 4.5, 1.83), (1.5, 4.5, 1.67), (2, 4.5, 1.585), (2.5, 4.5, 1.5)),
        *((3, 4.5, 1.415), (3.5, 4.5, 1.33), (3.5, 3.5, 1.17), (3.5, 2.75, 1.0), (3.5, 2.5, 1.0)),
    ],
    "narrow": [
        *((0.5, 4.5, 1.83), (0.5, 4.25, 1.83), (0.5, 4, 1.774), (0.75, 3.5, 1.65), (1, 3, 1.53)),
        *((1.5, 2.75, 1.41), (2, 2.5, 1.283), (2.5, 2.5, 1.17), (3.25, 2.5, 1.0), (3.5, 2.5, 1.0)),
    ],
    "tail": [
        *((3.5, 2.5, 1.0), (3.5, 2.25, 1.0), (3.5, 2, 0.917), (3.5, 1.5, 0.75), (3.5, 0.5, 0.5)),
        *((4.5, 0.5, 0.25), (5.5, 0.5, 0.0)),
    ],
}
HIGH_GROUND = [(5.5, 0, 3.0), (0, 0, 3.0), (0, 6, 3.0)]


def mesh(output: Path) -> None:
    """All the rivers but the narrow arm run along the rim, since only there can water flow in."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        geo = gmsh.model.geo
        places = list(dict.fromkeys(sum(RIVERS.values(), []) + HIGH_GROUND))
        points = {p: geo.addPoint(1e3 * p[0], 1e3 * p[1], 0, 1e4) for p in places}
        ways = RIVERS | {"rim": [RIVERS["tail"][-1], *HIGH_GROUND, RIVERS["head"][0]]}
        lines = {
            name: [geo.addLine(points[a], points[b]) for a, b in pairwise(way)]
            for name, way in ways.items()
        }
        loops = [
            lines["head"] + lines["narrow"] + lines["tail"] + lines["rim"],
            lines["wide"] + [-line for line in reversed(lines["narrow"])],
        ]
        ground = [geo.addPlaneSurface([geo.addCurveLoop(loop)]) for loop in loops]
        for line in sum(lines.values(), []):
            geo.mesh.setTransfiniteCurve(line, 2)
        geo.synchronize()
        rim = lines.pop("rim")
        ends = {"source": rim[-1:], "tributary": lines["wide"][3:5], "mouth": rim[:1]}
        for name, members in (lines | ends).items():
            gmsh.model.addPhysicalGroup(1, members, name=name)
        gmsh.model.addPhysicalGroup(2, ground, name="ground")
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.model.mesh.generate(2)
        beds = {(1e3 * x, 1e3 * y): bed for x, y, bed in places}
        tags, xyz, _ = gmsh.model.mesh.getNodes()
        for tag, (x, y, _) in zip(tags, np.reshape(xyz, (-1, 3)), strict=True):
            gmsh.model.mesh.setNode(tag, [x, y, beds.get((x, y), 3.0) + BANK], [])
        gmsh.write(str(output))
    finally:
        gmsh.finalize()


if __name__ == "__main__":
    mesh(Path(__file__).with_name("network.msh"))
