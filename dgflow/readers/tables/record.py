"""A series as a file records it: its times, its values, and what they mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from dgflow.arrays import Floats, Mask
from dgflow.errors import InputError
from dgflow.readers.chemistry import advice_on
from dgflow.readers.elements import ELEMENTS, mistaken
from dgflow.readers.quoting import show
from dgflow.readers.tables import totals
from dgflow.readers.tables.cells import readings
from dgflow.readers.tables.formats import AIR, COLDEST, FLOW, RAIN, SNOW, STAGE, WIND, Variable
from dgflow.readers.tables.headers import unit_of
from dgflow.readers.tables.keys import Keys, Source
from dgflow.readers.tables.stamps import ENDS, STARTS, Stamps, read_stamps
from dgflow.readers.tables.table import Table
from dgflow.readers.units import (
    DENSITY,
    RADIATION,
    RATE,
    TEMPERATURE,
    Dimension,
    Unit,
    is_amount,
    parse_unit,
    units_like,
)

READING_BYTES = 4  # of memory for each byte of a file, as perf/long_record.py measures
_NOT_VALUES = r"^(#|no|nr|id|index|record|row)( rn)?$|^(notes?|comments?|remarks?|flags?)$"
_LEVELS = r"\b(stage|level|lvl|height|elevation|head|wl|niveau|nivel)\b|pegel|wasserstand|^[hw]\b"
_DEPTHS = r"\b(water|flow) depth\b|wassertiefe"
_SPEEDS = r"velocity|speed|geschwindigkeit|vitesse|velocidad|^vel\b"
_RUNOFF = r"runoff|discharge|flow|abfluss|debit|caudal|^q"
_NINES = (9.99, 9.999, 99.0, 99.9, 99.99)  # codes too, where they would be a cloudburst
_CLOUDBURST = 0.0995  # m
_NINETY_NINES = np.array([99.0, 99.9, 99.99])  # codes as a gale, and below zero as a temperature
_CORRECTION = 3  # a scale that enlarges values more than this has left out the format's factor


@dataclass(frozen=True)
class Record:
    table: Table
    column: int | None  # None for a log of bare tips
    stamps: Stamps
    values: Floats  # SI; NaN where there is none. A total that is reset has its resets added back.
    unit: str  # in words
    dimension: Dimension
    amounts: bool  # whether the values are the dimension times a time
    ending: bool  # whether a row's stamp ends its interval, or starts it
    doubts: tuple[str, ...]
    wanted: str  # what the values should be, in the words of `formats`
    size: Unit  # of `unit`

    @property
    def keys(self) -> Keys:
        return self.table.keys

    @property
    def times(self) -> Floats:
        """Seconds after the origin, or after t = 0 if there is none."""
        return self.stamps.seconds

    @property
    def origin(self) -> datetime | None:
        return self.stamps.origin

    @property
    def variable(self) -> Variable:
        """What a known format says of the column."""
        return _variable(self.table, self.column)

    @property
    def height(self) -> float:
        """At which its format or its header says that it was measured (m), or 0."""
        header = "" if self.column is None else self.table.names[self.column]
        stated = re.search(r"(?<![\d.])(\d+(?:\.\d+)?)[ _]?m(?![a-z/]|[ _]s\b)", header)
        return float(stated[1]) if stated else self.variable.height

    def refuse(self, bad: Mask, reason: str) -> None:
        self.table.refuse(bad, reason, self.column)


def read_record(source: Source, dimensions: Sequence[Dimension], wanted: str = "") -> Record:
    """Reads a file whose values are of one of these dimensions, or amounts of one.

    `wanted` says what they should be, in the words of `formats`.
    """
    like_weather = wanted in ELEMENTS or dimensions[0] in (TEMPERATURE, RADIATION)
    keys = replace(Keys.of(source), weather=like_weather)
    try:
        return _read(Table(keys), dimensions, wanted)
    except MemoryError:
        raise InputError(
            f"{keys.file}: out of memory, since reading takes about {READING_BYTES} times the "
            "file's size; keep only the columns and the years that the run needs"
        ) from None


def _read(table: Table, dimensions: Sequence[Dimension], wanted: str) -> Record:
    column = _stated_column(table, wanted)
    variable = _variable(table, column)
    if column is not None:
        _refuse_other_element(table, column, variable, wanted)
    table.assume(variable.keys)
    keys, stamps = table.keys, read_stamps(table)
    _refuse_disorder(table, stamps)
    if column in stamps.columns:
        raise table.error(f"{table.label(column)} holds the times; name that of the values")
    if column is None and keys.kind != "tips":
        column = _only_column(table, stamps.columns)
    values = np.ones(len(table.lines)) if column is None else table.values(column)
    doubts = () if column is None else _judge_header(table, column, wanted)
    spelt, unit, of_unit = _unit(table, column, variable, dimensions)
    dimension = next(d for d in dimensions if unit.measures(d) or is_amount(unit, d))
    amounts, scale = is_amount(unit, dimension), keys.scale * float(unit.scale)
    if not amounts and (keys.kind not in (None, "values") or keys.fill == "spread"):
        key = 'fill = "spread"' if keys.kind in (None, "values") else f'kind = "{keys.kind}"'
        amount = dimension.amount if wanted in ELEMENTS else "mm"
        raise table.error(f'{key} needs the unit of an amount, such as "{amount}"')
    if column is not None:
        if wanted in (RAIN, FLOW):
            _refuse_levels(table, column, variable, spelt if amounts and wanted == FLOW else "")
        if wanted == FLOW and dimension is RATE and column in table.matching(_SPEEDS):
            raise table.error(
                f"{table.label(column)} holds a velocity; choose another with column, or multiply "
                'it by the area of the flow, as in unit = "m3/s" with scale = 2.5'
            )
        if wanted == WIND:
            table.refuse_codes(values, np.flatnonzero(np.isin(values, _NINETY_NINES)), column)
        if dimension is TEMPERATURE:
            for code in values[np.isin(values, -_NINETY_NINES)][:1]:
                reason = f"looks like a code for no value; set missing = {code:g}"
                table.refuse(values == code, reason, column)
        if wanted in (RAIN, SNOW) and keys.kind != "cumulative":
            usual = 1.0 if amounts else float(np.diff(stamps.seconds[:2]).sum())
            codes = [code for code in _NINES if code * scale * usual >= _CLOUDBURST]
            table.refuse_codes(values, np.flatnonzero(np.isin(values, codes)), column)
        if amounts and keys.kind is None:
            totals.refuse_if_running(table, column, stamps, values)
        if keys.reset:
            values = totals.without_resets(table, column, stamps, values)
    values *= scale
    if unit.offset:
        values += float(unit.offset)
    ending, doubts = _is_ending(table, stamps, amounts), doubts + of_unit
    return Record(
        table, column, stamps, values, spelt, dimension, amounts, ending, doubts, wanted, unit
    )


def _stated_column(table: Table, wanted: str) -> int | None:
    """By the keys, or else by what a known format holds."""
    if table.keys.column is not None:
        return table.find(table.keys.column, "column")
    if not (wanted and table.format.variables) or table.keys.kind == "tips":
        return None
    held = [_variable(table, column).holds for column in range(len(table.names))]
    found = [column for column, holds in enumerate(held) if holds == wanted]
    if wanted == AIR and not found and COLDEST in held:
        raise table.error(
            "it has the day's extremes; give it as forcing.min_temperature and "
            "forcing.max_temperature, or choose a mean with column"
        )
    if len(found) > 1:
        raise table.error(f"values are in {table.listing(found)}; choose one with column")
    return found[0] if found else None


def _variable(table: Table, column: int | None) -> Variable:
    name = "" if column is None else table.names[column] or str(column + 1)
    return table.format.variable(name) or Variable("")


def _refuse_other_element(table: Table, column: int, variable: Variable, wanted: str) -> None:
    """By what a known format holds there. KNMI's RH is its rain."""
    if wanted and variable.holds and ELEMENTS.get(variable.holds) is not ELEMENTS.get(wanted):
        raise table.error(
            f"{table.label(column)} holds {variable.holds} in this format ({table.format.name}), "
            f"not {wanted}; remove column, or choose another"
        )
    if wanted and variable.unfit:
        raise table.error(f"{table.label(column)} {variable.unfit}")


def _judge_header(table: Table, column: int, wanted: str) -> tuple[str, ...]:
    """One that speaks of something else is refused, or doubted if `unit` insists on it."""
    if not (complaint := mistaken(wanted, table.names[column])):
        return ()
    complaint = f"{table.label(column)} {complaint}"
    if not table.keys.unit:
        raise table.error(f"{complaint}; choose another with column, or set unit if it is that")
    return (f"{table.path.name}: {complaint}",) * (table.keys.scale == 1)


def _only_column(table: Table, used: tuple[int, ...]) -> int:
    others = [column for column in range(len(table.names)) if column not in used]
    aside = table.matching(_NOT_VALUES) + [0] * (any(table.names) and not table.names[0])
    aside += [table.names.index(name) for name in table.keys.only or {} if name in table.names]

    def may_be_meant(column: int) -> bool:
        if table.kinds[column] == "blank":
            return bool(table.names[column])
        if table.kinds[column] == "date":
            return False
        return table.kinds[column] == "number" or any(map(readings, table.texts(column).words))

    columns = [column for column in others if column not in aside and may_be_meant(column)]
    columns = columns or others
    if len(columns) == 1 and not _variable(table, columns[0]).names:
        return columns[0]
    if not columns:
        raise table.error('there are times but no values; for a log of tips set kind = "tips"')
    raise table.error(f"values are in {table.listing(columns)}; choose one with column")


def _refuse_disorder(table: Table, stamps: Stamps) -> None:
    times, tips = stamps.seconds, table.keys.kind == "tips"
    for row in np.flatnonzero(times[1:] < times[:-1] if tips else times[1:] <= times[:-1])[:1]:
        back = times[row] - times[row + 1]
        fault = "is earlier than the time" if back else "repeats the time"
        reason = f"{fault} on line {table.lines[row]}; times must rise from row to row"
        sites = [
            column
            for column in range(len(table.names))
            if column not in stamps.columns
            and table.cell(row, column) != table.cell(row + 1, column)
            and (table.kinds[column] == "text" or column in table.matching("station|site|stn|^id$"))
        ]
        if sites:
            name = table.names[sites[0]] or str(sites[0] + 1)
            only = f"only = {{ {show(name)} = {show(table.cell(row, sites[0]))} }}"
            reason += f"; if the file holds several series, choose one, as in {only}"
        elif stamps.origin and not stamps.origin.tzinfo and back <= 3600:
            reason += '; if summer time ends here, name the zone, as in time_zone = "Europe/Paris"'
        raise table.error(reason, row + 1, stamps.columns[0])


def _unit(
    table: Table, column: int | None, variable: Variable, dimensions: Sequence[Dimension]
) -> tuple[str, Unit, tuple[str, ...]]:
    """As spelt and as meant, and a doubt if the key goes against the file."""

    def fits(unit: Unit) -> bool:
        return any(unit.measures(d) or is_amount(unit, d) for d in dimensions)

    keys, stated = table.keys, None
    if column is not None and not (keys.weather and variable.unit):  # RH_1_1_1 is in per cent
        stated = unit_of(table.names[column], fits, keys.weather)
    if variable.unit:
        unit = parse_unit(variable.unit).times(variable.factor)
        spelt = f"{variable.factor:g} {variable.unit}".removeprefix("1 ")
        stated = stated or ((spelt, unit) if fits(unit) else None)
    label, rescaled = table.label(column or 0), variable.factor != 1 and keys.scale != 1
    if stated and rescaled and not keys.unit:
        raise table.error(
            f'{label} is in {stated[0]}, which scale may or may not allow for; set unit = "'
            f'{variable.unit}", and scale = {variable.factor * keys.scale:g} for {keys.scale:g} '
            f"times the file's amounts, or scale = {variable.factor:g} for them as they are"
        )
    advice = advice_on(table.names[column or 0]) if DENSITY in dimensions and not stated else None
    if advice and not keys.unit:
        raise table.error(f"{label}: {advice.text}")
    if keys.unit and fits(unit := parse_unit(keys.unit)):
        if advice and keys.scale == 1 and not (advice.unit and parse_unit(advice.unit) == unit):
            doubt = f"is read in {keys.unit}, as unit says, but {advice.text}"
            return keys.unit, unit, (f"{table.path.name}: {label} {doubt}",)
        if stated and unit.seconds == stated[1].seconds:
            ratio = abs(keys.scale * float(unit.scale / stated[1].scale))
            if (keys.scale == 1 and unit != stated[1]) or (rescaled and ratio > _CORRECTION):
                read = f"{keys.scale:g} × " * rescaled + keys.unit
                doubt = f"is read in {read}, as unit says, but the file gives it in {stated[0]}"
                return keys.unit, unit, (f"{table.path.name}: {label} {doubt}",)
        return keys.unit, unit, ()
    if not keys.unit and (stated or fits(parse_unit(""))):
        return *(stated or ("", parse_unit(""))), ()
    kinds = units_like(*dimensions)
    fault = f'unit = "{keys.unit}" does not fit' if keys.unit else "the header names no unit"
    fault += " that fits" * bool(dimensions[0].kilograms and not keys.unit)
    multiple = "; for a multiple, such as hundredths, add scale = 0.01" * (not keys.unit)
    raise table.error(f"{fault}; set unit to {kinds}{multiple}")


def _refuse_levels(table: Table, column: int, variable: Variable, length: str) -> None:
    """`length` is the unit, if the column would be taken for the runoff of each interval."""
    runoff = column in table.matching(_RUNOFF) and column not in table.matching(_DEPTHS)
    if variable.holds == STAGE or (length and not runoff and column in table.matching(_LEVELS)):
        raise table.error(
            f"{table.label(column)} holds {STAGE}; choose another with column, or turn levels "
            "into discharge by the gauge's rating curve"
        )
    like_level = re.fullmatch("c?m|ft|in", length) or (length and column in table.matching(_DEPTHS))
    if like_level and not (runoff or table.keys.unit):
        raise table.error(
            f"{table.label(column)} is in {length}, as a water level is; set unit to that of a "
            f'discharge, such as "m3/s", or to "{length}" if it is the runoff in each interval'
        )


def _is_ending(table: Table, stamps: Stamps, amounts: bool) -> bool:
    """By the key, the header of the times, or the rule: amounts end at their stamp."""
    keys = table.keys
    if keys.kind in ("cumulative", "tips") or keys.between == "linear":
        return amounts
    if keys.stamp:
        return keys.stamp == "end"
    starts, ends = (set(table.matching(words)) & set(stamps.columns) for words in (STARTS, ENDS))
    return bool(ends) if bool(ends) != bool(starts) else amounts
