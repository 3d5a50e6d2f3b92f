"""What a case may say of its solutes, and how its files of them are read."""

import itertools

import numpy as np
import pytest
from cli.harness import command, storm

import dgflow
from dgflow import InputError
from dgflow.case import load_series
from dgflow.driver.start import make_plan
from dgflow.model.processes import declare
from dgflow.process.declaration import Balance
from dgflow.setup.solutes import bulk_densities, initial_values

YEAR = 365.25 * 86400
TWO = "solute=[{name='cl', rain='2 mg/L'}, {name='age', kind='age'}]"
INLET = "boundary.0={on='east', kind='flux', value=1e-6, concentration={cl='5 mg/L'}}"


def plane(changes=None):
    return dgflow.Case(
        time={"end": "2 h"},
        mesh={"kind": "section", "length": 10, "cells": 5, "slope": 0.01},
        surface={"manning": 0.03},
        outlet=[{"on": "west"}],
        forcing={"rain": 1e-5},
        solute=[dgflow.Solute(name="cl", rain="2 mg/L"), dgflow.Solute(name="age", kind="age")],
    ).with_values(changes or {})


def raster(path, value, unit=None):
    if unit is None:
        rows = f"{value} {value}\n" * 2
        path.write_text(f"ncols 2\nnrows 2\nxllcorner -5\nyllcorner -5\ncellsize 10\n{rows}")
        return path
    with pytest.importorskip("netCDF4").Dataset(path, "w") as data:
        for axis in "xy":
            data.createDimension(axis, 3)
            data.createVariable(axis, "f8", [axis])[:] = [-5, 5, 15]
        data.createVariable("v", "f8", ["y", "x"]).units = unit
        data["v"][:] = value
    return path


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (
            ["boundary.0.concentration.chl=1"],
            'boundary.0.concentration.chl: no solute is named "chl"',
        ),
        (["solute.0.parent=u"], 'solute.0.parent: no solute is named "u"'),
        (["solute.0.parent=b", "solute.2={name='b', parent='cl'}"], "loops: cl → b → cl"),
        (["solute.0.kd='1 L/kg'"], 'soil.0.bulk_density: required, since "cl" sorbs'),
        (["solute.0.kd={clay=1}"], 'solute.0.kd.clay: no soil is named "clay"'),
        (["solute.0.initial=-1"], "solute.0.initial = -1: out of range"),
        (["solute.0.initial={file='minus.asc'}"], "solute.0.initial: -1 at x ="),
        (["solute.0.rain={steps=[[0, 1], [60, -1]]}"], "solute.0.rain.steps.1 = -1: out of range"),
        (["solute.0.dispersivity=[1, -1]"], "solute.0.dispersivity.1 = -1: out of range"),
        (["solute.0.dispersivity=-1"], "solute.0.dispersivity = -1: out of range"),
        (["boundary.0.concentration.cl='-1 mg/L'"], 'concentration.cl = "-1 mg/L": out of range'),
        (["boundary.0.concentration.age='-1 day'"], 'concentration.age = "-1 day": out of range'),
        (["boundary.0.concentration.cl={file='minus.csv'}"], 'line 3: "-4" in column "Cl (mg/L)"'),
        (["boundary.0.concentration.cl='3 year'"], "concentration.cl: a time suits only"),
        (["boundary.0.concentration.age='3 mg/L'"], "concentration.age: this is an age"),
        (["solute.1.initial='3 mg/L'"], 'allowed: a time ≥ 0 (s, or such as "3 year")'),
        (["solute.0.initial='3 ppm'"], 'such as "12 mg/L"'),
        (["soil.0.theta_s='0.3 g/g'"], "a ratio of masses"),
        (["boundary.0.kind=seepage", "boundary.0.value="], 'with kind = "concentration"'),
        (["spill.0={solute='cl', x=50, y=3, mass=1}"], "spill.0: "),
        (["spill.0={solute='cl', x=5, y=3, depth=2, mass=1}"], "spill.0: a depth of 2 m"),
        (["spill.0={solute='age', x=5, y=3, mass=1}"], "an age cannot be spilt"),
        (["solute.2.name=cl"], 'solute.2.name = "cl": this name is used twice'),
        (["solute.2.name=cl_surface"], 'the name of that of "cl" on the ground'),
        (
            ["solute.2.name=b_cl", "outlet.1={name='weir_b', on='south'}"],
            '"b_cl" at outlet "weir" and "cl" at outlet "weir_b" would head their columns alike',
        ),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, capsys, words, said):
    storm(tmp_path)
    raster(tmp_path / "minus.asc", -1)
    (tmp_path / "minus.csv").write_text("time (h),Cl (mg/L)\n0,1\n1,-4\n")
    sets = [word for one in (TWO, INLET, *words) for word in ("--set", one)]
    assert command("run", tmp_path / "storm.toml", "-o", tmp_path / "out", *sets) == 2
    assert said in (message := capsys.readouterr().err)
    assert message.count("\n") == 1 and not (tmp_path / "out").exists()


def test_a_function_that_turns_negative_later_is_refused_before_the_run(tmp_path):
    with pytest.raises(InputError, match=r"solute\.0\.rain: the function returned -"):
        dgflow.run(plane({"solute.0.rain": lambda t: 1 - t / 3600}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_held_concentration_that_later_ones_cover_is_refused():
    held = {"on": "east", "kind": "concentration", "concentration": {"cl": 1}}
    with pytest.raises(InputError, match=r"boundary\.0: later boundaries"):
        make_plan(plane({"boundary": [held, held]}))


def test_no_two_results_of_a_case_share_a_name():
    names, accepted = ["a", "m3", "a_m3", "a_in_m3", "rates", "a_surface", "in_m3", "b_a"], 0
    points = [{"name": name} for name in ("a", "a_b", "a_in")]
    case = plane(
        {
            "mesh.depth": 1,
            "mesh.layers": 2,
            "soil": [{"texture": "sand"}],
            "initial.water_table_depth": 1,
            "outlet": [one | {"on": "west"} for one in points],
            "probe": [one | {"x": 1} for one in points],
            "gauge": [one | {"across": [[1, 0], [1, 1]]} for one in points],
        }
    )
    every = [{"name": name, "kind": kind} for name in names for kind in ("solute", "age")]
    for pair in itertools.combinations(every, 2):
        try:
            declared = declare(case.with_values({"solute": pair}))
        except InputError:
            continue
        accepted += 1
        keys = [key for b in declared.all(Balance) for key in (b.totals_key, b.error_key)]
        for group in (
            [column.name for column in declared.columns],
            [(column.table, column.heading) for column in declared.columns],
            [field.name for field in declared.fields],
            [*keys, "rates_m3_s"],
        ):
            assert len(set(group)) == len(group), pair
    assert accepted > 40


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"solute.0.initial": 500}, 'such as "500 mg/L"'),
        ({"spill.0": {"solute": "cl", "x": 5, "mass": 1, "time": "9 h"}}, "spills nothing"),
        ({"solute.0.rain": None}, '"cl" stays at 0'),
        (
            {
                "boundary.0": {
                    "on": "east",
                    "kind": "inflow",
                    "value": 0,
                    "concentration": {"cl": 1},
                }
            },
            "boundary.0.concentration has no effect",
        ),
        ({"time.steady": True, "forcing.rain": {"steps": [[0, 1e-5], [60, 0]]}}, "rain varies"),
        ({"time.steady": True, "forcing.rain": lambda t: 1e-9 * (1 + t)}, "rain varies"),
        ({"time.steady": True, "forcing.rain": {"steps": [[0, 1e-5], ["2 h", 0]]}}, None),
        ({"time.steady": True, "solute.0.rain": {"steps": [[0, 1], [60, 0]]}}, None),
    ],
)
def test_what_is_seldom_meant_gets_a_warning(changes, said):
    notes = make_plan(plane(changes)).notes
    assert [said in note for note in notes] == [True] * bool(said)


def test_a_steady_flow_needs_its_files_only_at_the_start(tmp_path):
    (tmp_path / "rain.csv").write_text("time (s),rain (mm/h)\n0,36\n60,36\n")
    case = plane({"time.steady": True, "forcing.rain": {"file": tmp_path / "rain.csv"}})
    assert load_series(case).rain.value(0.0) == pytest.approx(1e-5)


def test_an_age_takes_times_wherever_a_solute_takes_concentrations(tmp_path):
    (tmp_path / "age.csv").write_text("time (h),age (yr)\n0,3\n1,3\n")
    given = ["3 year", {"steps": [[0, "3 year"]]}, {"file": tmp_path / "age.csv", "unit": "yr"}]
    for value in given:
        inlet = dgflow.Boundary(on="east", kind="inflow", value=1, concentration={"age": value})
        case = plane({"solute.age.rain": value, "boundary": [inlet]})
        (tmp_path / "case.toml").write_text(case.to_toml())
        series = load_series(dgflow.Case.load(tmp_path / "case.toml")).solutes
        for key in ("solute.1.rain", "boundary.0.concentration.age"):
            assert series[key].value(0.0) == 3 * YEAR


def test_set_reaches_into_tables_by_name(tmp_path):
    case = storm(
        tmp_path,
        *("solute.0.name=river", "solute.1.name=cl", "solute.cl.initial=3 mg/L", INLET),
        *("boundary.0.concentration.river.steps=[[0, 1]]", "boundary.0.concentration.cl="),
        "spill.0={solute='cl', x=1, y=1, mass='250 g'}",
    )
    assert case.solute[1].initial == 3e-3 and case.spill[0].mass == 0.25
    assert {name: v.steps for name, v in case.boundary[0].concentration.items()} == {
        "river": ((0, 1),)
    }


def read(folder, header, rows=("2", "4"), **keys):
    lines = [f'time (h),"{header}"', *(f"{hour},{row}" for hour, row in enumerate(rows))]
    (folder / "cl.csv").write_text("\n".join(lines), encoding="utf-8")
    return load_series(plane({"solute.0.rain": {"file": folder / "cl.csv", **keys}}))


@pytest.mark.parametrize(
    ("headers", "size"),
    [
        ("Cl (mg/L)|NO3 [mg/l]|CL_MG_L|Mg (mg/L)|N g/m3|g/m³|Cl (mg L⁻¹)|Cl mg per L", 1e-3),
        ("µg/L|Cl μg/l|Cl_ug_L|Cl (mg/m3)", 1e-6),
        ("Cl (ng/L)", 1e-9),
        ("outlet_cl_kg_m3|Cl kg m-3|Mg g/L", 1.0),
    ],
)
def test_a_header_gives_the_unit_of_a_concentration(tmp_path, headers, size):
    for header in headers.split("|"):
        series = read(tmp_path, header)
        assert series.solutes["solute.0.rain"].values == pytest.approx([2 * size, 4 * size]), header


@pytest.mark.parametrize(
    ("headers", "said", "keys", "size"),
    [
        ("Cl|Cl µ g/L|Cl (?g/L)|Cl 10-3 g/L|Cl (Mg/m3)|Cl (kg/d)", "set unit", {}, 1e-3),
        ("Cl (ppm)|Cl mg/kg", 'unit = "mg/L"', {}, 1e-3),
        ("As_ppb", 'unit = "ug/L"', {"unit": "ug/L"}, 1e-6),
        ("NO3 (mg N/L)|NO3 mgN/L|Nitrate (mg/L as N)", "ratio of the molar masses", {}, 1e-3),
        ("Cl (meq/L)|Cl_mmol_l", "35.45 for chloride", {"scale": 35.45}, 35.45e-3),
        ("EC (µS/cm)", "conductivity", {"scale": 0.6}, 0.6e-3),
    ],
)
def test_other_headers_are_refused_with_advice_that_works(tmp_path, headers, said, keys, size):
    for header in headers.split("|"):
        with pytest.raises(InputError, match=said):
            read(tmp_path, header)
        series = read(tmp_path, header, **{"unit": "mg/L"} | keys)
        assert series.solutes["solute.0.rain"].value(0.0) == pytest.approx(2 * size)
        assert not series.doubts


@pytest.mark.parametrize("header", ["Cl (ug/L)", "Cl (ppb)", "Cl (meq/L)"])
def test_a_unit_that_goes_against_the_header_gets_a_warning(tmp_path, header):
    (doubt,) = read(tmp_path, header, unit="mg/L").doubts
    assert "is read in mg/L, as unit says" in doubt


def test_a_value_below_the_limit_of_detection_needs_a_decision(tmp_path):
    with pytest.raises(InputError, match=r'line 2: .* trace = "<0\.05"'):
        read(tmp_path, "Cl (mg/L)", ("<0.05", "4"))
    series = read(tmp_path, "Cl (mg/L)", ("<0.05", "4"), trace="<0.05")
    assert series.solutes["solute.0.rain"].values.tolist() == [0, 4e-3]


def test_a_workbook_with_a_row_of_units_is_read(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [("time", "Cl", "As"), ("h", "mg/L", "µg/L"), (0, 1, 2), (1, 3, 4)]:
        book.active.append(row)
    book.save(tmp_path / "lab.xlsx")
    series = load_series(plane({"solute.0.rain": {"file": tmp_path / "lab.xlsx", "column": "As"}}))
    assert series.solutes["solute.0.rain"].values == pytest.approx([2e-6, 4e-6])


@pytest.mark.parametrize(
    ("header", "total"),
    [("mass (kg)", 6), ("mass_g", 6e-3), ("load (kg/h)", 2), ("load (Mg/h)", 0), ("Cl mg/kg", 0)],
)
def test_a_spill_reads_rates_and_amounts(tmp_path, header, total):
    (tmp_path / "leak.csv").write_text(f"time (h),{header}\n1,2\n2,4\n")
    rate = {"file": tmp_path / "leak.csv", "fill": "zero"}
    case = plane({"spill": [dgflow.Spill(solute="cl", x=3, rate=rate)]})
    if total:
        assert load_series(case).solutes["spill.0.rate"].total(0, 7200) == pytest.approx(total)
    else:
        with pytest.raises(InputError, match="set unit to a mass per time"):
            load_series(case)


@pytest.mark.parametrize("other", ["mg/L", "g", "kg", "g/kg"])
def test_columns_of_mass_do_not_change_how_rain_is_read(tmp_path, other):
    for header, column in [
        (f"time (h),rain (kg/m2),x ({other})", "rain"),
        (f"time,rain,x\nh,mm,{other}", "mm"),
        (f"Station,Upper,Creek\nh,kg m-2,{other}", "2"),
    ]:
        (tmp_path / "weather.csv").write_text(f"{header}\n1,2,7\n2,1,9\n")
        case = plane({"forcing.rain": {"file": tmp_path / "weather.csv", "column": column}})
        assert load_series(case).rain.total(0, 7200) == pytest.approx(3e-3)


def test_rasters_honour_their_units(tmp_path):
    case = storm(tmp_path, TWO).with_values(
        {
            "solute.0.initial": {"file": raster(tmp_path / "cl.nc", 12, "mg L-1")},
            "solute.1.initial": {"file": raster(tmp_path / "age.asc", 3), "unit": "year"},
            "soil.0.bulk_density": {"file": raster(tmp_path / "soil.nc", 150, "cg/cm³")},
        }
    )
    plan, some = make_plan(case), np.arange(3)
    assert initial_values(case, 0, plan.ground, some) == pytest.approx(12e-3)
    assert initial_values(case, 1, plan.ground, some) == pytest.approx(3 * YEAR)
    assert bulk_densities(case, plan.geology, some)[0] == pytest.approx(1500)

    in_ppm = case.with_values({"solute.0.initial.file": raster(tmp_path / "ppm.nc", 12, "ppm")})
    with pytest.raises(InputError, match=r'solute\.0\.initial.* set unit = "mg/L"'):
        make_plan(in_ppm)
    make_plan(in_ppm.with_values({"solute.0.initial.unit": "mg/L"}))
    with pytest.raises(InputError, match=r"soil\.0\.bulk_density: 1\.5 at .* g/cm"):
        make_plan(case.with_values({"soil.0.bulk_density.file": raster(tmp_path / "b.asc", 1.5)}))


def test_a_held_concentration_does_not_rename_the_waters_boundary():
    held = {"on": "east", "kind": "concentration", "concentration": {"cl": 1}}
    case = plane({"boundary": [held, {"on": "east", "kind": "inflow", "value": 1}]})
    assert [one.name for one in case.boundary] == ["east_2", "east"]
