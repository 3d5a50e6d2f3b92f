"""What a launcher such as `mpiexec` or `srun` tells a process through its environment."""

import os
import sys
from collections.abc import Sequence

ALONE = "DGFLOW_ALONE"  # set to 1 by a user whose tasks are each a run of their own

_OPEN_MPI = "OMPI_COMM_WORLD_SIZE"
_SIZE_VARIABLES = (_OPEN_MPI, "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")


def _told(names: Sequence[str]) -> int | None:
    if os.environ.get(ALONE, "").lower() not in ("", "0", "no", "false"):
        return None
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdecimal()), None)


def launcher_rank() -> int:
    """This process's rank according to its launcher, known even if MPI cannot start."""
    return _told(_RANK_VARIABLES) or 0


def launched_ranks() -> int:
    return _told(_SIZE_VARIABLES) or 1


def may_have_company() -> bool:
    """Some PMIx launchers give a rank but no count, and then only MPI can tell."""
    size = _told(_SIZE_VARIABLES)
    return _told(["PMIX_RANK"]) is not None if size is None else size > 1


def speaks_only_pmix() -> bool:
    return "PMIX_RANK" in os.environ and not {"PMI_FD", "PMI_PORT"} & os.environ.keys()


def lends_a_terminal() -> bool:
    """Whether the output looks like a terminal even when it goes to a log."""
    if sys.platform != "win32" and "SLURM_STEP_ID" in os.environ:
        try:
            os.tcgetpgrp(1)  # that of `srun --pty` controls the process; that of `srun -u` does not
        except OSError:
            return True
    return _OPEN_MPI in os.environ


def kills_in_a_second() -> bool:
    """Whether SIGKILL will follow SIGTERM sooner than a step may end."""
    return _OPEN_MPI in os.environ
