"""A steady flow through time: it is solved once, and then other processes step on it."""

import math

from dgflow.process.declaration import Sample
from dgflow.process.formula import Step
from dgflow.process.protocol import Verdict
from dgflow.process.records import State
from dgflow.water.flow import Water


class SteadyWater(Water):
    SAVED = ("steady", "constant_rates", "constant_readings")
    steady: dict[str, float] | None = None
    constant_rates: dict[str, float] | None = None
    constant_readings: dict[str, float] | None = None

    def solve_steady(self) -> dict[str, float]:
        """A run that was resumed has the answer already."""
        if self.steady is None:
            self.steady = super().solve_steady()
            self.constant_rates, self.constant_readings = super().rates(), super().readings()
        return self.steady

    def horizon(self, time: float, reach: float) -> float:
        return reach

    def jumps(self, time: float, last: float, end: float) -> bool:
        return False

    def begin(self, step: Step, start: float, end: float) -> bool:
        return True

    def attempt(self, step: Step) -> Verdict:
        return Verdict(True, math.inf)

    def accept(self, step: Step, start: float, end: float) -> None:
        pass

    def rates(self) -> dict[str, float]:
        return self.constant_rates or {}

    def readings(self) -> dict[str, float]:
        return self.constant_readings or super().readings()

    def refine(self, sample: Sample, time: float, end: float, last: Sample) -> None:
        pass

    def save(self, state: State) -> None:
        super().save(state)
        state.keep({"steady": self})

    def restore(self, state: State) -> None:
        super().restore(state)
        state.hand_back({"steady": self})
