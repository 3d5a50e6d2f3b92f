import re
import tomllib
from pathlib import Path

import pytest

from dgflow import Case, Soil
from dgflow.case import manual

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_reference_of_keys_is_current():
    page = (DOCS / "case-file.md").read_text("utf-8")
    assert page == manual.renewed(page), "run: python -m dgflow.case.manual docs/case-file.md"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(blocks("case-file.md", "toml")[0])
    return tmp_path


def test_the_python_example_runs(folder):
    names = {}
    exec(blocks("case-file.md", "python")[0], names)
    assert (names["sandier"].time.end, names["sandier"].soil[0].ks) == (7200, 5 / 86400)


def test_the_examples_of_files_are_valid(folder):
    for name in ("hobo", "network", "pluvio", "weir", "loam", "station"):
        Path(f"{name}.csv").write_text(blocks("time-series.md", "csv")[0])
    for block in blocks("time-series.md", "toml"):
        Case.load("case.toml", tomllib.loads(block))
    assert Soil(table="loam.csv").ks == pytest.approx(0.2496 / 86400)
