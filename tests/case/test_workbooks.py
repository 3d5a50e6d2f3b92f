"""Workbooks, as three libraries that are not the reader's write them."""

import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pandas
import pytest
import xlwt

from dgflow import InputError
from dgflow.case import SeriesFile
from dgflow.readers.tables.record import read_record
from dgflow.readers.units import RATE

FIRST = datetime(2019, 4, 13, 23)
ROWS = [[FIRST + timedelta(hours=hour), mm] for hour, mm in enumerate([0, 1.125, 12.5])]
SHEET = [["Mill Brook"], [], ["time", 'rain\n"A" (mm)'], *ROWS, ["Total", 13.625]]


def save(path, **sheets):
    if path.suffix == ".xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY hh:mm")
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell, *[dated] * isinstance(cell, datetime))
        book.save(path)
    else:
        with pandas.ExcelWriter(path) as book:
            for name, rows in sheets.items():
                frame = pandas.DataFrame([(row + [None] * 2)[:2] for row in rows], dtype=object)
                frame.to_excel(book, sheet_name=name, header=False, index=False)
    return path


def assert_same(path, **keys):
    record = read_record(SeriesFile(file=path, **keys), [RATE])
    assert (record.origin, list(record.times)) == (FIRST, [0, 3600, 7200])
    assert list(record.values) == pytest.approx([0, 0.001125, 0.0125], rel=1e-15)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_the_sheet_with_data_is_found_or_asked_for(tmp_path, suffix):
    path = tmp_path / f"gauge.{suffix}"
    assert_same(save(path, Notes=[["Checked in 2020"], ["by", "us"]], Rain=SHEET))
    save(path, Flow=[[1, 2], [3, 4]], Rain=SHEET)
    with pytest.raises(InputError, match='data are on "Flow", "Rain"; choose one with sheet'):
        assert_same(path)
    assert_same(path, sheet="rain")
    assert_same(path, sheet=2)
    save(path, Rain=[*SHEET[:4], [ROWS[1][0], "oops"], ROWS[2]])
    with pytest.raises(InputError, match='sheet "Rain", line 5: "oops"'):
        assert_same(path)


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        ([[t - timedelta(milliseconds=3), mm] for t, mm in ROWS], {}),  # filled down
        ([[t.date(), time(t.hour), mm] for t, mm in ROWS], {}),
        ([[f"{t:%d.%m.%Y %H:%M}", str(mm).replace(".", ",")] for t, mm in ROWS], {}),
        ([ROWS[0], ROWS[1], [ROWS[2][0], "12,5"]], {"decimal": ","}),
        ([[f"{t};{mm}"] for t, mm in ROWS], {}),  # pasted into one column
    ],
)
def test_cells_however_they_were_typed(tmp_path, rows, keys):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "gauge.xlsx")
    assert_same(tmp_path / "gauge.xlsx", unit="mm", **keys)


def test_a_stray_cell_far_away_is_refused_at_once(tmp_path):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active["XFD1048576"] = "x"
    book.save(tmp_path / "gauge.xlsx")
    with pytest.raises(InputError, match="delete any stray cell"):
        assert_same(tmp_path / "gauge.xlsx")


def test_what_is_no_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a", "w") as archive:
        archive.writestr("rain.csv", "t_h,mm\n1,2\n")
    (tmp_path / "b").write_text("<html><table><tr><td>1</td></tr></table>")
    (tmp_path / "c").write_bytes(b"\x89HDF\r\n")
    (tmp_path / "d").write_bytes(save(tmp_path / "e.xls", Rain=SHEET).read_bytes()[:900])
    for name, words in {"a": "unpack it", "b": "web page", "c": "NetCDF", "d": "save it"}.items():
        with pytest.raises(InputError, match=words):
            assert_same(tmp_path / name)
