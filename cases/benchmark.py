"""What the drivers share: running a case, reading a reference, and reporting."""

import math
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas

import dgflow
from cases.figures import Figure, save
from cases.scores import Curve, l1_error

CASES = Path(__file__).parent
Changes = dict[str, Any]  # as for `dgflow run --set`
Row = dict[str, str]


class Run(NamedTuple):
    curve: Curve  # the hydrograph
    result: dgflow.Result

    @property
    def steps(self) -> int:
        return int(self.result.summary["steps"] + self.result.summary["rejected_steps"])

    @property
    def cost(self) -> Row:
        return {"unknowns": f"{self.result.summary['dofs']:,}", "steps": f"{self.steps:,}"}

    def gauged(self, column: str) -> Curve:
        """A column of gauges.csv."""
        return curve_of(self.result.gauges[["time_s", column]])


def third_party(folder: str, name: str) -> Path:
    """A file of a catchment's, without which its drivers cannot go on."""
    path = Path(os.environ.get("DGFLOW_REFERENCE", "reference"), folder, name).resolve()
    if not path.is_file():
        sys.exit(f"{path} is missing: set DGFLOW_REFERENCE as docs/catchments.md says")
    return path


def load(name: str, changes: Changes | None = None) -> dgflow.Case:
    return dgflow.Case.load(CASES / name / "case.toml", changes or {})


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Stops a run after so much processor time, so that one cannot hold up the rest."""

    def stop(*_: object) -> None:
        raise dgflow.SolverError(f"stopped after {seconds:.0f} s of processor time")

    if sys.platform == "win32":  # which has no such timer
        yield
        return
    usual = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)


def simulate(
    name: str, changes: Changes | None = None, scale: float = 1.0, seconds: float = 400
) -> Run:
    """Runs the case in the folder `name`, and multiplies its discharge by `scale`."""
    with within(seconds):
        result = dgflow.run(load(name, changes))
    table, summary = result.hydrograph, result.summary
    if summary["balance_error"] > 1e-12:
        raise dgflow.SolverError(f"the water balance is off by {summary['balance_error']:.1e}")
    discharge = table.drop(columns="time_s").sum(axis=1).to_numpy()
    return Run(Curve(table["time_s"].to_numpy(), scale * discharge), result)


def attempt(run: Callable[..., Run], *arguments: Any, **keywords: Any) -> Run | None:
    """For settings that are shown because they may fail: None if the solver gives up."""
    try:
        return run(*arguments, **keywords)
    except dgflow.SolverError:
        return None


def split(layers: list[float], parts: int) -> list[float]:
    """Each layer cut into equal parts, so that the boundaries between soils stay in place."""
    return [thickness / parts for thickness in layers for _ in range(parts)]


def curve_of(table: pandas.DataFrame) -> Curve:
    """The last column against time."""
    return Curve(table["time_s"].to_numpy(float), table.iloc[:, -1].to_numpy(float))


def percent(share: float) -> str:
    return f"{100 * share:.2f} %"


def change(curves: list[Curve]) -> str:
    """How far the last of a series of refinements is from the one before."""
    return percent(l1_error(curves[-2], curves[-1])) if len(curves) > 1 else ""


def order(errors: list[float]) -> float:
    """That of the last of a series of errors, each on cells half as large as the one before."""
    return math.log2(errors[-2] / errors[-1])


class Claim(NamedTuple):
    goal: str
    found: str
    met: bool


@dataclass
class Report:
    """What a driver found. It also hands out the third-party files, and notes the missing ones."""

    title: str
    figure: Figure
    claims: list[Claim] = field(default_factory=list)
    tables: list[list[Row]] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)

    def path(self, name: str) -> Path | None:
        folder = os.environ.get("DGFLOW_REFERENCE")
        if folder and Path(folder, name).is_file():
            return Path(folder, name)
        self.missing.append(name)
        return None

    def read(self, name: str) -> pandas.DataFrame | None:
        path = self.path(name)
        return pandas.read_csv(path) if path else None

    def measured(self, name: str) -> Curve | None:
        table = self.read(name)
        return None if table is None else curve_of(table)

    def models(self, name: str) -> dict[str, Curve]:
        table = self.read(name)
        groups = [] if table is None else table.groupby("model", sort=False)
        return {model: curve_of(rows) for model, rows in groups}

    def claim(self, goal: str, found: str, met: bool) -> None:
        self.claims.append(Claim(goal, found, bool(met)))

    def claim_between(self, what: str, value: float, low: float, high: float, form: str) -> None:
        self.claim(f"{what} {low:{form}} to {high:{form}}", f"{value:{form}}", low <= value <= high)

    def claim_second_order(self, errors: list[float], where: str = "") -> None:
        orders = [order(errors[:end]) for end in range(2, len(errors) + 1)]
        found = ", ".join(f"{value:.2f}" for value in orders)
        goal = f"second order {where}".strip()
        self.claim(f"{goal}: at least 1.8 at each halving", found, min(orders) >= 1.8)

    @property
    def verdicts(self) -> list[Row]:
        return [
            {"goal": goal, "found": found, "met": "yes" if met else "**no**"}
            for goal, found, met in self.claims
        ]


def markdown(rows: list[Row]) -> str:
    heads = list(dict.fromkeys(head for row in rows for head in row))
    lines = [heads, ["---"] * len(heads), *([row.get(h, "") for h in heads] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(study: Callable[[], Report]) -> None:
    """Runs one driver, prints its scores, and draws its figure under results/."""
    name = Path(sys.argv[0]).parent.name
    try:
        report = study()
    except (dgflow.InputError, dgflow.SolverError) as error:
        sys.exit(f"{name}: {error}")
    tables = [markdown(rows) for rows in (*report.tables, report.verdicts) if rows]
    print(report.title, *tables, sep="\n\n")
    if report.missing:
        print(f"\nNot found under $DGFLOW_REFERENCE, so left out: {', '.join(report.missing)}")
    print(f"\nThe figure is {save(report.figure, Path('results', f'{name}.png'))}")
