"""Runs a case from its start, or from a checkpoint, to its end."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from dgflow import __version__
from dgflow.case import Case
from dgflow.driver.progress import Progress
from dgflow.driver.result import Result
from dgflow.driver.signals import Interrupted, StopRequest
from dgflow.driver.start import build_model, doubts_of_start, make_plan
from dgflow.driver.time_loop import advance_to_end
from dgflow.errors import InputError, SolverError
from dgflow.output import summary as summaries
from dgflow.output.checkpoint import Checkpoint
from dgflow.output.files import read_versioned
from dgflow.output.folder import SUMMARY, locked, refuse_if_taken, refuse_to_destroy_input
from dgflow.output.recorder import Recorder
from dgflow.output.resume import checkpoint_to_resume
from dgflow.parallel.communicator import Communicator, world
from dgflow.parallel.cores import threads_worth
from dgflow.parallel.failure import ending_all
from dgflow.readers.progress import listening
from dgflow.setup.plan import Plan
from dgflow.water.declaration import WATER
from dgflow.wording import duration

if TYPE_CHECKING:
    from dgflow.model.model import Model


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
    if not isinstance(case, Case):
        raise TypeError(f"run takes a Case, such as dgflow.Case.load(path), not {case!r}")
    if resume and (overwrite or output is None):
        raise InputError("resume needs a folder of results, and cannot go with overwrite")
    return run_case(case, None, None if output is None else Path(output), resume, overwrite, quiet)


def run_case(
    case: Case, source: Path | None, folder: Path | None, resume: bool, overwrite: bool, quiet: bool
) -> Result:
    """`source` is the case's file. A run from one is a command's, and may choose its threads."""
    began, comm = perf_counter(), world()
    with ending_all(comm), ExitStack() as held:
        with comm.together():
            if folder and comm.rank == 0:
                refuse_if_taken(folder, resume, overwrite)
                refuse_to_destroy_input(folder, case)
                if existed := folder.exists():
                    held.enter_context(locked(folder))
        telling = Progress(quiet, comm.rank)
        with comm.together(), listening(telling.note):
            plan, resumed = make_plan(case, source), None
            plan.look_ahead()
            if folder and resume and comm.rank == 0:
                resumed = checkpoint_to_resume(plan, folder)
            if source and comm.rank == 0:
                _tell_what_was_read(plan, telling)
        resumed = comm.bcast(resumed)

        def work(team: Communicator) -> Result:
            progress = Progress(quiet, team.rank)
            model = build_model(plan, team, quiet, resumed)
            with team.together():
                if folder and team.rank == 0 and not existed:
                    held.enter_context(locked(folder))
                    refuse_if_taken(folder, False, overwrite)  # by a run that started meanwhile
            return _Run(plan, model, team, comm.size, folder, progress, began).finish(resumed)

        threads = case.solver.threads
        if source and "threads" not in case.solver.model_fields_set:
            threads = _threads_so_far(resumed) or threads_worth(plan.dofs)
        threads = min(threads, len(plan.footprint.cells)) if comm.size == 1 else 1
        if threads == 1:
            return work(comm)
        from dgflow.parallel.threads import on_threads  # it has a kernel, and numba loads slowly

        return on_threads(threads, work)[0]


def _tell_what_was_read(plan: Plan, progress: Progress) -> None:
    """Observations that cannot be scored stop no run: they may be mended before its report."""
    accounts = dict(plan.series.accounts)
    try:
        for key, observed in plan.observations().items():
            accounts[key] = observed.account
            progress.warn({doubt: doubt for doubt in observed.doubts})
    except InputError as error:
        progress.warn(
            {"observed": f"{error}. The run goes on, but its report will need that mended"}
        )
    for key, account in accounts.items():
        progress.note(f"read {key}: {account}")


def _threads_so_far(resumed: Checkpoint | None) -> int | None:
    """On as many again, a run goes on bit for bit. None if it ran under MPI, or not at all."""
    if resumed:
        with suppress(InputError):
            if read_versioned(resumed.folder / SUMMARY, summaries.FORMAT).get("ranks") == 1:
                return resumed.ranks
    return None


class _Run:
    """One rank's or thread's part, from a model that is ready to the last file."""

    def __init__(
        self,
        plan: Plan,
        model: "Model",
        comm: Communicator,
        ranks: int,
        folder: Path | None,
        progress: Progress,
        began: float,
    ) -> None:
        self._plan, self._model, self._comm, self._folder = plan, model, comm, folder
        self._progress, self._began = progress, began
        self._ranks, self._threads = ranks, comm.size // ranks
        self._recorder = Recorder(folder, plan, model, comm)
        self._doubts = {note: note for note in plan.notes} | doubts_of_start(plan.case)
        self._resumed_from = float(model.time)
        self._solving_since = perf_counter()
        self._steady: dict[str, Any] = {}

    def finish(self, resumed: Checkpoint | None) -> Result:
        case, model, comm, stop = self._plan.case, self._model, self._comm, StopRequest()
        recorder, progress = self._recorder, self._progress
        self._introduce()
        recorder.begin(resumed)
        recorder.write_summary(self._summary("interrupted", 0.0))
        self._solving_since = perf_counter()
        try:
            if case.time.steady:
                self._solve_steady(resumed is not None)
            if not case.time.end:
                summary = self._save("completed")
            else:
                with stop.listening():
                    advance_to_end(case, model, recorder, comm, self._save, stop, progress)
                    summary = self._save(
                        "interrupted" if model.time < case.time.end else "completed"
                    )
        except SolverError as error:
            self._save("failed", str(error))
            raise
        except Exception as error:
            recorder.abandon(error)
            raise
        finally:
            progress.close()
            progress.warn(self._warnings())
        if summary["status"] == "interrupted":
            advice = "; carry on with --resume" if self._folder else ""
            message = f"interrupted at {duration(model.time)}{advice}"
            raise Interrupted(message, max(comm.allgather(stop.number)))
        self._conclude(summary)
        with comm.together():
            names = model.declaration.tables if comm.rank == 0 else ()
            tables = {name: recorder.tables.content(name) for name in names}
        return Result(*comm.bcast((summary, tables)))

    def _solve_steady(self, resumed: bool) -> None:
        model = self._model
        rates = model.water.solve_steady() if resumed else model.solve_steady()
        self._steady = summaries.steady_summary(rates, model.ledger.initial[WATER.name])
        if self._plan.case.time.end:  # solutes or heat move on it, and their time loop writes
            return
        self._recorder.samples.append((0.0, self._model.sample(0.0)))
        if self._plan.case.output.fields_every:
            self._recorder.write_fields()

    def _warnings(self) -> dict[str, str]:
        return self._doubts | self._recorder.warnings | self._model.warnings()

    def _save(self, status: str = "interrupted", message: str | None = None) -> dict[str, Any]:
        """A run that is still going says `interrupted`, which stays true if it is killed."""
        solve_s = perf_counter() - self._solving_since
        self._recorder.write_checkpoint()
        summary = self._summary(status, solve_s, message)
        self._recorder.write_summary(summary)
        return summary

    def _summary(self, status: str, solve_s: float, message: str | None = None) -> dict[str, Any]:
        model, recorder = self._model, self._recorder
        return {
            "format": summaries.FORMAT,
            "status": status,
            **({"message": message} if message else {}),
            "version": __version__,
            "title": self._plan.case.title,
            "ranks": self._ranks,
            "threads": self._threads,
            "dofs": int(self._plan.dofs),
            "time_s": float(model.time),
            "resumed_from_s": self._resumed_from,
            "wall_s": perf_counter() - self._began,
            "solve_s": solve_s,
            **model.statistics(),
            **recorder.totals.summary(model.ledger.initial),
            **self._steady,
            **summaries.of_series(self._plan.series),
            "warnings": list(self._warnings().values()),
        }

    def _introduce(self) -> None:
        parts = [f"{self._plan.dofs:,} unknowns"]
        if self._comm.size > 1:
            parts.append(f"{self._comm.size} {'ranks' if self._ranks > 1 else 'threads'}")
        if self._resumed_from:
            parts.append(f"resumed at {duration(self._resumed_from)}")
        self._progress.note(f"{self._plan.case.title or 'Running'} ({', '.join(parts)})")
        self._progress.warn(self._warnings())

    def _conclude(self, summary: dict[str, Any]) -> None:
        lines = summaries.in_words(summary, self._model.declaration)
        width = max(len(label) for label, _ in lines)
        steps = "" if self._steady else f", {summary['steps']:,} steps"
        self._progress.note(f"Completed in {summary['wall_s']:.1f} s{steps}")
        for label, text in lines:
            self._progress.note(f"  {label:{width}}  {text}")
        if self._folder:
            self._progress.note(f"Results are in {self._folder}")
