"""What holds for every mesh that `dgflow mesh` makes."""

import numpy as np
from mesh.test_command import assert_drains

from dgflow.mesh.topology import cross, edges, rim, side_keys


def length(mesh):
    return np.linalg.norm(np.diff(mesh.xy[mesh.side_groups["river"]], axis=1), axis=2).sum()


def heads(mesh):
    return np.setdiff1d(*mesh.side_groups["river"].T)


def loops(mesh):
    return len(mesh.side_groups["river"]) + 1 - len(np.unique(mesh.side_groups["river"]))


def least_angle(mesh):
    corners = mesh.xy[mesh.cells[:, :3]]
    a, b = (np.roll(corners, turn, axis=1) - corners for turn in (-1, 1))
    return np.degrees(np.arctan2(cross(a, b), (a * b).sum(axis=2))).min()


def assert_sound(mesh):
    """The river falls along edges to one end, which is its only node on the rim; no slivers."""
    river = mesh.side_groups["river"]
    assert np.isin(side_keys(river), side_keys(edges(mesh.cells)[0])).all()
    assert len(np.unique(side_keys(river))) == len(river)
    assert (mesh.z[river[:, 0]] > mesh.z[river[:, 1]]).all()
    (mouth,) = np.setdiff1d(river[:, 1], river[:, 0])
    assert mouth in mesh.side_groups["outlet"]
    assert np.intersect1d(river, rim(mesh.cells)[0]).tolist() == [mouth]
    assert least_angle(mesh) > 15
    assert_drains(mesh)
