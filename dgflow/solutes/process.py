"""Solutes as a process. They follow each step of the water, and have no say in it."""

import math
from collections import Counter

from dgflow.carrying.carriage import BETWEEN_STOPS, Carriage
from dgflow.process.declaration import Sample
from dgflow.process.formula import Step
from dgflow.process.protocol import Verdict
from dgflow.process.records import Fields, Remembering, State
from dgflow.setup.solutes import initial_values
from dgflow.solutes.decay import families
from dgflow.solutes.declaration import field_names
from dgflow.solutes.family import Family, Member
from dgflow.solutes.media import Media
from dgflow.solutes.sources import Sources

_DOUBTED = 0.01  # of the mass, as a defect


class Solutes:
    """One rank's share. It fulfils `Process`, whose methods are explained there."""

    def __init__(self, carriage: Carriage, counts: Counter[str]) -> None:
        assembly, nodes, volumes = carriage.assembly, carriage.nodes, carriage.volumes
        case = self._case = assembly.plan.case
        self._assembly, self._carriage, self._counts = assembly, carriage, counts
        counts.update(solute_steps=0, rejected_solute_steps=0, solute_sweeps=0)
        self.nodes, self.volumes, self._scheme = nodes, volumes, carriage.scheme
        self._media = Media(assembly, nodes, volumes)
        self.members = [
            Member(one, Sources(assembly, nodes, volumes, index), self._media.holding(one), nodes)
            for index, one in enumerate(case.solute)
        ]
        self._families = [
            Family(case, [self.members[index] for index in family], carriage, counts)
            for family in families(case.solute)
        ]
        largest = max(len(family.members) for family in self._families)
        self._operators = [self._scheme.new_operator() for _ in range(largest)]
        self._assembled: list[object] = []  # the medium that each was last assembled for
        for index, member in enumerate(self.members):
            with assembly.system.comm.together():
                given = initial_values(case, index, assembly.plan.ground, assembly.part.nodes.ids)
            nodes.from_faces(given, member.value)
        self._open()

    def renew(self, start: State) -> None:
        nodes, soil = self.nodes, self._assembly.system.soil
        for member in self.members:
            if soil and (key := f"value.{member.solute.name}") in start.lines:
                nodes.from_lines(start.lines[key], soil.grid.volume, member.value)
            if (key := f"value.{member.solute.name}") in start.nodes:
                nodes.table(member.value)[: nodes.own, 0] = start.nodes[key]
            nodes.share(member.value)
        self._open()

    def _open(self) -> None:
        self._carriage.open()
        self._take_flows()
        for family in self._families:
            family.open()

    def _take_flows(self) -> None:
        self._media.renew()
        self._assembled = [None] * len(self._operators)
        self._dries = self._assembly.system.comm.any(bool(self.volumes.flows.vapour.any()))

    def horizon(self, time: float, reach: float) -> float:
        if not self._case.time.steady:
            return reach
        return min(reach, time + BETWEEN_STOPS * min(one.proposal for one in self._families))

    def jumps(self, time: float, last: float, end: float) -> bool:
        return False

    def begin(self, step: Step, start: float, end: float) -> bool:
        return True

    def attempt(self, step: Step) -> Verdict:
        return Verdict(True, math.inf)

    def accept(self, step: Step, start: float, end: float) -> None:
        if not self._case.time.steady:
            self._carriage.follow(step, end)
            self._take_flows()
        for family in self._families:
            for slot, member in enumerate(family.members):
                if self._assembled[slot] != (key := self._media.key(member.solute)):
                    self._scheme.assemble(self._media.of(member.solute), self._operators[slot])
                    self._assembled[slot] = key
            family.advance(self._operators, start, end, self._dries)
        self._counts["solute_sweeps"] += self._scheme.sweeps
        self._scheme.sweeps = 0

    def rates(self) -> dict[str, float]:
        """None: its accounts are summed over its own sub-steps, and are among its readings."""
        return {}

    def readings(self) -> dict[str, float]:
        return {name: value for one in self._families for name, value in one.trail.last().items()}

    def refine(self, sample: Sample, time: float, end: float, last: Sample) -> None:
        for family in self._families:
            sample |= family.trail.at(time)

    def add_fields(self, fields: Fields) -> None:
        for member in self.members:
            in_soil, on_ground = field_names(member.solute)
            if self._case.soil:
                fields.lines[in_soil] = self.nodes.on_lines(member.value)
            if self._case.surface:
                fields.nodes[on_ground] = self.nodes.table(member.value)[: self.nodes.own, 0].copy()

    def warnings(self) -> dict[str, str]:
        names = [one.members[0].solute.name for one in self._families if one.defect > _DOUBTED]
        text = (
            f"the concentrations of {', '.join(names)} have missed the conserved mass by over "
            f"{100 * _DOUBTED:g} %; try a smaller solver.tolerance"
        )
        return {"solutes": text} if names else {}

    def trouble(self) -> str:
        return "in the solutes"

    def _parts(self) -> dict[str, Remembering]:
        parts: dict[str, Remembering] = {}
        for family in self._families:
            name = family.members[0].solute.name
            parts |= {f"family.{name}": family, f"trail.{name}": family.trail}
        return parts

    def save(self, state: State) -> None:
        for family in self._families:
            family.trail.forget()
        state.keep(self._parts())
        if not len(state.line_ids):  # only the scalars are asked for
            return
        self.volumes.save(state)
        for member in self.members:
            for name in ("mass", "value"):
                own = self.nodes.table(getattr(member, name))[: self.nodes.own]
                state.nodes[f"{name}.{member.solute.name}"] = own.copy()
            if self._case.soil:  # for a run that starts from this one
                state.lines[f"value.{member.solute.name}"] = self.nodes.on_lines(member.value)

    def restore(self, state: State) -> None:
        state.hand_back(self._parts())
        self._carriage.restore(state)
        self._take_flows()
        for member in self.members:
            for name in ("mass", "value"):
                own = self.nodes.table(getattr(member, name))[: self.nodes.own]
                own[...] = state.nodes[f"{name}.{member.solute.name}"]
            self.nodes.share(member.value)
