"""Steady flow to a rectangular channel in a vertical section that resolves it.

Finite volumes on a graded grid, which share no code and no discretisation with dgflow.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from dgflow.arrays import Floats
from dgflow.case.soil import TEXTURES

WIDTH, FAR = 2.0, 400.0  # m: of the channel, and from its middle to the fixed heads
BED, STAGE = -2.5, -2.0  # m; the ground is at 0


class Aquifer(NamedTuple):
    texture: str
    depth: float  # m
    anisotropy: float = 1.0  # horizontal over vertical
    head: float = -1.0  # far away, m


def _faces(marks: list[float], keen: list[float], finest: float) -> Floats:
    """Through all the marks, in cells that grow by a tenth away from the `keen` ones."""
    faces = [marks[0]]
    for start, stop in pairwise(marks):
        fine = np.linspace(start, stop, 20_001)
        size = finest + 0.1 * np.abs(fine[:, None] - keen).min(axis=1)
        count = np.append(0, np.cumsum(np.diff(fine) / size[1:]))
        faces += list(np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, fine)[1:])
    return np.array(faces)


def inflow(aquifer: Aquifer, finest: float = 0.01) -> float:
    """From both sides, over the horizontal conductivity (m)."""
    _, _, alpha, n, _ = TEXTURES[aquifer.texture]
    x = _faces([0, WIDTH / 2, FAR], [WIDTH / 2], finest)
    z = _faces([-aquifer.depth, BED, STAGE, 0], [BED, STAGE], finest)
    (dx, dz), (_, at) = np.meshgrid(np.diff(x), np.diff(z)), np.meshgrid(x[1:], z[1:])
    at = at - dz / 2
    channel = (x[1:] <= WIDTH / 2 + 1e-9) & (at > BED)
    number = np.arange(at.size).reshape(at.shape)
    a = np.r_[number[:, :-1].ravel(), number[:-1].ravel()]
    b = np.r_[number[:, 1:].ravel(), number[1:].ravel()]
    half_x, half_z = (np.where(channel, 0, d / 2) for d in (dx, dz))
    with np.errstate(divide="ignore"):
        across = dz[:, 1:] / (half_x[:, 1:] + half_x[:, :-1])
        upward = dx[1:] / (half_z[1:] + half_z[:-1]) / aquifer.anisotropy
    link, channel, at = np.r_[across.ravel(), upward.ravel()], channel.ravel(), at.ravel()
    wall = channel[a] != channel[b]
    shore, to_shore = np.where(channel[a], b, a)[wall], link[wall]
    inner = ~channel[a] & ~channel[b]
    a, b, link = a[inner], b[inner], link[inner]
    edge, to_edge = number[:, -1], 2 * dz[:, -1] / dx[:, -1]
    outside, head = np.maximum(STAGE, at[shore]), np.full(at.size, float(aquifer.head))
    for _ in range(300):
        power = (alpha * np.maximum(at - head, 0)) ** n
        m = 1 - 1 / n
        kr = np.maximum((1 + power) ** (-m / 2) * (1 - (power / (1 + power)) ** m) ** 2, 1e-9)
        inside = link * (kr[a] + kr[b]) / 2
        seeps = to_shore * ((at[shore] < STAGE) | (head[shore] > outside))
        held, given = np.r_[shore, edge], np.r_[seeps, to_edge * kr[edge]]
        rows, columns = np.r_[a, b, a, b, held], np.r_[a, b, b, a, held]
        rows, columns = (np.append(i, np.flatnonzero(channel)) for i in (rows, columns))
        values = np.r_[inside, inside, -inside, -inside, given, np.ones(channel.sum())]
        heads = np.r_[outside, np.full(len(edge), aquifer.head)]
        matrix = coo_array((values, (rows, columns))).tocsc()
        new = spsolve(matrix, np.bincount(held, given * heads, at.size))
        if np.abs(new - head)[~channel].max() < 1e-4:
            return float(2 * seeps @ (new[shore] - outside))
        head += 0.6 * (new - head)
    raise RuntimeError("Picard's iteration did not settle")
