"""Files of weather stations, and the cases that read them."""

import re

import pytest
from runs import DAY, HOUR, case

from dgflow import InputError
from dgflow.case import load_series

COLUMN = {"mesh": {"kind": "column"}, "surface": {"manning": 0.1}}


def station(folder, header, values, step=HOUR, **keys):
    rows = "".join(f"{row * step:.0f},{value}\n" for row, value in enumerate(values))
    (folder / "station.csv").write_text(f"time_s,{header}\n{rows}", encoding="utf-8")
    return {"file": str(folder / "station.csv"), **keys}


def loaded(end=DAY, **forcing):
    snow = {"snow": {}} if "snowfall" in forcing else {}
    if snow:
        forcing.setdefault("air_temperature", 270)
    return load_series(case(end, forcing=forcing, **COLUMN, **snow))


def first(name, value, end=HOUR):
    return loaded(end, **{name: value}).air[f"forcing.{name}"].value(0.0)


def refusal(read, *arguments, **keys):
    with pytest.raises(InputError) as error:
        read(*arguments, **keys)
    return str(error.value)


def advised(message):
    """The first unit that a message says to set."""
    return {"unit": re.search(r'set unit = "(.*?)"', message)[1]}
