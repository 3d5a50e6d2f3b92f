"""What `check`, `run` and `report` say of the files that they read."""

import json

import pytest
from cli.harness import command, storm

from dgflow.case import SeriesFile
from dgflow.cli import report
from dgflow.readers import progress

RAIN = "time,<b>rain</b> (mm/h)\n2021-06-14 12:00 EDT,90\n2021-06-14 12:10 EDT,0\n"
WEIR = "site;time (UTC);Q\n" + "".join(
    f"{site};2021-06-14 16:{minute}:00;{flow}\n"
    for minute, flows in [("05", "1.250"), ("10", "-9999"), ("15", "2.250")]
    for site, flow in [("A", flows), ("B", "7.000")]
)
GAUGED = ["--set", 'forcing.rain={file="rain.csv"}', "--set", "time.start=2021-06-14T12:00:00"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    storm(tmp_path)
    (tmp_path / "rain.csv").write_text(RAIN)
    (tmp_path / "weir.csv").write_text(WEIR)


def test_report_takes_every_key_of_a_series():
    assert {"file", *report.KEYS} == set(SeriesFile.model_fields)


def test_check_reads_the_observations(capsys):
    assert command("check", "storm.toml", *GAUGED, "--set", "output.observed=weir.csv") == 2
    assert "output.observed: " in capsys.readouterr().err
    keys = '{file="weir.csv", only={site="B"}, unit="L/s", decimal="."}'
    assert command("check", "storm.toml", *GAUGED, "--set", f"output.observed={keys}") == 0
    said = capsys.readouterr().out
    assert "in UTC-04:00; 15 mm in all" in said
    assert 'weir.csv, column "Q", where site is "B"' in said and "mean 0.007; 3 in the run" in said


def test_run_and_report_say_what_was_read(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LONG", 0)
    assert command("run", "storm.toml", *GAUGED, "--set", "output.observed=weir.csv") == 0
    said = capsys.readouterr()
    assert "read forcing.rain: rain.csv" in said.out and "Reading rain.csv" in said.out
    assert "warning: output.observed: " in said.err
    keys = ["--only", '{site = "A"}', "--unit", "L/s", "--decimal", ".", "--missing", "-9999"]
    assert command("report", "results", *keys, "--time-column", "time") == 0
    said = capsys.readouterr().out
    assert "mean 0.00175; 1 blank" in said and "measurements at weir: 2" in said
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert "15 mm in all" in page and "mean 0.00175" in page and "<b>" not in page


def test_a_run_whose_zone_was_once_dropped_resumes_on_its_clock(tmp_path):
    (tmp_path / "rain.csv").write_text(RAIN.replace(" EDT", ""))  # as release 0.1 read it
    assert command("run", "storm.toml", *GAUGED[:2], "--set", "time.end=5 min") == 0
    (tmp_path / "rain.csv").write_text(RAIN)
    assert command("run", "storm.toml", *GAUGED[:2], "--resume") == 0
    assert json.loads((tmp_path / "results/summary.json").read_text())["resumed_from_s"] == 300
    assert "-04:00" not in (tmp_path / "results/hydrograph.csv").read_text()
