"""What could be misread is refused, and the advice works."""

import pytest
from case.gauges import GSOD, KNMI, hourly, loaded

from dgflow import InputError

TOTALS = [0, 0, 2, 9, 21, 30, 34, 35, 35, 35]
DAILY = ([0] * 9 + [2, 4, 6, 8, 10] + [12] * 10) * 2
AUTUMN = "time,mm/h\n" + "".join(f"2021-10-31 0{hour}:00,1\n" for hour in (1, 2, 2, 3))
SITES = "site,time,mm/h\n" + "".join(
    f"{s},2021-06-14 0{h}:00,{v}\n" for h in (1, 2) for s, v in ["A1", "B2"]
)


@pytest.mark.parametrize(
    ("text", "keys", "words", "advised", "total"),
    [
        (
            GSOD.replace("FRSHTT", "X"),
            {"column": "PRCP", "unit": "in/day"},
            "line 4.*missing = 99.99",
            {"missing": 99.99},
            13.208,
        ),
        (hourly("time,in", 0.1, 9.99, 0), {}, "line 3.*missing = 9.99", {"missing": 9.99}, 2.54),
        (
            hourly("time,mm", 1, 777, 0),
            {},
            "line 3.*777 mm of rain in 60 min.*missing",
            {"missing": 777},
            1,
        ),
        (hourly("time,m", 1, 3, 0), {}, 'line 2.*no weather.*read in "m"', {"unit": "mm"}, 4),
        (
            hourly("time,mm", *[200, 201, 200.9] * 9),
            {},
            "line 13.*mm of rain in 24 h.*scale",
            {"scale": 0.01},
            54.171,
        ),
        (
            hourly("time,mm", 1, "tr", 0),
            {},
            'line 3.*missing = "tr".*trace = "tr"',
            {"trace": "TR"},
            1,
        ),
        (
            hourly("time,rain accumulated (mm)", 0, 2, 9),
            {},
            '"cumulative"',
            {"kind": "cumulative"},
            9,
        ),
        (hourly("time,mm", *TOTALS), {}, '"cumulative"', {"kind": "cumulative"}, 35),
        (hourly("time,mm", *TOTALS), {}, 'or kind = "values"', {"kind": "values"}, 201),
        (
            hourly("time,mm", *DAILY),
            {},
            'reset = "00:00"',
            {"kind": "cumulative", "reset": "00:00"},
            24,
        ),
        (
            hourly("time,mm", 0, 9, 2, 3, 0, 1),
            {"kind": "cumulative"},
            'line 4.*reset = "any"',
            {"reset": "any"},
            13,
        ),
        (
            hourly("time,mm", 0, 9, 8, 9),
            {"kind": "cumulative", "reset": "any"},
            "line 4.*too much",
            {"reset": "02:00"},
            18,
        ),
        (AUTUMN, {}, "line 4.*repeats.*time_zone", {"time_zone": "Europe/Paris"}, 4),
        (
            hourly("time,mm/h", 1, 1, day="2021-03-28 01:30"),
            {"time_zone": "Europe/Paris"},
            'line 3.*skip.*"UTC\\+1"',
            {"time_zone": "UTC+1"},
            2,
        ),
        (SITES, {}, 'line 3.*only = { "site" = "A" }', {"only": {"site": "A"}}, 2),
        (SITES, {"only": {"site": "C"}}, 'no row has "C".*"a", "b"', {"only": {"site": "b"}}, 4),
        (
            "2021,6,14,1\n2021,6,15,2\n",
            {"unit": "mm"},
            r"time_column = \[1, 2, 3\]",
            {"time_column": [1, 2, 3]},
            3,
        ),
        (
            "a,b,mm\n202106141200,202106141230,1\n202106141230,202106141300,2\n",
            {},
            "time_column",
            {"time_column": "b", "column": "mm"},
            3,
        ),
        ("t_h,mm\n0,1\n1,2\n", {"start": "2021-06-14"}, 'stamp = "start"', {"stamp": "start"}, 3),
        *(
            (
                hourly(f"time,{name}", 0, 10),
                {},
                "names no unit.*scale",
                {"unit": "mm", "scale": 0.1},
                1,
            )
            for name in [
                "rain_100_in",
                "rain x10 (mm)",
                "rain (mm) in tenths",
                "rain (0.1 mm)",
                "rain 1/10 mm",
            ]
        ),
    ],
)
def test_a_refusal_gives_advice_that_works(storm, text, keys, words, advised, total):
    with pytest.raises(InputError, match=words):
        storm(text, **keys)
    assert storm(text, **keys | advised)[0] == total


@pytest.mark.parametrize("closes", [False, True])
def test_a_daily_reset_is_seen_even_where_the_total_does_not_fall(storm, closes):
    """The second day has 1 mm an hour, and the first hour of the third has 5."""
    days = [[0] * 23 + [0.5], list(range(1, 25)), [5] * 24]
    values = [0, *(v for day in days for v in [*day[:-1], day[-1] * closes])]
    text = hourly("time,mm", *values, day="2021-06-14 09:00")
    assert storm(text, kind="cumulative", reset="09:00")[0] == (29.5 if closes else 28)


def test_a_correction_does_not_lose_the_factor_of_a_format(storm, tmp_path):
    with pytest.raises(InputError, match=r'in 0.1 mm.*unit = "mm", and scale = 0.11 for 1.1 times'):
        storm(KNMI, scale=1.1)
    assert storm(KNMI, unit="mm", scale=0.11)[0] == 5.39
    assert not loaded(tmp_path / "knmi.txt", KNMI, unit="mm", scale=0.11).doubts
    (doubt,) = loaded(tmp_path / "knmi.txt", KNMI, unit="mm", scale=1.1).doubts
    assert "read in 1.1 × mm, as unit says, but the file gives it in 0.1 mm" in doubt


def test_the_advised_clock_of_two_crosses_midnight(storm):
    text = "date,start,end,mm\n2021-06-14,22:00,23:00,1\n2021-06-14,23:00,00:00,2\n"
    with pytest.raises(InputError, match=r"time_column = \[1, 2\]"):
        storm(text)
    assert storm(text, time_column=[1, 2]) == (3, "14 22:00", "15 00:00")


@pytest.mark.parametrize("keys", [{}, {"time_column": [1, 2]}])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("44361,23:00,1\n44362,00:00,2\n", (3, "14 22:00", "15 00:00")),
        ("44361,06:00,1\n44361,07:00,2\n", (3, "14 05:00", "14 07:00")),
    ],
)
def test_a_spreadsheets_day_numbers_beside_a_clock(storm, rows, expected, keys):
    text = "date,time,mm\n" + rows
    with pytest.raises(InputError, match="date" if keys else "days since 1899-12-30"):
        storm(text, **keys)
    assert storm(text, time_unit="days since 1899-12-30", **keys) == expected
