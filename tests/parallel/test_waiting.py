"""Threads wait for each other awake, unless that is in vain."""

import time

import pytest

from dgflow.compiled.turns import LOOKS, TURN
from dgflow.parallel.threads import on_threads


def test_threads_that_wait_in_vain_go_to_sleep_and_leave_later_runs_alone():
    def work(comm):
        looks = []
        for turn in range(60):
            time.sleep(0.02 * comm.rank)
            assert comm.allgather((turn, comm.rank)) == [(turn, 0), (turn, 1)]
            looks.append(int(TURN[LOOKS]))
        return looks

    looks = on_threads(2, work)[0]
    assert looks[5] > 0 and looks[-1] == 0
    on_threads(2, lambda comm: comm.barrier())
    assert TURN[LOOKS] == 0


def test_an_error_in_one_thread_ends_those_that_wait_for_it():
    def work(comm):
        for turn in range(100):
            if comm.rank == 2 and turn == 50:
                raise KeyError
            comm.barrier()

    with pytest.raises(KeyError):
        on_threads(3, work)
