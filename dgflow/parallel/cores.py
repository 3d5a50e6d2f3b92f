"""How many threads a run is worth, on the cores that it is allowed."""

import math
import os
from pathlib import Path

# Threads take turns at Python between kernels, so n of them take K / n + n P. The best n is
# sqrt(K / P), and the kernels' K is about a thread's P at this many unknowns.
_BREAK_EVEN = 15_000
_CGROUP = Path("/sys/fs/cgroup")


def threads_worth(unknowns: int) -> int:
    return max(min(math.isqrt(unknowns // _BREAK_EVEN), allowed_cores()), 1)


def allowed_cores() -> int:
    """The least of the process's affinity, its container's quota and its share of a Slurm job."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    if (share := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdecimal():
        limits.append(int(share))
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((_CGROUP / n).read_text() for n in names).split())
        except (OSError, ValueError):  # no such file, or "max"
            continue
        if quota > 0:
            limits.append(quota // period)
    return max(min(limits), 1)
