"""What a launcher such as `mpiexec` or `srun` tells a process through its environment."""

import os

# Open MPI always gives a rank a pseudo-terminal, and so does `srun --unbuffered`.
_PSEUDO_TERMINAL = ("OMPI_COMM_WORLD_SIZE", "SLURM_UNBUFFEREDIO")


def lends_a_terminal() -> bool:
    """Whether the output looks like a terminal even when it goes to a log."""
    return any(name in os.environ for name in _PSEUDO_TERMINAL)
