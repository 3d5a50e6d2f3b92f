"""Checks every element of the soil, a few at a time, and measures what each region got."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, Mask, summed
from dgflow.case import Case
from dgflow.case.initial import State
from dgflow.errors import InputError
from dgflow.mesh.solid import Solid
from dgflow.setup.fields import Places, nodes_of, values_at
from dgflow.setup.geology import Geology
from dgflow.setup.regions import MISFIT
from dgflow.setup.soils import properties

_CHUNK = 1 << 19  # elements examined at once
_MOST_NAMED = 5  # in a note
_SHOWN = 5e-5  # a smaller change would be printed as 0.00 %


class _Volumes(NamedTuple):
    got: float  # m3
    asked: float

    @property
    def misfit(self) -> float:
        return abs(self.got - self.asked) / (self.asked or self.got or 1.0)

    @property
    def change(self) -> str:
        percent = 100 * self.misfit * np.sign(self.got - self.asked)
        return f"{round(percent, 2) + 0.0:+.2f} %"


class Survey:
    def __init__(self, case: Case, geology: Geology, cell_areas: Floats) -> None:
        self._case, self._geology, ground = case, geology, geology.ground
        self._regions = [geology.soils, *geology.zones]
        # m3 of each soil, and then of the `where` of each zone of the initial state
        self._got, self._asked = np.zeros((2, len(case.soil) + len(geology.zones)))
        self._units = dict.fromkeys(ground.strata.beds if ground.strata else (), 0.0)
        self._unused = set(range(1, len(case.initial.states)))
        self._top_head = 0.0  # the highest pressure head that is given at the ground, m
        cells = np.arange(len(cell_areas))
        for chunk in np.array_split(
            cells, min(len(cells) * ground.count // _CHUNK + 1, len(cells))
        ):
            self._examine(chunk, cell_areas[chunk, None] * np.diff(ground.cell_faces(chunk)))
        self.volumes = self._got[: len(case.soil)]
        self._refuse_empty_regions()

    def _examine(self, cells: Ints, volume: Floats) -> None:
        case, geology, strata = self._case, self._geology, self._geology.ground.strata
        elements = geology.ground.elements(cells)
        number, states, zoned, depth = geology.under(elements)
        got = [summed(number.ravel(), volume.ravel(), len(case.soil))]
        got += [np.array([volume[chosen].sum()]) for chosen in zoned]
        self._got += np.concatenate(got)
        self._asked += np.concatenate(
            [
                r.volumes(cells) if r.may_misfit else g
                for r, g in zip(self._regions, got, strict=True)
            ]
        )
        for name in self._units:
            assert strata
            self._units[name] += volume[strata.holds(name, cells, depth)].sum()
        limits = np.zeros((2, *number.shape))
        for index in np.unique(number).tolist():
            found = properties(case.soil[index], f"soil.{index}", elements, number == index)
            for limit, name in zip(limits, ("theta_r", "theta_s"), strict=True):
                limit[number == index] = found[name]
        for index, (label, state) in enumerate(case.initial.states.items()):
            if (used := states == index).any():
                self._unused.discard(index)
                self._check_state(state, label, elements, used, limits)

    def _check_state(
        self, state: State, label: str, elements: Places, used: Mask, limits: Floats
    ) -> None:
        """`limits` are the elements' theta_r and theta_s."""
        if (name := state.quantity) is None:
            return
        nodes, cells = nodes_of(elements.footprint.cells[elements.ids])
        faces = self._geology.ground.faces(nodes)
        values = np.broadcast_to(values_at(state, name, label, faces), faces.z.shape)
        corners = np.where(cells < 0, cells[:, :1], cells)
        if name == "pressure_head":
            self._top_head = values[corners[used[:, 0]], 0].max(initial=self._top_head)
            return
        ends = np.stack([values[:, :-1], values[:, 1:]], axis=1)[corners]
        low, high = limits / limits[1] if name == "saturation" else limits
        for fault, limit, bad in (
            ("exceed the soil's residual", low, ends.min(axis=(1, 2)) <= low),
            ("not exceed the soil's saturated", high, ends.max(axis=(1, 2)) > high),
        ):
            if (bad & used).any():
                row, level = np.argwhere(bad & used)[0]
                raise InputError(
                    f"{label}.{name}: must {fault} {name.replace('_', ' ')}, which is "
                    f"{limit[row, level]:.4g} at {elements.name(row, level)}"
                )

    def _refuse_empty_regions(self) -> None:
        for index in np.flatnonzero(self.volumes == 0).tolist():
            if (soil := self._case.soil[index]).where is not None:
                raise InputError(
                    f'soil.{index}.where: "{soil.name}" holds the centre of no element, or '
                    "later soils cover it all; check the region, or refine the mesh"
                )
        if self._unused:
            raise InputError(
                f"initial.zone.{min(self._unused) - 1}: it holds the centre of no element, or "
                "later zones cover it all; check the region, or refine the mesh"
            )

    def _from_file(self) -> dict[str, _Volumes]:
        """Of a mesh of volumes, and of the groups in it that the case names."""
        if not isinstance(solid := self._geology.ground.footprint, Solid):
            return {}
        volumes = solid.shell.volumes
        return {"the whole mesh": _Volumes(self.volumes.sum(), volumes.sum())} | {
            f'group "{name}"': _Volumes(got, volumes[solid.shell.units[name]].sum())
            for name, got in self._units.items()
        }

    def _by_region(self) -> dict[str, _Volumes]:
        case = self._case
        names = [f'soil "{soil.name}"' for soil in case.soil] + list(case.initial.states)[1:]
        return dict(zip(names, map(_Volumes, self._got, self._asked), strict=True))

    def describe(self) -> list[str]:
        lines = []
        for soil, one in zip(self._case.soil, self._by_region().values(), strict=False):
            share = 100 * one.got / self.volumes.sum()
            lines.append(f"soil {soil.name}: {share:.3g} % of the volume, {one.got:,.6g} m3")
            if one.misfit > _SHOWN:
                lines[-1] += f", {one.change} from its region"
        return lines + [
            f"{name}: {one.got:,.6g} m3 on the layers, {one.change} from the file"
            for name, one in self._from_file().items()
        ]

    @property
    def notes(self) -> list[str]:
        case, notes = self._case, []
        advice = "cells that fit, or finer ones, come closer"
        if isinstance(case.mesh.layers, tuple):
            advice += ", and a count of mesh.layers follows the horizons, which a list does not"
        if misfits := _misfits(self._by_region(), "asked"):
            notes.append(f"Regions take whole elements: {misfits} ({advice}).")
        if misfits := _misfits(self._from_file(), "in the file"):
            if case.mesh.depth is not None or case.mesh.base is not None:
                advice = f"the case replaces the file's base; {advice}"
            notes.append(f"The layers differ from the mesh file: {misfits} ({advice}).")
        if self._top_head > 0 and case.surface and case.initial.ponding is None and case.time.end:
            notes.append(
                f"The initial pressure head is up to {self._top_head:.3g} m at the ground, but no "
                "water stands there to hold it up; give initial.ponding."
            )
        return notes


def _misfits(volumes: dict[str, _Volumes], source: str) -> str:
    """The worst of those that are off."""
    off = [(name, one) for name, one in volumes.items() if one.misfit > MISFIT]
    words = [
        f"{name} has {one.got:,.4g} m3, {one.change} from the {one.asked:,.4g} m3 {source}"
        for name, one in sorted(off, key=lambda pair: -pair[1].misfit)[:_MOST_NAMED]
    ]
    if len(off) > _MOST_NAMED:
        words.append(f"{len(off) - _MOST_NAMED} more are less far off")
    return "; ".join(words)
