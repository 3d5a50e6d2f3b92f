"""Runs under what Slurm, Open MPI and MPICH put around them: environments, logs and signals."""

import json
import os
import shutil
import signal
import sys
import time
from importlib.metadata import distributions

import pytest
from cli.harness import command, finish, launch, rows, storm

import dgflow
from dgflow.parallel.communicator import world

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

SRUN = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}
PMIX = {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.1.0"}


@pytest.fixture(autouse=True)
def enter(tmp_path, monkeypatch):
    """Sets variables of the environment."""
    monkeypatch.chdir(tmp_path)
    storm(tmp_path)
    return lambda variables: [monkeypatch.setenv(*pair) for pair in variables.items()]


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize("count", ["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE"])
def test_a_single_task_needs_no_mpi(enter, monkeypatch, count):
    enter(PMIX | {count: "1"})
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert world().size == 1
    monkeypatch.delenv(count)
    with pytest.raises(dgflow.InputError, match="cannot load an MPI library"):
        world()


def test_a_task_that_cannot_join_the_others_says_how_to_run_alone(enter, tmp_path):
    enter(SRUN)
    status, _, errors = finish(launch("-m", "dgflow", "run", "storm.toml"))
    assert status == 2 and errors.endswith("set DGFLOW_ALONE=1\n")
    enter({"DGFLOW_ALONE": "1"})
    assert command("run", "storm.toml", "--set", "time.end=60") == 0
    assert summary(tmp_path / "results")["ranks"] == 1


def test_a_task_says_its_own_error_where_no_other_will(enter, capsys):
    enter(SRUN)
    assert command("check", "absent.toml") == 2
    assert "absent.toml" in capsys.readouterr().err


@pytest.mark.skipif(not any(distributions(name="mpich")), reason="needs the extra `mpich`")
def test_the_extra_mpich_is_refused_by_pmix_rather_than_left_to_abort(enter, monkeypatch):
    enter(SRUN | PMIX)
    monkeypatch.delenv("MPI4PY_LIBMPI", raising=False)
    status, _, errors = finish(launch("-m", "dgflow", "run", "storm.toml"))
    assert (status, errors.count("\n")) == (2, 1) and "pip uninstall mpich" in errors


@pytest.mark.parametrize(
    "variable, controlling, live",
    [
        ("NO_LAUNCHER", False, True),
        ("OMPI_COMM_WORLD_SIZE", False, False),
        ("SLURM_STEP_ID", False, False),  # srun --unbuffered
        ("SLURM_STEP_ID", True, True),  # srun --pty
    ],
)
def test_no_bar_is_drawn_on_a_lent_terminal(enter, variable, controlling, live):
    script = f"""
import os
from dgflow.driver.progress import on_terminal
terminal = os.openpty()[1]
os.login_tty(terminal) if {controlling} else os.dup2(terminal, 1)
os._exit(10 + on_terminal())
"""
    enter({variable: "1"})
    assert finish(launch("-c", script))[0] == 10 + live


@pytest.mark.parametrize("scheme", ["implicit", "explicit"])
def test_a_state_saved_within_a_step_resumes_bit_for_bit(enter, tmp_path, monkeypatch, scheme):
    """The copy of the folder is what Open MPI's SIGKILL would leave."""
    from dgflow.water.flow import Water

    case = storm(tmp_path, f"solver.scheme={scheme}")
    dgflow.run(case, tmp_path / "unbroken")
    rejected = []

    def attempt(water, step, real=Water.attempt):
        verdict = real(water, step)
        if rejected and not (tmp_path / "killed").exists():
            signal.raise_signal(signal.SIGTERM)
            deadline = time.monotonic() + 30
            while not summary(tmp_path / "live")["time_s"] and time.monotonic() < deadline:
                time.sleep(0.01)
            shutil.copytree(tmp_path / "live", tmp_path / "killed")
        if not verdict.stands and step.earlier[1]:
            rejected.append(step)
        return verdict

    enter({"OMPI_COMM_WORLD_SIZE": "1"})
    monkeypatch.setattr(Water, "attempt", attempt)
    with pytest.raises(KeyboardInterrupt):
        dgflow.run(case, tmp_path / "live")
    resumed = dgflow.run(case, tmp_path / "killed", resume=True).summary
    assert 0 < resumed["resumed_from_s"] < summary(tmp_path / "live")["time_s"]
    assert rows(tmp_path / "killed") == rows(tmp_path / "unbroken")
    assert resumed["rejected_steps"] == summary(tmp_path / "unbroken")["rejected_steps"]


SLOW = """
import os, pathlib, signal, sys, time
from dgflow import cli
from dgflow.driver import progress, signals, time_loop
from dgflow.water.flow import Water

progress._FIRST_LINE = time_loop._FLUSH_EVERY = 0.0
heard, receive = [], signals.StopRequest._receive
signals.StopRequest._receive = lambda *given: (heard.append(given[1]), receive(*given))

def begin(water, step, start, end, real=Water.begin):
    if start > 300 and water.system.comm.rank == 1:  # the other waits in a collective
        pathlib.Path("ready").touch()
        while not heard or (heard[0] == signal.SIGTERM and "OMPI_COMM_WORLD_SIZE" in os.environ):
            time.sleep(0.01)
    return real(water, step, start, end)

Water.begin = begin
sys.exit(cli.main())
"""


@pytest.mark.parametrize("name", ["SIGTERM", "SIGUSR1"])
def test_a_signal_to_the_launcher_in_a_slow_step_leaves_a_checkpoint(enter, tmp_path, name):
    """Under Open MPI the step that SIGTERM finds never ends."""
    enter({"OMPI_MCA_odls_base_sigkill_timeout": "2", "TERM": "xterm"})
    process = launch("-c", SLOW, "run", "storm.toml", ranks=2)
    while not (tmp_path / "ready").exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(getattr(signal, name))
    status, log, errors = finish(process)
    assert status == 128 + signal.SIGUSR1 if name == "SIGUSR1" else status != 0
    assert "to go" in log and "\x1b" not in log
    assert errors.count("dgflow: ") == 1 and "Traceback" not in errors
    # A copy, since Open MPI's launcher may exit while a dying rank still locks the folder.
    folder = shutil.copytree(tmp_path / "results", tmp_path / "copy")
    resumed = dgflow.run(storm(tmp_path), folder, resume=True).summary
    assert 300 < resumed["resumed_from_s"] < 1200 and resumed["balance_error"] < 1e-12


def test_a_warning_signal_is_left_to_a_caller_that_uses_it(tmp_path):
    heard = []

    def rain(t):
        if t > 30 and not heard:
            signal.raise_signal(signal.SIGUSR2)
        return 1e-5

    case = storm(tmp_path, "time.end=60").with_values({"forcing.rain": rain})
    with pytest.raises(KeyboardInterrupt, match="interrupted at"):
        dgflow.run(case)
    before = signal.signal(signal.SIGUSR2, lambda *_: heard.append(True))
    try:
        assert dgflow.run(case).summary["status"] == "completed" and heard
    finally:
        signal.signal(signal.SIGUSR2, before)
