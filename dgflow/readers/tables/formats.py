"""Formats that are known by their signature. Each is the keys that a user would have to give."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

RAIN, DEMAND, FLOW, STAGE = "rain", "potential evapotranspiration", "discharge", "a water level"
SNOW, HUMIDITY, WIND, BAROMETER = "snowfall", "humidity", "wind", "air pressure"
AIR, COLDEST, WARMEST = "air temperature", "the lowest temperature", "the highest temperature"
SHORTWAVE, LONGWAVE = "shortwave radiation", "longwave radiation"


@dataclass(frozen=True)
class Variable:
    names: str  # a pattern for the start of its header
    holds: str = ""
    unit: str = ""
    factor: float = 1.0  # of the unit
    keys: Mapping[str, Any] = field(default_factory=dict)
    unfit: str = ""  # why it cannot be taken for what it seems to hold
    height: float = 0.0  # m, at which a wind is measured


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
_PAST_HOUR = {"stamp": "end"}  # as the rain of the same row
_MAST = 10.0  # m, the standard of the weather services
_AT_SEA_LEVEL = "is reduced to sea level; leave forcing.pressure out, since no model needs it"
_GSOD_DEGREES = {"missing": (9999.9,), "flags": "*"}  # "*" marks an extreme of the hourly values
_FLUXNET = r"(_F|_F_MDS|_ERA|_PI_F)?(_\d+_\d+_\d+)?$"  # how gaps were filled, and which sensor
_DAYMET = (
    Variable("prcp", RAIN),
    Variable("tmin", COLDEST),
    Variable("tmax", WARMEST),
    Variable(
        r"srad(?!\w)",
        SHORTWAVE,
        unfit="is a mean over the daylight alone; add a column of srad × dayl / 86400, such as "
        '"shortwave (W/m2)", and choose it with column',
    ),
)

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
        (
            Variable("RH$", RAIN, "mm", 0.1, _KNMI_TRACE),
            Variable("T$", AIR, "degC", 0.1, _PAST_HOUR),
            Variable("Q$", SHORTWAVE, "J/cm2"),
            Variable("U$", HUMIDITY, "%", keys=_PAST_HOUR),
            Variable("FH$", WIND, "m/s", 0.1, _PAST_HOUR, height=_MAST),
            Variable("P$", BAROMETER, unfit=_AT_SEA_LEVEL),
        ),
    ),
    Format(
        "KNMI, daily",
        r"^(?P<header_line>)#? *STN,YYYYMMDD,",
        {"time_column": ("2",)},
        (
            Variable("RH$", RAIN, "mm", 0.1, _KNMI_TRACE | _OWN_DAY),
            Variable("RD$", RAIN, "mm", 0.1),
            Variable("EV24$", DEMAND, "mm", 0.1, _OWN_DAY),
            Variable("TG$", AIR, "degC", 0.1),
            Variable("TN$", COLDEST, "degC", 0.1),
            Variable("TX$", WARMEST, "degC", 0.1),
            Variable("Q$", SHORTWAVE, "J/cm2", keys=_OWN_DAY),
            Variable("UG$", HUMIDITY, "%"),
            Variable("FG$", WIND, "m/s", 0.1, height=_MAST),
            Variable("PG$", BAROMETER, unfit=_AT_SEA_LEVEL),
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
        variables=(
            Variable("PRCP$", RAIN, "in", keys=_OWN_DAY),
            Variable("TEMP$", AIR, "degF", keys=_GSOD_DEGREES),
            Variable("MIN$", COLDEST, "degF", keys=_GSOD_DEGREES),
            Variable("MAX$", WARMEST, "degF", keys=_GSOD_DEGREES),
            Variable("WDSP$", WIND, "knots", keys={"missing": (999.9,)}, height=_MAST),
        ),
    ),
    Format(  # its hour is always noon, for the whole day
        "CAMELS forcing",
        r"^(?P<header_line>)Year[ ,]+Mnth[ ,]+Day[ ,]+Hr[ ,]",
        {"time_column": ("1", "2", "3")},
        _DAYMET,
    ),
    Format(
        "CAMELS streamflow",
        r"\A(?P<data_line>)\d{8} \d{4} \d\d \d\d +-?\d+\.\d\d [A-Z]",
        {"header_line": 0, "time_column": ("2", "3", "4"), "missing": (-999.0,)},
        (Variable("5$", FLOW, "cfs"),),
    ),
    Format("Daymet", r"^(?P<header_line>)year,yday,", variables=_DAYMET),
    Format(
        "FLUXNET",
        r"^(?P<header_line>)(?=(.*,)?TIMESTAMP.START,).*\bTIMESTAMP.END\b",
        {"time_column": ("TIMESTAMP_START",), "missing": (-9999.0,)},
        (
            Variable(r"P(_F|_ERA|_RAIN|_PI_F)?(_\d+_\d+_\d+)?$", RAIN, "mm"),
            Variable(f"TA{_FLUXNET}", AIR, "degC"),
            Variable(f"SW_IN{_FLUXNET}", SHORTWAVE, "W/m2"),
            Variable(f"LW_IN{_FLUXNET}", LONGWAVE, "W/m2"),
            Variable(f"RH{_FLUXNET}", HUMIDITY, "%"),
            Variable(f"WS{_FLUXNET}", WIND, "m/s"),
            Variable(f"PA{_FLUXNET}", BAROMETER, "kPa"),
        ),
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
