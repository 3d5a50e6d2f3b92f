"""Processes that compile kernels for this one.

Each is a new interpreter that imports only the kernels' modules, so it needs neither `fork` nor a
script that can be run twice. It is asked in lines of text, and answers with machine code.
"""

import base64
import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from dgflow.compiled import compiler
from dgflow.compiled.jit import KERNELS, Kernel

_MOST = 8  # more would only wait for the largest kernel, at 300 MB each
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from dgflow.compiled import workers as w; w.serve()"
)
# By such variables a process would take itself for one of a launcher's ranks.
_LAUNCHERS = ("OMPI_", "PMI_", "PMIX_", "HYDRA_", "MV2_", "I_MPI_", "SLURM_")
_ANSWER = b"compiled:"  # tells it from whatever else Python prints as it starts


Parts = set[Callable[..., Any]]


class _Jobs:
    """Hands kernels out so that few pieces are compiled by two workers; and else largest first."""

    def __init__(self, kernels: Iterable[Kernel]) -> None:
        self.left = sorted(kernels, key=lambda kernel: (-_size(kernel.parts), kernel.key))
        self._taken: Parts = set()
        self._lock = threading.Lock()

    def take(self, own: Parts) -> Kernel | None:
        """For the worker that has compiled `own`, which then grows."""

        def saving(kernel: Kernel) -> int:
            return _size(kernel.parts & own) - _size(kernel.parts & self._taken - own)

        with self._lock:
            if kernel := max(self.left, key=saving, default=None):
                self.left.remove(kernel)
                own |= kernel.parts
                self._taken |= kernel.parts
            return kernel


def _size(parts: Parts) -> int:
    return sum(len(part.__code__.co_code) for part in parts)


class Workers:
    """They start at once, and end with the `with` block. What they fail at is left uncompiled."""

    def __init__(self, kernels: Iterable[Kernel], cores: int) -> None:
        self._jobs = _Jobs(kernels)
        self._made: SimpleQueue[tuple[Kernel, bytes]] = SimpleQueue()
        self._team: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []
        count = min(cores, len(self._jobs.left), _MOST)
        with suppress(OSError, RuntimeError):  # no more processes or threads are allowed
            for _ in range(count if count > 1 and _has_interpreter() else 0):
                self._start()

    def _start(self) -> None:
        variables = {k: v for k, v in os.environ.items() if not k.startswith(_LAUNCHERS)}
        process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=variables | {"OPENBLAS_NUM_THREADS": "1"},
        )
        thread = threading.Thread(target=self._employ, args=(process,), daemon=True)
        thread.start()
        self._team.append((process, thread))

    def _employ(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        answers = (line.partition(_ANSWER)[2] for line in process.stdout if _ANSWER in line)
        parts: Parts = set()
        with suppress(OSError), process:
            while kernel := self._jobs.take(parts):
                process.stdin.write(f"{kernel.module} {kernel.key}\n".encode())
                process.stdin.flush()
                if not (answer := next(answers, b"")).endswith(b"\n"):
                    return
                if code := base64.b64decode(answer):
                    self._made.put((kernel, code))

    @property
    def busy(self) -> bool:
        return any(thread.is_alive() for _, thread in self._team) or not self._made.empty()

    def collect(self) -> list[tuple[Kernel, bytes]]:
        """What they have compiled since the last call."""
        return [self._made.get() for _ in range(self._made.qsize())]

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        for process, _thread in self._team:
            process.kill()
        for _process, thread in self._team:
            thread.join()


def _has_interpreter() -> bool:
    """Within another program, such as QGIS, `sys.executable` would start that program."""
    named = Path(sys.executable or "").name.lower().startswith("python")
    return named and not getattr(sys, "frozen", False)


def serve() -> None:
    """A worker's life. It ends the moment that its input does, as when the parent is killed."""
    gc.disable()
    requests: SimpleQueue[list[str]] = SimpleQueue()
    # On Windows no library can load while a thread waits on the standard input itself.
    lines = os.fdopen(os.dup(0), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        for line in lines:
            requests.put(line.split())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        (module, key), code = requests.get(), b""
        with suppress(Exception):  # the parent will try, and report what is wrong
            import_module(module)
            (kernel,) = (kernel for kernel in KERNELS if kernel.key == key)
            _, code = compiler.compile_kernel(kernel.function, kernel.signature)
        sys.stdout.buffer.write(_ANSWER + base64.b64encode(code) + b"\n")
        sys.stdout.buffer.flush()
