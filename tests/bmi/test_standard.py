"""The interface is the standard's, by the standard's own tools."""

import os
import re
from importlib.util import find_spec

import pytest
from bmipy import Bmi
from cli.harness import ROOT, command, finish, launch, storm
from standard_names.registry import NamesRegistry

import dgflow
from dgflow.bmi import Dgflow

MANUAL = (ROOT / "docs/bmi.md").read_text("utf-8")


def test_bmi_tester_passes(tmp_path, monkeypatch):
    storm(tmp_path)
    # It would skip its own checks of `initialize` and `update`, which depend on misspelt names.
    # And pytest would not look for its fixtures above each stage's folder.
    home = find_spec("bmi_tester").submodule_search_locations[0]
    options = f"-v -p no:dependency -p no:cacheprovider -c {os.devnull} --confcutdir={home!r}"
    monkeypatch.setenv("PYTEST_ADDOPTS", options)
    words = "dgflow.bmi:Dgflow", "--root-dir", tmp_path, "--config-file", "storm.toml"
    status, out, errors = finish(launch("-m", "bmi_tester", *words, cwd=tmp_path))
    assert status == 0 and "All tests passed" in errors, out + errors
    passed = re.findall(r"::(\w+).* PASSED", out)
    assert {"test_initialize", "test_update", "test_get_grid_edge_nodes"} <= set(passed)
    assert passed.count("test_get_output_values") == Dgflow().get_output_item_count()
    assert "test_get_var_units" in passed or not find_spec("gimli")


def test_it_has_every_function():
    assert isinstance(Dgflow(), Bmi) and Bmi.__abstractmethods__ <= set(vars(Dgflow))


def test_names_are_the_registrys_and_the_manuals():
    model = Dgflow()
    names = model.get_input_var_names() + model.get_output_var_names()
    assert set(names) <= set(NamesRegistry.from_latest())
    rows = [(n, model.get_var_units(n), str(model.get_var_grid(n))) for n in names]
    assert rows == re.findall(r"^\| `([^\s<]+)` \| `(.+?)` \| (\d)", MANUAL, re.M)


def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("example", "hillslope") == 0
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], names := {})
    same = {"forcing.rain": {"steps": [[0, "60 mm/h"], ["30 min", 0]]}, "time.end": "1 h"}
    result = dgflow.run(dgflow.Case.load("hillslope/case.toml", same))
    assert names["peak"] == pytest.approx(result.hydrograph.outlet_m3_s.max(), rel=0.01)
