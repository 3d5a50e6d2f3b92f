"""How long a tiny run takes as a whole process, beside the least that its dependencies allow.

python -m perf.start_up [--cold]

`--cold` adds the first run of the README's example, with an empty cache, beside the release's.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from perf.machine import best_time, hardware

ROOT, RELEASE = Path(__file__).parents[1], "896f211"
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


def first_runs(folder: Path) -> None:
    """The two codes take turns, and each keeps its better time."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "dgflow", "cases"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / RELEASE, filter="data")

    def first_run(home: Path) -> tuple[float, float]:
        """Wall time, and that of all its processes on the cores."""
        fresh, before = tempfile.mkdtemp(dir=folder), os.times()
        command = [sys.executable, "-m", "dgflow", "run", "cases/hillslope/case.toml", "-o"]
        env = os.environ | {"NUMBA_CACHE_DIR": fresh, "PYTHONPATH": str(home)}
        subprocess.run(
            [*command, f"{fresh}/out"], cwd=home, env=env, check=True, capture_output=True
        )
        after = os.times()
        return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4])

    turns = [(first_run(folder / RELEASE), first_run(ROOT)) for _ in range(2)]
    then, now = map(min, zip(*turns, strict=True))
    for label, (wall, cpu) in {RELEASE: then, "this checkout": now}.items():
        print(f"first run of the README's example, {label}: {wall:.1f} s ({cpu:.0f} s of CPU)")
    print(f"ratio: {now[0] / then[0]:.2f}")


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
            first_runs(folder)


if __name__ == "__main__":
    main()
