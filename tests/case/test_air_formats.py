"""The air in the files of data services. The values in this file are made up."""

import pandas
import pytest
from case.gauges import KNMI
from case.stations import COLUMN, loaded, refusal
from runs import DAY, HOUR, case

from dgflow.case import load_series

KNMI_DAILY = "# STN,YYYYMMDD,FG,TG,TN,TX,Q,RH,PG,UG\n" + "".join(
    f"999,2021061{day},35,150,-12,210,1728,42,10150,80\n" for day in (4, 5)
)
GSOD = "STATION,DATE,TEMP,WDSP,MAX,MIN,PRCP,FRSHTT\n" + "".join(
    f"99999900001,2021-06-{row},0.00,000000\n"
    for row in ("14,50.0,9.0,68.0*,32.0", "15,9999.9,999.9,9999.9,9999.9")
)
FLUXNET = (
    "TIMESTAMP_START,TIMESTAMP_END,TA_F,TA_F_QC,RH_1_1_1,WS_F,PA_F,SW_IN_F,LW_IN_F\n"
    + "".join(f"20210614{hour}00,20210614{hour + 1}00,10,0,80,3,99,400,320\n" for hour in (12, 13))
)
DAYMET = "year,yday,dayl (s),srad (W/m^2),tmax (deg c),tmin (deg c),vp (Pa)\n" + "".join(
    f"2021,{day},43200,400,20,10,900\n" for day in (165, 166)
)


def firsts(path, names, end=HOUR, **more):
    series = loaded(end, **dict.fromkeys(names, {"file": str(path)}), **more)
    return {name: series.air[f"forcing.{name}"].value(0.0) for name in names}, series


def extremes(least, most):
    return {"min_temperature": least, "max_temperature": most}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (KNMI, {"air_temperature": 288.15}),
        (
            KNMI_DAILY,
            {"air_temperature": 288.15, "shortwave": 200, "humidity": 0.8, "wind": 3.5}
            | extremes(271.95, 294.15),
        ),
        (GSOD, {"air_temperature": 283.15, "wind": 4.63} | extremes(273.15, 293.15)),
        (
            FLUXNET,
            {"air_temperature": 283.15, "humidity": 0.8, "wind": 3, "pressure": 99000}
            | {"shortwave": 400, "longwave": 320},
        ),
        (DAYMET, extremes(283.15, 293.15)),
    ],
    ids=["KNMI", "KNMI daily", "GSOD", "FLUXNET", "Daymet"],
)
def test_a_format_knows_its_columns_and_units(tmp_path, text, expected):
    (tmp_path / "a.csv").write_text(text)
    assert firsts(tmp_path / "a.csv", expected)[0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "name", "keys", "words"),
    [
        (KNMI_DAILY, "humidity", {"column": "RH"}, "holds rain in this format"),
        (KNMI_DAILY, "rain", {"column": "FG"}, "holds wind in this format"),
        (KNMI_DAILY, "pressure", {}, "reduced to sea level"),
        (KNMI_DAILY, "air_temperature", {"unit": "degC"}, "remove unit and scale"),
        (DAYMET, "shortwave", {}, "a mean over the daylight alone"),
        (DAYMET, "shortwave", {"column": "srad", "unit": "W/m2"}, "srad × dayl / 86400"),
        (DAYMET, "air_temperature", {}, "forcing.min_temperature and forcing.max_temperature"),
        (DAYMET, "humidity", {"column": "vp"}, "not the specific humidity, a vapour pressure"),
    ],
    ids=range(8),
)
def test_a_column_that_would_mislead_is_refused(tmp_path, text, name, keys, words):
    (tmp_path / "a.csv").write_text(text)
    assert words in refusal(loaded, **{name: {"file": str(tmp_path / "a.csv"), **keys}})


def test_daymets_radiation_is_read_once_it_is_a_mean_over_the_day(tmp_path):
    text = DAYMET.replace("vp (Pa)", "shortwave (W/m2)").replace(",900", ",200")
    (tmp_path / "a.csv").write_text(text)
    series = loaded(shortwave={"file": str(tmp_path / "a.csv"), "column": "shortwave"})
    assert series.air["forcing.shortwave"].value(0) == 200


@pytest.mark.parametrize("text", [KNMI_DAILY, "time_h,wind_10m (m/s)\n0,3\n1,4\n"], ids=range(2))
def test_a_wind_from_a_mast_asks_for_its_height(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    for more, count in [({}, 1), ({"wind_height": 10}, 0)]:
        doubts = firsts(tmp_path / "a.csv", ["wind"], **more)[1].doubts
        assert sum("measured at 10 m" in doubt for doubt in doubts) == count


def test_col_de_porte(reference):
    path = reference / "processes/snow/col_de_porte_forcing.csv"
    table = pandas.read_csv(path)
    columns = {name.rsplit("_", 2)[0]: name for name in table if name.endswith(("_m2", "_m_s"))}
    columns |= {"air_temperature": "air_temperature_K", "pressure": "pressure_Pa"}
    columns |= {"humidity": "relative_humidity"}
    forcing = {key: {"file": str(path), "column": name} for key, name in columns.items()}
    end = HOUR * len(table)
    series = load_series(case(end, forcing=forcing, snow={"model": "energy_balance"}, **COLUMN))
    assert len(series.air) == 7 and not series.doubts
    for key, name in columns.items():
        found = series.of_water[f"forcing.{key}"].mean(0, end)
        assert found == pytest.approx(table[name].mean(), rel=1e-12)


def test_cache_creek(reference):
    path, leaves = (reference / "cache_creek" / name for name in ("weather.csv", "leaf_area.csv"))
    names = {
        "air_temperature": "air",
        "shortwave": "shortwave",
        "humidity": "relative",
        "wind": "wind",
    }
    forcing = {
        key: {"file": str(path), "column": name, "fill": "linear"} for key, name in names.items()
    }
    canopy = {"leaf_area_index": {"file": str(leaves), "column": "conifer", "between": "linear"}}
    forcing["potential_et"] = "penman_monteith"
    series = load_series(case(1800 * DAY, forcing=forcing, canopy=canopy, **COLUMN))
    expected = [9.56 + 273.15, 88.6, 0.4758, 2.03, 3.38]
    assert [one.value(0) for one in series.air.values()] == pytest.approx(expected, rel=1e-14)
    assert not series.doubts


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("knmi_uurgeg_260.txt", {"air_temperature": 278.05, "humidity": 0.96, "wind": 3}),
        ("daymet_pixel.csv", extremes(275.65, 290.15)),
        ("camels_daymet.txt", extremes(258.79, 270.79)),
        (
            "ameriflux_US-CRT.csv",
            {"air_temperature": 284.32954, "humidity": 0.923416424, "longwave": 368.5068},
        ),
    ],
)
def test_real_files(reference, name, expected):
    found = firsts(reference / "user_files" / name, expected)[0]
    assert found == pytest.approx(expected, rel=1e-12)
