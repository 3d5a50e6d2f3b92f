"""Follows docs/tutorial.md, block by block."""

import json
import re
import shlex
from pathlib import Path

import pytest
from cli.harness import command


def test_from_a_dem_to_a_report(tmp_path, monkeypatch, capsys):
    xarray = pytest.importorskip("xarray")
    try:
        import gmsh  # noqa: F401
    except (ImportError, OSError) as error:
        pytest.skip(f"Gmsh does not load: {error}")
    monkeypatch.chdir(tmp_path)
    text = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
    for name, language, block in re.findall(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", text, re.S):
        if language == "python":
            exec(block, {})
        elif language == "sh":
            assert command(*shlex.split(block)[1:]) == 0
        else:
            Path(name).write_text(block)

    out = capsys.readouterr().out
    assert "Catchment: 15.6" in out and re.search("rain: 70 mm.* from 2021-06-14 13:00", out)
    summary = json.loads(Path("storm/summary.json").read_text())
    assert (summary["resumed_from_s"], summary["time_s"]) == (12 * 3600, 18 * 3600)
    assert summary["balance_error"] < 1e-12
    rain, outflow = (summary["volumes_m3"][name] for name in ("rain", "outflow"))
    assert rain == pytest.approx(0.070 * 15.6e6, rel=0.02)
    assert 0.05 * rain < outflow < rain
    figures = {path.stem for path in Path("storm/report").glob("*.png")}
    assert len(figures) == 7 and {"hydrograph", "gauges", "maps", "profile"} < figures
    assert Path("storm/gauges.csv").is_file()

    printed = re.search(r"^\[\[river\]\].*\n((?:.+\n){4})", out, re.M)
    assert printed and printed[1] in text
    rivers = re.search(r"'river', \d+ edges, (\S+) km", out)
    assert rivers and f"{float(rivers[1]):.1f} km of rivers" in text
    gauge, finer = (
        summary["gauges"]["east_fork"],
        json.loads(Path("finer/summary.json").read_text()),
    )
    assert f"{gauge['area_m2'] / 1e6:.1f} km² should drain" in text
    for words, peak in (
        (r"(\d+) m³/s at the gauge", gauge),
        (r"(\d+) m³/s at the outlet", summary["peaks"]["outlet"]),
        (r"rises to (\d+) m³/s", finer["peaks"]["outlet"]),
    ):
        assert peak["discharge_m3_s"] == pytest.approx(float(re.findall(words, text)[0]), abs=1)
    with xarray.open_dataset("storm/surface.nc") as ground:
        assert "UTM zone 16N" in ground[ground.ponding.grid_mapping].crs_wkt
        assert ground.sizes["time"] == 19
