"""The state of the air, from numbers, tables and functions."""

import re

import numpy as np
import pytest
from case.stations import advised, first, loaded, refusal, station
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from runs import DAY, HOUR

from dgflow.readers.tables.headers import unit_of


@pytest.mark.parametrize(
    ("name", "header", "value", "expected"),
    [
        ("air_temperature", "air temperature (degC)", -5, 268.15),
        ("air_temperature", "air_temperature_K", 270, 270),
        ("air_temperature", "T [°C]", 0, 273.15),
        ("air_temperature", "Temp°F", 50, 283.15),
        ("air_temperature", "temp_deg_c", 10, 283.15),
        ("air_temperature", "temperature_C_K", 280, 280),
        ("air_temperature", "air\ns,C", 10, 283.15),
        ("shortwave", "shortwave_W_m2", 300, 300),
        ("shortwave", "Rs (W m⁻²)", 300, 300),
        ("shortwave", "rs_MJ_m2_day", 8.64, 100),
        ("shortwave", "Slr\ns,kW/m^2", 0.3, 300),
        ("longwave", "LWdown (Wm-2)", 300, 300),
        ("humidity", "relative humidity (1)", 0.5, 0.5),
        ("humidity", "relative_humidity", 1.022, 1.022),
        ("humidity", "RH%", 50, 0.5),
        ("wind", "wind_m_s", 3, 3),
        ("wind", "Wind speed (km/h)", 36, 10),
        ("wind", "wind_mph", 10, 4.4704),
        ("wind", "wind\ns,knots", 36, 18.52),
        ("pressure", "pressure_Pa", 87480, 87480),
        ("pressure", "p (hPa)", 999.9, 99990),
        ("snowfall", "snowfall (mm/h)", 3.6, 1e-6),
    ],
)
def test_headers(tmp_path, name, header, value, expected):
    found = first(name, station(tmp_path, header, [value, value * 1.001]))
    assert found == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("header", ["C", "K", "rain_F", "rain (W)", "rain (mph)"])
def test_a_letter_is_a_unit_only_where_weather_is_wanted(header):
    assert unit_of(header, lambda unit: True) is None


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("air_temperature", "temperature"),
        ("air_temperature", "TA_F"),
        ("air_temperature", "T (0.1 degC)"),
        ("air_temperature", "T_0.1_C"),
        ("pressure", "PA"),
        ("wind", "wind run (km)"),
        ("wind", "wind (m/h)"),
    ],
)
def test_a_unit_is_never_guessed(tmp_path, name, header):
    message = refusal(first, name, station(tmp_path, header, [10, 12]))
    assert "the header names no unit" in message and "amount" not in message


# What each is in SI, and its value in other units, written out here
_UNITS = {
    "air_temperature": (
        (240, 310),
        {"K": lambda k: k, "degC": lambda k: k - 273.15, "degF": lambda k: 1.8 * k - 459.67},
    ),
    "humidity": ((0.2, 1.0), {"1": lambda share: share, "%": lambda share: 100 * share}),
    "pressure": (
        (6e4, 1e5),
        {"Pa": lambda p: p, "hPa": lambda p: p / 100, "kPa": lambda p: p / 1e3},
    ),
    "longwave": ((200, 400), {"W/m2": lambda w: w, "MJ/m2/day": lambda w: 0.0864 * w}),
}


@seed(1)
@settings(max_examples=40)
@given(st.sampled_from(list(_UNITS)), st.integers(0, 10_000))
def test_a_file_reads_right_or_is_told_its_unit(tmp_path, name, number):
    random = np.random.default_rng(number)
    limits, units = _UNITS[name]
    truth = np.append(random.uniform(*limits, 22), limits)
    real, label = random.choice(list(units), 2)
    if (real, label) == ("degC", "degF"):
        return  # a cold place, for all that can be told
    file = station(tmp_path, f"value ({label})", units[real](truth))
    if real != label:
        message = refusal(loaded, **{name: file})
        assert f'set unit = "{real}"' in message or "MJ" in real  # hourly rows are no sums of days
        file["unit"] = str(real)
    series = loaded(**{name: file}).air[f"forcing.{name}"]
    assert [series.value(HOUR * hour) for hour in range(24)] == pytest.approx(truth, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "value", "words", "expected"),
    [
        ("air_temperature", 4, "Celsius", 277.15),
        ("air_temperature", "-3 K", "Celsius", 270.15),
        ("air_temperature", "280 degC", "kelvin", 280),
        ("air_temperature", "86 degC", "Fahrenheit", 303.15),
        ("humidity", 70, "per cent", 0.7),
        ("humidity", "0.7 %", "specific humidity", 0.7),
        ("shortwave", 8.64e6, "summed over a day", 100),
        ("shortwave", "300 MJ/m2/day", "a flux", 300),
        ("longwave", 25.92, "summed over a day", 300),
        ("pressure", 900, "hectopascals", 9e4),
        ("pressure", 90, "kilopascals", 9e4),
        ("pressure", "90000 hPa", "pascals", 9e4),
    ],
)
@pytest.mark.parametrize("form", [lambda v: v, lambda v: {"steps": [[0, v]]}], ids=["one", "steps"])
def test_a_number_is_told_its_likely_meaning(name, value, words, expected, form):
    message = refusal(first, name, form(value))
    assert f"forcing.{name}" in message and words in message
    value = re.search(r'write (".*?"|[\d.]+)', message)[1].strip('"')
    assert first(name, form(value)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "header", "values", "step", "words", "expected"),
    [
        ("air_temperature", "T (K)", [4, -2], HOUR, "Celsius", 277.15),
        ("air_temperature", "T (degC)", [280, 275], HOUR, "kelvin", 280),
        ("humidity", "RH", [70, 99], HOUR, "per cent", 0.7),
        ("humidity", "RH (%)", [0.7, 0.99], HOUR, "a share", 0.7),
        ("shortwave", "Rs (W/m2)", [8.64e6, 2e7], DAY, "summed over a day", 100),
        ("shortwave", "Rs (W/m2)", [864, 2000], DAY, "for a whole day", 100),
        ("shortwave", "Rs (W/m2)", [8.64, 25] * 150, DAY, "summed over a day", 100),
        ("shortwave", "Rs (W/m2)", [0, 3.6e5, 2e6], HOUR, "over each interval", 100),
        ("shortwave", "Rs (MJ/m2)", [0, 100, 700], HOUR, "a flux", 0),
        ("pressure", "p (Pa)", [1013, 1001], HOUR, "hectopascals", 101300),
        ("pressure", "p (hPa)", [90, 91], HOUR, "kilopascals", 90000),
    ],
)
def test_a_file_is_told_its_likely_unit(tmp_path, name, header, values, step, words, expected):
    file = station(tmp_path, header, values, step)
    message = refusal(first, name, file)
    assert re.match(rf"forcing\.{name}: .*station\.csv", message) and words in message
    assert first(name, file | advised(message)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("air_temperature", 4, "Celsius: add 273.15"),
        ("humidity", 70, "per cent: multiply by 0.01"),
        ("humidity", 0.008, "not the specific humidity"),
        ("pressure", 900, "hectopascals: multiply by 100"),
        ("longwave", -60, "not the net"),
        ("shortwave", 20, "summed over a day: multiply by 11.5741"),
    ],
)
def test_a_function_is_told_its_likely_meaning(name, value, words):
    assert words in refusal(first, name, lambda t: value, 365 * DAY)


@pytest.mark.parametrize(
    ("name", "header", "values", "words"),
    [
        ("longwave", "L (W/m2)", [-60, -20], "incoming longwave, not the net"),
        ("shortwave", "R (W/m2)", [-60, 400], "incoming shortwave, not the net"),
        ("humidity", "q", [0.004, 0.008], "not the specific humidity"),
        ("wind", "u (m/s)", [-2, 3], "not a component"),
        ("wind", "u (km/h)", [20, 99.9], "set missing = 99.9"),
        ("air_temperature", "T (degF)", [90, -99], "set missing = -99"),
        ("air_temperature", "T (degC)", [20] * 99 + [500], "line 101: .*missing if it is a code"),
        ("humidity", "q (g/kg)", [4, 8], 'says "g kg"'),
        ("longwave", "LW_OUT (W/m2)", [300, 310], 'says "out"'),
        ("air_temperature", "dew point (degC)", [3, 4], 'says "dew"'),
        ("pressure", "sea level pressure (hPa)", [1013, 1010], 'says "sea level"'),
        ("snowfall", "snowfall (cm)", [0, 3], "not a depth of snow"),
        ("snowfall", "snowfall (m/s)", [1, 3], "of snowfall .* no weather could give"),
    ],
)
def test_something_else_is_refused(tmp_path, name, header, values, words):
    assert re.search(words, refusal(first, name, station(tmp_path, header, values)))


def test_a_unit_insists_on_a_header_that_seems_wrong(tmp_path):
    series = loaded(HOUR, shortwave=station(tmp_path, "SW up (W/m2)", [300, 310], unit="W/m2"))
    assert series.air["forcing.shortwave"].value(0) == 300
    assert 'says "up"' in series.doubts[0]


def test_dim_sunshine_is_refused_only_where_no_winter_explains_it(tmp_path):
    def doubts(days, **forcing):
        return [text for text in loaded(days * DAY, **forcing).doubts if "never exceeds" in text]

    assert not doubts(400, shortwave=0) and not doubts(0.5, shortwave=20)
    (doubt,) = doubts(60, shortwave=20, air_temperature="-5 degC", latitude=69)
    assert 'write "20 MJ/m2/day"' in doubt
    for days, more in [(365, {}), (10, {"latitude": -20}), (10, {"air_temperature": "22 degC"})]:
        assert 'write "20 MJ/m2/day"' in refusal(doubts, days, shortwave=20, **more)
    assert "not the net" in refusal(doubts, 10, longwave=70, air_temperature="22 degC")
    assert not doubts(30, shortwave=station(tmp_path, "W/m2", [3] * 60 + [250], DAY))


def test_sunshine_without_nights_may_be_a_days_sum():
    assert "averages 1,500 W/m2" in loaded(DAY, shortwave=1500).doubts[-1]
    assert '"J/cm2/day"' in refusal(loaded, 30 * DAY, shortwave=1500)
    assert first("shortwave", "1500 J/cm2/day", 30 * DAY) == pytest.approx(15e6 / DAY)
    assert "write" not in refusal(loaded, shortwave=-2)


def test_a_pyranometers_night_counts_as_zero_aloud(tmp_path):
    series = loaded(4 * HOUR, shortwave=station(tmp_path, "Rs (W/m2)", [-4, -0.5, 100, 300]))
    assert series.air["forcing.shortwave"].total(0, 4 * HOUR) == 400 * HOUR
    assert series.accounts["forcing.shortwave"].endswith(
        "from 0 to 300 W/m2, mean 100 W/m2; 2 values just below zero count as zero"
    )


def test_amounts_of_radiation_keep_their_energy(tmp_path):
    for values, keys in [([0, 1, 2.5, 0.5], {}), ([0, 1, 3.5, 4], {"kind": "cumulative"})]:
        series = loaded(3 * HOUR, shortwave=station(tmp_path, "Rs (MJ/m2)", values, **keys))
        assert series.air["forcing.shortwave"].total(0, 3 * HOUR) == pytest.approx(4e6, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "header", "values", "middle"),
    [
        ("air_temperature", "degC", [0, "", 4], 275.15),
        ("pressure", "hPa", [900, "", 902], 90100),
        ("longwave", "W/m2", [200, "", 300], 250),
        ("humidity", "%", [40, "", 60], 0.5),
    ],
)
def test_zero_does_not_stand_for_a_blank(tmp_path, name, header, values, middle):
    file = station(tmp_path, f"value ({header})", values)
    for end in (3 * HOUR, 9 * HOUR):
        assert refusal(first, name, file, end).endswith('set fill = "previous" or "linear"')
    assert "zero cannot stand for" in refusal(first, name, file | {"fill": "zero"})
    series = loaded(9 * HOUR, **{name: file | {"fill": "linear"}}).air[f"forcing.{name}"]
    assert series.value(1.5 * HOUR) == pytest.approx(middle, rel=1e-14)


@pytest.mark.parametrize("keys", [{"unit": "km"}, {"kind": "cumulative"}, {"fill": "spread"}])
def test_wind_is_never_an_amount(tmp_path, keys):
    message = refusal(first, "wind", station(tmp_path, "wind (m/s)", [3, 4], **keys))
    assert f"forcing.wind.{next(iter(keys))}" in message and "mm" not in message


@pytest.mark.parametrize(
    ("name", "header", "values", "words"),
    [
        ("air_temperature", "T_K", [263.15, 283.15], '"K"; .*from -10 to 10 degC, mean .* degC'),
        ("humidity", "RH", [0.5, 1], "from 50 to 100 %, mean 75 %"),
        ("wind", "u (km/h)", [18, 36], "values that hold .*from 5 to 10 m/s, mean 7.5 m/s"),
        ("pressure", "p_kPa", [90, 92], '"kPa"; .*from 900 to 920 hPa, mean 910 hPa'),
    ],
)
def test_what_was_read_is_said_in_the_usual_units(tmp_path, name, header, values, words):
    series = loaded(HOUR, **{name: station(tmp_path, header, values)})
    assert re.search(f"{words}$", series.accounts[f"forcing.{name}"])
