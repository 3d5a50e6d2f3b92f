"""Cuts a river's way through whatever rises in its way."""

import math
from collections import defaultdict
from graphlib import TopologicalSorter

from dgflow.arrays import Floats, Ints


def carved(bed: Floats, reaches: Ints, length: Floats) -> Floats:
    """No node lies above one upstream of it. The reaches must not run in a circle.

    A cut falls evenly to the next node that needs none, or is level if there is no such node.
    """
    above: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for (up, down), far in zip(reaches.tolist(), length.tolist(), strict=True):
        above[down].append((up, far))
    order = [
        *TopologicalSorter({n: [up for up, _ in ups] for n, ups in above.items()}).static_order()
    ]
    level = bed.copy()
    for node in order:
        level[node] = min([level[node], *(level[up] for up, _ in above[node])])
    # The distance down to the end of each node's cut, and the bed there.
    ends = {node: (math.inf if level[node] < bed[node] else 0.0, level[node]) for node in order}
    for node in reversed(order):
        for up, far in above[node]:
            if ends[up][0]:
                ends[up] = min(ends[up], (ends[node][0] + far, ends[node][1]))
    graded = level.copy()
    for node in order:
        left, end = ends[node]
        for up, far in above[node]:
            share = far / (far + left) if left else 0.0
            graded[node] = min(graded[node], graded[up] - share * max(graded[up] - end, 0.0))
    return graded
