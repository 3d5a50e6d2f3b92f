"""What the refined runs will take, beside the case as given."""

from collections.abc import Sequence

from dgflow.convergence.refinements import Refined
from dgflow.driver.progress import aligned
from dgflow.setup.plan import Plan
from dgflow.wording import duration

# Unknowns that take as long as the Python of a step: in soil, and on impermeable ground.
_OVERHEAD = {True: 1000, False: 100}
_DEARER = {
    "cells": 1.5,
    "layers": 1.1,
    "steps": 2.2,
}  # an unknown, by steps and iterations, a level


def cost(run: Refined, plan: Plan) -> float:
    """In runs of the case as given."""
    overhead = _OVERHEAD[bool(plan.case.soil)]
    return (run.dofs + overhead) / (plan.dofs + overhead) * _DEARER[run.kind] ** run.level


def costs_in_words(runs: Sequence[Refined], plan: Plan) -> list[str]:
    rows = [["run", "unknowns", "rough cost"], ["as given", f"{plan.dofs:,}", "1"]]
    rows += [[run.name, f"{run.dofs:,}", f"{cost(run, plan):,.0f}"] for run in runs]
    total = 1 + sum(cost(run, plan) for run in runs)
    return [f"{len(runs) + 1} runs, at roughly {total:,.0f} times the cost of one:", *aligned(rows)]


def time_in_words(runs: Sequence[Refined], plan: Plan, solve_s: float) -> str:
    seconds = float(f"{solve_s * sum(cost(run, plan) for run in runs):.1g}")
    return (
        f"The refined runs will take roughly {duration(max(seconds, 1.0))}. "
        "Those that do not settle may be followed by more, for at most as long again. "
        "Ctrl-C gives the estimate from those that are done."
    )
