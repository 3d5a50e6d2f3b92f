"""One table, as people and programs save it."""

import contextlib
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgflow import InputError
from dgflow.case import SeriesFile
from dgflow.readers.tables.record import read_record
from dgflow.readers.units import RATE

FIRST = datetime(2019, 4, 13, 23)
DATES = [FIRST + timedelta(hours=hour) for hour in range(3)]
DEPTHS = ["0", "1.25", "12.5"]
ROWS = "2019-04-13 23:00,0\n2019-04-14 00:00,1.25\n2019-04-14 01:00,12.5\n"
PLAIN = "date,rain_mm\n" + ROWS


@pytest.fixture
def read(tmp_path):
    def record(text, **keys):
        path = tmp_path / "gauge.csv"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_record(SeriesFile(file=path, **keys), [RATE])

    return record


def rows(form):
    """The three rows, in a format of strftime where @ is the depth."""
    lines = [date.strftime(form).replace("@", v) for date, v in zip(DATES, DEPTHS, strict=True)]
    return "\n".join(lines) + "\n"


def assert_same(record):
    assert record.origin.replace(tzinfo=None) == FIRST
    assert list(record.times) == [0, 3600, 7200]
    assert list(record.values) == pytest.approx([0, 0.00125, 0.0125], rel=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.upper(),
        PLAIN.replace("date", "date\0\0"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\n\n,,,\n"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", "|").encode("utf-8-sig"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("date", "Période").encode("cp1252"),
        PLAIN.replace("date", "日時").encode("cp932"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("1.25", '"1,25"').replace("12.5", '"12,5"'),
        PLAIN.replace("1.25", "1.25E+00").replace("12.5", "１２.５"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Gauge 7, upper meadow\n2019\nLatitude,47.3\n\n" + PLAIN,
        "2020-01-31\n" + PLAIN,
        "# exported 2020-01-31, by a logger\n" + PLAIN + "# end\n",
        "# date,rain_mm\n" + ROWS,
        PLAIN + "Total,13.75\nData are provisional\n",
        PLAIN.replace(",0\n", ",0\ndate,rain_mm\n"),
        "date,rain\n,mm\n" + ROWS,
        'date,"rain\n(mm)"\n' + ROWS,
        '"TOA5","CR1000","1234"\n"TIMESTAMP","RECORD","Rain_Tot"\n"TS","RN","mm"\n"","","Tot"\n'
        + rows('"%Y-%m-%d %H:%M:%S",%H,@'),
        ",date,rain [mm]\n" + rows("%H,%Y-%m-%d %H:%M,@"),
        "site,date,rain_mm,note\n" + rows('A,%Y-%m-%d %H:%M,@,"wet; cold, ""very""\nwindy"'),
        "date,time,rain_mm\n" + rows("%d/%m/%Y,%H:%M,@"),
        "date time rain (mm)\n" + rows("%m/%d/%Y %I:%M %p @"),
        "date,hour,rain_mm\n" + rows("%Y%m%d,%H,@"),
        "date,time,rain_mm\n" + rows("%Y-%m-%d,%H%M,@"),
        "Year,Month,Day,Hour,Minute,rain_mm\n" + rows("%Y,%m,%d,%H,%M,@"),
        "unix time,rain_mm\n1555196400,0\n1555200000,1.25\n1555203600,12.5\n",
        PLAIN.replace("14 00:00", "13 24:00"),
        PLAIN.replace("14 00:00", "14"),
        PLAIN.replace(":00,", ":00+02:00,").replace("01:00+02", "00:00+01"),
    ],
)
def test_layouts(read, text):
    assert_same(read(text))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M CET",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d-%b-%y %H:%M",
        "%d%b%Y %H:%M",
        '"%a, %d %B %Y %H:%M:%S GMT"',
        '"%B %dth, %Y, %I:%M%p"',
        "%d. avril %Y %H:%M",
        "%Y年%m月%d日 %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d %H:%M",
    ],
)
def test_dates(read, form):
    assert_same(read("when,rain_mm\n" + rows(form + ",@")))


def test_an_open_order_of_day_and_month_is_asked_for(read):
    text = "date,mm\n01/02/2019,0\n02/02/2019,1\n"
    with pytest.raises(InputError, match='line 2: "01/02/2019".*date_order = "dmy".*"mdy"'):
        read(text)
    assert read(text, date_order="dmy").origin == datetime(2019, 2, 1)
    assert read(text, date_order="mdy").origin == datetime(2019, 1, 2)
    assert read(text.replace("date", "date (MM/DD/YYYY)")).origin == datetime(2019, 1, 2)


def test_an_open_decimal_mark_is_asked_for(read):
    text = "t_h;mm\n1;1,250\n2;3\n"
    with pytest.raises(InputError, match="may be 1250 or 1.25; set decimal"):
        read(text)
    assert read(text, decimal=",").values[0] == 0.00125
    assert list(read("t_s;mm\n900;0,5\n1.800;1,250\n").times) == [900, 1800]


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("Rain (mm/h)", 1e-3 / 3600),
        ("rain_mm_h", 1e-3 / 3600),
        ("RAIN_MM_PER_HOUR", 1e-3 / 3600),
        ("rain mm h-1", 1e-3 / 3600),
        ("rain_m_s", 1),
        ("rain_in_mm", 1e-3),
        ("Rain (gauge 2) [in]", 0.0254),
        ("P / mm", 1e-3),
    ],
)
def test_units_in_headers(read, header, scale):
    assert read(f"time (min),{header}\n1,1\n2,1\n").values[0] == pytest.approx(scale, rel=1e-15)


def test_columns_by_name_start_or_number(read):
    text = "t_s,rain_2_mm,Rain (mm),rain flag,Pegel Süd (mm)\n1,2,3,ok,5\n2,2,3,ok,5\n"
    for column, value in [("rain", 3), ("RAIN 2", 2), ("pegel sud", 5), ("3", 3)]:
        assert read(text, column=column).values[0] == value / 1000
    assert read(ROWS, unit="mm").values[1] == 0.00125
    stations = "date,01234,05678\n" + rows("%Y-%m-%d %H:%M,7,@")
    assert_same(read(stations, column="05678", unit="mm"))


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("", {}, "the file is empty"),
        ("date,rain_mm\n", {}, "no rows of numbers or dates"),
        (b"PK\x03\x04", {}, "a workbook"),
        (PLAIN, {"column": "rian_mm"}, 'did you mean "rain_mm"'),
        (PLAIN, {"encoding": "klingon"}, 'cannot be read as text in "klingon"'),
        ("t_s,a_mm,b_mm\n1,2,3\n", {}, 'values are in "a_mm", "b_mm"'),
        ("t_s,mm,mm\n1,2,3\n", {"column": "mm"}, "fits several columns"),
        ("t_s,rain,temp\n1,,3\n2,,4\n", {"unit": "mm"}, "choose one with column"),
        ("t_s,rain,temp\n1,T,3\n2,T,4\n3,1,4\n", {"unit": "mm"}, "choose one with column"),
        ("time,mm\n43568.5,2\n43568.6,2\n", {}, "holds numbers but names no unit"),
        ("from,to,mm\n" + rows("%Y-%m-%d %H:00,%Y-%m-%d %H:59,@"), {}, "time_column"),
        (PLAIN.replace("1.25", "1,25"), {}, "line 3 has more values than the 2 columns"),
        (PLAIN.replace("1.25", '"1,25"'), {}, "line 4.*decimal mark"),
        (PLAIN.replace("1.25", "T"), {}, 'line 3: "T" in column "rain_mm" is not a number'),
        (PLAIN.replace("1.25", "1.25 mm"), {}, "line 3.*put units in the header"),
        (PLAIN.replace("1.25", "1e999"), {}, "line 3.*is not a number"),
        (PLAIN.replace("1.25", "1²"), {}, "line 3.*is not a number"),
        (PLAIN.replace("1.25", '"1.25'), {}, "line 3: a quotation mark is not closed"),
        (PLAIN.replace("2019-04-13", "2O19-04-13"), {}, "line 2.*is not a date"),
        (PLAIN.replace("2019-04-13 23:00", ""), {}, "line 2.*is not a date"),
        (PLAIN.replace("2019-04-14 00:00", "#N/A"), {}, "line 3.*is not a date"),
        (PLAIN.replace("2019-04-14 00:00", "########"), {}, "line 3.*is not a date"),
        (PLAIN.replace("04-14 00", "04-31 00"), {}, "line 3.*is not a date"),
        (PLAIN.replace("01:00", "25:00"), {}, "line 4.*is not a time of day"),
        (PLAIN.replace("01:00", "01:00 CEST"), {}, "line 4.*changes the time zone"),
        (PLAIN + "2019-0", {}, "line 5.*is not a date"),
        ("t_s a_mm b_mm\n1 2 3\n2   3\n3 2 3\n", {"column": "a"}, "line 3 has 2 values"),
    ],
)
def test_refusals(read, text, keys, words):
    with pytest.raises(InputError, match=rf"gauge\.csv.*{words}"):
        read(text, **keys)


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)),
    st.lists(st.tuples(st.integers(1, 10**6), st.integers(0, 9000)), min_size=1, max_size=8),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d %b %Y"]),
    st.sampled_from(["\t.", "\t,", ";,", ";.", ",.", "|."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
@settings(max_examples=150)
def test_any_spelling_reads_right_or_asks_for_the_order(read, first, steps, form, marks, encoding):
    first = first.replace(microsecond=0)
    seconds, hundredths = np.cumsum([s for s, _ in steps]), np.array([v for _, v in steps])
    lines = [f"Début{marks[0]}Pluie (mm)"]
    for second, value in zip(seconds, hundredths, strict=True):
        stamp = (first + timedelta(seconds=int(second))).strftime(f"{form} %H:%M:%S")
        lines.append(stamp + marks[0] + f"{value / 100:.2f}".replace(".", marks[1]))
    content = "\r\n".join(lines).encode(encoding)
    try:
        record = read(content)
    except InputError as error:
        assert "date_order" in str(error)
        record = read(content, date_order="dmy" if form[1] == "d" else "mdy")
    assert record.origin == first + timedelta(seconds=int(seconds[0]))
    assert list(record.times) == list(seconds - seconds[0])
    assert record.values == pytest.approx(hundredths * 1e-5, rel=1e-14)


@given(
    st.sampled_from([PLAIN, "time_s\tmm\n1\t2\n2\t3.5\n", "d t mm\n" + rows("%m/%d/%y %H:%M @")]),
    st.lists(st.tuples(st.integers(0, 80), st.text('0129.,;:-+/ \t\n"#eTZ²٣', max_size=3))),
)
@settings(max_examples=400)
def test_a_damaged_file_is_refused_or_gives_rising_times(read, text, edits):
    for place, junk in edits[:5]:
        text = text[:place] + junk + text[place + 1 :]
    with contextlib.suppress(InputError):
        assert (np.diff(read(text).times) > 0).all()
