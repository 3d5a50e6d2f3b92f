"""The estimate's place: beside the results of the case as given."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dgflow.convergence.columns import curves_of
from dgflow.convergence.estimate import size
from dgflow.convergence.findings import Done
from dgflow.driver.result import Result
from dgflow.errors import InputError
from dgflow.model.processes import declare
from dgflow.output import convergence, summary
from dgflow.output.checkpoint import Checkpoint
from dgflow.output.files import read_versioned, replacing, write_text
from dgflow.output.folder import (
    CASE,
    CURVES,
    ESTIMATE,
    SUMMARY,
    is_from_converge,
    refuse_if_taken,
    refuse_to_destroy_input,
    results_in,
)
from dgflow.output.resume import Physics
from dgflow.setup.plan import Plan

_WAYS_OUT = "give another folder with -o, or --overwrite to replace them"


def holds_this_run(folder: Path, plan: Plan, overwrite: bool) -> bool:
    """Whether its results are this case's, and stay. Raises if it holds others. Changes nothing."""
    refuse_if_taken(folder, resume=False, overwrite=True)
    refuse_to_destroy_input(folder, plan.case)
    for path in (folder / ESTIMATE, folder / CURVES):
        if os.path.lexists(path) and not is_from_converge(path):
            raise InputError(f"{path}: is not dgflow's, and would be replaced; give another folder")
    if overwrite or not results_in(folder):
        return False
    same = False
    with suppress(InputError, OSError):
        status = read_versioned(folder / SUMMARY, summary.FORMAT).get("status")
        checkpoint = Checkpoint.load(folder)
        same = (folder / CASE).read_bytes() == plan.case.to_toml().encode()
        same = same and checkpoint.physics == Physics(plan).until(checkpoint.time)
    if not same:
        raise InputError(f"{folder}: holds results that are not of this case; {_WAYS_OUT}")
    if status != "completed":
        raise InputError(
            f"{folder}: holds results that did not reach their end; "
            f"finish them with `dgflow run --resume`, {_WAYS_OUT}"
        )
    return True


def refuse_other_rows(folder: Path, plan: Plan, given: Done) -> None:
    """A case's text does not tell what its functions return, nor what `initial.state` holds."""
    declared, texts = declare(plan.case), Checkpoint.load(folder).physics.values()
    hidden = any(text.startswith(("<function", "<folder")) for text in texts)
    stored = read_versioned(folder / SUMMARY, summary.FORMAT)
    differing = {k for k in ("version", "ranks", "threads") if stored.get(k) != given.summary[k]}
    if differing and "version" not in differing and not hidden:
        return  # on other ranks, a column that is all but nil may differ by any share
    with suppress(OSError, ValueError, LookupError):
        tables = {name: (folder / name).read_bytes() for name in declared.tables}
        curves = curves_of(Result(stored, tables), declared)
        if all(
            size(curves[name].values - values) <= plan.case.solver.tolerance * size(values) + nil
            for name, (values, nil) in given.curves.items()
        ):
            return
    raise InputError(
        f"{folder}: holds results that differ from this run of the case, so they or a function, "
        f"initial.state, dgflow or the number of ranks has changed; {_WAYS_OUT}"
    )


def store(folder: Path, plan: Plan, content: Mapping[str, Any], png: bytes) -> bool:
    """False if the folder has a whole estimate, which a part of one does not replace."""
    with suppress(InputError):
        earlier = convergence.stored_estimate(folder)
        if earlier and earlier["status"] == "completed" != content["status"]:
            return False
    with replacing(folder / CURVES) as file:
        file.write(png)
    names = [CASE, *declare(plan.case).tables, CURVES]
    whole = {**content, "checksums": convergence.checksums(folder, names)}
    write_text(folder / ESTIMATE, json.dumps(whole, indent=2) + "\n")
    return True
