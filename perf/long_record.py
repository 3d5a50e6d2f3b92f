"""`dgflow check` on ten years of rain by the minute, beside an earlier commit.

python -m perf.long_record [--commit 896f211] [--years 10]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from perf.machine import hardware
from perf.release import ROOT, unpack

CASE = """
time = { end = "1 day" }
mesh = { kind = "section", length = 10, cells = 10, slope = 0.1 }
surface = { manning = 0.1 }
forcing = { rain = { file = "gauge.csv", column = "rain" } }
"""
FORMS = {  # the header, and a row from the stamp and the depth
    "plain": ("time,rain (mm)", "{0},{1:.1f}"),
    "logger": ('"TIMESTAMP","Batt (V)","rain (mm)"', '"{0}:00",12.8,{1:g}'),
}


def write(path: Path, form: str, years: int) -> None:
    header, row = FORMS[form]
    random = np.random.default_rng(1)
    with path.open("w") as file:
        print(header, file=file)
        for day in np.datetime64("2010-01-01") + np.arange(round(365.25 * years)):
            stamps = np.strings.replace(
                (day + np.arange(1440).astype("m8[m]")).astype(str), "T", " "
            )
            depths = 0.1 * random.poisson(0.02, 1440)
            print(*map(row.format, stamps.tolist(), depths.tolist()), sep="\n", file=file)


def check(home: Path, folder: Path) -> tuple[float, float, str]:
    """Seconds, peak megabytes, and what it says of the rain."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "dgflow", "check", "case.toml"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    process = subprocess.Popen(command, cwd=folder, env=os.environ | {"PYTHONPATH": home}, **pipes)
    (rain,) = (line for line in process.stdout if line.startswith("rain:"))
    peak = os.wait4(process.pid, 0)[2].ru_maxrss
    return time.perf_counter() - began, peak * 1024 / 1e6, rain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="896f211")
    parser.add_argument("--years", type=int, default=10)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        unpack(arguments.commit, earlier := Path(name, "earlier"))
        Path(name, "case.toml").write_text(CASE)
        print(f"{hardware()}\n\n| file | MB | s: then | now | ratio | peak MB: then | now |")
        print("|---" * 7 + "|")
        for form in FORMS:
            write(gauge := Path(name, "gauge.csv"), form, arguments.years)
            then, now = (check(home, Path(name)) for home in (earlier, ROOT))
            assert then[2] == now[2], (then, now)
            print(
                f"| {form} | {gauge.stat().st_size / 1e6:.0f} | {then[0]:.1f} | {now[0]:.1f} "
                f"| {then[0] / now[0]:.1f} | {then[1]:,.0f} | {now[1]:,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
