"""Saves the last accepted state in the middle of a step, where SIGKILL will not wait for its end.

Python runs no signal handler during a kernel or a wait for other ranks, so a second thread
listens. It may save only while every rank is attempting the same step.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING

from dgflow.driver.progress import say
from dgflow.driver.signals import can_listen
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.launcher import kills_in_a_second
from dgflow.wording import duration

if TYPE_CHECKING:
    from dgflow.model.model import Model

_GRACE = 0.05  # s in which a short step may end, and the run stop by itself
_GLANCE = 0.01  # s for which one rank waits for its own attempt to begin
_PATIENCE = 1.0  # s, after an error, for the threads of ranks that may know nothing of it


@contextmanager
def rescuing(model: "Model", comm: Communicator, save: Callable[[], object]) -> Iterator[None]:
    """Collective. Does nothing under a launcher that gives a run time to stop."""
    tune_in = comm.spare_channel() if kills_in_a_second() else None
    if tune_in is None or comm.any(not can_listen()):
        yield
        return
    rescuer, patience = _Rescuer(model, comm, save, tune_in), _PATIENCE
    before = signal.set_wakeup_fd(rescuer.bell, warn_on_full_buffer=False)
    model.meanwhile = rescuer.attempting
    rescuer.start()
    try:
        yield
        patience = threading.TIMEOUT_MAX
    finally:
        model.meanwhile = nullcontext
        signal.set_wakeup_fd(before)
        rescuer.dismiss(patience)


class _Rescuer(threading.Thread):
    def __init__(
        self,
        model: "Model",
        comm: Communicator,
        save: Callable[[], object],
        tune_in: Callable[[], None],
    ) -> None:
        super().__init__(daemon=True)
        self._model, self._comm, self._save, self._tune_in = model, comm, save, tune_in
        self._ear, self.bell = os.pipe()  # the number of each signal passes through, and 0 last
        os.set_blocking(self.bell, False)
        self._dismissed, self._files = threading.Event(), threading.Lock()
        self._files.acquire()  # the first thread's, but for its attempts

    @contextmanager
    def attempting(self) -> Iterator[None]:
        with self._model.pinned():
            self._files.release()
            try:
                yield
            finally:
                self._files.acquire()

    def dismiss(self, patience: float) -> None:
        self._dismissed.set()
        with suppress(OSError):
            os.write(self.bell, b"\0")
        os.close(self.bell)
        self.join(patience)

    def run(self) -> None:
        self._tune_in()
        with open(self._ear, "rb", buffering=0) as ear:
            while any(heard := ear.read(1)) and heard[0] != signal.SIGTERM:
                pass
            self._dismissed.wait(_GRACE)
            with suppress(OSError):  # the run's own last save will say so, if it lives
                while not self._comm.any(self._dismissed.is_set()) and not self._saved():
                    self._dismissed.wait(_GLANCE)
            self._dismissed.wait()  # the bell must not ring into a closed pipe

    def _saved(self) -> bool:
        held = self._files.acquire(timeout=_GLANCE)
        try:
            times = set(self._comm.allgather(self._model.time if held else None))
            if None in times or len(times) > 1:
                return False
            self._save()
            if self._comm.rank == 0:
                reached = duration(self._model.time)
                say(f"dgflow: told to stop; any results are saved up to {reached}", error=True)
            return True
        finally:
            if held:
                self._files.release()
