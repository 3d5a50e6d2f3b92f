"""The outlets and boundaries on the rim of a rank's surface."""

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, summed
from dgflow.parallel.halo import Halo
from dgflow.setup.friction import GRAVITY
from dgflow.setup.plan import Plan
from dgflow.setup.rivers import RiverPlan
from dgflow.surface.bundles import (
    CHEZY,
    CRITICAL,
    INFLOW,
    LAMINAR,
    NORMAL,
    STAGE_CONDUCTANCE,
    STAGE_DEPTH,
)
from dgflow.surface.domain import RimEntries
from dgflow.surface.sections import WIDTH

_STAGE_SPEED = 1e4  # m/s; a discharge of 1 m2/s lifts the water 0.1 mm above a fixed stage
_COLUMN_RIM = 100.0  # m of free overfall; 100 mm/h then leave a column 0.02 mm deep


def _beside_mouths(plan: Plan, rivers: RiverPlan) -> Floats:
    """The share of each node's outlet that is ground, and not a river's channel."""
    sides, share = plan.outlet_of_side >= 0, np.ones(len(rivers.bank))
    width = summed(plan.rim.nodes[sides].ravel(), plan.rim.length[sides].repeat(2) / 2, len(share))
    channel = rivers.sections.rows[rivers.sections.first[rivers.last_reach + 1] - 1, WIDTH]
    share[rivers.mouths] = np.maximum(1 - channel / width[rivers.mouths], 0.0)
    return share


class Overland:
    def __init__(self, plan: Plan, nodes: Halo) -> None:
        self._plan, rim = plan, plan.rim
        halves = np.broadcast_to(rim.length[:, None] / 2, rim.nodes.shape)
        ids, accounts, factors = (
            [np.zeros(0, np.int64)],
            [np.zeros(0, np.int64)],
            [np.zeros((0, 6))],
        )
        for index, account in enumerate(plan.accounts.outlets):
            if not plan.footprint.dimension:
                ids.append(np.zeros(1, np.int64))
                accounts.append(np.full(1, account))
                factors.append(_COLUMN_RIM * np.sqrt(GRAVITY) * np.eye(6)[[CHEZY]])
                continue
            sides = plan.outlet_of_side == index
            ids.append(rim.nodes[sides].ravel())
            accounts.append(np.full(len(ids[-1]), account))
            factors.append(
                (halves[sides, :, None] * self._outlet_factors(index, sides)).reshape(-1, 6)
            )
        if plan.rivers:
            beside = _beside_mouths(plan, plan.rivers)
            factors = [part * beside[at, None] for at, part in zip(ids, factors, strict=True)]
        staged = np.zeros(len(plan.footprint.z), dtype=bool)
        for index, (found, width) in reversed(plan.shores.items()):
            rows = np.zeros((len(found), 6))
            if plan.case.boundary[index].kind == "stage":
                rows[:, STAGE_CONDUCTANCE] = _STAGE_SPEED * width * ~staged[found]
                staged[found] = True
            else:
                ends = plan.rivers.degree[found] == 1 if plan.rivers else np.zeros(1, bool)
                width = width * ends if ends.any() else width
                rows[:, INFLOW] = width / width.sum()
            ids.append(found)
            accounts.append(np.full(len(found), plan.accounts.boundaries[index]))
            factors.append(rows)
        if rivers := plan.rivers:
            critical = np.array([plan.case.outlet[i].kind != "normal_depth" for i in rivers.outlet])
            rows = np.zeros((len(rivers.mouths), CRITICAL + 1))
            rows[:, CRITICAL] = np.sqrt(GRAVITY) * critical
            rows[:, NORMAL] = np.sqrt(rivers.last_slope) * (1 - critical)
            ids.append(rivers.mouths)
            accounts.append(plan.accounts.outlets.start + rivers.outlet)
            factors = [*(np.pad(part, [(0, 0), (0, 2)]) for part in factors), rows]
        local = nodes.own_rows(all_ids := np.concatenate(ids))
        mine = local >= 0
        self._ids, self._unit = all_ids[mine], np.concatenate(factors)[mine]
        self._accounts = np.concatenate(accounts)[mine]
        places = np.column_stack([local[mine], self._accounts])
        self.entries = RimEntries(places, self._unit.copy(), np.zeros(0))

    def _outlet_factors(self, index: int, sides: Mask) -> Floats:
        """(sides, 2, 6) per metre of rim."""
        plan, outlet = self._plan, self._plan.case.outlet[index]
        factors = np.zeros((int(sides.sum()), 2, 6))
        if outlet.kind == "critical_depth":
            factors[:, :, CHEZY] = np.sqrt(GRAVITY)
            return factors
        fall = np.maximum(plan.rim.fall[sides], 0.0)
        steepest = np.maximum(np.linalg.norm(plan.rim.slope[sides], axis=2), 1e-300)
        if outlet.slope:
            fall = steepest = np.full_like(fall, outlet.slope)
        factors[:, :, :3] = fall[:, :, None] * plan.smoothness[plan.rim.cell[sides], None]
        factors[:, :, :LAMINAR] /= np.sqrt(steepest)[:, :, None]
        return factors

    def set_values(self, time: float) -> None:
        plan, factors = self._plan, self.entries.factors
        for index in plan.shores:
            rows: Ints = np.flatnonzero(self._accounts == plan.accounts.boundaries[index])
            ground = plan.footprint.z[self._ids[rows]]
            x, y = (plan.footprint.xy[self._ids[rows]] + plan.footprint.origin).T
            values = plan.series.boundary[index].at(x, y, ground, time)
            factors[rows, INFLOW] = self._unit[rows, INFLOW] * values
            # A stage below the ground leaves the node dry: the water falls freely.
            held = self._unit[rows, STAGE_CONDUCTANCE] > 0
            if plan.case.boundary[index].on == "top":  # but the shore of a lake is ordinary ground
                wet = values >= ground
                factors[rows, STAGE_CONDUCTANCE] = self._unit[rows, STAGE_CONDUCTANCE] * wet
            bank = plan.rivers.bank[self._ids[rows]] if plan.rivers else 0.0
            factors[rows, STAGE_DEPTH] = held * np.maximum(values - ground + bank, 0.0)
