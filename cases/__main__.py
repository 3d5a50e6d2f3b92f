"""Runs every benchmark and writes the validation page: python -m cases

Given names, it runs only those, and keeps the rest of the page.
"""

import argparse
import platform
import re
import sys
import time
from importlib import import_module
from pathlib import Path

import dgflow
from cases.benchmark import CASES, Report, Row, markdown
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
    "hayami",
    "macdonald",
    "water_olympics",
    "flat_channel",
    "loop_network",
    "bank_storage",
    "v_river",
    "narrow_stream",
    "solute_column",
    "plume",
    "point_source",
    "strip_source",
    "wash_off",
    "warrick",
    "sand_columns",
    "mean_age",
    "old_water",
    "reference_et",
    "colbeck",
    "col_de_porte",
    "hyytiala",
    "thaw",
    "stallman",
    "river_heat",
    "thaw_front",
    "lunardini",
    "interfrost",
    "mizoguchi",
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


def parts_of(page: str) -> dict[str, tuple[list[Row], list[str]]]:
    """Each case's rows of the overview, and its section."""
    opening, *sections = re.split(r"\n\n(?=## )", page.strip())
    rows: dict[str, list[Row]] = {}
    for line in [line for line in opening.splitlines() if line.startswith("| ")][2:]:
        cells = line[2:-2].split(" | ")
        if cells[0]:
            mine = rows[cells[0][1:].split("](")[0]] = []
        mine.append(dict(zip(("case", "goal", "found", "met"), cells, strict=True)))
    figures = {text: re.search(r"!\[(.+)\]\(figures/(\w+)\.png\)", text) for text in sections}
    return {found[2]: (rows.get(found[1], []), [text]) for text, found in figures.items() if found}


def write_page(reports: dict[str, Report], seconds: float, folder: Path, old: str = "") -> Path:
    """The cases that have no report stay as they are on the `old` page."""
    parts = parts_of(old)
    if timed := re.search(r"in (\d+) minutes", old):
        seconds = 60 * int(timed[1]) + (0 if reports.keys() & parts.keys() else seconds)
    for name, report in reports.items():
        anchor = re.sub(r"[^\w -]", "", report.title.lower()).replace(" ", "-")
        link = f"[{report.title}](#{anchor})"
        rows = [{"case": "" if i else link} | row for i, row in enumerate(report.verdicts)]
        parts[name] = rows, section(name, report)
        save(report.figure, folder / "figures" / f"{name}.png")
    overview = [row for name in NAMES if name in parts for row in parts[name][0]]
    sections = [text for name in NAMES if name in parts for text in parts[name][1]]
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
    parser = argparse.ArgumentParser(prog="python -m cases", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    chosen = parser.parse_args().names
    if unknown := [name for name in chosen if name not in NAMES]:
        parser.error(f"there is no case {unknown[0]!r}; the cases are {', '.join(NAMES)}")
    names = [name for name in NAMES if name in chosen or not chosen]
    reports, lacking = {}, []
    for name in names:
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
    old = (folder / "validation.md").read_text("utf-8") if chosen and not lacking else ""
    print(f"Wrote {write_page(reports, time.process_time(), folder, old)}")
    sys.exit(len(reports) < len(names))


if __name__ == "__main__":
    main()
