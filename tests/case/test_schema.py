import contextlib
import subprocess
import sys
import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dgflow
from dgflow import Case, InputError

CASE = """
title = "Saturation excess"

[time]
end = "300 min"

[mesh]
kind = "section"
length = "400 m"
width = "320 m"
cells = 80
slope = 0.0005
depth = "5 m"
layers = 14
top_layer = "2 cm"

[[soil]]
name = "sand"
theta_r = 0.08
theta_s = 0.40
alpha = "1 / m"
n = 2
ks = "1 m/day"
specific_storage = "5e-4 / m"

[[soil]]
texture = "clay loam"
where = { depth = [0, "5 cm"], x = [150, 250] }

[surface]
manning = 0.02

[[surface.zone]]
chezy = 30
where = { x = [0, 10] }

[[outlet]]
name = "outlet"
on = "west"

[initial]
water_table_depth = "0.5 m"

[forcing]
rain = { steps = [[0, "19.8 mm/h"], ["200 min", 0]] }

[[boundary]]
on = "bottom"
kind = "pressure_head"
value = "-10 m"

[[well]]
x = 50
depth = ["2 m", "4 m"]
rate = "-100 m^3/day"

[[probe]]
name = "mid"
x = 200
depth = "30 cm"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def refusal(path, overrides=()):
    with pytest.raises(InputError) as caught:
        Case.load(path, overrides)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_values_arrive_in_si(path):
    case = Case.load(path)
    assert (case.time.end, case.mesh.top_layer, case.probe[0].depth) == (18000, 0.02, 0.3)
    assert case.soil[0].ks == 1 / 86400
    assert case.forcing.rain.steps == ((0, 5.5e-6), (12000, 0))
    assert case.well[0].rate == -100 / 86400
    assert (case.soil[1].name, case.soil[1].alpha, case.soil[1].n) == ("clay_loam", 1.9, 1.31)
    assert case.soil[1].ks == pytest.approx(0.0624 / 86400, rel=1e-14)
    assert (case.coupling.kind, case.solver.scheme, case.output.every) == ("hybrid", "auto", 120)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("surface.maning=0.1", 'surface.maning: unknown key (did you mean "manning"?)'),
        ("soil.0.Ks=1", 'soil.0.Ks: unknown key (did you mean "ks"?)'),
        ("forcings.rain=0", 'did you mean "forcing"?'),
        ("soil.1.where.dept=[0, 1]", 'soil.1.where.dept: unknown key (did you mean "depth"?)'),
        ("forcing.rain={step=[[0, 1]]}", "needs the key steps or the key file"),
        (
            "soil.0.ks=1 m",
            'soil.0.ks = "1 m": "m" is the wrong kind of unit; allowed: a length per',
        ),
        ("time.end=3 kg", 'time.end = "3 kg": "kg" is the wrong kind of unit'),
        ("time.end=3 blinks", '"blinks" is not a known unit'),
        ("mesh.depth=1,5 m", "decimal point"),
        ("soil.0.ks=nan", "soil.0.ks = nan: not a finite number"),
        ("mesh.slope=inf", "mesh.slope = inf: not a finite number"),
        ("mesh.cells=nan", "mesh.cells = nan"),
        ("soil.0.alpha=nan / m", "not a finite number"),
        ("forcing.rain={steps=[[0, nan]]}", "forcing.rain.steps.0 = nan"),
        ("soil.0.theta_r=0.4", "soil.0.theta_r = 0.4: must be less than theta_s = 0.4"),
        ("soil.1.theta_s=0.09", "must be less than theta_s = 0.09"),
        ("soil.0.theta_s=40", "soil.0.theta_s = 40: out of range"),
        ("soil.0.n=1", "soil.0.n = 1.0: must be greater than 1"),
        ("soil.0.ks=-1", "soil.0.ks = -1: out of range; allowed: a length per time > 0"),
        ("soil.0.specific_storage=-1", "soil.0.specific_storage = -1: out of range"),
        ("surface.manning=0", "surface.manning = 0: out of range"),
        ("forcing.rain=-1 mm/h", 'forcing.rain = "-1 mm/h": out of range'),
        ("soil.0.ks=[[1, 2, 0], [2, 1, 0], [0, 0, 1]]", "not positive definite"),
        ("soil.0.ks=[[2, 1, 0], [0, 2, 0], [0, 0, 1]]", "not symmetric"),
        ("soil.1.texture=lome", 'did you mean "loam"?'),
        ("soil.0.model=gardner", 'soil.0.n = 2.0: does not apply to model "gardner"'),
        ("soil.0.ks=", "soil.0.ks: required"),
        ("mesh.cells=2.5", "not a whole number"),
        ("mesh.cells=true", "not a whole number"),
        ("mesh.cells=1e15", "from 1 to 1,000,000,000"),
        ("mesh.cells=[2, 2]", "takes one number"),
        ("mesh.top_layer=6", "must be less than the depth"),
        ("mesh.base=0", "give only one of depth, base"),
        ("mesh={kind='file', file='none.msh'}", "there is no file"),
        ("surface.chezy=30", "manning is given too"),
        ("surface=", "rain needs [surface]"),
        ("initial=", "initial: give one of water_table_depth"),
        ("coupling.kind=first_order", "coupling.conductivity: required"),
        ("boundary.0.kind=flux", 'boundary.0.value = "-10 m": "m" is the wrong kind'),
        ("boundary.0.on=top", "the top belongs to [surface]"),
        ("well.0.depth=[4, 2]", "the first is not less than the second"),
        ("probe.0.x=", "probe.0.x: required"),
        ("probe.1={name='mid', x=1}", "used twice"),
        ("probe.0.name==SUM(A1)", "not a usable name"),
        ("forcing.rain={steps=[[0, 0], [5, 0], [5, 1]]}", "steps.2 = [5, 1]: times must rise"),
        ("forcing.rain={steps=[[1, 0]]}", "first step must be at time 0"),
        ("output.every=1e-6", "would write more than 10,000,000 times"),
        ("time.steady=true", "a steady run has no end"),
        ("time.start=10/04/2019", "the day or the month may come first"),
        ("time.start=31/04/2019", "not a date"),
        ("version=2", "version = 2: out of range"),
    ],
)
def test_bad_input_names_file_key_and_cause(path, override, words):
    message = refusal(path, [override])
    assert message.startswith(f"{path}: ")
    assert words in message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("slope = 0,05", "decimal point"),
        ("slope = .05", "a 0 before"),
        ("slope = 5 %", "in quotes"),
        ("slope = “5 %”", "straight quotes"),
        ('file = "C:\\data\\a.msh"', "write paths with /"),
    ],
)
def test_bad_toml_names_the_line_and_the_cure(path, line, words):
    path.write_text(CASE.replace("slope = 0.0005", line), encoding="utf-8")
    message = refusal(path)
    assert "line 12" in message and words in message


def test_a_missing_case_file_is_named(tmp_path):
    assert "none.toml: cannot be read" in refusal(tmp_path / "none.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_case_files_from_windows(path, encoding):
    path.write_text(CASE.replace("excess", "à Liège"), encoding=encoding, newline="\r\n")
    assert Case.load(path).title == "Saturation à Liège"


@pytest.mark.parametrize(("title", "encoding"), [("Ливень", "cp1251"), ("降雨試験", "cp932")])
def test_other_code_pages_are_refused_outside_comments(path, title, encoding):
    path.write_text(CASE.replace("excess", title), encoding=encoding)
    assert "line 2: the text is in an unknown encoding" in refusal(path)
    path.write_text(f"# {title}{CASE}", encoding=encoding)
    assert Case.load(path).title == "Saturation excess"


@pytest.mark.parametrize("day", ["13.04.2019", "4/13/2019", "2019/04/13", "13 Apr 2019"])
def test_a_start_that_has_one_reading(path, day):
    assert Case.load(path, {"time.start": f"{day} 6:30"}).time.start == datetime(2019, 4, 13, 6, 30)


def test_overrides(path):
    overrides = ['time.end="2 h"', "soil.0.ks=1e-5", "soil.sand.n = 3", "output.every=5 min"]
    case = Case.load(path, [*overrides, "probe.1.x=3", "well.0=", "time.start=2019-04-10"])
    assert (case.time.end, case.output.every) == (7200, 300)
    assert (case.soil[0].ks, case.soil[0].n) == (1e-5, 3)
    assert [probe.x for probe in case.probe] == [200, 3]
    assert case.well == ()
    assert case.time.start == datetime(2019, 4, 10)


@pytest.mark.parametrize("override", ["title=2019", "title=Plot 7, a = b"])
def test_an_override_of_text_needs_no_quotes(path, override):
    assert Case.load(path, [override]).title == override.removeprefix("title=")


@pytest.mark.parametrize(
    ("override", "words"),
    [("time.end", "write KEY=VALUE"), ("soil.7.n=2", "a list of 2"), ("soil.n=2", "soil.0.ks")],
)
def test_bad_overrides(path, override, words):
    assert words in refusal(path, [override])


def test_a_copy_works_out_its_defaults_again(path):
    case = Case.load(path)
    changed = case.with_values({"soil.1.texture": "silt", "time.end": "100 min"})
    assert (changed.soil[1].alpha, changed.soil[1].name, changed.output.every) == (1.6, "silt", 60)
    assert case.soil[1].alpha == 1.9


def test_paths_are_relative_to_the_case_file(path):
    (path.parent / "data").mkdir()
    (path.parent / "data" / "rain.csv").touch()
    case = Case.load(path, {"forcing.rain": {"file": "data\\rain.csv"}})
    assert case.forcing.rain.file == (path.parent / "data" / "rain.csv").resolve()


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"title": 'a "quoted"\\ title\n[time]', "time.start": "2019-04-10T06:00:00+02:00"},
        {"time": {"steady": True}, "initial": None},
        {"soil.0.ks": [[3, 1, 0], [1, 3, 0], [0, 0, 1]], "soil.1.ks": ["1 m/h", "1 cm/h"]},
        {"mesh": {"kind": "column", "layers": ["1 cm", "2 cm"]}},
        {"coupling": {"kind": "first_order", "coefficient": "1 / h"}},
        {"forcing.rain": {"file": "soil.csv", "unit": "mm", "missing": -9}},
        {"soil.0": {"table": "soil.csv"}, "output.observed": "soil.csv"},
        {"mesh.depth": {"file": "soil.csv", "unit": "cm"}, "mesh.refine_where": {"x": [0, 1]}},
        {"outlet.1": {"where": {"x": [0, 1]}}, "boundary.1": {"on": "bottom", "kind": "seepage"}},
    ],
)
def test_the_written_case_reads_back_the_same(path, tmp_path, overrides):
    (tmp_path / "soil.csv").write_text("h_m,theta,k_m_s\n-0.1,0.4,1e-5\n-1,0.2,1e-8\n")
    case = Case.load(path, overrides)
    (tmp_path / "elsewhere").mkdir()
    copy = tmp_path / "elsewhere" / "case.toml"
    copy.write_text(case.to_toml(), encoding="utf-8")
    again = Case.load(copy)
    assert (again.to_toml(), again.title) == (case.to_toml(), case.title)
    assert again.fingerprint() == case.fingerprint()


def test_the_fingerprint_sees_physics_only(path):
    case = Case.load(path)

    def differences(overrides):
        old, new = case.fingerprint(), case.with_values(overrides).fingerprint()
        return {key for key in old | new if old.get(key) != new.get(key)}

    assert differences({"time.end": "9 h", "title": "Other", "output.every": 1}) == set()
    assert differences({"mesh.top_layer": 0.02, "solver.threads": 2}) == set()
    assert differences({"soil.0.n": np.nextafter(2, 3)}) == {"soil.0.n"}
    assert differences({"forcing.rain.steps.1.0": "201 min"}) == {"forcing.rain.steps"}


def test_the_fingerprint_follows_contents_and_not_paths(path, tmp_path):
    for name, content in [("a", "1"), ("b", "1"), ("c", "2")]:
        (tmp_path / name).write_text(content)
    a, b, c = (Case.load(path, {"mesh.depth": {"file": name}}).fingerprint() for name in "abc")
    assert a == b != c
    one, two = (Case.load(path, {"soil.0.ks": np.array([1, k])}).fingerprint() for k in (1, 2))
    assert one != two


def test_typed_objects_make_the_same_case_as_tables():
    typed = Case(
        time=dgflow.Time(end="1 h"),
        mesh=dgflow.Mesh(kind="column", depth=1, layers=4),
        soil=[dgflow.Soil(texture="loam", where=dgflow.Where(depth=(0, 1)))],
        initial=dgflow.Initial(pressure_head=-1),
    )
    assert Case(**tomllib.loads(typed.to_toml())).fingerprint() == typed.fingerprint()


def test_bad_values_from_python():
    with pytest.raises(
        InputError, match=r"Soil: ks = <array of shape \(2,\)>: entry \(1,\) is nan"
    ):
        dgflow.Soil(texture="loam", ks=np.array([1, np.nan]))
    with pytest.raises(InputError, match='did you mean "end"'):
        dgflow.Time(ends=1)


def dotted_keys(tables, prefix=""):
    items = tables.items() if isinstance(tables, dict) else enumerate(tables)
    for name, value in items:
        yield f"{prefix}{name}"
        if isinstance(value, dict | list):
            yield from dotted_keys(value, f"{prefix}{name}.")


ANY_VALUE = st.recursive(
    st.one_of(
        st.booleans(),
        st.integers(-(10**400), 10**400),
        st.floats(),
        st.text(),
        st.text("0123456789.e-^/()* mshµ%", max_size=12),
        st.dates(),
        st.times(),
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.sampled_from(list(dotted_keys(tomllib.loads(CASE)))), ANY_VALUE)
def test_any_value_of_any_key_is_refused_or_survives_writing(path, key, value):
    case = None
    with contextlib.suppress(InputError):
        case = Case.load(path, {key: value})
    if case:
        assert Case(**tomllib.loads(case.to_toml())).fingerprint() == case.fingerprint()


def test_an_ordinary_case_imports_nothing_heavy(path):
    (path.parent / "rain.csv").write_text("date,rain_gauge_mm\n2019-04-10,0\n2019-04-11,1\n")
    script = (
        "import sys, dgflow\n"
        "assert not {'numpy', 'pydantic'} & set(sys.modules)\n"
        "from dgflow.case import load_series\n"
        "load_series(dgflow.Case.load(sys.argv[1], {'forcing.rain': {'file': 'rain.csv'}}))\n"
        "assert not {'pint', 'scipy', 'pandas'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True, cwd=Path(__file__).parents[2])
