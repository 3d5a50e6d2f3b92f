"""The results of a run that an estimate is made for."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats
from dgflow.driver.result import Result
from dgflow.heat.declaration import KELVIN
from dgflow.output.tables import as_frame
from dgflow.process.declaration import Account, Balance, Declaration, Detail, Store
from dgflow.readers.units import ZERO_CELSIUS
from dgflow.solutes.declaration import Concentration, is_wet
from dgflow.water.declaration import PROBES, WATER

# Below this a value is round-off: in SI, or as a share of the largest term of its balance.
_ROUND_OFF = 1e-12


class Curve(NamedTuple):
    values: Floats  # (rows,)
    nil: float  # a mean size up to which it is nothing


def curves_of(result: Result, declared: Declaration) -> dict[str, Curve]:
    """By heading, every column but the balances' errors; by name, a steady run's rates."""
    values: dict[str, Floats] = {}
    for table in declared.tables:
        if columns := declared.table(table):
            rows = as_frame(result._tables[table]).iloc[:, -len(columns) :].to_numpy()
            values |= {column.name: rows[:, i] for i, column in enumerate(columns)}
    largest = {
        balance.name: max(np.abs(values[term.name]).max() for term in (*accounts, *stores))
        for balance in declared.all(Balance)
        for accounts, stores in [declared.terms(balance)]
    }
    curves = {}
    for column in (one for table in declared.tables for one in declared.table(table)):
        if not isinstance(column, Balance):
            scale = largest[column.balance] if isinstance(column, Account | Detail | Store) else 1.0
            if isinstance(column, Concentration):
                scale = largest[column.balance] / (largest[WATER.name] or 1.0)
                if column.water:
                    wet = is_wet(values[column.water], column.table == PROBES)
                    values[column.name] = values[column.name] * wet
            if column.name.endswith(KELVIN):  # beside 273 K, any error would look small
                values[column.name] = values[column.name] - ZERO_CELSIUS
            taken = column.heading in curves  # as by a boundary that is called rain
            key = f"{Path(column.table).stem}.{column.heading}" if taken else column.heading
            curves[key] = Curve(values[column.name], _ROUND_OFF * scale)
    for name, rate in result.summary.get("rates_m3_s", {}).items():
        if not name.startswith("outlet."):  # the hydrograph has those
            curves[name] = Curve(np.full(len(values[WATER.name]), rate), _ROUND_OFF)
    return curves
