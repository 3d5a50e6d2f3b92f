"""What a mesh file holds, before it has been checked."""

from dataclasses import dataclass, field

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError


@dataclass
class Elements:
    """The points, lines, surface cells or volumes of a file, gathered block by block."""

    width: int  # the most corners that one may have
    blocks: list[Ints] = field(default_factory=list)  # (elements, width) corners, padded with -1
    labels: list[Ints] = field(default_factory=list)  # the file's own numbers, for messages
    groups: dict[str, list[Ints]] = field(default_factory=dict)
    count: int = 0

    def add(self, corners: Ints, labels: Ints, groups: dict[str, Ints]) -> None:
        """Add a block; `groups` holds row numbers within it."""
        block = np.full((len(corners), self.width), -1, dtype=np.int64)
        block[:, : corners.shape[1]] = corners
        if (corners < 0).any():
            wrong = labels[(corners < 0).any(axis=1)][0]
            raise InputError(f"element {wrong} uses a node that the file does not define")
        self.blocks.append(block)
        self.labels.append(labels)
        for name, rows in groups.items():
            if len(rows):
                self.groups.setdefault(name, []).append(self.count + rows)
        self.count += len(block)

    def members(self) -> dict[str, Ints]:
        """The element numbers in each group."""
        return {name: np.concatenate(parts) for name, parts in self.groups.items()}


@dataclass
class RawMesh:
    """Nodes in the file's units, and the elements of dimension 0 to 3."""

    points: Floats  # (nodes, 3)
    labels: Ints  # the file's own node numbers
    elements: list[Elements] = field(default_factory=lambda: list(map(Elements, (4, 4, 4, 8))))
    crs: str | None = None
    curved: bool = False  # some cells had more nodes than corners

    @classmethod
    def numbered(cls, labels: Ints, points: Floats) -> "RawMesh":
        """Of nodes that have the file's own numbers, in any order."""
        order = np.argsort(labels)
        if len(twice := np.flatnonzero(np.diff(labels[order]) == 0)):
            raise InputError(f"node {labels[order[twice[0]]]} is defined twice")
        return cls(points[order], labels[order])

    def index(self, labels: Ints) -> Ints:
        """The places of a `numbered` mesh's nodes; -1 for those that it lacks."""
        index = np.minimum(np.searchsorted(self.labels, labels), len(self.labels) - 1)
        return np.where(self.labels[index] == labels, index, -1)

    def cells(self) -> Ints:
        """The triangles and quadrangles."""
        if not self.elements[2].count:
            raise InputError(
                "it holds no triangles or quadrangles. Mesh it in 2D; once any physical group "
                "exists, Gmsh saves only surfaces that are in a Physical Surface"
            )
        return np.concatenate(self.elements[2].blocks)
