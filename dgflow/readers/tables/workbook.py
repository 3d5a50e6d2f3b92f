"""A sheet of a workbook (.xlsx, .xls, .ods) as the text of a table, with a line to each row."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from dgflow.errors import InputError
from dgflow.readers.quoting import show, suggestion
from dgflow.readers.tables.cells import plain
from dgflow.readers.tables.keys import Keys

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNPACKED = 1_000  # MB: a million rows of thirty columns
_DRIFT = 0.01  # s; a time is a fraction of a day there, and filling down adds up its round-off


def sheet_text(data: bytes, keys: Keys) -> tuple[str, str]:
    """The name of the sheet, and its rows with tabs between their cells."""
    import python_calamine as calamine

    try:
        if data.startswith(b"PK"):
            _refuse_if_huge(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        shown = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        names = [_named(keys.sheet, [s.name for s in sheets])] if keys.sheet else shown
        tables = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except calamine.PasswordError:
        raise InputError("the workbook is locked; save it without a password") from None
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        if "Cell limit" in str(error):
            raise InputError(
                "a sheet spans over 100 million cells; delete any stray cell far from the table"
            ) from None
        raise InputError(
            "not a workbook that can be read (.xlsx, .xls or .ods); unpack it if it is an "
            "archive, or save it again"
        ) from None
    filled = [name for name, rows in tables.items() if any(rows)]
    filled = [name for name in filled if _has_data(tables[name])] or filled[:1]
    if len(filled) > 1:
        raise InputError(f"data are on {', '.join(map(show, filled))}; choose one with sheet")
    if not filled:
        return "", ""
    rows, mark = tables[filled[0]], keys.decimal or "."
    return filled[0], "\n".join("\t".join(_text(cell, mark) for cell in row) for row in rows)


def _refuse_if_huge(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED * 10**6:
            raise InputError(f"unpacks to more than {_UNPACKED:,} MB; save the sheet as CSV")


def _named(wanted: str, names: list[str]) -> str:
    for same in (str, plain):
        for name in names:
            if same(name) == same(wanted):
                return name
    for name in (name for number, name in enumerate(names, 1) if str(number) == wanted):
        return name
    listed = ", ".join(map(show, names))
    hint = suggestion(wanted, names)
    raise InputError(f"sheet = {show(wanted)} is not a sheet{hint}; there are {listed}")


def _has_data(rows: list[list[Any]]) -> bool:
    """A sheet of notes has fewer than two rows with numbers or dates, typed or as text."""
    numeric = (
        row
        for row in rows
        if any(not isinstance(c, str) or re.fullmatch(r"[-+\d.,;:/TZ ]{2,}|\d", c) for c in row)
    )
    return next(numeric, None) is not None and next(numeric, None) is not None


def _text(cell: Any, mark: str) -> str:
    if isinstance(cell, str):
        words = " ".join(cell.split())
        return '"' + words.replace('"', '""') + '"' if '"' in words else words
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal, so that no other cell can make the mark one of thousands.
        return (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(".", mark)
    if isinstance(cell, datetime):
        return str(cell + timedelta(seconds=_slip(cell.microsecond / 1e6)))
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds() + _slip(cell.microseconds / 1e6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def _slip(fraction: float) -> float:
    """What takes a time to the whole second that was meant."""
    slip = round(fraction) - fraction
    return slip if abs(slip) < _DRIFT else 0.0
