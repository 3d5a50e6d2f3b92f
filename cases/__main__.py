"""Runs every benchmark and writes the validation page: python -m cases"""

import platform
import re
import sys
import time
from importlib import import_module
from pathlib import Path

import dgflow
from cases.benchmark import CASES, Report, markdown
from cases.figures import save

NAMES = [
    "plane",
    "v_catchment",
    "stretched",
    "horton",
    "dunne",
    "slab",
    "sandbox",
    "borden",
    "ponding",
    "tilted_v",
    "superslab",
    "smith_woolhiser",
    "vauclin",
    "drying",
    "peers",
]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or platform.machine()


def section(name: str, report: Report) -> list[str]:
    """notes.md holds the set-up and the explanation, either side of a rule."""
    set_up, explanation = (CASES / name / "notes.md").read_text("utf-8").split("\n---\n")
    return [
        f"## {report.title}",
        f"{set_up.strip()} Run it with `python -m cases.{name}.run`.",
        f"![{report.title}](figures/{name}.png)",
        *map(markdown, report.tables),
        explanation.strip(),
    ]


def write_page(reports: dict[str, Report], seconds: float, folder: Path) -> Path:
    overview, sections = [], []
    for name, report in reports.items():
        anchor = re.sub(r"[^\w -]", "", report.title.lower()).replace(" ", "-")
        link = f"[{report.title}](#{anchor})"
        overview += [{"case": "" if i else link} | row for i, row in enumerate(report.verdicts)]
        sections += section(name, report)
        save(report.figure, folder / "figures" / f"{name}.png")
    opening = (CASES / "notes.md").read_text("utf-8")
    opening = opening.format(
        overview=markdown(overview),
        version=dgflow.__version__,
        minutes=f"{seconds / 60:.0f}",
        processor=processor(),
    )
    notice = "<!-- Written by `python -m cases`: edit the files notes.md in cases/ instead. -->"
    page = folder / "validation.md"
    page.write_text("\n\n".join([notice, opening.strip(), *sections]) + "\n", "utf-8")
    return page


def main() -> None:
    reports, lacking = {}, []
    for name in NAMES:
        print(f"{name}:", flush=True)
        try:
            reports[name] = report = import_module(f"cases.{name}.run").study()
        except dgflow.SolverError as error:
            print(f"  {error}")
            lacking.append(f"a finished run of {name}")
            continue
        lacking += [f"$DGFLOW_REFERENCE/{file}" for file in report.missing]
        for goal, found, met in report.claims:
            print(f"  {goal}: {found}{'' if met else '  NOT MET'}")
    if lacking:
        print(f"Leaving docs/ alone, for want of {', '.join(lacking)}")
    folder = Path("results") if lacking else CASES.parent / "docs"
    print(f"Wrote {write_page(reports, time.process_time(), folder)}")
    sys.exit(len(reports) < len(NAMES))


if __name__ == "__main__":
    main()
