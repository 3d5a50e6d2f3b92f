import pytest
from runs import case

import dgflow


def test_a_header_of_any_length_leaves_the_fields_in_their_place(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    tables = {"mesh": {"kind": "section", "length": 10, "cells": 2}, "surface": {"manning": 0.1}}
    changes = {"title": "long " * 500, "initial.ponding": 0.125, "output.fields_every": 1}
    dgflow.run(case(1, changes, **tables), tmp_path)
    with netcdf.Dataset(tmp_path / "surface.nc") as data:
        assert data["time"][:].tolist() == [0, 1] and (data["ponding"][0] == 0.125).all()
