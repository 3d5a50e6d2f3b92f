"""What snow and a canopy add to a year of Cache Creek, on one core: python -m perf.land"""

import time

import dgflow
from cases.cache_creek.catchment import Parameters, case_of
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


def main() -> None:
    print(f"{hardware()}\n\n| run | steps | s | ms a step |\n{'|---' * 4}|")
    year = case_of(Parameters()).with_values({"time.end": "366 day"})
    for label, changes in RUNS.items():
        case = year.with_values(changes)
        dgflow.run(case.with_values({"time.end": "1 day"}))  # compiles
        began, summary = time.process_time(), dgflow.run(case).summary
        seconds, steps = time.process_time() - began, summary["steps"] + summary["rejected_steps"]
        print(f"| {label} | {steps:,} | {seconds:.1f} | {1e3 * seconds / steps:.1f} |", flush=True)


if __name__ == "__main__":
    main()
