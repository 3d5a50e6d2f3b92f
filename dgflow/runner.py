"""Runs a case from its start, or from a checkpoint, to its end."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from dgflow import __version__
from dgflow.case import Case
from dgflow.errors import InputError, SolverError
from dgflow.output import summary as summaries
from dgflow.output.checkpoint import INDEX, Checkpoint
from dgflow.output.folder import locked, refuse_if_taken
from dgflow.output.physics import Physics
from dgflow.output.recorder import Recorder
from dgflow.output.tables import NAMES
from dgflow.parallel.communicator import Communicator, world
from dgflow.parallel.failure import ending_all
from dgflow.parallel.threads import on_threads
from dgflow.progress import Progress
from dgflow.result import Result
from dgflow.setup.plan import Plan
from dgflow.signals import Interrupted, StopRequest
from dgflow.start import build_model, state_folder
from dgflow.time_loop import advance_to_end
from dgflow.wording import duration

if TYPE_CHECKING:
    from dgflow.model import Model

_COMPILING = "Compiling for this machine. Only the first run does this; it takes about a minute."


def run(
    case: Case,
    output: str | os.PathLike[str] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    quiet: bool = True,
) -> Result:
    """Runs a case, and writes its results in the folder `output` unless that is None.

    Raises InputError before anything is written, and SolverError or KeyboardInterrupt after
    saving the results so far. Under `mpiexec` every rank calls this and gets the same result.
    """
    began, comm = perf_counter(), world()
    folder = None if output is None else Path(output)
    if resume and (overwrite or folder is None):
        raise InputError("resume needs a folder of results, and cannot go with overwrite")
    with ending_all(comm), ExitStack() as held:
        with comm.together():
            plan, resumed = Plan(case), None
            if folder and comm.rank == 0:
                refuse_if_taken(folder, resume, overwrite)
                if folder.exists():
                    held.enter_context(locked(folder))
                resumed = _checkpoint_to_resume(plan, folder) if resume else None
                _keep_initial_state(case, folder)
        resumed = comm.bcast(resumed)

        def work(team: Communicator) -> Result:
            progress = Progress(quiet, team.rank)
            model = build_model(plan, team, lambda: progress.note(_COMPILING), resumed)
            with team.together():
                if folder and team.rank == 0 and not folder.exists():
                    held.enter_context(locked(folder))
                    refuse_if_taken(folder, resume, overwrite)
            return _Run(plan, model, team, folder, progress, began).finish(resumed)

        threads = case.solver.threads if comm.size == 1 else 1
        return on_threads(threads, work)[0] if threads > 1 else work(comm)


def _checkpoint_to_resume(plan: Plan, folder: Path) -> Checkpoint | None:
    """None if the run must start from the beginning."""
    if not (folder / INDEX).exists():
        return None
    checkpoint = Checkpoint.load(folder)
    end = plan.case.time.end
    if end is not None and end < checkpoint.time:
        raise InputError(
            f"time.end is {duration(end)}, but the run in {folder} has reached "
            f"{duration(checkpoint.time)}; a resumed run cannot end earlier"
        )
    Physics(plan).refuse_changes(checkpoint)
    if not checkpoint.ranks or plan.case.time.steady:
        return None
    checkpoint.check_sizes()
    return checkpoint


def _keep_initial_state(case: Case, folder: Path) -> None:
    if (earlier := state_folder(case)) and earlier.resolve() == folder.resolve():
        raise InputError(
            f"initial.state: {folder} is also where the results go, which would destroy the "
            "state; choose another folder for them"
        )


class _Run:
    """One rank's part, from a model that is ready to the last file."""

    def __init__(
        self,
        plan: Plan,
        model: "Model",
        comm: Communicator,
        folder: Path | None,
        progress: Progress,
        began: float,
    ) -> None:
        self._plan, self._model, self._comm, self._folder = plan, model, comm, folder
        self._progress, self._began = progress, began
        self._recorder = Recorder(folder, plan, model, comm)
        self._resumed_from = float(model.time)
        self._solving_since = perf_counter()
        self._steady: dict[str, Any] = {}

    def finish(self, resumed: Checkpoint | None) -> Result:
        model, comm, stop = self._model, self._comm, StopRequest()
        self._introduce()
        self._recorder.begin(resumed)
        self._recorder.write_summary(self._summary("interrupted", 0.0))
        self._solving_since = perf_counter()
        try:
            if self._plan.case.time.steady:
                self._solve_steady()
                summary = self._save("completed")
            else:
                with stop.listening():
                    case, progress = self._plan.case, self._progress
                    advance_to_end(case, model, self._recorder, comm, self._save, stop, progress)
                    summary = self._save(
                        "interrupted" if model.time < case.time.end else "completed"
                    )
        except SolverError as error:
            self._save("failed", str(error))
            raise
        except OSError as error:
            with suppress(OSError):
                self._recorder.write_summary(self._summary("failed", self._solving(), str(error)))
            raise
        finally:
            self._progress.close()
            self._progress.warn(model.warnings)
        if summary["status"] == "interrupted":
            advice = "; carry on with --resume" if self._folder else ""
            message = f"interrupted at {duration(model.time)}{advice}"
            raise Interrupted(message, max(comm.allgather(stop.number)))
        self._conclude(summary)
        with comm.together():
            content = self._recorder.tables.content
            result = Result(summary, {n: content(n) for n in NAMES[:3]}) if comm.rank == 0 else None
        return next(filter(None, comm.allgather(result)))

    def _solve_steady(self) -> None:
        rates = {name: float(rate) for name, rate in self._model.solve_steady().items()}
        self._steady = summaries.steady_summary(rates)
        sample = self._model.sample(0.0)
        stored = sample.balance.surface_storage + sample.balance.subsurface_storage
        self._recorder.tables.initial_storage = float(stored)
        self._recorder.samples.append((0.0, sample))
        if self._plan.case.output.fields_every:
            self._recorder.write_fields()

    def _solving(self) -> float:
        return perf_counter() - self._solving_since

    def _save(self, status: str = "interrupted", message: str | None = None) -> dict[str, Any]:
        """A run that is still going says `interrupted`, which stays true if it is killed."""
        solve_s = self._solving()
        self._recorder.write_checkpoint()
        summary = self._summary(status, solve_s, message)
        self._recorder.write_summary(summary)
        return summary

    def _summary(self, status: str, solve_s: float, message: str | None = None) -> dict[str, Any]:
        model, tables = self._model, self._recorder.tables
        return {
            "format": summaries.FORMAT,
            "status": status,
            **({"message": message} if message else {}),
            "version": __version__,
            "title": self._plan.case.title,
            "ranks": self._comm.size,
            "dofs": int(self._plan.dofs),
            "time_s": float(model.time),
            "resumed_from_s": self._resumed_from,
            "wall_s": perf_counter() - self._began,
            "solve_s": solve_s,
            **model.statistics(),
            **summaries.water_summary(
                tables.totals, self._recorder.outlets, tables.initial_storage
            ),
            **self._steady,
            "warnings": list(model.warnings),
        }

    def _introduce(self) -> None:
        parts = [f"{self._plan.dofs:,} unknowns"]
        if self._comm.size > 1:
            parts.append(f"in {self._comm.size} parts")
        if self._resumed_from:
            parts.append(f"resumed at {duration(self._resumed_from)}")
        self._progress.note(f"{self._plan.case.title or 'Running'} ({', '.join(parts)})")

    def _conclude(self, summary: dict[str, Any]) -> None:
        lines = summaries.in_words(summary)
        width = max(len(label) for label, _ in lines)
        self._progress.note(f"Completed in {summary['wall_s']:.1f} s, {summary['steps']:,} steps")
        for label, text in lines:
            self._progress.note(f"  {label:{width}}  {text}")
        if self._folder:
            self._progress.note(f"Results are in {self._folder}")
