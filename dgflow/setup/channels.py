"""Cuts the rivers' channels into a rank's surface."""

import numpy as np

from dgflow.arrays import Ints, Mask, starts
from dgflow.mesh.links import Links
from dgflow.mesh.topology import side_keys
from dgflow.parallel.partition import Subdomain
from dgflow.setup.rivers import RiverPlan
from dgflow.surface.bundles import LAMINAR, PER_LENGTH, Bed, Network, Rivers
from dgflow.surface.sections import AREA, WIDTH


def channels_of(
    plan: RiverPlan, part: Subdomain, links: Links, network: Network, ground: Bed
) -> Rivers:
    """It also takes each channel's width from the ground that conducts along it."""
    ids, nodes, count = part.nodes.ids, len(part.nodes.ids), len(links.nodes)
    on, reach = plan.bank[ids] > 0, _reaches(plan, ids[links.nodes])
    storage = plan.volumes.take(np.where(on, plan.nodes.searchsorted(ids), -1))
    storage.rows[:, AREA:] /= network.area[storage.owner, None]
    banks, share = storage.first[1:][on] - 1, np.zeros(nodes)
    share[on] = np.minimum(storage.rows[banks, WIDTH], 1.0)
    storage.rows[banks, WIDTH] = np.maximum(storage.rows[banks, WIDTH], 1.0)

    section, along = plan.sections.take(reach), np.flatnonzero(reach >= 0)
    reaches = np.zeros((count, 2))
    reaches[along] = 1 / np.column_stack([plan.courses.length, plan.manning])[reach[along]]
    width = links.coefficient[along] / network.link[along, PER_LENGTH]
    taken = section.rows[section.first[along + 1] - 1, WIDTH] / np.maximum(width, 1e-300)
    network.link[along, : LAMINAR + 1] *= 1.0 - np.minimum(taken, 1.0)[:, None]

    mouth, mine = np.full(nodes, -1), part.nodes.own_rows(plan.mouths)
    link_of_reach = np.zeros(len(plan.manning), np.int64)
    link_of_reach[reach[along]] = along
    mouth[mine[mine >= 0]] = link_of_reach[plan.last_reach[mine >= 0]]
    return Rivers(
        plan.bank[ids],
        share,
        *storage,
        reaches,
        *section,
        mouth,
        _bed(part, on, ground),
        np.zeros(nodes),
        np.ones(nodes),
        np.ones((count, 2)),
    )


def _reaches(plan: RiverPlan, pairs: Ints) -> Ints:
    """The reach that joins each pair of nodes, or -1."""
    keys, wanted = side_keys(plan.courses.nodes), side_keys(pairs)
    order = np.argsort(keys)
    found = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def _bed(part: Subdomain, on: Mask, ground: Bed) -> Bed:
    if not len(ground.area):
        return ground
    lines = ground.patches[on[part.vertex[ground.patches]]]
    first = starts(2 * np.diff(ground.first) * on[: part.nodes.own])
    area = ground.area.repeat(2)
    patches = (2 * lines[:, None] + np.arange(2)).ravel()
    return Bed(first, patches, area, np.zeros_like(area), np.zeros_like(area), ground.unsettled)
