"""What snow and a canopy add to a year of Cache Creek, on one core: python -m perf.land"""

import time
from collections.abc import Callable
from typing import Any

import dgflow
from cases.cache_creek.catchment import Parameters, case_of
from dgflow.land.process import Land
from perf.machine import hardware

BARE = {"snow": None, "canopy": None}
LAYERS = {"snow.model": "energy_balance", "forcing.longwave": 300}  # the sky is made up
RUNS = {
    "a constant demand": BARE | {"forcing.potential_et": "3.2 mm/day"},
    "`penman_monteith`": BARE,
    "with degree-day snow": {"canopy": None},
    "with that and a canopy": {},
    "with the energy balance and a canopy": LAYERS,
    "`daily_cycle`, with degree-day snow and a canopy": {"forcing.daily_cycle": True},
}


def timed(method: Callable[..., Any], spent: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        began, found = time.process_time(), method(*arguments)
        spent.append(time.process_time() - began)
        return found

    return call


def main() -> None:
    print(f"{hardware()}\n\n| run | steps | s | of that in the land |\n{'|---' * 4}|")
    year, spent = case_of(Parameters()).with_values({"time.end": "366 day"}), []
    for name in ("horizon", "jumps", "begin", "rates", "readings", "refine"):
        setattr(Land, name, timed(getattr(Land, name), spent))
    for label, changes in RUNS.items():
        case = year.with_values(changes)
        dgflow.run(case.with_values({"time.end": "1 day"}))  # compiles
        spent.clear()
        began, summary = time.process_time(), dgflow.run(case).summary
        seconds, steps = time.process_time() - began, summary["steps"] + summary["rejected_steps"]
        print(f"| {label} | {steps:,} | {seconds:.0f} | {sum(spent) / seconds:.1%} |", flush=True)


if __name__ == "__main__":
    main()
