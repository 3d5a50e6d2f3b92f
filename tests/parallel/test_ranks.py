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


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("name", storms.STORMS)
def test_threads_agree_with_one(name, threads):
    compare(name, storms.storm(name, {"solver.threads": threads}))


@pytest.mark.parametrize("name", ["default", "default-3d"])
def test_on_free_steps_threads_change_less_than_the_error_in_time(name):
    one, tight, *several = (
        storms.storm(name, {"time.max_step": None} | change)[0]
        for change in ({}, {"solver.tolerance": 1e-5}, {"solver.threads": 2}, {"solver.threads": 3})
    )
    assert np.abs(several - one).sum(axis=1).max() < 0.5 * np.abs(one - tight).sum()


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree_with_one(ranks, tmp_path):
    status, _, errors = under_mpi(ranks, tmp_path)
    assert status == 0, errors
    first, *others = (np.load(tmp_path / f"{rank}.npz") for rank in range(ranks))
    for name in storms.UNDER_MPI:
        compare(name, first[name])
        assert all(np.array_equal(first[name], other[name]) for other in others)


def test_an_error_on_one_rank_ends_all_with_one_message():
    status, _, errors = under_mpi(2, "fail")
    assert status == 2
    assert errors.count("forcing.rain: the function returned -1") == 1
    assert "Traceback" not in errors


def test_an_error_on_one_thread_ends_all():
    def head(x, y, z, t):
        return np.where(t > 50, np.nan, 0.3 + 0 * x)  # only one thread holds this boundary

    with pytest.raises(dgflow.InputError, match="boundary.0.*returned nan"):
        storms.storm("default-3d", {"solver.threads": 3, "boundary.0.value": head})
