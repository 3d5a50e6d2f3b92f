import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dgflow.compiled.jit import KERNELS, Kernel
from dgflow.driver.compiling import load_kernels
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.cores import allowed_cores

MOST_WORKERS = 8  # each imports and collects everything, so more gain little

Kernel.checked = True

# A shell's background jobs ignore Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """The whole suite shares the cores, unless `-n` is given. Named files run in this process."""
    option, whole = config.option, config.args_source is not config.ArgsSource.ARGS
    if whole and getattr(option, "numprocesses", 0) is None and not hasattr(config, "workerinput"):
        watched = option.usepdb or option.trace or option.capture == "no"
        if not watched and (workers := min(allowed_cores(), MOST_WORKERS)) > 1:
            option.numprocesses, option.dist = workers, "worksteal"


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Before the workers start, or each would compile the same kernels."""
    load_all_kernels()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on others' cores


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """So that no test meets the notice or the wait."""
    load_all_kernels()


def load_all_kernels():
    import dgflow.heat.process
    import dgflow.land.process
    import dgflow.solutes.process
    import dgflow.water.kernels  # noqa: F401

    load_kernels(KERNELS, Communicator())


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party files, which the repository does not hold."""
    folder = os.environ.get("DGFLOW_REFERENCE")
    if not folder:
        pytest.skip("needs third-party files: set DGFLOW_REFERENCE to their folder")
    return Path(folder)
