"""What a raster's values and axes measure, from the words that its file has for them."""

import re
from contextlib import suppress
from typing import NamedTuple

from dgflow.errors import InputError
from dgflow.readers.chemistry import advice_on
from dgflow.readers.maps.grid import Grid
from dgflow.readers.maps.projection import vertical_axis
from dgflow.readers.units import LENGTH, Dimension, unit_scale

_FOOT = "(?:ft|foot|feet)"
_LENGTHS = {  # longer spellings first
    rf"(?:u ?s ?(?:survey )?|survey ){_FOOT}|{_FOOT} ?\(?(?:us(?: survey)?|survey)\)?": 1200 / 3937,
    rf"(?:international |intl )?{_FOOT}(?: international| intl)?": 0.3048,
    r"millimet(?:er|re)s?|mm": 0.001,
    r"centimet(?:er|re)s?|cm": 0.01,
    r"decimet(?:er|re)s?|dm": 0.1,
    r"kilomet(?:er|re)s?|km": 1000.0,
    r"inch(?:es)?|in": 0.0254,
    r"m[eè]t(?:er|re|ro)s?|metri|gpm|m": 1.0,
}
# What may follow a unit of height: "m a.s.l.", "feet above NAVD88", "m (EGM96)", "m ü. NHN".
_DATUM = (
    r"(?: ?(?:\([a-z]{3}.*\)|(?:above|below|over|relative|ü|über|navd|ngvd|egm|wgs|dhhn).*"
    r"|a ?m? ?s ?l|msl|[ab]gl|bsl|a?od|ahd|nap|nh?n|ngf|s ?n ?m|s ?l ?m))?"
)
_UNSTATED = ("", "-", "none", "unknown", "unspecified", "undefined", "n/a", "unitless", "no")
_AXES = {
    "x": re.compile(r"x(?![a-z]{2})|(?:point|coord|utm|projection).x|e$|east|lon|rechts|ost", re.I),
    "y": re.compile(r"y(?![a-z]{2})|(?:point|coord|utm|projection).y|n$|nor[td]|lat|hoch", re.I),
}


class Quantity(NamedTuple):
    """What a case wants of a map."""

    dimension: Dimension
    scale: float | None  # to SI, if the case gives the unit
    elevation: bool  # a height above the datum, unlike a depth of soil or water


def axis_of(name: str) -> str:
    """The axis that a name stands for: x, y or neither."""
    return next((axis for axis, pattern in _AXES.items() if pattern.match(name)), "")


def length_unit(text: str) -> float | None:
    """The metres in a unit, as the makers of rasters spell it; None if it is not known."""
    if re.fullmatch(r"\d+\.?\d*(e-\d+)? m", text):
        return float(text[:-2]) or None
    words = " ".join(re.sub(r"[_.-]", " ", text.lower()).split())
    found = (size for name, size in _LENGTHS.items() if re.fullmatch(f"(?:{name}){_DATUM}", words))
    return next(found, None)


def height_unit(grid: Grid, key: str) -> float | None:
    """The metres in one of the values, if the file says. `key` is how a user overrules it."""
    if (text := _stated(grid)) is None:
        return vertical_axis(grid.crs)[0] if grid.crs else None
    if (size := length_unit(text)) is None:
        raise InputError(
            f"its values are in {text[:40]!r}, which is no known unit of length; give {key}"
        )
    return size


def upward(grid: Grid, notes: list[str]) -> float:
    """The sign that makes elevations of the values."""
    below = re.search(r"below|bsl\b", grid.value_unit or "", re.I)
    if not (grid.downward or below or (grid.crs and vertical_axis(grid.crs)[1])):
        return 1.0
    notes.append("The file holds depths, so their sign was changed to give elevations.")
    return -1.0


def unpacking(grid: Grid) -> list[str]:
    """The note on a file's scale and offset, if it has them."""
    if (grid.scale, grid.offset) == (1, 0):
        return []
    return [
        f"The stored numbers were multiplied by {grid.scale:.7g} and {grid.offset:.7g} was added, "
        "as the file says."
    ]


def factor_to_si(grid: Grid, quantity: Quantity, notes: list[str]) -> float:
    """For a map of a quantity. The case's unit comes first, then the file's, then SI."""
    sign = upward(grid, notes) if quantity.elevation else 1.0
    if quantity.scale is not None:
        return sign * quantity.scale
    text, size = _stated(grid), None
    if quantity.dimension == LENGTH:
        size = height_unit(grid, "unit")
        # A map of depths that was made from a DEM keeps its system, whatever the depths are in.
        inherited = vertical_axis(grid.crs)[0] if grid.crs and not quantity.elevation else None
        if size and inherited and size != 1 and abs(size / inherited - 1) < 1e-5:
            size, text = None, text or "the unit of its vertical system"
    elif text:
        with suppress(InputError):
            size = unit_scale(text, quantity.dimension)
    if size is None and text and quantity.dimension.kilograms:  # SI would be 1000 times off
        usual = f'give unit, such as "{quantity.dimension.example.split()[-1]}"'
        advice = advice_on(text, scales=False)
        raise InputError(f"its values are in {text[:40]!r}; {advice.text if advice else usual}")
    if size is None and text:
        notes.append(
            f"Its values were taken as SI, not as {text[:40]!r}; if they are not, give unit."
        )
    elif size not in (None, 1):
        notes.append(f"Its values were multiplied by {size:.7g}, from the file's unit to SI.")
    return sign * (size or 1.0)


def _stated(grid: Grid) -> str | None:
    text = (grid.value_unit or "").strip()
    return None if text.lower() in (*_UNSTATED, "dimensionless") else text
