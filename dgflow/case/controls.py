"""The tables that say how long to run, how, and what to record."""

from datetime import datetime
from typing import Annotated, Literal

from dgflow.case.rules import Choice, Count, Date, Duration, Flag, Name, Number, Table
from dgflow.case.section import BadKey, Section, key
from dgflow.case.tables import SeriesFile
from dgflow.readers.units import DIFFUSIVITY, LENGTH, TIME

GROUND_FLOWS = ("evaporation", "transpiration", "infiltration", "exfiltration")  # in flows.csv


class Time(Section):
    """The span of the run."""

    end: Annotated[float, Number(TIME, above=0, most=1e13)] = key(
        "The length of the run; required unless `steady` with no solute or heat."
    )
    start: Annotated[datetime | None, Date()] = key(
        "The calendar date of t = 0; by default the first date of the forcing."
    )
    steady: Annotated[bool, Flag()] = key(
        "Solve for the steady flow under the forcing at t = 0. It carries solutes and heat until "
        "`end`.",
        False,
    )
    max_step: Duration = key("A cap on the time step.")
    step: Duration = key("A fixed time step.")

    def _check(self) -> None:
        self._one_of("step", "max_step", required=False)
        if not self.steady:
            self._require("unless steady = true", "end")
        self._fill(end=0.0)
        for name in self._given("step", "max_step"):
            if self.end > 1e9 * getattr(self, name):
                raise BadKey(name, "would take more than 1e9 steps", getattr(self, name))


class Solver(Section):
    """The numerical method. No case should need more than `tolerance`."""

    scheme: Annotated[
        Literal["auto", "explicit", "implicit"], Choice("auto", "explicit", "implicit")
    ] = key("The predictor; `auto` is the implicit one.", "auto")
    tolerance: Annotated[float, Number(least=1e-12, below=1)] = key(
        "Trades time for accuracy.", 1e-3
    )
    threads: Annotated[int, Count(1, 1024)] = key(
        "Threads of a run without MPI. Unless given, `dgflow run` uses as many as gain.", 1
    )
    order: Annotated[int, Count(1, 2)] = key("Of accuracy; 1 is the paper's scheme.", 2)
    penalty: Annotated[float, Number(above=0)] = key("The factor of the interior penalty.", 2.0)
    substeps: Annotated[int | None, Count(1, 1_000_000)] = key(
        "Explicit sub-steps in a step, the paper's m; found by default."
    )
    smoothing: Annotated[int | None, Count(0, 1_000_000)] = key(
        "Passes of the smoother, the paper's q."
    )
    feedback: Annotated[float, Number(least=0, most=1)] = key(
        "The share of the defect θ − θ(ψ) fed back in a step.", 0.5
    )
    tau: Annotated[float | None, Number(DIFFUSIVITY, above=0)] = key(
        "τ of the explicit predictor's capacity max(C, K/τ); found by default."
    )
    limit_substeps: Annotated[bool, Flag()] = key("Limit slopes in every sub-step too.", False)
    coefficients: Annotated[
        Literal["nodal", "clipped", "plain"], Choice("nodal", "clipped", "plain")
    ] = key("The surface's influence coefficients.", "nodal")


class Probe(Section):
    """A point whose state goes into `probes.csv`."""

    name: Annotated[str, Name()] = key("Heads its columns; by default `probe`, `probe_2`, ...", "")
    x: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column.")
    y: Annotated[float | None, Number(LENGTH)] = key("Not needed in a column or a section.")
    depth: Annotated[float | None, Number(LENGTH, least=0)] = key("Below the ground; 0 by default.")
    z: Annotated[float | None, Number(LENGTH)] = key("The elevation, in place of `depth`.")

    def _check(self) -> None:
        self._one_of("depth", "z", required=False)
        if self.z is None:
            self._fill(depth=0.0)


class Output(Section):
    """What is written, and how often."""

    every: Annotated[float, Number(TIME, above=0)] = key(
        "Between rows of the CSV files; by default a round time that gives at least 100."
    )
    fields_every: Duration = key("Between fields; none are written by default.")
    checkpoint_every: Duration = key("Between checkpoints.")
    flows: Annotated[bool | None, Flag()] = key("Write `flows.csv`, the total by each way.")
    observed: Annotated[SeriesFile | None, Table(SeriesFile, "file")] = key(
        "Measured discharge, or runoff as a depth or rate, for the report. It may have gaps."
    )
