"""`dgflow check`: what a case means, without running it."""

import argparse
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from dgflow.cli.options import add_case
from dgflow.driver.progress import say
from dgflow.errors import InputError
from dgflow.readers.progress import listening
from dgflow.wording import duration, figure

if TYPE_CHECKING:
    from dgflow.setup.plan import Plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case(parser)


def main(arguments: argparse.Namespace) -> None:
    """Raises InputError where a run or its report would."""
    from dgflow.case import Case
    from dgflow.driver.start import make_plan

    with listening(partial(say, error=True)):
        plan = make_plan(Case.load(arguments.case, arguments.set), arguments.case)
        try:
            observed = plan.observations()
        except InputError as error:
            raise InputError(f"{arguments.case}: {error}") from error
    lines = _understood(plan)
    lines += [f"read {key}: {account}" for key, account in plan.series.accounts.items()]
    for key, one in observed.items():
        lines.append(f"read {key}: {one.account}; {len(one.times):,} in the run")
        lines += [f"warning: {doubt}" for doubt in one.doubts]
    size = plan.memory_bytes
    amount = f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
    say("\n".join([*lines, f"memory: about {amount}"]))


def _understood(plan: "Plan") -> list[str]:
    from dgflow.driver.start import doubts_of_start, earlier_run
    from dgflow.weather.fields import Field

    case = plan.case
    lines = [case.title] if case.title else []
    lines += plan.describe()
    end, rain = case.time.end, plan.series.rain

    def when(time: float) -> str:
        start = plan.series.start
        return str(start + timedelta(seconds=round(time))) if start else duration(time)

    dates = f", from {when(0.0)} to {when(end)}" if plan.series.start else ""
    span = f"{duration(end)}{dates}; a row every {duration(case.output.every)}"
    if case.time.steady:
        lines.append("time: the steady state" + f", which carries solutes for {span}" * bool(end))
    else:
        lines.append(f"time: {span}")
    if earlier := earlier_run(plan):
        lines.append(f"initial state: that of {earlier.folder} at {duration(earlier.time)}")
        lines += [f"warning: {text}" for text in doubts_of_start(case).values()]
    if case.time.steady:
        lines.append(f"rain: {figure(rain.value(0.0) * 3.6e6)} mm/h")
    elif depth := rain.total(0.0, end):
        volume = depth * plan.area
        lines.append(f"rain: {figure(1e3 * depth)} mm ({figure(volume)} m3)")
        if not rain.continuous:
            first, last = (
                int(rain.times.searchsorted(0.0, "right")) or 1,
                rain.times.searchsorted(end),
            )
            times, rates = (
                [0.0, *rain.times[first:last].tolist(), end],
                rain.values[first - 1 : last],
            )
            wet = rates.nonzero()[0]
            lines[-1] += f", from {when(times[wet[0]])} to {when(times[wet[-1] + 1])}"
            lines[-1] += f", at most {figure(rates.max() * 3.6e6)} mm/h"
            if isinstance(rain, Field):
                lines[-1] += f" over the mesh, and {figure(rain.largest * 3.6e6)} mm/h in one place"
    else:
        lines.append("rain: none")
    if case.time.steady and end:
        if demand := plan.series.potential_et.value(0.0):
            lines.append(f"potential evapotranspiration: {figure(demand * 8.64e7)} mm/day")
    elif demand := plan.series.potential_et.total(0.0, end):
        lines.append(f"potential evapotranspiration: {figure(1e3 * demand)} mm")
    if case.solute:
        from dgflow.cli.solutes import describe

        lines += describe(plan)
    if plan.land:
        from dgflow.cli import land

        lines += land.describe(plan)
    if case.heat:
        from dgflow.cli import heat

        lines += heat.describe(plan)
    return lines
