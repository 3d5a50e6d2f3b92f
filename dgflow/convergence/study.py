"""Runs a case as given, then with each refinement alone, and says what they show."""

import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from dgflow.case import Case
from dgflow.convergence.columns import curves_of
from dgflow.convergence.cost import cost, costs_in_words, time_in_words
from dgflow.convergence.findings import Done, Findings
from dgflow.convergence.folder import holds_this_run, refuse_other_rows, store
from dgflow.convergence.refinements import LEVELS, Refined, refined, refinements
from dgflow.driver.progress import Progress, aligned, briefly
from dgflow.driver.result import Result
from dgflow.driver.runner import run_case
from dgflow.driver.signals import Interrupted
from dgflow.driver.start import make_plan
from dgflow.errors import InputError, SolverError
from dgflow.model.processes import declare
from dgflow.output import convergence
from dgflow.output.folder import CURVES, ESTIMATE, locked
from dgflow.parallel.communicator import Communicator, world
from dgflow.parallel.failure import ending_all
from dgflow.setup.plan import Plan


def converge(
    case: Case,
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    quiet: bool = True,
) -> dict[str, Any]:
    """Estimates how far a case's results are from their limit; returns as in convergence.json.

    Writes that and the case's results in the folder `output`, unless that is None. Under
    `mpiexec` every rank calls this and gets the same estimate.
    """
    if not isinstance(case, Case):
        raise TypeError(f"converge takes a Case, such as dgflow.Case.load(path), not {case!r}")
    return study_case(case, None, None if output is None else Path(output), overwrite, quiet)


def study_case(
    case: Case, source: Path | None, folder: Path | None, overwrite: bool, quiet: bool
) -> dict[str, Any]:
    """`source` is the case's file."""
    comm = world()
    with ending_all(comm), ExitStack() as held:
        kept, home = False, folder if comm.rank == 0 else None
        with comm.together():
            plan = make_plan(case, source)
            if home and (kept := holds_this_run(home, plan, overwrite)):
                held.enter_context(locked(home))
        study = _Study(plan, source, comm, quiet)
        result = study.run_as_given(None if comm.bcast(kept) else folder, overwrite)
        with comm.together():
            if home and not kept:
                held.enter_context(locked(home))
            if home:
                refuse_other_rows(home, plan, study.given)
        study.run_refined()
        return study.conclude(result, home)


class _Study:
    given: Done

    def __init__(self, plan: Plan, source: Path | None, comm: Communicator, quiet: bool) -> None:
        self._plan, self._source, self._comm, self._quiet = plan, source, comm, quiet
        self._progress, self._declared = Progress(quiet, comm.rank), declare(plan.case)
        with comm.together():
            found = refinements(plan) if comm.rank == 0 else ({}, [])
        ladders, self._notes = comm.bcast(found)
        self._done: dict[str, list[Done]] = {kind: [] for kind in ladders}
        self._stopped_by = 0  # a signal
        # The cheapest first, so that stopping early loses least.
        runs = (run for ladder in ladders.values() for run in ladder)
        self._runs = sorted(runs, key=lambda run: (run.level, cost(run, plan)))
        if not self._runs:
            raise InputError(f"nothing in this case can be refined: {'; '.join(self._notes)}")
        self._progress.note("\n".join(costs_in_words(self._runs, plan)))
        self._warn(self._notes)

    def run_as_given(self, folder: Path | None, overwrite: bool) -> Result:
        try:
            result = run_case(self._plan.case, self._source, folder, False, overwrite, self._quiet)
        except Interrupted as stop:
            advice = "; `dgflow run --resume` finishes the case as given" if folder else ""
            raise Interrupted(f"interrupted before any estimate{advice}", stop.number) from None
        run = Refined("as given", 0, [], self._plan.dofs)
        self.given = Done(run, curves_of(result, self._declared), result.summary)
        return result

    def run_refined(self) -> None:
        solve_s = self.given.summary["solve_s"]
        self._progress.note(time_in_words(self._runs, self._plan, solve_s))
        for run in chain(self._runs, self._further_runs()):
            if len(self._done[run.kind]) < run.level - 1:
                continue
            self._progress.note(f"Running {run.name}{', to see it settle' * (run.level > LEVELS)}")
            try:
                with briefly():
                    finer = self._plan.case.with_values(run.words)
                    result = run_case(finer, self._source, None, False, False, self._quiet)
                curves = curves_of(result, self._declared)
                self._done[run.kind].append(Done(run, curves, result.summary))
            except (SolverError, InputError, MemoryError) as error:
                self._notes.append(f"{run.name} failed: {str(error) or 'out of memory'}")
                self._warn(self._notes)
            except KeyboardInterrupt as stop:
                self._stopped_by = stop.number if isinstance(stop, Interrupted) else signal.SIGINT
                self._notes.append(f"interrupted in the run of {run.name}")
                return

    def _further_runs(self) -> Iterator[Refined]:
        """One more of each kind that has not settled, while all cost no more than those before."""
        plan, whole = self._plan, [kind for kind, runs in self._done.items() if len(runs) == LEVELS]
        findings = Findings(plan.case, self.given, self._done) if whole else None
        budget = 1 + sum(cost(run, plan) for run in self._runs)
        for kind in whole:
            if findings and findings.unsettled(kind):
                first, second = (cost(one.run, plan) for one in self._done[kind])
                if (price := second * second / first) <= budget:
                    run = None
                    with self._comm.together(), suppress(InputError, MemoryError):
                        run = refined(plan, kind, LEVELS + 1)[0] if self._comm.rank == 0 else None
                    if run := self._comm.bcast(run):
                        budget -= price
                        yield run

    def conclude(self, given: Result, folder: Path | None) -> dict[str, Any]:
        """Only the first rank has a `folder`."""
        if not any(self._done.values()):
            if self._stopped_by:
                raise Interrupted("interrupted before any estimate", self._stopped_by)
            raise SolverError("no refined run reached its end, so there is no estimate")
        findings = Findings(self._plan.case, self.given, self._done)
        content, note = findings.content(self._notes, self._stopped_by > 0), self._progress.note
        note(f"{convergence.HEADING}:")
        note("\n".join(aligned(convergence.table(content))))
        note("\n".join(f"For {label}: {words}" for label, words in convergence.advice(content)))
        self._warn(content["warnings"])
        with self._comm.together():
            if folder:
                from dgflow.convergence.figure import draw

                if store(folder, self._plan, content, draw(findings, given.hydrograph)):
                    note(f"Wrote {folder / ESTIMATE} and {CURVES}; dgflow report shows them")
                else:
                    note(f"Kept {folder / ESTIMATE}, which is from more runs")
        if self._stopped_by:
            raise Interrupted("interrupted; the estimate is from the runs so far", self._stopped_by)
        return content

    def _warn(self, texts: list[str]) -> None:
        self._progress.warn({text: text for text in texts})
