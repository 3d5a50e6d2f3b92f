"""`dgflow run` takes the cores that it is allowed, and the Python API does not."""

import json
import os

import pytest
from cli.harness import command, rows, storm

import dgflow
from dgflow.parallel import cores


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Of eight cores, with no quota."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    monkeypatch.setattr(cores, "_CGROUP", tmp_path)
    return monkeypatch


def threads_of(folder, *words):
    assert command("run", "storm.toml", "-o", folder, *words) == 0
    return json.loads((folder / "summary.json").read_text())["threads"]


@pytest.mark.parametrize(
    "files, slurm, allowed",
    [
        ({}, "", 8),
        ({"cpu.max": "max 100000\n"}, "", 8),
        ({"cpu.max": "350000 100000\n"}, "", 3),
        ({"cpu.max": "50000 100000\n"}, "", 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, "", 8),
        ({"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, "", 2),
        ({}, "4", 4),
        ({}, "64", 8),
    ],
)
def test_the_tightest_limit_holds(tmp_path, machine, files, slurm, allowed):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    machine.setenv("SLURM_CPUS_PER_TASK", slurm)
    assert cores.threads_worth(10**9) == allowed


def test_a_small_case_stays_on_one_thread(tmp_path, machine):
    storm(tmp_path)
    assert threads_of(tmp_path / "out") == 1


def test_a_large_case_takes_threads_unless_told_or_run_from_python(tmp_path, machine, capsys):
    machine.setattr(cores, "_BREAK_EVEN", 100)  # the storm has 600 unknowns
    case = storm(tmp_path)
    assert threads_of(tmp_path / "chosen") == 2
    assert "2 threads" in "".join(capsys.readouterr())
    assert threads_of(tmp_path / "told", "--set", "solver.threads=1") == 1
    assert dgflow.run(case).summary["threads"] == case.solver.threads == 1
    for folder, pinned in (("chosen", False), ("told", True)):
        assert ("threads" in (tmp_path / folder / "case.toml").read_text()) == pinned


def test_a_resumed_run_keeps_its_threads_and_its_bits(tmp_path, machine):
    machine.setattr(cores, "_BREAK_EVEN", 60)
    storm(tmp_path)
    landing = "--set", "output.fields_every=600"
    assert threads_of(tmp_path / "whole", *landing) == 3
    assert threads_of(tmp_path / "broken", *landing, "--set", "time.end=600") == 3
    machine.setenv("SLURM_CPUS_PER_TASK", "1")
    assert threads_of(tmp_path / "broken", *landing, "--resume") == 3
    assert rows(tmp_path / "broken") == rows(tmp_path / "whole")
