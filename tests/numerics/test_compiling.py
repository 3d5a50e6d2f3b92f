"""The cache, the workers and the notice, with tiny kernels in place of the real ones."""

import importlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import dgflow
from dgflow.compiled import cache, compiler, jit, workers
from dgflow.driver import compiling
from dgflow.driver.compiling import load_kernels
from dgflow.linalg import gmres, web
from dgflow.model import processes
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.threads import on_threads
from dgflow.stepping import line_solver
from dgflow.subsurface import operator

ROOT = Path(dgflow.__file__).parents[1]
NOTICE = "Compiling for this machine"
MODULES = {
    "__init__": "",
    "piece": """
from typing import NamedTuple
from dgflow.arrays import F1
from dgflow.compiled.jit import inline

class Pair(NamedTuple):
    factor: float
    values: F1

@inline
def scaled(pair, at, plus=0.0):
    return pair.factor * pair.values[at] + plus
""",
    "first": """
from dgflow.compiled.jit import kernel
from tiny import piece

@kernel
def ends(pair: piece.Pair) -> float:
    return piece.scaled(pair, 0) + piece.scaled(pair, plus=100.0, at=1)
""",
    "second": """
import os, pathlib
from dgflow.compiled.jit import kernel

if notes := os.environ.get("NOTES"):
    pathlib.Path(notes, str(os.getpid())).write_text(" ".join(os.environ))

@kernel
def twice(x: float) -> float:
    return 2 * x
""",
    "stuck": """
import os, pathlib, sys, time
from dgflow.compiled.jit import kernel

if sys.argv[0] == "-c":  # in a worker
    pathlib.Path(os.environ["NOTES"], "stuck").symlink_to(str(os.getpid()))
    time.sleep(60)

@kernel
def same(x: float) -> float:
    return x
""",
}
# As users write them, with no guard of __main__.
SCRIPT = """
import sys
from importlib import import_module
from dgflow.compiled.jit import KERNELS
from dgflow.driver import compiling
from dgflow.parallel.communicator import world

modules = [import_module("tiny." + name) for name in sys.argv[1:]]
compiling.allowed_cores = lambda: 2
compiling.load_kernels(KERNELS, world(), quiet=False)
sys.stdout.write(f"gave {modules[0].twice(4.0)}\\n")
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits")


class Tiny:
    """A package of kernels, with a cache of its own."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "tiny").mkdir()
        for name, text in MODULES.items():
            (folder / "tiny" / f"{name}.py").write_text(text)
        (folder / "script.py").write_text(SCRIPT)

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]
        for memory in (cache.sources, cache._text, cache._imports):
            memory.cache_clear()

    def fresh(self, *names):
        """Their kernels, as a new process would find them."""
        self.forget()
        jit.KERNELS.clear()
        importlib.invalidate_caches()
        return jit.kernels_of(*(importlib.import_module(f"tiny.{name}") for name in names))

    def ends(self):
        pair = sys.modules["tiny.piece"].Pair(2.0, np.array([3.0, 4.0]))
        return sys.modules["tiny.first"].ends(pair)

    def run(self, quiet=False):
        load_kernels(self.fresh("first"), Communicator(), quiet)
        return self.ends()

    def start(self, *names, launcher=(), **variables):
        path = os.pathsep.join([str(ROOT), str(self.folder)])
        return subprocess.Popen(
            [*launcher, sys.executable, self.folder / "script.py", *names],
            env=os.environ | {"PYTHONPATH": path} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    made = Tiny(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "KERNELS", [])
    monkeypatch.setattr(jit.Kernel, "checked", False)  # numba knows a class Pair by name alone
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(compiling, "allowed_cores", lambda: 2)
    monkeypatch.syspath_prepend(tmp_path)
    yield made
    made.forget()


@pytest.fixture
def compiled_here(monkeypatch):
    names, usual = [], compiler.compile_kernel

    def noting(function, kinds):
        names.append(function.__name__)
        return usual(function, kinds)

    monkeypatch.setattr(compiler, "compile_kernel", noting)
    return names


def test_only_the_first_run_compiles_and_says_so(tiny, capsys, compiled_here):
    assert tiny.run() == 2 * 3 + 2 * 4 + 100
    assert capsys.readouterr().out.count(NOTICE) == 1
    assert tiny.run() == 114
    assert (capsys.readouterr(), compiled_here) == (("", ""), ["ends"])


def test_a_quiet_run_says_nothing_and_a_terminal_gets_a_bar(tiny, capsys, monkeypatch):
    monkeypatch.setattr(compiling, "on_terminal", lambda: True)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich._console", None)
    tiny.run(quiet=True)
    assert capsys.readouterr() == ("", "")
    shutil.rmtree(cache.folder())
    tiny.run()
    assert "1/1" in capsys.readouterr().out


@pytest.mark.parametrize(
    "damage",
    [
        lambda old: b"",
        lambda old: old[: len(old) // 2],
        lambda old: bytes(len(old)),
        lambda old: old[:999] + bytes([old[999] ^ 1]) + old[1000:],
    ],
    ids=["empty", "cut", "zeros", "one bit"],
)
def test_a_damaged_file_is_compiled_again_and_mended(tiny, capsys, damage):
    tiny.run(quiet=True)
    (file,) = cache.folder().iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [tiny.run(), tiny.run()] == [114, 114]
    assert capsys.readouterr().out.count(NOTICE) == 1


def test_an_edit_to_a_piece_in_another_file_is_seen(tiny):
    tiny.run()
    (tiny.folder / "tiny/piece.py").write_text(MODULES["piece"].replace("+ plus", "- plus"))
    assert tiny.run() == 14 - 100


def test_a_cache_that_cannot_be_made_is_named_even_in_a_quiet_run(tiny, capsys):
    (tiny.folder / "cache").write_text("a file is in the way")
    assert tiny.run(quiet=True) == 114
    (line,) = capsys.readouterr().err.splitlines()
    assert str(tiny.folder / "cache") in line and "NUMBA_CACHE_DIR" in line


@posix
def test_a_full_cache_is_named_and_left_clean(tiny, capsys):
    import resource

    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, usual[1]))
    try:
        assert tiny.run() == 114
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert f"{cache.folder()} (File too large)" in capsys.readouterr().err
    assert not list(cache.folder().iterdir())


def test_a_warm_cache_is_only_read(tiny, capsys, compiled_here):
    tiny.run(quiet=True)
    cache.folder().chmod(0o555)
    os.utime(cache.folder(), (0, 0))  # which shows a write, even by root
    assert tiny.run() == 114
    assert (capsys.readouterr(), compiled_here) == (("", ""), ["ends"])
    assert cache.folder().stat().st_mtime == 0
    cache.folder().chmod(0o755)


def test_another_processor_compiles_beside_the_first(tiny, capsys):
    load_kernels(tiny.fresh("second"), Communicator())
    other = tiny.start("second", NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    said = other.communicate(timeout=100)[0]
    assert NOTICE in said and "gave 8.0" in said
    assert len(list(cache.folder().iterdir())) == 2
    assert all(kernel.load() for kernel in tiny.fresh("second"))


def test_two_runs_that_start_at_once_leave_a_sound_cache(tiny):
    for run in [tiny.start("second", "first") for _ in range(2)]:
        said = run.communicate(timeout=100)[0]
        assert said.count("gave 8.0") == 1 and "warning" not in said
    assert all(kernel.load() for kernel in tiny.fresh("first", "second"))
    assert len(list(cache.folder().iterdir())) == 2 and tiny.ends() == 114


def test_a_kernel_that_was_not_foreseen_is_compiled_once_by_threads(tiny, compiled_here):
    tiny.fresh("first")
    assert on_threads(4, lambda team: (team.barrier(), tiny.ends())[1]) == [114] * 4
    assert compiled_here == ["ends"]


@pytest.mark.parametrize("wrong", [np.ones(2, np.float32), [3.0, 4.0]])
def test_an_unchecked_call_still_refuses_what_is_no_array_of_its_kind(tiny, wrong):
    assert tiny.run() == 114
    for bundle in [(2.0, wrong), (2.0,), None]:
        with pytest.raises(TypeError, match="no proper Pair"):
            sys.modules["tiny.first"].ends(bundle)


def test_a_checked_call_refuses_integers_for_floats():
    with pytest.raises(TypeError, match="No matching definition"):
        gmres._dots(np.ones((1, 8), np.int64), np.ones(1))


def test_workers_do_the_compiling_and_are_no_ranks(tiny, monkeypatch, compiled_here):
    kernels = tiny.fresh("first", "second")
    (notes := tiny.folder / "notes").mkdir()
    identity = {"PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_SIZE", "SLURM_PROCID"}
    for name, value in {"NOTES": str(notes), **dict.fromkeys(identity, "1")}.items():
        monkeypatch.setenv(name, value)
    on_threads(2, lambda team: load_kernels(kernels, team))
    assert (tiny.ends(), sys.modules["tiny.second"].twice(4.0), compiled_here) == (114, 8.0, [])
    (note,) = notes.iterdir()
    assert not identity & set(note.read_text().split())


@posix
@pytest.mark.parametrize(
    ("name", "program"),
    [
        ("python", None),
        ("python", "echo Bad news; kill -9 $$"),
        ("python", "printf compiled:AAAA"),
        ("python", "while read line; do echo compiled:; done"),
        ("qgis", 'touch "$0.started"'),
    ],
    ids=["missing", "killed", "cut short", "failing", "another program"],
)
def test_what_workers_fail_at_is_compiled_here(tiny, monkeypatch, compiled_here, name, program):
    if program:
        (tiny.folder / name).write_text(f"#!/bin/sh\n{program}\n")
        (tiny.folder / name).chmod(0o755)
    monkeypatch.setattr(workers.sys, "executable", str(tiny.folder / name))
    load_kernels(tiny.fresh("first", "second"), Communicator())
    assert (tiny.ends(), sorted(compiled_here)) == (114, ["ends", "twice"])
    assert not list(tiny.folder.glob("*.started"))


def test_kernels_that_share_pieces_go_to_one_worker():
    lines, sweep, lakes = (
        jit.kernels_of(one).pop() for one in (line_solver, operator.multiply, web.factor)
    )
    jobs, first, second = workers._Jobs([lakes, sweep, lines]), set(), set()
    assert [jobs.take(own) for own in (first, second, first, second)] == [lines, lakes, sweep, None]


def soon(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def lives(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_worker_ends_with_its_parent(tiny, name):
    with tiny.start("second", "stuck", NOTES=str(tiny.folder)) as parent:
        assert soon((tiny.folder / "stuck").is_symlink)
        assert lives(worker := os.readlink(tiny.folder / "stuck"))
        parent.send_signal(getattr(signal, name))
        assert parent.wait(30) != 0
    assert soon(lambda: not lives(worker))


@pytest.mark.skipif(not shutil.which("mpiexec"), reason="needs mpiexec")
def test_one_rank_compiles_for_all_even_with_no_cache(tiny):
    pytest.importorskip("mpi4py")
    (tiny.folder / "cache").write_text("a file is in the way")
    ranks = tiny.start("second", "first", launcher=["mpiexec", "-n", "2"])
    said = ranks.communicate(timeout=100)[0]
    assert [said.count(text) for text in (NOTICE, "NUMBA_CACHE_DIR", "gave 8.0")] == [1, 1, 2]


GROUND = {"surface": {"manning": 0.05}, "outlet": [{"on": "west"}], "forcing": {"rain": 2e-5}}
SOIL = {
    "mesh": {"depth": 1, "layers": 4},
    "soil": [{"texture": "loam"}],
    "initial": {"water_table_depth": 0.3},
    "boundary": [{"on": "east", "kind": "flux", "value": 1e-7}],
    "probe": [{"name": "middle", "x": 5, "y": 5, "depth": 0.1}],
}
ROOTS = {"forcing": {"rain": 2e-5, "potential_et": 5e-8}, "evapotranspiration": {"root_depth": 0.5}}
EXPLICIT = {"solver": {"scheme": "explicit"}}
STEADY = {"time": {"steady": True}}


@pytest.mark.parametrize(
    ("tables", "spared"),
    [
        (GROUND, ("subsurface", "stepping", "coupling")),
        (SOIL, ("surface", "coupling", "subsurface.uptake", "subsurface.substep")),
        (SOIL | EXPLICIT, ("surface", "coupling", "linalg", "stepping")),
        (SOIL | GROUND | ROOTS, ("subsurface.substep", "subsurface.operator.evaluate")),
        (SOIL | GROUND | ROOTS | EXPLICIT, ("stepping", "subsurface.coarse")),
        (SOIL | GROUND | STEADY | {"solver": {"scheme": "explicit"}}, ("subsurface.substep",)),
    ],
)
def test_a_case_foresees_the_kernels_that_it_calls_and_not_all(tables, spared, monkeypatch):
    mesh = {"kind": "rectangle", "size": [10, 10], "cells": [12, 12], "slope": [0.05, 0]}
    case = dgflow.Case(**{"time": {"end": 300}} | tables | {"mesh": mesh | tables.get("mesh", {})})
    called = set()
    for kernel in jit.KERNELS:
        monkeypatch.setattr(
            kernel, "call", lambda *given, k=kernel, f=kernel.call: called.add(k) or f(*given)
        )
    dgflow.run(case)
    if not case.time.steady:
        dgflow.Simulation(case).fields()
    foreseen = {kernel.key for kernel in processes.kernels(case)}
    assert called and {kernel.key for kernel in called} <= foreseen
    assert not [key for key in foreseen if key.startswith(spared)]
