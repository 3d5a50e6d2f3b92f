"""Makes the model of a plan, starting from another run's final state if the case says so."""

from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING

from dgflow.case import Case
from dgflow.errors import InputError
from dgflow.heat.declaration import BALANCE as HEAT
from dgflow.heat.declaration import CARRIED
from dgflow.model import processes
from dgflow.output import summary
from dgflow.output.checkpoint import Checkpoint, results_folder
from dgflow.output.files import read_versioned
from dgflow.output.folder import SUMMARY
from dgflow.output.resume import refuse_other_ground
from dgflow.parallel.communicator import Communicator
from dgflow.process.records import State
from dgflow.setup.plan import Plan

if TYPE_CHECKING:
    from dgflow.model.model import Model

_SHARED_PLAN = Lock()  # the threads of a run have one plan


def make_plan(case: Case, source: Path | None = None) -> Plan:
    """Makes every check that needs no model. A message names `source`, the case's file."""
    try:
        plan = Plan(case)
        earlier_run(plan)
    except InputError as error:
        if source is None:
            raise
        raise InputError(f"{source}: {error}") from error
    return plan


def earlier_run(plan: Plan) -> Checkpoint | None:
    """The checkpoint that `initial.state` names, if it can serve."""
    if plan.case.initial.state is None:
        return None
    folder = results_folder(plan.case.initial.state)
    from dgflow.output.transfer import check_reach

    try:
        checkpoint = Checkpoint.load(folder)
        if not checkpoint.ranks:
            raise InputError(f"{folder}: that run stopped before its first checkpoint")
        if plan.case.soil and not checkpoint.has_soil:
            raise InputError(f"{folder}: that run had no soil")
        if _takes_heat(plan.case) and HEAT not in checkpoint.declared.columns:
            raise InputError(f"{folder}: that run had no heat, so give heat.initial")
        check_reach(checkpoint, plan.footprint)
    except InputError as error:
        raise InputError(f"initial.state: {error}") from error
    return checkpoint


def _takes_heat(case: Case) -> bool:
    return case.heat is not None and case.heat.initial is None


def doubts_of_start(case: Case) -> dict[str, str]:
    """Warns of a spin-up that did not finish, which is valid but seldom meant."""
    if case.initial.state is not None:
        folder = results_folder(case.initial.state)
        with suppress(InputError):
            if read_versioned(folder / SUMMARY, summary.FORMAT).get("status") != "completed":
                return {"start": f"initial.state: the run in {folder} did not reach its end"}
    return {}


def build_model(
    plan: Plan, comm: Communicator, quiet: bool = True, resumed: Checkpoint | None = None
) -> "Model":
    """Collective. Unless `quiet`, it says so if kernels must be compiled first."""
    with comm.together():
        earlier = None if resumed else earlier_run(plan)
        with _SHARED_PLAN:
            if resumed and resumed.first_mesh and not plan.first_mesh:
                plan.lay_out(first_mesh=True)
        if resumed and comm.rank == 0:
            refuse_other_ground(plan, resumed)

    from dgflow.driver.compiling import load_kernels
    from dgflow.model.model import Model

    load_kernels(processes.kernels(plan.case), comm, quiet)
    model = Model(plan, comm)
    if resumed:
        with comm.together():
            state = resumed.state(model.line_ids, model.node_ids)
        model.restore(state)
    elif earlier:
        from dgflow.output.transfer import depths_on, land_on, pressure_head_on, solute_on

        ground, ponds = plan.footprint, plan.case.surface is not None
        psi = depth = None
        start = State(model.line_ids, model.node_ids)
        with comm.together():
            if plan.case.soil:
                psi = pressure_head_on(earlier, ground, model.line_ids, model.water.line_z, ponds)
            if ponds:
                depth = depths_on(earlier, ground, model.node_ids)
            carried = [solute.name for solute in plan.case.solute if solute.initial is None]
            for name in carried + [CARRIED] * _takes_heat(plan.case):
                z = model.water.line_z if plan.case.soil else None
                solute_on(earlier, ground, name, start, z)
            if plan.case.has_land:
                land_on(earlier, ground, start)
        model.start_from(psi, depth, start)
    return model
