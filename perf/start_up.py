"""How long a tiny run takes as a whole process, beside the least that its dependencies allow.

python -m perf.start_up [--cold]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from perf.machine import best_time, hardware

CASE = """
time = { end = 60 }
mesh = { kind = "section", length = 10, cells = 4, slope = 0.1, depth = 1, layers = 4 }
soil = [{ texture = "loam" }]
surface = { manning = 0.1 }
outlet = [{ on = "west" }]
initial = { water_table_depth = 0.5 }
forcing = { rain = "50 mm/h" }
"""
# Only what such a run imports; pint, pandas and matplotlib would flatter the ratio.
FLOOR = """
import numba, numpy, pydantic, rich.console, tomli_w
from pydantic import BaseModel

@numba.njit(cache=True)
def total(a):
    return a[0] + a[1]

total(numpy.ones(2))
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "case.toml").write_text(CASE)
        (folder / "floor.py").write_text(FLOOR)
        run = ["-m", "dgflow", "run", f"{folder}/case.toml", "-o", f"{folder}/out", "--overwrite"]

        def timed(arguments: list[str], repeats: int, **variables: str) -> float:
            command, env = (
                [sys.executable, *arguments],
                os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables,
            )
            return best_time(
                lambda: subprocess.run(command, env=env, check=True, capture_output=True), repeats
            )

        floor, tiny = timed([f"{folder}/floor.py"], 8), timed(run, 8)
        print(f"{hardware()}\ndependencies and one cached function: {floor:.2f} s")
        print(f"dgflow run: {tiny:.2f} s, {tiny / floor:.2f} times as long")
        print(f"dgflow --help: {timed(['-m', 'dgflow', '--help'], 5):.2f} s")
        if "--cold" in sys.argv:
            print(f"first run: {timed(run, 1, NUMBA_CACHE_DIR=f'{folder}/cache'):.0f} s")


if __name__ == "__main__":
    main()
