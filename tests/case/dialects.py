"""A random series of rain in a random dialect, with its truth and the keys that describe it."""

import io
import random
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from itertools import accumulate
from zoneinfo import ZoneInfo

DAYS = {  # and the order that a key would give
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y%m%d": None,
    "%d-%b-%Y": None,
    "%d/%m/%Y": "dmy",
    "%d.%m.%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
    "%y-%m-%d": "ymd",
}
UNITS = {"mm": (1e-3, 0), "in": (0.0254, 0), "cm": (1e-2, 0), "mm/h": (1e-3 / 3600, 1)}
ZONES = [None, None, "UTC", "Europe/Berlin", "America/New_York", "Australia/Sydney", 5.5, -7]
TITLES = ["Mill Brook, upper gauge", "Station: 4711", "Exported 2024-01-31", "Höhe 412 m", ""]


@dataclass
class Written:
    content: bytes
    moments: list[datetime]  # rising
    values: list[float | None]  # SI
    facts: dict  # keys for what the file does not say
    form: dict  # keys for what it shows
    ambiguous: bool


def written(seed):
    rng = random.Random(seed)
    zone = rng.choice(ZONES)
    moments, local = _times(rng, zone)
    unit, places = rng.choice(list(UNITS)), rng.choice([0, 1, 2, 3])
    counts = [rng.choice([0, 0, rng.randrange(1, 4 * 10**places)]) for _ in moments]
    counts[:3] = [rng.randrange(1, 4 * 10**places), 0, 0]  # no running total starts so
    separator = rng.choice([",", ",", ";", "\t", "|", " ", "widths", "xlsx"])
    mark = rng.choice(".," if separator in (";", "\t", " ") else ".")
    facts, form = {}, {"decimal": mark}

    numbers = [f"{count / 10**places:.{places}f}" for count in counts]
    if rng.random() < 0.3:
        numbers = [f"{float(number):g}" for number in numbers]
    values = [float(number) * UNITS[unit][0] for number in numbers]
    numbers = [number.replace(".", mark) for number in numbers]
    code = rng.choice([None, None, "NA", "-9999", "Ice", "T", "" if separator != " " else "NaN"])
    for row in rng.sample(range(len(moments)), code is not None):
        numbers[row], values[row] = code, 0.0 if code == "T" else None
        if code in ("-9999", "Ice", "T"):
            facts["trace" if code == "T" else "missing"] = code

    columns, unclear = _time_columns(rng, local, zone, separator, facts, form)
    times = list(columns)
    style = rng.choice(["{} ({})", "{} [{}]", "{}_{}", "{}", "under"])
    name = (
        "rain"
        if style == "under"
        else style.format("rain", unit.replace("/", "_" if "_" in style else "/"))
    )
    columns[name] = numbers
    if rng.random() < 0.3:
        columns["temp"] = [f"{rng.uniform(-5, 30):.1f}".replace(".", mark) for _ in moments]
        facts["column"] = "rain"
    if rng.random() < 0.3:
        columns["flag"] = [rng.choice(["ok", "bad"]) for _ in moments]
    if sites := rng.random() < 0.2:
        columns = {"site": ["A1"] * len(moments)} | columns
        facts["only"] = {"site": "A1"}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if sites:
        rows = [one for row in rows for one in (row, ["B2", *row[1:]])]
    if rng.random() < 0.15:
        rows.reverse()

    names = list(columns)
    if style == "{}":
        facts["unit"] = unit
    head = [names]
    if style == "under":
        head.append([unit if one == name else "-" for one in names])
    form |= {"time_column": times, "column": name, "unit": unit}
    if rng.random() < 0.15 and len(times) <= 2 and "tz" not in names and style != "under":
        head, numbered = [], {one: str(names.index(one) + 1) for one in names}
        facts |= {"unit": unit, "column": numbered[name]}
        facts |= {"only": {"1": "A1"}} if sites else {}
        form |= {"time_column": [numbered[one] for one in times], "column": numbered[name]}
        if any(re.fullmatch(r"\d+", cell) for one in times for cell in columns[one]):
            facts["time_column"] = form["time_column"]
        if "UTC" in times[0] or "/" in times[0]:
            facts["time_zone"] = form["time_zone"]
    titles = rng.sample(TITLES, rng.choice([0, 0, 1, 3])) if head else []
    titles = [rng.choice(["# ", ""]) * bool(title) + title for title in titles]
    form |= {"header_line": (len(titles) + 1) * bool(head), "data_line": len(titles + head) + 1}

    marked = [cell for one in (name, "temp") for cell in columns.get(one, []) if mark in cell]
    grouped = marked and all(re.fullmatch(r"[1-9]\d{0,2}.\d{3}", cell) for cell in marked)
    content = _content(rng, titles, head, rows, separator, facts, form)
    return Written(content, moments, values, facts, form | facts, bool(unclear or grouped))


def _times(rng, zone):
    step = timedelta(minutes=rng.choice([10, 15, 60, 60, 180]))
    near_changes = [(3, 13), (3, 27), (4, 3), (10, 2), (10, 30), (11, 6)]
    month, day = rng.choice([*near_changes, *[(rng.randint(1, 12), rng.randint(1, 28))] * 6])
    first = datetime(
        rng.choice([2021, 2021, 1998, 2008]), month, day, rng.randrange(24), tzinfo=UTC
    )
    moments = [first + row * step for row in range(rng.choice([4, 9, 30, 70]))]
    if zone is None:
        return [[moment.replace(tzinfo=None) for moment in moments]] * 2
    clock = ZoneInfo(zone) if isinstance(zone, str) else timezone(timedelta(hours=zone))
    local = [moment.astimezone(clock) for moment in moments]
    # A file that stops within a repeated hour, or passes through it once, cannot say which it was.
    twice = [
        t.replace(tzinfo=None)
        for t in local
        if t.replace(fold=1 - t.fold).utcoffset() != t.utcoffset()
    ]
    if len(twice) != 2 * len(set(twice)):
        return _times(rng, zone)
    return moments, local


def _time_columns(rng, local, zone, separator, facts, form):
    day = rng.choice(list(DAYS))
    clock = rng.choice(["%H:%M", "%H:%M", "%H:%M:%S", "%I:%M %p"])
    shapes = [
        {"time": f"{day} {clock}"},
        {"time": f"{day} {clock}"},
        {"date": day, "time": clock},
        {"date": day, "hhmm": "%H%M"},
        {"date": day, "hour": "%H", "minute": "%M"},
        {"time": "%Y-%m-%dT%H:%M:%S"},
        {"time": "%Y%m%d%H%M"},
        {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"},
        {"YYYY": "%Y", "MM": "%m", "DD": "%d", "time": "%H:%M"},
        {"year": "%Y", "doy": "%j", "hhmm": "%H%M"},
    ]
    shape = rng.choice(shapes[2:] if separator == " " else shapes)
    unclear = False
    if any(spelt.startswith(day) for spelt in shape.values()) and DAYS[day]:
        form["date_order"] = DAYS[day]
        unclear = _has_another_order(day, local)
    last = list(shape)[-1]
    if zone is not None:
        named = zone if isinstance(zone, str) else f"UTC{zone:+g}"
        ways = ["key", "header"] + ["%z"] * (":" in shape[last] and "%p" not in shape[last])
        way = rng.choice(
            ways + [" %Z"] * (isinstance(zone, str) and "%z" in ways and separator != " ")
        )
        if way in ("key", "header"):
            (facts if way == "key" or len(shape) > 2 else form)["time_zone"] = named
        if way == "header" and len(shape) <= 2:
            shape = {f"{n} ({named})" if i == 0 else n: f for i, (n, f) in enumerate(shape.items())}
        elif "%" in way:
            shape[last] += way
    return {name: [f"{time:{spelt}}" for time in local] for name, spelt in shape.items()}, unclear


def _has_another_order(day, local):
    texts, year = [f"{time:{day}}" for time in local], "%Y" if "%Y" in day else "%y"
    readings = set()
    for fields in [("%d", "%m", year), ("%m", "%d", year), (year, "%m", "%d")]:
        try:
            readings.add(tuple(datetime.strptime(text, day[2].join(fields)) for text in texts))
        except ValueError:
            continue
    return len(readings) > 1


def _content(rng, titles, head, rows, separator, facts, form):
    if separator == "xlsx":
        import openpyxl

        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in [*([title] for title in titles), *head, *rows]:
            book.active.append([_typed(cell) for cell in row])
        book.save(stream)
        return stream.getvalue()
    if separator == "widths":
        widths = [max(map(len, column)) + 1 for column in zip(*head, *rows, strict=True)]
        facts["widths"] = widths
        lines = ["".join(map(str.rjust, row, widths)) for row in head + rows]
        assert all(len(line) == list(accumulate(widths))[-1] for line in lines)
    else:
        form["separator"] = separator
        quote = '"' * (separator != " " and rng.random() < 0.2)
        joint = rng.choice(
            [" ", "   ", " \t"] if separator == " " else [separator, separator, f"{separator} "]
        )
        lines = [joint.join(quote + cell + quote for cell in row) for row in head + rows]
    lines += rng.choice([[], [], [""], ["", "Data are provisional"]])
    text = rng.choice(["\n", "\r\n"]).join(titles + lines) + rng.choice(["", "\n"])
    return text.encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def _typed(cell):
    """As a spreadsheet takes what is typed in."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d)?)?", cell):
        return datetime.fromisoformat(cell)
    if re.fullmatch(r"\d\d:\d\d(:\d\d)?", cell):
        return datetime.fromisoformat(f"2000-01-01 {cell}").time()
    return float(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else cell or None
