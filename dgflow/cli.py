"""The command line. Nothing heavy is imported until a command needs it."""

import argparse
import gc
import os
import shlex
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from dgflow import __version__
from dgflow.errors import InputError, SolverError
from dgflow.progress import say
from dgflow.signals import Interrupted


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
        arguments = _parser(with_mesh="mesh" in words[:1]).parse_args(words or ["--help"])
        arguments.action(arguments)
        return 0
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
    from dgflow.parallel.communicator import launcher_rank

    if launcher_rank() == 0:
        say(f"dgflow: {message}", error=True)
    else:
        time.sleep(0.5)  # a launcher may end the first rank, unheard, once another has exited
    return status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _parser(with_mesh: bool) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dgflow",
        description="Simulates how rain becomes runoff and groundwater.",
        epilog="To begin: dgflow example hillslope, then dgflow run hillslope/case.toml",
    )
    parser.add_argument("--version", action="version", version=f"dgflow {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: object, text: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
        added.set_defaults(action=action)
        return added

    run = command("run", _run, "run a case, alone or under mpiexec")
    check = command("check", _check, "validate a case and say what it means, without running")
    for reader in (run, check):
        reader.add_argument("case", type=Path, metavar="CASE.toml")
        reader.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help='change a key of the case, as in time.end="2 h" or soil.0.ks=1e-5',
        )
    run.add_argument(
        "-o", "--output", default="results", metavar="DIR", help="for the results (./results)"
    )
    taken = run.add_mutually_exclusive_group()
    taken.add_argument("--resume", action="store_true", help="carry on from the last checkpoint")
    taken.add_argument("--overwrite", action="store_true", help="replace earlier results")
    run.add_argument("--quiet", action="store_true", help="print only warnings and errors")

    example = command("example", _example, "list the bundled cases, or copy one out to edit")
    example.add_argument("name", nargs="?", metavar="NAME")
    example.add_argument("folder", nargs="?", metavar="DIR", help="where to copy it (./NAME)")

    mesh = command("mesh", _mesh, "delineate a catchment in a DEM and mesh it")
    if with_mesh:
        from dgflow.mesh.command import add_arguments

        add_arguments(mesh)

    report = command("report", _report, "draw the figures of a finished or interrupted run")
    report.add_argument("folder", type=Path, metavar="DIR", help="the results of a run")
    report.add_argument("--observed", type=Path, metavar="FILE", help="measured discharge to score")
    report.add_argument("--column", metavar="NAME", help="its column, if the file has several")
    report.add_argument("--unit", help="its unit, such as L/s or mm/h, if its header has none")
    report.add_argument("--outlet", metavar="NAME", help="where it was measured (the first)")
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from dgflow.case import Case
    from dgflow.parallel.communicator import world
    from dgflow.runner import run_case

    with world().together():
        case = Case.load(arguments.case, arguments.set)
    options = (arguments.resume, arguments.overwrite, arguments.quiet)
    run_case(case, arguments.case, Path(arguments.output), *options)


def _check(arguments: argparse.Namespace) -> None:
    from dgflow.case import Case
    from dgflow.check import understood

    say("\n".join(understood(Case.load(arguments.case, arguments.set), arguments.case)))


def _example(arguments: argparse.Namespace) -> None:
    from dgflow.bundled import copy_example, examples

    if arguments.name is None:
        titles = examples()
        width = max(map(len, titles), default=0)
        say("\n".join(f"{name:{width}}  {title}" for name, title in titles.items()))
    else:
        cases = copy_example(arguments.name, Path(arguments.folder or arguments.name))
        say("Copied. To run it:")
        say("\n".join(f"  dgflow run {shlex.quote(case.as_posix())}" for case in cases))


def _mesh(arguments: argparse.Namespace) -> None:
    from dgflow.mesh import command

    command.main(arguments)


def _report(arguments: argparse.Namespace) -> None:
    from dgflow.output.report.page import write_report

    given = {"file": arguments.observed, "column": arguments.column, "unit": arguments.unit}
    gauge = {key: value for key, value in given.items() if value is not None}
    say("\n".join(write_report(arguments.folder, gauge, arguments.outlet)))
