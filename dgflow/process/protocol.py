"""What the model asks of a process. Every call is collective."""

from typing import NamedTuple, Protocol

from dgflow.process.formula import Step
from dgflow.process.records import Fields, State


class Verdict(NamedTuple):
    """On an attempt at a step."""

    stands: bool
    room: float  # how many times longer the step could be


class Process(Protocol):
    def renew(self, start: State) -> None:
        """At t = 0, when the water has been given another state, or has found its steady one.

        `start` holds what else an earlier run hands on, by the names that it was saved under.
        """

    def horizon(self, time: float, reach: float) -> float:
        """The time, up to `reach`, that its forcing lets a step go to."""

    def jumps(self, time: float, last: float, end: float) -> bool:
        """Whether a step to `end` must forget the one before it, whose length was `last`."""

    def begin(self, step: Step, start: float, end: float) -> bool:
        """Takes the forcing of a step. False asks for that step again, at first order."""

    def attempt(self, step: Step) -> Verdict:
        """Sees the attempts of the processes before it, and leaves the accepted state alone."""

    def accept(self, step: Step, start: float, end: float) -> None:
        """Makes the last attempt the state."""

    def rates(self) -> dict[str, float]:
        """Of accounts, by name, at the end of the accepted step. Those of one name add up."""

    def readings(self) -> dict[str, float]:
        """Its stores and readings, by name."""

    def refine(
        self, sample: dict[str, float], time: float, end: float, last: dict[str, float]
    ) -> None:
        """May improve a row that was interpolated within the step that ended with the `last`."""

    def add_fields(self, fields: Fields) -> None: ...

    def warnings(self) -> dict[str, str]:
        """Their texts, by name. Not collective."""

    def trouble(self) -> str:
        """Where the last attempt was worst, and the likely cause."""

    def save(self, state: State) -> None: ...

    def restore(self, state: State) -> None: ...
