"""A rank's share of the state and of the fields, to which each process adds its own."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Protocol

from dgflow.arrays import Floats, Ints


class Remembering(Protocol):
    """Whatever has a memory from step to step names it: numbers, or lists and tables of them."""

    @property
    def SAVED(self) -> tuple[str, ...]: ...


@dataclass
class State:
    """This rank's share of all that is needed to carry on bit for bit.

    A vertical line is the nodes under one corner of one cell. Lines are numbered through the
    whole footprint, cell by cell and corner by corner, so ids do not depend on the ranks.
    """

    line_ids: Ints
    node_ids: Ints
    scalars: dict[str, dict[str, Any]] = field(default_factory=dict)  # the same on every rank
    lines: dict[str, Floats] = field(default_factory=dict)  # (lines, layers, 2), top then bottom
    nodes: dict[str, Floats] = field(default_factory=dict)  # (nodes,)

    def keep(self, parts: Mapping[str, Remembering]) -> None:
        for name, part in parts.items():
            self.scalars[name] = {key: deepcopy(getattr(part, key)) for key in part.SAVED}

    def hand_back(self, parts: Mapping[str, Remembering]) -> None:
        """A part that the run did not have, as when its scheme has changed, starts afresh."""
        for name, part in parts.items():
            for key, value in self.scalars.get(name, {}).items():
                setattr(part, key, deepcopy(value))


@dataclass
class Fields:
    """The declared fields on this rank's own cells' lines, and on its own surface nodes."""

    cell_ids: Ints  # (cells,) in the footprint; their lines follow each other, corner by corner
    node_ids: Ints  # (nodes,) in the footprint
    # Each (lines, layers, 2), top then bottom, and a vector has a last axis of 3. With soil, "z"
    # is the elevation of those points (m).
    lines: dict[str, Floats] = field(default_factory=dict)
    nodes: dict[str, Floats] = field(default_factory=dict)  # each (nodes,)
