"""What a run says while it works: a bar on a terminal, a line now and then in a log."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from time import monotonic
from typing import TYPE_CHECKING

from dgflow.parallel.launcher import lends_a_terminal
from dgflow.wording import duration

if TYPE_CHECKING:
    import rich.progress

_FIRST_LINE, _LONGEST_SILENCE = 10.0, 300.0  # s
_BRIEF = ContextVar("brief", default=False)


def say(text: str, error: bool = False) -> None:
    """Neither a closed pipe, a log on a full disk nor a narrow encoding may end a run."""
    stream = sys.stderr if error else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    with suppress(OSError):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def on_terminal() -> bool:
    """Whether a live bar may be drawn on the standard output."""
    return sys.stdout is not None and sys.stdout.isatty() and not lends_a_terminal()


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of an indented table."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


@contextmanager
def briefly() -> Iterator[None]:
    """Runs that start within show how far they are, and leave all else to their caller."""
    before = _BRIEF.set(True)
    try:
        yield
    finally:
        _BRIEF.reset(before)


class Progress:
    def __init__(self, quiet: bool, rank: int) -> None:
        self._quiet, self._speaks = quiet or rank > 0, rank == 0 and not _BRIEF.get()
        self._warned: set[str] = set()
        self._bar: rich.progress.Progress | None = None
        self.begin(0.0, 0.0)

    def note(self, text: str) -> None:
        if self._speaks and not self._quiet:
            say(text)

    def warn(self, warnings: Mapping[str, str]) -> None:
        """Prints each name's once, even in a quiet run."""
        for name, text in warnings.items():
            if self._speaks and name not in self._warned:
                say(f"dgflow: warning: {text}", error=True)
                self._warned.add(name)

    def begin(self, time: float, end: float) -> None:
        self._first, self._end = time, end
        self._began, self._next_line = monotonic(), _FIRST_LINE

    def update(self, time: float, step: float) -> None:
        if self._quiet:
            return
        text = f"{duration(time)} of {duration(self._end)}, step {duration(step)}"
        elapsed = monotonic() - self._began
        if on_terminal():
            bar = self._bar or self._start_bar()
            bar.update(bar.task_ids[0], completed=time, description=text, refresh=True)
        elif elapsed >= self._next_line and time > self._first:
            self._next_line = elapsed + min(elapsed, _LONGEST_SILENCE)
            left = elapsed * (self._end - time) / (time - self._first)
            say(f"{time / self._end:4.0%}  {text}; about {duration(round(left))} to go")

    def close(self) -> None:
        if self._bar:
            with suppress(OSError):
                self._bar.stop()
            self._bar = None

    def _start_bar(self) -> "rich.progress.Progress":
        """Made at the first update, so that a short run never imports rich."""
        from rich.progress import Progress as Bar

        self._bar = Bar(auto_refresh=False, transient=True)
        self._bar.add_task("", total=self._end)
        self._bar.start()
        return self._bar
