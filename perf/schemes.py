"""The time of `auto` beside each predictor alone.

python -m perf.schemes

A run that takes twice as long as `auto` is stopped, since it cannot be the better one.
"""

import math
import time
from collections.abc import Iterator
from pathlib import Path

from dgflow import Case, SolverError
from dgflow.parallel.communicator import Communicator
from dgflow.setup.plan import Plan
from dgflow.start import build_model
from perf import parflow, parflow_run
from perf.machine import hardware
from perf.robustness import texture_cases


def seconds(case: Case, scheme: str, limit: float) -> float:
    model = build_model(Plan(case.with_values({"solver.scheme": scheme})), Communicator())
    began = time.perf_counter()
    try:
        while model.time < case.time.end:
            model.step(case.time.end)
            if time.perf_counter() - began > limit:
                return math.inf
    except SolverError:
        return math.inf
    return time.perf_counter() - began


def cases() -> Iterator[tuple[str, Case]]:
    for name, peer in parflow_run.CASES.items():
        yield name, parflow.dgflow_case(peer, 0)
    yield from texture_cases()
    tilted_v = Path(__file__).parents[1] / "cases" / "tilted_v" / "case.toml"
    yield "tilted V, no rain", Case.load(tilted_v, {"forcing.rain": 0})


def main() -> None:
    ratios, explicit_wins = {}, 0
    for name, case in cases():
        best = dict.fromkeys(("auto", "implicit", "explicit"), math.inf)
        for turn in range(3):
            for scheme in [name for name in best if turn == 0 or best[name] < math.inf]:
                best[scheme] = min(best[scheme], seconds(case, scheme, 2 * best["auto"]))
        ratios[name] = best["auto"] / min(best["implicit"], best["explicit"])
        explicit_wins += best["explicit"] < best["implicit"]
    print(
        f"{hardware()}; the explicit scheme is the faster in {explicit_wins} of {len(ratios)} cases"
    )
    for name in sorted(ratios, key=ratios.__getitem__)[-3:]:
        print(f"{name}: auto takes {ratios[name]:.2f} times as long as the better")


if __name__ == "__main__":
    main()
