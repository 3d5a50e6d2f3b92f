"""The rivers of a case, held against its mesh: their sections, beds and mouths."""

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, summed
from dgflow.case import Case, River
from dgflow.case.rivers import PowerLaw
from dgflow.errors import InputError
from dgflow.setup.courses import Courses
from dgflow.setup.fields import Places, values_at
from dgflow.setup.rim import Rim
from dgflow.setup.shores import Shore
from dgflow.surface import sections
from dgflow.surface.sections import AREA, WIDTH

_LEVEL = 1e-9  # m; a smaller rise of the bed is round-off


class RiverPlan:
    """Arrays are by reach, or by node of the whole mesh. Off the rivers they are nil."""

    def __init__(
        self, case: Case, courses: Courses, rim: Rim, outlet_of_side: Ints, shores: dict[int, Shore]
    ) -> None:
        self._case, self._ground = case, rim.footprint
        self.courses = courses
        self._places = Places.on_ground(self._ground, "nodes")
        nodes, reaches = len(self._ground.z), len(courses.length)
        self.bank = np.zeros(nodes)  # the ground's height above the bed, m
        self.manning = np.zeros(reaches)
        # Of the layer that lines the channel (m/s and m); with none, infinite and nil.
        self.conductivity, self.thickness = np.full(nodes, np.inf), np.zeros(nodes)
        shapes = [self._take_in(index, river) for index, river in enumerate(case.river)]
        by_reach = np.argsort(np.argsort(courses.river, kind="stable"))
        banks = self.bank[courses.nodes].mean(axis=1)
        whole = sections.joined(shapes).take(by_reach)
        self.sections = whole.up_to(banks)

        self.nodes, group = np.unique(courses.nodes.ravel(), return_inverse=True)
        halves, members = courses.length.repeat(2) / 2, np.arange(reaches).repeat(2)
        self.length = summed(courses.nodes.ravel(), halves, nodes)  # of river that a node has, m
        self.degree = np.bincount(courses.nodes.ravel(), minlength=nodes)
        # For each of `self.nodes`: volumes (m3) and areas (m2) in place of areas and lengths.
        volumes = sections.summed_over(whole, members, halves, group)
        self.volumes = volumes.up_to(self.bank[self.nodes])
        self.bed = self._ground.z - self.bank
        for index, shore in shores.items():
            inland = not np.isin(shore.nodes, rim.nodes).any() and case.boundary[index].on != "top"
            if inland and not self.degree[shore.nodes].all():
                where = self._places.name(shore.nodes[self.degree[shore.nodes].argmin()])
                raise InputError(
                    f"boundary.{index}.on: {where} is neither on a river nor on the rim"
                )
        self._find_mouths(rim, outlet_of_side)
        self.notes = [*courses.notes, *self._rises(), *self._dead_ends(shores)]

    def _take_in(self, index: int, river: River) -> sections.Tables:
        """Notes its depth, roughness and lining, and gives its reaches' sections."""
        label, mine = f"river.{index}", self.courses.river == index
        ends = self.courses.nodes[mine]
        if not len(ends):
            raise InputError(f'{label}: later rivers take all the edges of "{river.name}"')
        at = self._places.rows(ends.ravel())

        def at_ends(name: str) -> Floats:
            if isinstance(law := getattr(river, name), PowerLaw):
                values = (law.value * (self.courses.drained[mine] / law.at) ** law.power).repeat(2)
            else:
                values = values_at(river, name, label, at)[:, 0]
            return np.broadcast_to(values, ends.size).reshape(-1, 2)

        np.maximum.at(self.bank, ends, at_ends("depth"))
        self.manning[mine] = at_ends("manning").mean(axis=1)
        for name, none in (("conductivity", np.inf), ("thickness", 0.0)):
            given = values_at(river.bed, name, f"{label}.bed", at)[:, 0] if river.bed else none
            getattr(self, name)[at.ids] = given
        wide = river.radius == "depth"
        if river.section:
            one = sections.surveyed(np.array(river.section), wide)
            return one.take(np.zeros(len(ends), np.int64))
        width = at_ends("width").mean(axis=1)
        if not river.side_slope and not width.all():
            where = at.name(2 * int(width.argmin()))
            raise InputError(f"{label}.width: 0 at {where}; such a channel needs a side_slope")
        return sections.trapezoids(width, river.side_slope or 0.0, wide)

    def _find_mouths(self, rim: Rim, outlet_of_side: Ints) -> None:
        """The nodes of an outlet at which a river ends, or is at its lowest."""
        (up, down), nodes = self.courses.nodes.T, len(self.bank)
        here, there = np.append(up, down), np.append(down, up)
        fall = self.bed[there] - self.bed[here]
        below, above = (
            summed(here, 1.0 * found, nodes) for found in (fall > _LEVEL, fall < -_LEVEL)
        )
        ending = (above == 0) & ((below > 0) | (self.degree == 1))
        ending |= np.bincount(up, minlength=nodes) == 0
        outlet, outward = np.full(nodes, -1), np.zeros(nodes)
        np.maximum.at(outlet, rim.nodes, outlet_of_side[:, None])
        np.maximum.at(outward, rim.nodes, rim.fall * (outlet_of_side[:, None] >= 0))
        self.mouths: Ints = np.flatnonzero(ending & (self.degree > 0) & (outlet >= 0))
        self.outlet = outlet[self.mouths]
        size = np.tile(self.sections.rows[self.sections.first[1:] - 1, AREA], 2)
        largest = np.zeros(nodes, np.int64)
        order = np.argsort(size, kind="stable")
        largest[here[order]] = order
        self.last_reach = largest[self.mouths] % len(up)  # the largest of those that meet there
        slope = fall[largest[self.mouths]] / self.courses.length[self.last_reach]
        self.last_slope = np.where(slope > _LEVEL, slope, outward[self.mouths])
        for row, index in enumerate(self.outlet.tolist()):
            one = self._case.outlet[index]
            self.last_slope[row] = one.slope or self.last_slope[row]
            if one.kind == "normal_depth" and self.last_slope[row] <= 0 and one.on != "all":
                raise InputError(
                    f'outlet.{index}: the river does not slope toward "{one.name}" at '
                    f"{self._places.name(self.mouths[row])}, so none of it would leave at normal "
                    'depth; give its `slope`, or use kind = "critical_depth"'
                )

    def _rises(self) -> list[str]:
        rise = np.diff(self.bed[self.courses.nodes])[:, 0]
        if not (count := int((rise > _LEVEL).sum())):
            return []
        where = self._places.name(self.courses.nodes[rise.argmax(), 1])
        return [
            f"The rivers' bed rises downstream on {count:,} of {len(rise):,} reaches, by up to "
            f"{rise.max():.3g} m (to {where}). Water stands behind each rise until it spills; "
            "`carve = true` would cut through them."
        ]

    def _dead_ends(self, shores: dict[int, Shore]) -> list[str]:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        nodes, case = len(self.bank), self._case
        graph = coo_array((self.courses.length, tuple(self.courses.nodes.T)), shape=(nodes, nodes))
        network = connected_components(graph, directed=False)[1]
        staged = [
            shore.nodes for index, shore in shores.items() if case.boundary[index].kind == "stage"
        ]
        shut: Mask = ~np.isin(network, network[np.concatenate([self.mouths, *staged])])
        if not (case.outlet or staged) or not (shut := shut & (self.degree > 0)).any():
            return []
        lowest = int(np.where(shut, self.bed, np.inf).argmin())
        return [
            f"{self.length[shut].sum():,.6g} m of river reach no outlet or stage; the lowest end "
            f"is at {self._places.name(lowest)}. Water leaves there only over the banks."
        ]

    def notes_on_base(self, soil_depth: Floats) -> list[str]:
        if not (deeper := self.bank > soil_depth + _LEVEL).any():
            return []
        where = self._places.name(int((self.bank - soil_depth).argmax()))
        return [
            f"The bed of {self.length[deeper].sum():,.6g} m of river lies below the soil's base, "
            f"by up to {(self.bank - soil_depth).max():.3g} m (at {where}). It is taken to be rock "
            "there, and the soil drains into the river through the banks."
        ]

    def describe(self) -> list[str]:
        length, top = self.courses.length, self.sections.rows[self.sections.first[1:] - 1, WIDTH]
        bank = self.bank[self.nodes]
        return [
            f"rivers: {length.sum():,.6g} m in {len(length):,} reaches, {_range(top)} wide at the "
            f"banks and {_range(bank)} deep"
        ]


def _range(values: Floats) -> str:
    return (
        " to ".join(dict.fromkeys(f"{value:.3g}" for value in (values.min(), values.max()))) + " m"
    )
