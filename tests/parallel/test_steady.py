"""A steady state on a mesh large enough that the multigrid is shared too."""

from functools import cache

import numpy as np
import pytest
from runs import LOAM, run


@cache
def aquifer(threads):
    return run(
        changes={"solver.threads": threads},
        mesh={"kind": "rectangle", "size": [29, 23], "cells": [29, 23], "depth": 4, "layers": 4},
        soil=[LOAM | {"ks": 1e-5 * np.random.default_rng(5).lognormal(size=(29 * 23, 4))}],
        well=[{"x": 14.5, "y": 11, "depth": [1, 3], "rate": -1e-5}],
        boundary=[
            {"on": "west", "kind": "total_head", "value": 2},
            {"on": "east", "kind": "total_head", "value": 1},
        ],
    ).summary


@pytest.mark.parametrize("threads", [2, 3])
def test_the_same_rates_in_about_as_many_iterations(threads):
    one, several = aquifer(1), aquifer(threads)
    assert several["rates_m3_s"] == pytest.approx(one["rates_m3_s"], rel=1e-7, abs=0)
    assert several["linear_iterations"] <= 1.5 * one["linear_iterations"]
