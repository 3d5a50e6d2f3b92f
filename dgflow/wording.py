"""Quantities as people say them."""

from typing import Any

_DURATIONS = (("days", 86400.0), ("h", 3600.0), ("min", 60.0))
_YEAR = 365.25 * 86400


def time_unit(seconds: float) -> tuple[str, float]:
    """The name and the length in s of a unit that suits a duration."""
    return next((unit for unit in _DURATIONS if seconds >= 3 * unit[1]), ("s", 1.0))


def duration(seconds: float) -> str:
    name, length = time_unit(seconds)
    return f"{figure(seconds / length)} {name}"


def age_unit(seconds: float) -> tuple[str, float]:
    return ("years", _YEAR) if seconds >= 2 * _YEAR else time_unit(seconds)


def age(seconds: float) -> str:
    name, length = age_unit(seconds)
    return f"{figure(seconds / length)} {name}"


def concentration_unit(value: float) -> tuple[str, float]:
    """The name and the size in kg/m3 of one that suits. A tracer that runs to 1 stays in SI."""
    units = (("kg/m3", 1.0), ("mg/L", 1e-3), ("ug/L", 1e-6), ("ng/L", 1e-9))
    return next((unit for unit in units if value >= 0.5 * unit[1]), units[0])


def figure(value: float) -> str:
    """Four significant digits, or all the whole digits of a large number."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"


def area_in_words(area: float) -> str:
    return f"{area:,.6g} m2" if area < 1e6 else f"{area / 1e6:,.6g} km2"


def span(values: Any) -> str:
    """From the least of an array to the most, or the one value."""
    return " to ".join(dict.fromkeys(f"{one:.3g}" for one in (values.min(), values.max())))
