"""Small catchments for the tests of gauges and of the rivers' results."""

import numpy as np

from dgflow.mesh import regular
from dgflow.mesh.gmsh_writer import write_gmsh

RAIN = 1e-5  # m/s
CHANNEL = {"width": 2, "depth": 1, "manning": 0.04}
GROUND = {"surface": {"manning": 0.1}, "outlet": [{"on": "west"}], "forcing": {"rain": RAIN}}
# A river along the foot of a hillslope, on soil that it first feeds and then drains.
HILLSIDE = GROUND | {
    "mesh": {"kind": "rectangle", "size": [200, 100], "cells": [4, 3], "slope": [0.005, 0.02]}
    | {"depth": 3, "layers": 4},
    "soil": [{"texture": "sandy loam"}],
    "river": [CHANNEL | {"on": "south"}],
    "initial": {"water_table_elevation": -0.5, "river_depth": 0.2},
    "forcing": {"rain": {"steps": [[0, 3 * RAIN], [1800, 0]]}},
}


def plane(elements="quad"):
    """100 m long and 60 m wide, falling to the west."""
    mesh = {"kind": "rectangle", "size": [100, 60], "cells": [10, 6], "slope": [0.05, 0]}
    return GROUND | {"mesh": mesh | {"elements": elements}}


def section(cells=10):
    """A river 1000 m long in a strip 50 m wide, which flows west."""
    mesh = {"kind": "section", "length": 1000, "cells": cells, "slope": 1e-3, "width": 50}
    return GROUND | {"mesh": mesh, "river": [CHANNEL | {"on": "all"}]}


def uneven(folder, elements):
    """The plane, with its inner nodes moved at random."""
    ground = regular.rectangle([100, 60], [10, 6], elements=elements)
    inner = ((ground.xy > 0) & (ground.xy < [100, 60])).all(axis=1)
    ground.xy[inner] += np.random.default_rng(1).uniform(-2.5, 2.5, (inner.sum(), 2))
    ground.z[:] = 0.05 * ground.xy[:, 0]
    return GROUND | {"mesh": _as_file(folder, ground)}


def fork(folder):
    """A river west along y = 0, fed 1 m3/s, and from the north at x = 200 a branch fed 2 m3/s."""
    ground = regular.rectangle([400, 200], [8, 4], [0.002, 0.004])
    node = np.arange(45).reshape(5, 9)
    for name, nodes in {"stem": node[0], "branch": node[:, 4]}.items():
        ground.side_groups[name] = np.column_stack([nodes[:-1], nodes[1:]])
    return GROUND | {
        "mesh": _as_file(folder, ground),
        "river": [CHANNEL | {"on": on, "depth": 3} for on in ("stem", "branch")],
        "boundary": [
            {"on": "east", "kind": "inflow", "value": 1},
            {"on": "north", "kind": "inflow", "value": 2, "where": {"x": [160, 240]}},
        ],
    }


def _as_file(folder, ground):
    write_gmsh(ground, folder / "ground.msh")
    return {"kind": "file", "file": folder / "ground.msh"}
