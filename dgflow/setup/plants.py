"""The plants on each node of the ground."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.case import Case
from dgflow.case.plants import varies_in_time
from dgflow.setup.fields import Places, values_at


class Plants(NamedTuple):
    root_depth: Floats  # m
    bare_fraction: Floats  # 0 if it is a series


def plants_of(case: Case, nodes: Places) -> Plants:
    def at(name: str) -> Floats:
        values = np.zeros((1, 1))
        if not varies_in_time(getattr(case.evapotranspiration, name)):
            values = values_at(case.evapotranspiration, name, "evapotranspiration", nodes)
        return np.broadcast_to(values[:, 0], len(nodes.ids))

    return Plants(at("root_depth"), at("bare_fraction"))
