"""Random years of daily weather, each beside a run a hundred times tighter.

python -m perf.years [COUNT] [--first SEED]
"""

import argparse
import math
from typing import Any, NamedTuple

import numpy as np

import dgflow
from dgflow.case.soil import TEXTURES

DAY, DAYS, TIDE = 86400.0, 365, 44712.0


class Outcome(NamedTuple):
    """Errors are in units of what is allowed."""

    totals: float  # 2 % of each, or of a twentieth of all the water that came and went
    heads: float  # 1 cm, or 2 % of the probe's range; on the rows where it is saturated in both
    rows: float  # the share of those rows that are off by more
    steps: int
    seconds: float


def random_year(seed: int, days: int = DAYS) -> dgflow.Case:
    """A column or a hillslope of one or two textures; some have a well, and some a tide."""
    random, day = np.random.default_rng(seed), np.arange(days)
    depth, storage = random.uniform(1.5, 6), random.choice([0, 1e-5, 1e-4])
    lower, upper = random.choice(list(TEXTURES), 2).tolist()
    soils: list[dict[str, Any]] = [{"texture": lower, "specific_storage": storage}]
    if upper != lower and random.random() < 0.4:
        soils.append({"texture": upper, "specific_storage": storage, "where": {"depth": [0, 0.4]}})
    rain = (random.random(days) < random.uniform(0.1, 0.4)) * random.exponential(8e-3, days) / DAY
    season = 1 + 0.7 * np.sin(2 * np.pi * (day / DAYS + random.random()))
    demand = random.uniform(0.5e-3, 3e-3) * season * random.uniform(0.6, 1.4, days) / DAY
    table = random.uniform(0.2, 0.8) * depth
    tables: dict[str, Any] = {
        "mesh": {"kind": "column", "depth": depth, "layers": 8, "top_layer": 0.05},
        "initial": {"water_table_depth": table},
        "probe": [{"depth": depth}],
        "boundary": [{"on": "bottom", "kind": "pressure_head", "value": depth - table}],
    }
    if random.random() < 0.75:
        length = random.uniform(30, 300)
        tables["mesh"] |= {"kind": "section", "length": length, "cells": int(random.integers(3, 9))}
        tables["mesh"]["slope"] = random.uniform(0.01, 0.15)
        tables["probe"] = [{"x": share * length, "depth": depth} for share in (0.1, 0.5, 0.9)]
        tables |= {"outlet": [{"on": "west"}], "boundary": []}
        if random.random() < 0.3:
            rate = -random.uniform(0.1, 1) * rain.mean() * length
            tables["well"] = [{"x": 0.4 * length, "depth": [0.6 * depth, depth], "rate": rate}]
        if random.random() < 0.2:
            height = random.uniform(0.1, 0.5)
            tide = lambda t: height * math.sin(2 * math.pi * t / TIDE) - table  # noqa: E731
            tables["boundary"] = [{"on": "west", "kind": "total_head", "value": tide}]
    return dgflow.Case(
        time={"end": days * DAY},
        soil=soils,
        surface={"manning": 0.1},
        forcing={
            "rain": {"steps": np.column_stack([DAY * day, rain]).tolist()},
            "potential_et": {"steps": np.column_stack([DAY * day, demand]).tolist()},
        },
        output={"every": DAY},
        **tables,
    )


def outcome_of(case: dgflow.Case) -> Outcome:
    usual = dgflow.run(case)
    tight = dgflow.run(case.with_values({"solver.tolerance": case.solver.tolerance / 100}))
    found, limit = (np.array([*run.summary["volumes_m3"].values()]) for run in (usual, tight))
    scale = np.maximum(np.abs(limit), np.abs(limit).sum() / 20)
    head, exact = (run.probes.filter(like="pressure_head").to_numpy() for run in (usual, tight))
    allowed = np.maximum(0.01, 0.02 * np.ptp(np.maximum(exact, 0), axis=0))
    heads = (np.abs(head - exact) / allowed)[np.minimum(head, exact) > 0]
    totals = np.abs(found - limit) / (0.02 * scale)
    rows, cost = (heads > 1).sum() / max(len(heads), 1), usual.summary
    return Outcome(totals.max(), heads.max(initial=0), rows, cost["steps"], cost["solve_s"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=300)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments, outcomes = parser.parse_args(), {}
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            outcomes[seed] = outcome = outcome_of(random_year(seed))
        except dgflow.SolverError as error:
            print(f"seed {seed}: {error}", flush=True)
            continue
        if max(outcome.totals, outcome.heads) > 1:
            print(f"seed {seed}: {outcome}", flush=True)
    print(f"{len(outcomes)} of {arguments.count} finished")
    for name, values in zip(Outcome._fields, np.array([*outcomes.values()]).T, strict=True):
        beyond = f", {(values > 1).sum()} above 1" * (name in ("totals", "heads"))
        middle = f"median {np.median(values):.3g}, mean {values.mean():.3g}"
        print(f"{name}: {middle}, most {values.max():.3g}{beyond}")


if __name__ == "__main__":
    main()
