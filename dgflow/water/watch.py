"""What a user must be warned of: fluxes that the soil cannot meet, floods, unsolved equations."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case import Series
from dgflow.setup.assembly import Assembly
from dgflow.stepping.coupled import Measures
from dgflow.subsurface import conditions as c
from dgflow.subsurface.bundles import TOP
from dgflow.subsurface.domain import Subsurface

_DELIVERED = 0.99  # the share of its rate under which a well or a flux has failed to deliver
_WARNING_DEFECT = 0.05  # in water content; 25 times what either predictor aims at
# The head above the ground (m) that no flux is meant to raise: there, a pond that would have run
# off; and at a depth, what would fracture the soil.
_POND, _FRACTURE = 1.0, 100.0
_NARROW = 0.1  # of its node: beside a narrower river, the cells and not the valley shape a flood


class _Source(NamedTuple):
    """A well or a prescribed flux."""

    label: str
    rows: Ints  # of the conditions, on own lines
    nodes: Ints  # in a flattened nodal array
    highest: Floats  # the pressure head that may be meant at each
    draws: bool  # whether it may ever be outward
    pushes: bool


class Watch:
    SAVED = ("max_defect", "dry_since", "found")

    def __init__(self, assembly: Assembly) -> None:
        self._plan, self._system, self.max_defect = assembly.plan, assembly.system, 0.0
        case, accounts, series = self._plan.case, self._plan.accounts, self._plan.series
        self.dry_since: list[float | None] = [None] * len(case.well)
        self.found: dict[str, str] = {}
        self._fluxes, self._wells = [], []
        if soil := self._system.soil:
            self._fluxes = [
                _source(soil, f'boundary "{boundary.name}"', account, one)
                for boundary, account, one in zip(
                    case.boundary, accounts.boundaries, series.boundary, strict=True
                )
                if boundary.kind == "flux"
            ]
            self._wells = [
                _source(soil, f'well "{well.name}"', account, one)
                for well, account, one in zip(case.well, accounts.wells, series.well, strict=True)
            ]

    def see_step(self, measures: Measures, end: float) -> None:
        self.max_defect = max(self.max_defect, measures.largest_defect)
        self.see_sources(measures, end)
        if self._plan.rivers and "flood" not in self.found:
            self._see_floods(end)

    def _see_floods(self, end: float) -> None:
        """Collective. A flood counts once it holds as much as the channel under it."""
        surface = self._system.surface
        assert surface and surface.rivers
        narrow = (surface.rivers.share > 0) & (surface.rivers.share < _NARROW)
        if self._system.comm.any(bool((narrow & (2 * surface.ponding > surface.depth)).any())):
            self.found["flood"] = (
                f"a river spilled over its banks{self._when(end)}, onto cells over ten times its "
                "width. A flood spreads over whole cells, so its peak may be too low and late; "
                "give the river a `section` with its flood plain, or see `dgflow converge`"
            )

    def see_sources(self, measures: Measures, end: float) -> None:
        """Collective."""
        if not (soil := self._system.soil):
            return
        for index, well in enumerate(soil.wells):
            delivered = abs(measures.inflows[self._plan.accounts.wells[index]])
            if self.dry_since[index] is None and delivered < -_DELIVERED * well.rate:
                self.dry_since[index] = end
        comm, psi = self._system.comm, soil.nodal.psi
        for one in self._fluxes:
            if one.draws and (name := f"{one.label} short") not in self.found:
                rates = soil.conditions.data[one.rows][:, [c.VALUE, c.INFLOW]]
                asked, given = comm.sum(rates.clip(max=0).sum(axis=0)).tolist()
                if given > _DELIVERED * asked:
                    self.found[name] = (
                        f"{one.label} drew less than its flux{self._when(end)}, since the soil "
                        "there was too dry to give more; the balance counts what it did draw"
                    )
        for one in self._fluxes + self._wells:
            watched = one.pushes and (name := f"{one.label} forced") not in self.found
            if watched and comm.any(bool(np.count_nonzero(psi.take(one.nodes) > one.highest))):
                self.found[name] = (
                    f"{one.label} forced in more than the soil takes{self._when(end)}, and raised "
                    "the head far above the ground; lower its rate or, for rain that may pond and "
                    "run off, use forcing.rain with [surface]"
                )

    def _when(self, time: float) -> str:
        return "" if self._plan.case.time.steady else f" at t = {time:.6g} s"

    def warnings(self) -> dict[str, str]:
        case = self._plan.case
        found = self.found | {
            f"well.{well.name}": (
                f'well "{well.name}" ran dry at t = {time:.6g} s and delivered less than was asked'
            )
            for well, time in zip(case.well, self.dry_since, strict=True)
            if time is not None
        }
        if self.max_defect > _WARNING_DEFECT:
            advice = "lower solver.tolerance, and check the soil's parameters"
            if case.time.step or case.solver.substeps:
                advice = "leave time.step and solver.substeps to the solver"
            found["defect"] = (
                f"the water content strayed {self.max_defect:.2g} from that of the pressure head, "
                f"so the results may be wrong; {advice}"
            )
        return found


def _source(soil: Subsurface, label: str, account: int, series: Series) -> _Source:
    place, grid = soil.conditions.place, soil.grid
    rows = np.flatnonzero((place[:, c.ACCOUNT] == account) & (place[:, c.LINE] < grid.own_lines))
    line, side, k = place[rows][:, [c.LINE, c.SIDE, c.LAYER]].T
    depth = grid.z[grid.vertex[line], TOP, 0] - grid.z[grid.vertex[line], side, k]
    highest = np.maximum(depth, soil.history.psi[line, side, k])
    highest += np.where(place[rows, c.FACE] == TOP, _POND, _FRACTURE)
    # The values of a function are not known, so it may do either.
    draws, pushes = not (series.values >= 0).all(), not (series.values <= 0).all()
    nodes = np.ravel_multi_index((line, side, k), soil.shape)
    return _Source(label, rows, nodes, highest, draws, pushes)
