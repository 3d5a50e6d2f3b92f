"""Files of the data services, and tables that only keys can describe."""

import pytest
from case.gauges import (
    CAMELS,
    DAYMET,
    FLUXNET,
    GSOD,
    HPD,
    KNMI,
    KNMI_DAILY,
    LCD,
    SWMM,
    TOA5,
    YMD,
    hourly,
    loaded,
    rdb,
)

from dgflow import InputError


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (CAMELS, {}, (15.5, "14 00:00", "16 00:00")),
        (
            CAMELS.replace("Mnth", "Month"),
            {"column": "prcp", "header_line": 4},
            (15.5, "14 12:00", "16 12:00"),
        ),
        (DAYMET, {}, (15.5, "14 00:00", "16 00:00")),
        (YMD, {}, (15.5, "14 00:00", "16 00:00")),
        (YMD.replace(",6,", ",Jun,"), {}, (15.5, "14 00:00", "16 00:00")),
        (SWMM, {"unit": "in"}, (10.16, "14 11:00", "14 13:00")),
        (KNMI, {}, (4.9, "14 21:00", "14 23:00")),
        (KNMI, {"start": "2021-06-14T00:00+02:00"}, (4.9, "14 23:00", "15 01:00")),
        (KNMI, {"unit": "mm", "scale": 0.1, "missing": -1}, (4.9, "14 21:00", "14 23:00")),
        (
            KNMI.replace("STN", "ID"),
            {"column": "RH", "unit": "cm", "trace": -1, "scale": 0.01},
            (4.9, "14 21:00", "14 23:00"),
        ),
        (KNMI_DAILY, {}, (4.2, "14 00:00", "15 00:00")),
        (HPD, {"unit": "in"}, (12.7, "14 12:00", "14 17:00")),
        (LCD, {"unit": "in"}, (7.62, "14 13:53", "14 14:53")),
        (
            LCD,
            {"unit": "in", "only": {"report type": "FM-16"}, "interval": "15 min"},
            (2.54, "14 14:00", "14 14:15"),
        ),
        (GSOD, {"missing": 99.99}, (13.208, "14 00:00", "17 00:00")),
        (FLUXNET, {}, (5.08, "14 13:00", "14 13:30")),
        (TOA5, {"column": "Rain_Tot"}, (22.8, "14 13:00", "14 15:00")),
        (
            rdb("03-14 01:00|EST|0", "03-14 03:00|EDT|0", "03-14 04:00|EDT|0.50"),
            {"start": "2021-03-14T00:00Z"},
            (12.7, "14 07:00", "14 08:00"),
        ),
        (
            rdb("11-07 00:00|CDT|Eqp", "11-07 01:00|CDT|0.10", "11-07 01:00|CST|0.20"),
            {"start": "2021-11-07T00:00Z"},
            (7.62, "07 05:00", "07 07:00"),
        ),
        (
            "time,rain\n2022-05-03 09:00:00,0\n2022-05-03 09:15:00,2\n",
            {"unit": "mm"},
            (2, "03 09:00", "03 09:15"),
        ),
        (
            "2022-05-03 09:00:00,0\n2022-05-03 09:15:00,2\n",
            {"unit": "mm"},
            (2, "03 09:00", "03 09:15"),
        ),
        (
            "time\n2022-05-03 09:00:00,5\n2022-05-03 09:15:00,5\n",
            {"kind": "tips", "unit": "mm"},
            (2, "03 08:45", "03 09:15"),
        ),
        ("epoch (h),rain (mm/h)\n434094,10\n434095,10\n", {}, (20, "10 06:00", "10 08:00")),
        (
            hourly("time,pr", 0, 0.001, 0.002),
            {"unit": "kg m-2 s-1"},
            (10.8, "14 01:00", "14 03:00"),
        ),
        (hourly("time,pr (kg/m2)", 0, 1, 2), {}, (3, "14 00:00", "14 02:00")),
        (
            hourly("time,rain_100_in", 0, 10, 5),
            {"unit": "in", "scale": 0.01},
            (3.81, "14 00:00", "14 02:00"),
        ),
        ("t_h,mm\n3,0\n2,1\n1,4\n", {"start": "2021-06-14"}, (5, "14 00:00", "14 02:00")),
        # Which end of its interval a stamp is
        (hourly("time,mm", 1, 0, 2), {"stamp": "start"}, (3, "14 00:00", "14 03:00")),
        (hourly("start time,mm", 1, 0, 2), {}, (3, "14 00:00", "14 03:00")),
        (hourly("time,mm/h", 1, 0, 2), {"stamp": "end"}, (3, "13 23:00", "14 02:00")),
        (hourly("period end,mm/h", 1, 0, 2), {}, (3, "13 23:00", "14 02:00")),
        (
            "time since start (h),mm\n1,1\n2,0\n",
            {"start": "2021-06-14"},
            (1, "14 00:00", "14 01:00"),
        ),
        (
            "year,doy,time_h,mm\n2021,1,1,5\n2021,1,2,0\n",
            {"column": "mm", "start": "2021-06-14"},
            (5, "14 00:00", "14 01:00"),
        ),
        # Described by keys
        (
            "a,mm/h\n44361.25,1\n44361.2916667,2\n",
            {"time_unit": "days since 1899-12-30"},
            (3, "14 06:00", "14 08:00"),
        ),
        ("date,mm/day\n140621,1\n150621,2\n", {"date_order": "dmy"}, (3, "14 00:00", "16 00:00")),
        (
            "14,6,2021,1\n15,6,2021,2\n",
            {"time_column": [1, 2, 3], "date_order": "dmy", "unit": "mm/day"},
            (3, "14 00:00", "16 00:00"),
        ),
        (
            "7,2021,165,2330,1\n7,2021,165,2400,2\n7,2021,166,30,4\n",
            {"time_column": [2, 3, 4], "date_order": "year_day", "column": 5, "unit": "mm"},
            (7, "14 23:00", "15 00:30"),
        ),
        ("Year,DoY,Hour,mm\n2021,165,0.5,1\n2021,165,1,2\n", {}, (3, "14 00:00", "14 01:00")),
        (
            "2021061401  12\n2021061402 345\n",
            {"widths": [4, 2, 2, 2, 4], "time_column": [1, 2, 3, 4], "unit": "mm", "scale": 0.1},
            (35.7, "14 00:00", "14 02:00"),
        ),
        (
            "t~mm\n7~8\n2021-06-14~1\n2021-06-15~2\n",
            {"separator": "~", "header_line": 1, "data_line": 3},
            (3, "13 00:00", "15 00:00"),
        ),
        (
            "day,at,half,mm\n2021-06-14,12:00,PM,1\n2021-06-14,1:00,PM,2\n",
            {},
            (3, "14 11:00", "14 13:00"),
        ),
    ],
)
def test_rain(storm, text, keys, expected):
    assert storm(text, **keys) == expected


def test_a_format_knows_which_column_is_the_demand(tmp_path):
    series = loaded(tmp_path / "etmgeg.txt", KNMI_DAILY, key="potential_et")
    assert series.potential_et.total(0, 86400) == pytest.approx(0.003, rel=1e-14)


@pytest.mark.parametrize(
    ("header", "stamp", "keys", "utc"),
    [
        ("time", " EST", {}, "11:00"),
        ("time (UTC + 1)", "", {}, "05:00"),
        ("time (UTC+5.5)", "", {}, "00:30"),
        ("time (GMT+5.45)", "", {}, "00:15"),
        ("time (Etc/GMT+5)", "", {}, "11:00"),
        ("time_CET", "", {}, "05:00"),
        ("time (+02:00)", "", {}, "04:00"),
        ("time_utc_plus_1", "", {}, "05:00"),
        ("time_utc_minus5", "", {}, "11:00"),
        ("time (Europe/London)", "", {}, "05:00"),
        ("time (UTC)", "+02:00", {}, "04:00"),
        ("time", " IST", {"time_zone": "Asia/Kolkata"}, "00:30"),
        ("time (UTC)", "", {"time_zone": "america/new_york"}, "10:00"),
    ],
)
@pytest.mark.parametrize("apart", [False, True])
def test_time_zones(storm, header, stamp, keys, utc, apart):
    rows = "".join(f"2019-07-10{' ,'[apart]}0{hour}:00{stamp},{7 - hour}\n" for hour in (6, 7))
    text = f"{header},{'clock,' * apart}rain (mm/h)\n{rows}"
    assert storm(text, start="2019-07-10T00:00Z", **keys)[1] == f"10 {utc}"


def test_a_zone_that_is_not_certain_matters_only_beside_another(storm):
    text = "time,mm/h\n2019-07-10 06:00 CST,1\n2019-07-10 07:00 CST,0\n"
    assert storm(text)[1] == "10 06:00"
    with pytest.raises(InputError, match='"CST" is not one that is known.*time_zone'):
        storm(text, start="2019-07-10T00:00Z")


def test_what_was_read_is_said(tmp_path):
    series = loaded(tmp_path / "knmi.txt", KNMI)
    assert series.accounts == {
        "forcing.rain": 'knmi.txt (KNMI, hourly), column "RH"; amounts in the interval that each '
        'stamp ends, in "0.1 mm"; 4 rows, every 60 min, from 2021-06-14 21:00 to 2021-06-15 00:00 '
        "in UTC; 4.9 mm in all"
    }
    assert not series.doubts
    (doubt,) = loaded(tmp_path / "knmi.txt", KNMI, unit="mm").doubts
    assert "read in mm, as unit says, but the file gives it in 0.1 mm" in doubt


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        *((name, ["13:20", "02:10"]) for name in ["time of max gust", "sunrise", "Duration"]),
        ("HR (%)", [20, 12]),
        ("HR (%)", [80, 72]),
    ],
)
def test_a_daily_table_takes_no_time_from_another_quantity(storm, name, cells):
    text = f"date,{name},rain (mm)\n2021-06-14,{cells[0]},1\n2021-06-15,{cells[1]},2\n"
    assert storm(text, column="rain") == (3, "13 00:00", "15 00:00")


@pytest.mark.parametrize(("zone", "hour"), [("Z", "02"), ("UT", "02"), ("LST", "00")])
def test_a_short_name_of_a_zone_in_a_header(storm, zone, hour):
    text = hourly(f"time ({zone}),mm/h", 1, 0)
    assert storm(text, start="2021-06-14T00:00+02:00")[1] == f"14 {hour}:00"


@pytest.mark.parametrize("zone", ["PT", "IDT", "WIB"])
def test_a_headers_unknown_zone_is_not_dropped(storm, zone):
    text = hourly(f"time ({zone}),mm/h", 1, 0)
    assert storm(text)[1] == "14 00:00"
    with pytest.raises(InputError, match=f'"{zone}" is not one that is known.*time_zone'):
        storm(text, start="2021-06-13T00:00Z")


def test_a_zone_in_the_row_of_units(storm):
    text = hourly("time,rain\nUTC+10,mm/h", 1, 0)
    assert storm(text, column="rain", start="2021-06-13T00:00Z") == (1, "13 14:00", "13 15:00")


def test_the_row_with_an_unknown_zone_is_the_one_named(storm):
    with pytest.raises(InputError, match='line 6: "EXT".*no zone that is known'):
        storm(rdb("03-14 01:00|EST|0", "03-14 03:00|EDT|0", "03-14 04:00|EXT|0.50"))


@pytest.mark.parametrize(
    ("header", "hour"),
    [
        *((name, "02") for name in ["met date", "MET_TIME", "time west gauge", "time (est.)"]),
        *((name, "01") for name in ["time (met)", "time WEST", "time_MET"]),
    ],
)
def test_an_ordinary_word_is_no_zone(storm, header, hour):
    text = hourly(f"{header},mm/h", 1, 0, day="2021-06-14 02:00")
    assert storm(text, start="2021-06-14T00:00Z")[1] == f"14 {hour}:00"
