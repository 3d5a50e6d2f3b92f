"""Everything that one run writes, in an order that a kill at any moment cannot spoil."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dgflow.output import folder as names
from dgflow.output.checkpoint import Checkpoint, Network, described
from dgflow.output.fields import NETCDF, FieldWriter
from dgflow.output.files import append, ending, write_text
from dgflow.output.resume import Physics
from dgflow.output.summary import Totals
from dgflow.output.tables import Tables
from dgflow.parallel.communicator import Communicator
from dgflow.process.declaration import Sample
from dgflow.setup.plan import Plan

if TYPE_CHECKING:
    from dgflow.model.model import Model


class Recorder:
    """The first rank writes all but the soil's fields and state, but every rank must call."""

    def __init__(self, folder: Path | None, plan: Plan, model: "Model", comm: Communicator) -> None:
        case, start = plan.case, plan.series.start
        self._folder, self._plan, self._model, self._comm = folder, plan, model, comm
        self.tables, self.totals = (
            Tables(folder, model.declaration, start),
            Totals(model.declaration, plan.gauges),
        )
        self.samples: list[tuple[float, Sample]] = []  # waiting for `flush`, each with its time
        self.steps: list[tuple[float, float]] = []
        self.resumed = False
        self.warnings: dict[str, str] = {}
        self._summary: dict[str, Any] = {}
        if folder:
            self._fields = FieldWriter(folder, plan, model.declaration.fields, comm)
            self._physics = Physics(plan)
            if case.output.fields_every and not self._fields.netcdf:
                self.warnings[NETCDF] = f"{NETCDF} is not written: that needs `pip install netCDF4`"

    def begin(self, resumed: Checkpoint | None) -> None:
        """Empties the folder, or takes it back to a checkpoint."""
        folder, self.resumed = self._folder, resumed is not None
        if folder is None:
            return
        case = self._plan.case
        self._checkpoint = resumed or Checkpoint(
            folder,
            self._physics.until(0.0),
            bool(case.soil),
            case.surface is not None,
            described(self._model.declaration),
        )
        with self._comm.together():
            if self._comm.rank == 0:
                (folder / names.SUMMARY).unlink(missing_ok=True)
                if resumed:
                    names.remove_report(folder)
                    self.tables.rewind(resumed.written["sizes"])
                    self.totals.kept = resumed.written["totals"]
                else:
                    self._checkpoint.commit()
                    names.remove_results(folder)
                    self._checkpoint.save_ground(self._plan.footprint, self._network())
                write_text(folder / names.CASE, case.to_toml())
            if resumed:
                self._fields.rewind(resumed.written["fields"], resumed.written["sizes"].get(NETCDF))

    def _network(self) -> Network | None:
        if not (rivers := self._plan.rivers):
            return None
        return Network(
            rivers.courses.nodes, rivers.courses.length, rivers.courses.drained, rivers.bed
        )

    def flush(self, durable: bool = False) -> None:
        with self._comm.together():
            if self._comm.rank == 0:
                for time, sample in self.samples:
                    self.totals.add(time, sample, self._model.ledger.initial)
                self.tables.write(self.samples, self.steps, durable)
        self.samples.clear()
        self.steps.clear()

    def write_fields(self) -> None:
        if self._folder:
            self._fields.write(float(self._model.time), self._model.fields())

    def write_checkpoint(self) -> None:
        self.flush(durable=True)
        folder, written = self._folder, {}
        if folder is None:
            return
        with self._comm.together():
            if self._comm.rank == 0:
                files = list(self.tables.files)
                if self._fields.times and self._fields.netcdf:
                    files.append(NETCDF)
                    append(folder / NETCDF, b"", durable=True)
                sizes = {name: (folder / name).stat().st_size for name in files}
                written = {
                    "sizes": sizes,
                    "endings": {name: ending(folder / name, sizes[name]) for name in files},
                    "totals": self.totals.kept,
                    "fields": self._fields.times,
                }
                solved = self._physics.until(self._model.time)
                self._checkpoint = replace(self._checkpoint, physics=solved)
        self._checkpoint = self._checkpoint.followed_by(self._model.state(), written, self._comm)

    def write_summary(self, summary: dict[str, Any]) -> None:
        self._summary = summary
        with self._comm.together():
            self._store_summary()

    def abandon(self, error: Exception) -> None:
        """Saves what it can, without the other ranks, after an error in the middle of a step."""
        self._summary |= {"status": "failed", "message": str(error) or type(error).__name__}
        with suppress(OSError):
            if self._comm.rank == 0 and not isinstance(error, OSError):
                self.tables.write(self.samples, self.steps)
            self._store_summary()

    def _store_summary(self) -> None:
        if self._folder and self._comm.rank == 0:
            text = json.dumps(self._summary, indent=2, default=lambda value: value.tolist())
            write_text(self._folder / names.SUMMARY, text + "\n")
