"""What the name of a column says: its words and its unit."""

import re
from collections.abc import Callable, Iterator

from dgflow.readers.tables.cells import plain
from dgflow.readers.units import Unit, common_unit, parse_unit, with_capitals

# A header that scales its unit may mean either way: "x1000" is in thousands, or times a thousand.
_SCALED = re.compile(
    r"(?<![a-z\d])([x×*] ?10+|10+ ?[x×*]|1/10+|10\^\(?-?\d+|1e[-+]?\d+)(?![a-z\d])"
    r"|tenth|hundredth|thousand|million"
)
_FACTOR = r"(0[.,]0*1|(?<![^\W_])10+)(?:ths?)?"
_BEFORE_MASS = re.compile(
    r"(?<![^\W_])([muμ]|mi[ck]ro|milli|nano|kilo)[-. _]+g(?![a-z])"
    r"|(?<![^\W_])10 ?[-+]\d|g[/_ ]+kg$"
)
_FLOWS_IN = re.compile(r"(?<![a-z])(q|flow|flux|discharge|water|vol\w*)[ _]in$")
# These only look like units. FLUXNET's TA_F has its gaps filled, and its PA is in kPa. A wind in
# m/h is more likely in miles.
_NO_UNITS = re.compile(r"t[as]_f|pa|.*(?<![a-z])m[/_ ]hr?(?![a-z]).*")


def words_of(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|[#%]", plain(name)))


def unit_of(
    name: str, fits: Callable[[Unit], bool], weather: bool = False
) -> tuple[str, Unit] | None:
    """The unit that a header states, as spelt and as meant, if it is of a kind that fits."""
    if weather and name != "Pa" and _NO_UNITS.fullmatch(plain(name)):
        return None
    for spelt in unit_spellings(name, weather):
        unit = common_unit(spelt, weather)
        if volume := re.match(r"(mm\^?3|ml|gl)(?![a-z])", spelt):
            # Only the case tells mega from milli, and a header in capitals has lost it.
            cased = re.search(r"Mm\^?[3³]|M[Ll](?=[\W_]*(per.)?[dyDY])|G[Ll]|mL", name)
            per = common_unit("l" + spelt[volume.end() :])
            if cased and per:
                spelt = cased[0] + spelt[volume.end() :]
                unit = parse_unit(spelt)
            elif not re.search(r"[/ ](s|sec|min|h|hr)(-1)?$", spelt):
                continue
        if unit and fits(unit) and not (unit.kilograms and _may_be_other_mass(name, spelt)):
            return with_capitals(spelt) if weather else spelt, unit
    return None


def _may_be_other_mass(name: str, spelt: str) -> bool:
    """Whether the header may hold a prefix, a factor or a numerator that this spelling lacks."""
    if _BEFORE_MASS.search(plain(name)[:200]):
        return True
    if spelt.startswith("mg"):  # nobody means megagrams in a litre
        return "mg" not in name and not re.match(r"mg[/ ]l", spelt)
    return spelt == "g" and not re.search(r"[(\[]g[)\]]|(mass|load)[ _]g$", plain(name))


def unit_spellings(name: str, weather: bool = False) -> Iterator[str]:
    """What may be the unit in a header such as "Rain (mm/h)", "rain_mm_h" or "Q, m3 s-1"."""
    name = plain(name)[:200]
    if _SCALED.search(name):
        return
    yield from re.findall(r"[(\[]([^()[\]]*)[)\]]", name)
    name = re.sub(r"[(\[].*", "", name).strip()
    if _FLOWS_IN.search(name):
        return
    if weather:
        name = re.sub("(?<=[a-z])(?=[%°])", " ", name)  # as in "RH%"
    words = re.findall(r"[^\s_,]+", re.sub(r"[ _]per[ _]| ?/ ?", "/", name))
    joint = " " if re.search(r"-\d$", name) else "/"
    for count in (3, 2, 1) if weather or "kg" in words else (2, 1):
        if not re.search(rf"{_FACTOR}( of)?$", " ".join(words[:-count])):
            yield joint.join(words[-count:])
        elif common_unit(joint.join(words[-count:]), weather):
            return  # a multiple of this unit
    yield from "".join(words[-1:]).split("/", 1)[1:]  # as in "t / min"
