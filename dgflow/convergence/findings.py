"""What the runs show, as convergence.json holds it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from dgflow import __version__
from dgflow.case import Case
from dgflow.convergence.columns import Curve
from dgflow.convergence.estimate import Estimate, estimate
from dgflow.convergence.refinements import LEVELS, Refined
from dgflow.output.convergence import FORMAT, UNSEEN
from dgflow.output.folder import MAKER

_MORE_STEPS = 1.2  # the least growth in their count that shows steps to be shorter
_NAMED = 4  # columns in one warning


class Done(NamedTuple):
    """A run that reached its end."""

    run: Refined
    curves: dict[str, Curve]
    summary: dict[str, Any]


class Findings:
    """`refined` has the finished runs of every kind that the case has, ever finer."""

    def __init__(self, case: Case, given: Done, refined: Mapping[str, Sequence[Done]]) -> None:
        self._case, self._all = case, refined
        self.given, self.refined = given, {kind: runs for kind, runs in refined.items() if runs}
        self.estimates: dict[str, Estimate] = {
            name: estimate(
                curve,
                {kind: [one.curves[name].values for one in runs] for kind, runs in refined.items()},
            )
            for name, curve in given.curves.items()
        }

    def content(self, notes: Sequence[str], interrupted: bool) -> dict[str, Any]:
        """`notes` say why runs are missing."""
        estimates, whole = self.estimates, all(len(runs) >= LEVELS for runs in self._all.values())
        kinds = {kind: self._of_kind(kind) for kind in self.refined}
        # Capped, or a column that is all but nil would outweigh the rest.
        weights = {k: sum(min(e, 1.0) for e in kinds[k]["errors"].values()) for k in kinds}
        comparable = all(self._all.values()) and max(weights.values()) >= UNSEEN
        runs = [self.given, *(one for runs in self.refined.values() for one in runs)]
        return {
            "format": FORMAT,
            "made_by": MAKER,
            "version": __version__,
            "status": "interrupted" if interrupted else "completed" if whole else "incomplete",
            "errors": {name: one.error for name, one in estimates.items()},
            "unsure": [name for name, one in estimates.items() if not (one.is_sure and whole)],
            "nil": [name for name, one in estimates.items() if one.is_nil],
            "matters_most": max(weights, key=weights.__getitem__) if comparable else None,
            "refinements": kinds,
            "warnings": [*notes, *self._of_runs(), *self._of_columns(), *self._of_case()],
            "runs": [
                {"name": run.name, "set": run.words}
                | {key: summary[key] for key in ("dofs", "steps", "wall_s", "warnings")}
                for run, _, summary in runs
            ],
        }

    def _of_kind(self, kind: str) -> dict[str, Any]:
        parts = {name: one.parts[kind] for name, one in self.estimates.items()}
        return {
            "set": self.refined[kind][0].run.words,
            "errors": {name: part.error for name, part in parts.items()},
            "orders": {name: part.order for name, part in parts.items()},
        }

    def unsettled(self, kind: str) -> list[str]:
        return [name for name, one in self.estimates.items() if not one.parts[kind].settles]

    def _of_runs(self) -> Iterator[str]:
        for kind, runs in self._all.items():
            if not runs:
                yield f"the error of the {kind} is unknown, and is left out of every estimate"
            elif len(runs) < LEVELS:
                yield f"one run shows no order for the {kind}, so the first order is assumed"
        counts = [one.summary["steps"] for one in self.refined.get("steps", ())]
        if counts and counts[-1] < _MORE_STEPS * self.given.summary["steps"]:
            yield (
                "the steps hardly became shorter, since something else sets them; "
                "give a time.max_step below their length to see their error"
            )
        for key, what in {"solute_steps": "the solutes", "heat_steps": "the heat"}.items():
            taken = [one.summary.get(key, 0) for runs in self._all.values() for one in runs]
            if max(taken) < _MORE_STEPS * self.given.summary.get(key, 0):
                yield (
                    f"no run took shorter steps for {what}, so the error of those is not counted; "
                    "give a time.max_step below their length to see it"
                )

    def _of_columns(self) -> Iterator[str]:
        for kind in self.refined:
            if names := self.unsettled(kind):
                yield (
                    f"the runs do not converge with finer {kind}, or only slowly, so the error "
                    f"may be far larger in {_listed(names)}"
                )
        if names := [name for name, one in self.estimates.items() if one.cancels]:
            yield (
                f"errors of different kinds cancel in {_listed(names)}, "
                "so the estimate is unsure, and one refinement alone may make it worse"
            )

    def _of_case(self) -> Iterator[str]:
        if self._case.initial.state is not None and self._case.time.end:
            yield "every run starts from initial.state, whose own error is not counted"
        if (self._case.mesh.coarsen or 1) > 1:
            yield "finer cells lie on the same ground: what mesh.coarsen smooths is not counted"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
