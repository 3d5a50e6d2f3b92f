"""What the benchmarks share: the machine's name, its memory speed, and a fair clock."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores"


def best_time(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


@numba.njit
def _triad(a, b, c):
    for i in range(len(a)):
        a[i] = b[i] + 3.0 * c[i]


def triad_time() -> float:
    """Seconds for one element of a[i] = b[i] + 3 c[i], on arrays far larger than the cache."""
    a, b, c = np.ones((3, 30_000_000))
    return best_time(lambda: _triad(a, b, c), 6) / len(a)
