import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgflow import InputError
from dgflow.case import parse_time
from dgflow.readers import units
from dgflow.readers.units import to_si


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("30 cm", units.LENGTH, 0.3),
        ("−1.5m", units.LENGTH, -1.5),
        ("2\N{NO-BREAK SPACE}Feet", units.LENGTH, 0.6096),
        ("1 yard", units.LENGTH, 0.9144),
        ("3 µm/s", units.RATE, 3e-6),
        ("36 mm per hour", units.RATE, 1e-5),
        ("36 mm h⁻¹", units.RATE, 1e-5),
        ("1e-5", units.RATE, 1e-5),
        ("3 m3 s-1", units.DISCHARGE, 3),
        ("3 cm3/s", units.DISCHARGE, 3e-6),
        ("6 L/min", units.DISCHARGE, 1e-4),
        ("1 cfs", units.DISCHARGE, 0.3048**3),
        ("86.4 ML/day", units.DISCHARGE, 1),
        ("0.02 / cm", units.PER_LENGTH, 2),
        ("0.02 1/cm", units.PER_LENGTH, 2),
        ("0.02 cm^-1", units.PER_LENGTH, 2),
        ("1e-4 min/cm^(1/3)", units.MANNING, 6e-3 * 100 ** (1 / 3)),
        ("5 %", units.NUMBER, 0.05),
        *(
            (f"-40{unit}", units.TEMPERATURE, 233.15)
            for unit in ("degC", "°C", " ℃", "ºC", " C", " Celsius", " deg C", " degrees_C", "°F")
        ),
        ("212 degrees Fahrenheit", units.TEMPERATURE, 373.15),
        ("280 degK", units.TEMPERATURE, 280),
        ("6.5 K/km", units.LAPSE, 0.0065),
        ("0.65 degC/100m", units.LAPSE, 0.0065),
        ("0.65 °C per 100 m", units.LAPSE, 0.0065),
        ("9 degF/km", units.LAPSE, 0.005),
        *(
            (f"8.64 {unit}", units.MELT_FACTOR, 1e-7)
            for unit in ("mm/day/K", "mm/degC/day", "mm/(K day)", "mm °C-1 d-1", "kg/m2/K/day")
        ),
        ("8.64 MJ/m2/day", units.RADIATION, 100),
        ("36 J cm-2 h-1", units.RADIATION, 100),
        ("100 Wm-2", units.RADIATION, 100),
        ("100 W m**-2", units.RADIATION, 100),
        ("1013.25 mbar", units.PRESSURE, 101325),
        ("1 atm", units.PRESSURE, 101325),
        ("36 km/h", units.SPEED, 10),
        ("3600 knots", units.SPEED, 1852),
        ("3600 mph", units.SPEED, 1609.344),
    ],
)
def test_spellings(text, dimension, expected):
    assert to_si(text, dimension) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("text", ["1 000 s", "1 1 s", "10² s", "1 h 30 min", "1:30", "2 m", "h"])
def test_what_could_be_misread_is_refused(text):
    with pytest.raises(InputError, match="give seconds"):
        parse_time(text)


def test_common_units_agree_with_pint():
    import pint

    registry = pint.UnitRegistry()
    known = [name for name in units._COMMON if name.isalpha() and name in registry]
    assert len(known) > 30
    for name in known:
        expected = registry.Quantity(1.0, name).to_base_units().magnitude
        assert float(units.parse_unit(name).scale) == pytest.approx(expected, rel=1e-14)


def test_the_units_of_weather_agree_with_pint():
    import pint

    registry = pint.UnitRegistry()
    names = "degC degF K kW kJ MJ Wh kWh hPa kPa mbar mmHg inHg knot mph kph"
    for name in names.split():
        expected = registry.Quantity(7.0, name).to_base_units().magnitude
        assert units.parse_unit(name).to_si(7.0) == pytest.approx(expected, rel=1e-12)


@given(st.floats(-1e200, 1e200))
def test_a_number_in_si_reads_back_exactly(number):
    assert to_si(f"{number!r} m/s", units.RATE) == number


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"1.9e-^*/() ²%", "m", "s", "km", "**", "^9", "^(1/3)", "999"])))
def test_any_text_is_refused_or_finite(parts):
    number = 0.0
    with contextlib.suppress(InputError):
        number = to_si("1" + "".join(parts), units.RATE)
    assert math.isfinite(number)
