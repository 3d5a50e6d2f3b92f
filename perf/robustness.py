"""Runs the twelve textures and seeded random cases with default solver settings.

python -m perf.robustness textures
python -m perf.robustness random 500
python -m perf.robustness rivers 500
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dgflow import Case, SolverError
from dgflow.case.soil import TEXTURES
from dgflow.driver.start import build_model
from dgflow.mesh.layers import face_depths
from dgflow.parallel.communicator import Communicator
from dgflow.setup.plan import Plan
from dgflow.water.declaration import INFLOW, RAIN, WATER

MOST_ATTEMPTS = 5000


class Outcome(NamedTuple):
    attempts: int  # steps, rejected ones included
    balance_error: float
    max_defect: float
    least_depth: float
    least_theta_above_residual: float
    seconds: float


def texture_case(texture: str, storm: float, dry: bool, under: str | None = None) -> Case:
    """Rain of `storm` times Ks for a time of 0.05 m / Ks, then drainage for as long."""
    ks = TEXTURES[texture][4] / 8.64e6
    soils: list[dict[str, Any]] = [{"texture": texture}]
    if under:
        soils.append({"texture": under, "where": {"depth": [0.3, 1]}})
    layers = {"depth": 1, "layers": 20, "top_layer": 0.01}
    return Case(
        time={"end": 0.1 / ks},
        mesh={"kind": "section", "length": 20, "cells": 10, "slope": 0.05, **layers},
        soil=soils,
        surface={"manning": 0.05},
        outlet=[{"on": "west"}],
        initial={"pressure_head": -100} if dry else {"water_table_depth": 0.3},
        forcing={"rain": {"steps": [[0, storm * ks], [0.05 / ks, 0]]}},
    )


def texture_cases() -> Iterator[tuple[str, Case]]:
    for top, under in [*((name, None) for name in TEXTURES), ("sand", "clay"), ("clay", "sand")]:
        for dry in (False, True):
            for storm in (0.3, 3, 30):
                label = f"{top}{f' over {under}' if under else ''}, {'dry' if dry else 'wet'}"
                yield f"{label}, {storm:g} Ks", texture_case(top, storm, dry, under)


def random_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    length, depth, layers = between(2, 1000), between(0.3, 10), int(rng.integers(2, 16))
    slope = 0.0 if rng.random() < 0.1 else between(1e-3, 1.0)
    across = slope * rng.uniform(-0.5, 0.5)
    bumps = 0.0 if rng.random() < 0.5 else length * between(1e-4, 0.05)
    waves, phases = rng.uniform(5, 25, 2) / length, rng.uniform(0, 6, 2)
    mesh: dict[str, Any] = {"kind": "section", "length": length, "cells": int(rng.integers(3, 20))}
    if rng.random() < 0.4:
        size, cells = [length, length * between(0.2, 2)], rng.integers(2, 7, 2).tolist()
        elements = str(rng.choice(["quad", "triangle"]))
        mesh = {"kind": "rectangle", "size": size, "cells": cells, "elements": elements}
    mesh["elevation"] = lambda x, y: (
        slope * x
        + across * y
        + bumps * np.sin(waves[0] * x + phases[0]) * np.cos(waves[1] * y + phases[1])
    )
    mesh |= {"depth": depth, "layers": layers, "top_layer": between(0.003, depth / layers)}

    def soil() -> dict[str, Any]:
        storage = {"specific_storage": 0.0 if rng.random() < 0.5 else between(1e-6, 1e-3)}
        if rng.random() < 0.7:
            return {"texture": str(rng.choice(list(TEXTURES))), **storage}
        ks = between(1e-8, 1e-3)
        laws: list[dict[str, Any]] = [
            {"alpha": between(0.3, 15), "n": 1 + between(0.1, 5)},
            {"model": "gardner", "alpha": between(0.3, 5)},
            {
                "model": "brooks_corey",
                "air_entry": between(0.03, 1),
                "pore_size_index": between(0.15, 2),
            },
        ]
        plain = {"theta_r": 0.05, "theta_s": 0.4, "ks": [ks * between(1, 10), ks]}
        return {**plain, **storage, **laws[rng.integers(3)]}

    soils = [soil()]
    if rng.random() < 0.5:
        middle = face_depths(np.array([depth]), layers, mesh["top_layer"])[0, layers // 2]
        soils.append({**soil(), "where": {"depth": [middle, depth]}})
    if rng.random() < 0.3:
        soils.append({**soil(), "where": {"x": [0.6 * length, length]}})

    end = between(1800, 10 * 86400)
    times = np.sort(rng.uniform(0, 0.8 * end, rng.integers(1, 6)))
    wettest = min(between(0.005, 0.5) / times[-1], 1e-4)
    rain = [[0.0, wettest], *([t, wettest * rng.random() * (rng.random() < 0.7)] for t in times)]
    rain[-1][1] = 0.0
    initial = {"water_table_depth": depth * rng.uniform(0, 1.5)}
    if rng.random() < 0.3:
        initial = {"pressure_head": -between(0.1, 100)}
    friction = {"manning": between(0.01, 0.5)} if rng.random() < 0.8 else {"chezy": between(2, 50)}
    exchange = {"kind": "first_order", "coefficient": between(1e-6, 1e-1)}
    return Case(
        time={"end": end},
        mesh=mesh,
        soil=soils,
        surface={**friction, "rill_storage": 0.0 if rng.random() < 0.7 else between(1e-4, 1e-2)},
        outlet=[{"on": "west", "kind": "critical_depth"}] if rng.random() < 0.9 else [],
        coupling=exchange if rng.random() < 0.3 else {},
        initial=initial,
        forcing={"rain": {"steps": rain}, "potential_et": 6e-8 if rng.random() < 0.3 else None},
    )


def river_case(seed: int) -> Case:
    """The random case with a river of any shape, from a ditch to one that cuts below the soil."""
    case, rng = random_case(seed), np.random.default_rng([seed, 1])

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    extent = case.mesh.size or (case.mesh.length, 1.0)
    width, depth = extent[1] * between(0.002, 0.3), case.mesh.depth * between(0.02, 1.5)
    berm = [[0, 1], [0.1, 0.5], [2, 0.45], [2.2, 0], [2.8, 0.02], [3, 1]] * np.array([width, depth])
    shapes: list[dict[str, Any]] = [
        {"width": width, "depth": depth},
        {"width": width * rng.integers(2), "depth": depth, "side_slope": min(width / depth, 1e3)},
        {"section": berm},
    ]
    river = {"on": "south" if case.mesh.size else "all", "manning": between(0.015, 0.1)}
    if rng.random() < 0.4:
        conductivity = between(1e-8, 1e-3) * (rng.random() < 0.8)
        river["bed"] = {"conductivity": conductivity, "thickness": between(0.05, 1)}
    changes = {"river": [river | shapes[rng.integers(3)]]}
    if rng.random() < 0.3:
        changes["initial.river_depth"] = depth * rng.random()
    if case.outlet and rng.random() < 0.5:
        flood = [[0, 0], [0.2 * case.time.end, width * depth * between(1e-3, 1)]]
        inflow = {"steps": [*flood, [0.5 * case.time.end, 0]]}
        changes["boundary"] = [{"on": "east", "kind": "inflow", "value": inflow}]
    return case.with_values(changes)


def outcome_of(case: Case) -> Outcome:
    """Looks at the fields every few steps, and at the balance after each."""
    model, began = build_model(Plan(case), Communicator()), time.process_time()
    theta_r = min(soil.theta_r for soil in case.soil)
    error, depth, theta, attempts = 0.0, 0.0, 1.0, 0
    while model.time < case.time.end and attempts < MOST_ATTEMPTS:
        model.step(case.time.end)
        counts = model.statistics()
        attempts = counts["steps"] + counts["rejected_steps"]
        row, initial = model.ledger.sample(model.time), model.ledger.initial[WATER.name]
        involved = abs(initial) + row[RAIN.name] + abs(row[INFLOW.name])
        error = max(error, abs(row[WATER.name]) / involved)
        if counts["steps"] % 10 == 0 or model.time == case.time.end:
            fields = model.fields()
            depth = min(depth, fields.nodes["ponding"].min())
            theta = min(theta, fields.lines["water_content"].min() - theta_r)
    return Outcome(attempts, error, counts["max_defect"], depth, theta, time.process_time() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["textures", "random", "rivers"])
    parser.add_argument("count", type=int, nargs="?", default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    make = river_case if arguments.study == "rivers" else random_case
    random = ((f"seed {seed}", make(seed)) for seed in seeds)
    outcomes, failures = {}, 0
    for label, case in texture_cases() if arguments.study == "textures" else random:
        try:
            outcomes[label] = outcome = outcome_of(case)
        except SolverError as error:
            failures += 1
            print(f"{label}: {error}", flush=True)
            continue
        failures += outcome.attempts >= MOST_ATTEMPTS
        if outcome.attempts > 1500 or outcome.max_defect >= 0.01 or outcome.balance_error > 1e-12:
            print(f"{label}: {outcome}", flush=True)
    table = np.array(list(outcomes.values()))
    print(f"{len(outcomes)} ran and {failures} failed in {table[:, -1].sum():.0f} s")
    for name, column in zip(Outcome._fields, table.T, strict=True):
        worst = column.argmin() if name.startswith("least") else column.argmax()
        label = list(outcomes)[worst]
        print(f"{name}: median {np.median(column):.3g}, worst {column[worst]:.3g} ({label})")


if __name__ == "__main__":
    main()
