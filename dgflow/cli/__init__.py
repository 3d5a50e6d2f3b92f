"""The command line, a file a command. Nothing heavy is imported until a command needs it."""

import argparse
import gc
import os
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from dgflow import __version__
from dgflow.cli import check, converge, example, mesh, report, run
from dgflow.driver.progress import say
from dgflow.driver.signals import Interrupted
from dgflow.errors import InputError, SolverError
from dgflow.parallel.launcher import launcher_rank

_COMMANDS = {
    "run": (run, "run a case, alone or under mpiexec"),
    "check": (check, "validate a case and say what it means, without running"),
    "converge": (converge, "estimate how far a case's results are from their limit"),
    "example": (example, "list the bundled cases, or copy one out to edit"),
    "mesh": (mesh, "delineate a catchment in a DEM and mesh it"),
    "report": (report, "draw the figures of a finished or interrupted run"),
}


def main(words: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    if words is None:
        gc.set_threshold(50_000)  # collecting during the imports would add a tenth to a short run
    status = _outcome(sys.argv[1:] if words is None else words)
    if words is None:
        gc.freeze()  # and so would collecting at the exit
    try:
        print(end="", flush=True)
    except OSError:  # nobody is reading; Python would fail on that as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status


def _outcome(words: Sequence[str]) -> int:
    try:
        arguments = _parser().parse_args(words or ["--help"])
        arguments.action(arguments)
        return 0
    except _Misspelt as error:  # as on all ranks, which have not met yet
        return _end(2, str(error), launcher_rank() == 0)
    except InputError as error:
        status, message = 2, str(error)
    except SolverError as error:
        status, message = 1, str(error)
    except OSError as error:
        status, message = 1, f"{error.filename}: {error.strerror}" if error.filename else str(error)
        if words[0] == "run":
            message += "; once that is mended, carry on with --resume"
    except MemoryError:
        status, message = 1, "out of memory; use a coarser mesh, or more machines"
    except Interrupted as error:
        status, message = 128 + error.number, str(error)
    except KeyboardInterrupt:
        status, message = 130, "interrupted"
    from dgflow.parallel.communicator import speaks

    return _end(status, message, speaks())


def _end(status: int, message: str, aloud: bool) -> int:
    if aloud:
        say(f"dgflow: {message}", error=True)
    else:
        time.sleep(0.5)  # a launcher may end the first rank, unheard, once another has exited
    return status


class _Misspelt(InputError):
    """The command line itself is at fault."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _Misspelt(f"{message} (see `{self.prog} --help`)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dgflow",
        description="Simulates how rain becomes runoff and groundwater.",
        epilog="To begin: dgflow example hillslope, then dgflow run hillslope/case.toml",
    )
    parser.add_argument("--version", action="version", version=f"dgflow {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (module, text) in _COMMANDS.items():
        command = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
        command.set_defaults(action=module.main)
        module.add_arguments(command)
    return parser
