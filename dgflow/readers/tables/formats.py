"""Formats that are known by their signature. Each is the keys that a user would have to give."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

RAIN, DEMAND, FLOW, STAGE = "rain", "potential evapotranspiration", "discharge", "a water level"


@dataclass(frozen=True)
class Variable:
    names: str  # a pattern for the start of its header
    holds: str = ""
    unit: str = ""
    factor: float = 1.0  # of the unit
    keys: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Format:
    name: str
    # It sees the file in any case, without quotes, and with a bare comma for every separator. Its
    # groups give the keys of their names: a line by where it is, and others by their text.
    signature: str
    keys: Mapping[str, Any] = field(default_factory=dict)
    variables: tuple[Variable, ...] = ()

    def variable(self, header: str) -> Variable | None:
        return next((one for one in self.variables if re.match(one.names, header, re.I)), None)


_HEADING = 300  # lines, at most
_OWN_DAY = {"stamp": "start"}  # a day's total is dated by that day
_KNMI_TRACE = {"trace": (-1.0,)}
_USGS_GAPS = ("ice", "eqp", "ssn", "dis", "mnt", "bkw", "rat", "fld", "pr", "tst", "***")
_LCD = {"trace": ("t",), "flags": "s", "missing": ("m", "*")}  # "s" marks a value as suspect

FORMATS = (
    Format("Campbell TOA5", r"^(?P<header_line>)TIMESTAMP,.*\n+TS,", {"time_column": "TIMESTAMP"}),
    Format(
        "USGS RDB",
        r"^(?P<header_line>)(?=.*\bagency_cd\b).*\bsite_no\b",
        {"missing": _USGS_GAPS, "zones": {"cst": -6, "ast": -4, "sst": -11}},
        (
            Variable(r"(\d+_)?00060(_\d{5})?(?!\w)", FLOW, "cfs"),
            Variable(r"(\d+_)?30208(_\d{5})?(?!\w)", FLOW, "m3/s"),
            Variable(r"(\d+_)?00065(_\d{5})?(?!\w)", STAGE, "ft"),
            Variable(r"(\d+_)?00045_00006(?!\w)", RAIN, "in", keys=_OWN_DAY),
            Variable(r"(\d+_)?00045(?!\w)", RAIN, "in"),
        ),
    ),
    Format(
        "GRDC",
        r"^(?P<header_line>)YYYY-MM-DD,hh:mm,(Value$|Original,Calculated)",
        {"decimal": ".", "missing": (-999.0,)},
        (Variable("Value|Original|Calculated", FLOW, "m3/s"),),
    ),
    Format(
        "KNMI, hourly",
        r"^(?P<header_line>)#? *STN,YYYYMMDD,HH?,",
        {"time_column": ("2", "3"), "time_zone": "UTC"},
        (Variable("RH$", RAIN, "mm", 0.1, _KNMI_TRACE),),
    ),
    Format(
        "KNMI, daily",
        r"^(?P<header_line>)#? *STN,YYYYMMDD,",
        {"time_column": ("2",)},
        (
            Variable("RH$", RAIN, "mm", 0.1, _KNMI_TRACE | _OWN_DAY),
            Variable("RD$", RAIN, "mm", 0.1),
            Variable("EV24$", DEMAND, "mm", 0.1, _OWN_DAY),
        ),
    ),
    # NOAA sends inches or millimetres as it was asked, and these two do not say which.
    Format(
        "NOAA hourly precipitation",
        r"^(?P<header_line>)STATION\b.*\bDATE\b.*\bHPCP\b",
        variables=(Variable("HPCP", RAIN, keys={"interval": 3600.0}),),
    ),
    Format(
        "NOAA LCD",
        r"^(?P<header_line>)(?=(.*,)?REPORT.TYPE(,|$)).*\b(Hourly|Daily).?Precip",
        variables=(
            # The special reports between the hourly ones hold the hour's total so far.
            Variable("Hourly.?Precip", RAIN, keys=_LCD | {"only": {"REPORT_TYPE": ("FM-15",)}}),
            Variable("Daily.?Precip", keys=_LCD | {"only": {"REPORT_TYPE": ("SOD",)}}),
        ),
    ),
    Format(
        "NOAA GSOD",
        r"^(?P<header_line>)(?=.*,PRCP\b).*,FRSHTT\b",
        variables=(Variable("PRCP$", RAIN, "in", keys=_OWN_DAY),),
    ),
    Format(  # its hour is always noon, for the whole day
        "CAMELS forcing",
        r"^(?P<header_line>)Year[ ,]+Mnth[ ,]+Day[ ,]+Hr[ ,]",
        {"time_column": ("1", "2", "3")},
        (Variable("prcp", RAIN),),
    ),
    Format(
        "CAMELS streamflow",
        r"\A(?P<data_line>)\d{8} \d{4} \d\d \d\d +-?\d+\.\d\d [A-Z]",
        {"header_line": 0, "time_column": ("2", "3", "4"), "missing": (-999.0,)},
        (Variable("5$", FLOW, "cfs"),),
    ),
    Format("Daymet", r"^(?P<header_line>)year,yday,", variables=(Variable("prcp", RAIN),)),
    Format(
        "FLUXNET",
        r"^(?P<header_line>)(?=(.*,)?TIMESTAMP.START,).*\bTIMESTAMP.END\b",
        {"time_column": ("TIMESTAMP_START",), "missing": (-9999.0,)},
        (Variable(r"P(_F|_ERA|_RAIN|_PI_F)?(_\d+_\d+_\d+)?$", RAIN, "mm"),),
    ),
    Format(
        "NRFA",
        r"^file,timestamp,(?:.*\n){1,40}?dataType,units,(?P<unit>[^,\n]+).*\n"
        r"(?:[a-z].*\n)*(?P<data_line>)",
        {"header_line": 0, "time_column": "1", "column": "2"},
    ),
    Format(
        "mHM gauge",
        r"^nodata[ ,]+(?P<missing>-?\d+).*\nn\b.*\nstart\b.*\nend\b.*\n(?P<data_line>)",
        {"header_line": 0, "time_column": ("1", "2", "3", "4", "5")},
        (Variable("6$", FLOW, "m3/s"),),
    ),
    Format(
        "SWMM rain",
        r"\A(?:,.*\n|\n)*(?P<data_line>)\w+ +(19|20)\d\d( +\d\d?){4} +[\d.]+$",
        {"header_line": 0, "time_column": ("2", "3", "4", "5", "6")},
        (Variable("7$", RAIN, keys={"stamp": "start"}),),
    ),
)
UNKNOWN = Format("", "")


def recognise(head: str) -> tuple[Format, dict[str, Any]]:
    """The format of a file that starts so, and its keys."""
    lines = head.replace('"', "").split("\n", _HEADING)[:_HEADING]
    head = "\n".join(",".join(map(str.strip, re.split("[,;\t|]", line))) for line in lines)
    for known in FORMATS:
        if found := re.search(known.signature, head, re.MULTILINE | re.IGNORECASE):
            keys = dict(known.keys)
            for name, text in found.groupdict().items():
                if name.endswith("_line"):
                    keys[name] = head.count("\n", 0, found.start(name)) + 1
                else:
                    keys[name] = (float(text),) if name == "missing" else text
            return known, keys
    return UNKNOWN, {}
