"""A discharge as a weighted sum of the flows that the solver knows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.mesh.topology import side_keys

RIM = -1  # in place of a link's second node: what leaves the mesh at the first


class Terms(NamedTuple):
    """Each adds a weight times the flow from one node of the whole mesh to another."""

    row: Ints  # the sum that it belongs to
    pairs: Ints  # (terms, 2)
    weight: Floats

    @staticmethod
    def of(pairs: Ints, weight: Floats) -> "Terms":
        """Of a single sum."""
        return Terms(np.zeros(len(weight), np.int64), pairs, weight)

    @staticmethod
    def joined(parts: Iterable["Terms"]) -> "Terms":
        row, pairs, weight = map(np.concatenate, zip(*parts, strict=True))
        return Terms(row[weight != 0], pairs[weight != 0], weight[weight != 0])

    def among(self, links: Ints, nodes: int) -> tuple[Ints, Floats]:
        """Each term's place in the flows of these links followed by the rim's, and its weight."""
        link, sense = find_links(links, self.pairs)
        on_rim = self.pairs[:, 1] == RIM
        assert (on_rim | (sense != 0)).all() and (self.pairs < nodes).all()
        place = np.where(on_rim, len(links) + self.pairs[:, 0], link)
        return place, self.weight * np.where(on_rim, 1.0, sense)


def at_rim(nodes: Ints) -> Ints:
    return np.column_stack([nodes, np.full(len(nodes), RIM)])


def find_links(links: Ints, pairs: Ints) -> tuple[Ints, Floats]:
    """The link that joins each pair; and 1 if it runs the same way, -1 if not, 0 if it is none."""
    if not len(links):
        return np.zeros(len(pairs), np.int64), np.zeros(len(pairs))
    keys, wanted = side_keys(links), side_keys(pairs)
    order = np.argsort(keys)
    link = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
    return link, np.where(links[link, 0] == pairs[:, 0], 1.0, -1.0) * (keys[link] == wanted)
