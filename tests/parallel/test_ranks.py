"""The answer does not depend on how many ranks or threads share the work."""

from functools import cache

import numpy as np
import pytest
from cli.harness import ROOT, finish, launch
from parallel import storm as storms

import dgflow

serial = cache(storms.storm)


def compare(name, found):
    expected = serial(name)
    scale = np.abs(expected).max(axis=1, keepdims=True)
    assert scale.min() > 1e-5
    assert (np.abs(found - expected) / scale).max() < storms.STORMS[name][2]


def under_mpi(ranks, task):
    return finish(launch("-m", "parallel.storm", task, ranks=ranks, cwd=ROOT / "tests"))


def test_an_error_on_one_thread_ends_all():
    def head(x, y, z, t):
        return np.where(t > 50, np.nan, 0.3 + 0 * x)  # only one thread holds this boundary

    with pytest.raises(dgflow.InputError, match="boundary.0.*returned nan"):
        storms.storm("default", {"solver.threads": 3, "boundary.0.value": head})
