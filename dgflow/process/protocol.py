"""What the model asks of a process. Every call is collective."""

from typing import NamedTuple, Protocol

from dgflow.process.formula import Step
from dgflow.process.records import Fields, State


class Verdict(NamedTuple):
    """On an attempt at a step."""

    stands: bool
    room: float  # how many times longer the step could be


class Process(Protocol):
    @property
    def continuous(self) -> bool:
        """Whether its forcing may change at any time, unannounced."""

    def next_jump(self, time: float) -> float:
        """The first later time at which its forcing jumps."""

    def begin(self, step: Step, start: float, end: float) -> bool:
        """Takes the forcing of a step. False asks for that step again, at first order."""

    def attempt(self, step: Step) -> Verdict:
        """Sees the attempts of the processes before it, and leaves the accepted state alone."""

    def accept(self, step: Step, start: float, end: float) -> None:
        """Makes the last attempt the state."""

    def rates(self) -> dict[str, float]:
        """Of its accounts, by name, at the end of the accepted step."""

    def readings(self) -> dict[str, float]:
        """Its stores and readings, by name."""

    def add_fields(self, fields: Fields) -> None: ...

    def warnings(self) -> dict[str, str]:
        """Their texts, by name. Not collective."""

    def trouble(self) -> str:
        """Where the last attempt was worst, and the likely cause."""

    def save(self, state: State) -> None: ...

    def restore(self, state: State) -> None: ...
