"""Seeded random storms that wet and dry the ground, each with five solutes.

python -m perf.solute_storms 200
"""

import argparse
import time
from typing import NamedTuple

import numpy as np

from dgflow import Case
from dgflow.driver.start import build_model
from dgflow.parallel.communicator import Communicator
from dgflow.setup.plan import Plan
from perf.robustness import random_case, river_case

LEAST, MOST = 0.2, 0.9  # of the solute "marked"


class Outcome(NamedTuple):
    """Each is the worst of any step. A defect is a concentration times a water content or depth."""

    balance_error: float  # from the terms, over the mass involved
    uniform_error: float  # of the concentration, or of the conserved mass as a defect
    beyond_bounds: float  # any negative value, "marked" out of its range, an age above the time
    defect: float  # between the conserved mass of "marked" and its concentration
    water_changed: bool
    substeps: float  # of a solute in a step of the water
    seconds: float


def storm(seed: int) -> Case:
    """Every third has a river, every fifth is explicit, and every seventh has no soil."""
    case = (random_case if seed % 3 else river_case)(seed)
    changes = {"forcing.potential_et": "10 mm/day"} if seed % 2 else {}
    if seed % 7 == 6:
        changes |= dict.fromkeys(["soil", "mesh.layers", "mesh.depth", "mesh.top_layer"])
        changes |= dict.fromkeys(["initial", "coupling", *["river.0.bed"] * len(case.river)])
    elif seed % 5 == 4:
        changes["solver.scheme"] = "explicit"
    return case.with_values(changes)


def with_solutes(case: Case, seed: int) -> Case:
    rng, end = np.random.default_rng([seed, 2]), case.time.end
    length = (case.mesh.size or [case.mesh.length])[0]
    along = length * 10 ** rng.uniform(-4, -1) * (rng.random() < 0.8)
    spread = {"dispersivity": [along, along * rng.random() ** 3, along * rng.random() ** 6]}
    spread["diffusion"] = 1e-9 * (rng.random() < 0.8)
    pulses = [[0, MOST], *([t, rng.uniform(LEAST, MOST)] for t in np.sort(rng.uniform(0, end, 3)))]

    def patchy(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.where(np.sin(9 * x / length + 5 * z) > 0, LEAST, MOST)

    sorbing = {"kd": 1e-4} if case.soil else {}
    solutes = [
        {"name": "uniform", "initial": 1, "rain": 1, "evaporates": True, **sorbing},
        {"name": "marked", "initial": patchy, "rain": {"steps": pulses}, "evaporates": True},
        {"name": "salt", "initial": patchy, "rain": 0.1, "half_life": end, **sorbing},
        {"name": "daughter", "parent": "salt"},
        {"name": "age", "kind": "age"},
    ]
    changes = {"solute": [solute | spread for solute in solutes]}
    changes |= {f"soil.{index}.bulk_density": 1500 for index in range(len(case.soil))}
    for index in range(len(case.boundary)):
        changes[f"boundary.{index}.concentration"] = {"uniform": 1, "marked": LEAST}
    return case.with_values(changes)


def outcome_of(seed: int, steps: int = 2000) -> Outcome:
    plain, began = storm(seed), time.process_time()
    alone, model = (
        build_model(Plan(case), Communicator()) for case in (plain, with_solutes(plain, seed))
    )
    solutes, first, end = model.processes[1], model.sample(0.0), plain.time.end
    uniform, marked, *_, age = solutes.members
    bulk = solutes.nodes.lattice.bulk
    real, worst, changed = bulk > 0, np.zeros(4), False

    def defect(member: object) -> float:
        held = member.capacity(solutes.volumes, 1.0, np.zeros_like(bulk)) * member.value
        return np.abs((member.mass - held)[real] / bulk[real]).max()

    while model.time < end and model.statistics()["steps"] < steps:
        alone.step(end)
        model.step(end)
        row, errors = model.sample(model.time), []
        changed |= any(row[name] != value for name, value in alone.sample(alone.time).items())
        for name in (member.solute.name for member in solutes.members):
            had = first[f"{name}_stored"] + row[f"{name}_in"]
            has = row[f"{name}_stored"] + row[f"{name}_out"] + row[f"{name}_decayed"]
            errors.append(abs(has - had) / (had or 1.0))
        values, least = marked.value[real], min(one.value.min() for one in solutes.members)
        beyond = LEAST - values.min(), values.max() - MOST, age.value.max() / model.time - 1, -least
        off = max(np.abs(uniform.value[real] - 1).max(), defect(uniform))
        worst = np.maximum(worst, [max(errors), off, max(beyond), defect(marked)])
    counts = model.statistics()
    substeps = counts["solute_steps"] / (4 * counts["steps"])
    return Outcome(*worst.tolist(), changed, substeps, time.process_time() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    seeds, outcomes = range(arguments.first, arguments.first + arguments.count), []
    for seed in seeds:
        outcomes.append(outcome := outcome_of(seed))
        if any(np.greater(outcome[:6], [1e-12, 1e-9, 1e-12, 1e-4, 0, 10])):
            print(f"seed {seed}:", *(f"{value:.2g}" for value in outcome), flush=True)
    for name, column in zip(Outcome._fields, np.array(outcomes).T, strict=True):
        worst = f"worst {column.max():.3g} (seed {seeds[column.argmax()]})"
        print(f"{name}: median {np.median(column):.3g}, {worst}")


if __name__ == "__main__":
    main()
