import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from dgflow.compiled.jit import KERNELS, Kernel
from dgflow.driver.compiling import load_kernels
from dgflow.parallel.communicator import Communicator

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


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """On all cores at once, and so that no test meets the notice or the wait."""
    import dgflow.water.kernels  # noqa: F401

    load_kernels(KERNELS, Communicator())


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party files, which the repository does not hold."""
    folder = os.environ.get("DGFLOW_REFERENCE")
    if not folder:
        pytest.skip("needs third-party files: set DGFLOW_REFERENCE to their folder")
    return Path(folder)
