"""Which way the reaches of a network run."""

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.graph import components, least
from dgflow.terrain.courses.runoff import Descent, descent

_LOCAL_RISE = 0.1  # of the fall of a stretch: a river that climbs less crosses no divide


def oriented(ground: Footprint, reaches: Ints, outlets: Mask, overland: Descent) -> Ints:
    """The reaches, upstream node first. Every way along them ends at a mouth."""
    if not len(reaches):
        return reaches
    nodes, links = np.unique(reaches, return_inverse=True)
    links, z = links.reshape(-1, 2), ground.z[nodes]
    mouths = _mouths(links, z, outlets[nodes], overland.rank[nodes])
    down = descent(ground.xy[nodes], z, links, mouths, mouths)
    links = np.where(np.diff(down.rank[links]) > 0, links[:, ::-1], links)
    return np.asarray(nodes[_over_rises(links, z, mouths, down)])


def _mouths(links: Ints, z: Floats, outlets: Mask, rank: Ints) -> Mask:
    """Where a network comes down to an outlet; each has one at least.

    One that meets no outlet ends at its last node in the order of the runoff, so that water
    which leaves it never returns.
    """
    lowest_beside = np.full(len(z), np.inf)
    np.minimum.at(lowest_beside, links.ravel(), z[links[:, ::-1].ravel()])
    mouths = outlets & (z <= lowest_beside)
    mouths[least(components(links, len(z)), ~outlets, rank)] = True
    return mouths


def _over_rises(links: Ints, z: Floats, mouths: Mask, down: Descent) -> Ints:
    """Makes an arm of a loop or a delta run one way, where it ran both ways from a point in it."""
    leaving, entering = (np.bincount(end, minlength=len(z)) for end in links.T)
    passing = (leaving == 1) & (entering == 1) & ~mouths
    order, first = np.argsort(links[:, 0], kind="stable"), np.cumsum(leaving) - leaving

    def downward(link: int) -> list[int]:
        way = [link]
        while passing[node := links[way[-1], 1]]:
            way.append(order[first[node]])
        return way

    turned = np.zeros(len(links), dtype=bool)
    for top in np.flatnonzero((leaving == 2) & (entering == 0) & ~mouths):
        ways = [downward(link) for link in order[first[top] : first[top] + 2]]
        ways.sort(key=lambda way: int(down.rank[links[way[-1], 1]]))
        low, high = (links[way[-1], 1] for way in ways)
        rise, fall = z[top] - z[high], down.level[high] - down.level[low]
        divide = rise > _LOCAL_RISE * fall or (mouths[high] and fall == 0)
        if low != high and not (divide and down.end[low] != down.end[high]):
            turned[ways[1]] = True
    return np.where(turned[:, None], links[:, ::-1], links)
