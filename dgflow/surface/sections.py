"""The shapes of channels, as tables against the height above the bed.

Between two rows the width and the perimeter are linear, so a polygon's table is exact.
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints, starts

# Columns of a table. The last three pairs are a length and its slope by the height: the width of
# the water's surface, the wetted perimeter, and the perimeter that stands in Manning's law.
HEIGHT, AREA, WIDTH, WIDENING, PERIMETER, WETTING, FRICTION, ROUGHENING = range(8)

# The area of a compound section grows by equal shares over so many rows, from no less than this
# share of the whole. Its conveyance is then good to a few thousandths.
_STEPS, _SHALLOWEST = 128, 1e-6
# A fall in conveyance by a smaller share, or where it is a smaller share of bankfull, is taken for
# noise in a survey, and not for a berm.
_NOISE = 0.02


class Tables(NamedTuple):
    first: Ints  # (tables + 1,)
    rows: Floats  # each table starts at a height of 0

    @property
    def owner(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def at(self, table: Ints, height: Floats) -> Floats:
        """The rows that these tables would have at these heights."""
        keys = self.owner + 1j * self.rows[:, HEIGHT]  # complex numbers sort by both parts in turn
        rows = self.rows[keys.searchsorted(table + 1j * height, "right") - 1]
        rise = height - rows[:, HEIGHT]
        rows[:, AREA] += rise * (rows[:, WIDTH] + rise * rows[:, WIDENING] / 2)
        rows[:, WIDTH::2] += rise[:, None] * rows[:, WIDENING::2]
        rows[:, HEIGHT] = height
        return rows

    def take(self, tables: Ints) -> "Tables":
        """In this order; -1 stands for an empty one."""
        counts = np.append(np.diff(self.first), 0)[tables]
        first = starts(counts)
        rows = np.arange(first[-1]) + np.repeat(self.first[tables] - first[:-1], counts)
        return Tables(first, self.rows[rows])

    def up_to(self, bank: Floats) -> "Tables":
        """Above its bank a channel's water stands between walls that do not rub."""
        tables = np.arange(len(bank))
        last, owner = self.at(tables, bank), self.owner
        last[:, WIDENING::2] = 0.0
        kept = self.rows[:, HEIGHT] < bank[owner]
        return _sorted(np.append(owner[kept], tables), np.vstack([self.rows[kept], last]))


def _sorted(owner: Ints, rows: Floats) -> Tables:
    order = np.lexsort((rows[:, HEIGHT], owner))
    return Tables(starts(np.bincount(owner)), rows[order])


def joined(parts: list[Tables]) -> Tables:
    counts = np.concatenate([np.diff(part.first) for part in parts])
    return Tables(starts(counts), np.vstack([part.rows for part in parts]))


def summed_over(tables: Tables, members: Ints, weights: Floats, group: Ints) -> Tables:
    """A table for each group: the sum of its members' tables times their weights."""
    parts = tables.take(members)
    knots = np.unique(group[parts.owner] + 1j * parts.rows[:, HEIGHT])
    found = Tables(starts(np.bincount(knots.real.astype(np.int64))), np.zeros((len(knots), 8)))
    numbered = found._replace(rows=np.arange(len(knots))).take(group)  # type: ignore[arg-type]
    rows, member = numbered.rows.astype(np.int64), numbered.owner
    np.add.at(found.rows, rows, weights[member, None] * parts.at(member, knots.imag[rows]))
    found.rows[:, HEIGHT] = knots.imag
    return found


def trapezoids(width: Floats, side_slope: float, wide: bool) -> Tables:
    """In a `wide` one the radius is the mean depth."""
    rows = np.zeros((len(width), 8))
    rows[:, WIDTH::2] = width[:, None]
    rows[:, WIDENING::2] = 2 * np.hypot(side_slope, [0, 1, not wide])
    return Tables(np.arange(len(width) + 1), rows)


def surveyed(points: Floats, wide: bool) -> Tables:
    """One table, from (across, height) in order. Its ends go on upward as walls."""
    across, height = points[:, 0], points[:, 1] - points[:, 1].min()
    top = height.max()
    across, height = np.r_[across[0], across, across[-1]], np.r_[2 * top, height, 2 * top]
    rows = _polygon(across, height, np.unique(height[1:-1]), wide)
    areas = np.geomspace(max(rows[1, AREA], _SHALLOWEST * rows[-1, AREA]), rows[-1, AREA], _STEPS)
    under = rows[rows[:, AREA].searchsorted(areas * (1 - 1e-9)) - 1]
    more, width = areas - under[:, AREA], under[:, WIDTH]
    steps = under[:, HEIGHT] + 2 * more / (
        width + np.sqrt(width**2 + 2 * under[:, WIDENING] * more)
    )
    just_under = rows[:, HEIGHT] * (1 - 1e-6)  # at a level stretch the perimeter leaps
    heights = np.unique(np.r_[rows[:, HEIGHT], just_under, steps[1:-1]])
    fine = _polygon(across, height, heights, wide)
    leaps = fine[1:, FRICTION] - fine[:-1, FRICTION] - np.diff(heights) * fine[:-1, ROUGHENING]
    falls = 5 * fine[:, WIDTH] * fine[:, FRICTION] < 2 * fine[:, AREA] * fine[:, ROUGHENING]
    if falls.any() or leaps.max() > 1e-9 * fine[-1, FRICTION]:
        rows, summed = fine, np.maximum.accumulate(_by_panels(across, height, heights, wide))
        rows[1:, FRICTION] = rows[1:, AREA] ** 2.5 / summed[1:] ** 1.5
        rows[:-1, ROUGHENING] = np.diff(rows[:, FRICTION]) / np.diff(heights)
    return Tables(np.array([0, len(rows)]), rows)


def _polygon(across: Floats, height: Floats, at: Floats, wide: bool) -> Floats:
    """Rows at these heights. A level stretch is wet from its own height on."""
    run, rise = np.abs(np.diff(across)), np.abs(np.diff(height))
    over = at[:, None] - np.minimum(height[:-1], height[1:])
    under = at[:, None] < np.maximum(height[:-1], height[1:])
    rate = np.where((over >= 0) & under, 1 / np.maximum(rise, 1e-300), 0.0)
    wet = np.where(under, over * rate, 1.0)
    rows = np.zeros((len(at), 8))
    rows[:, HEIGHT], rows[:, AREA] = at, (wet * (over - wet * rise / 2)) @ run
    lengths = np.column_stack([run, np.hypot(run, rise), run if wide else np.hypot(run, rise)])
    rows[:, WIDTH::2], rows[:, WIDENING::2] = wet @ lengths, rate @ lengths
    return rows


def _conveyance(rows: Floats) -> Floats:
    return rows[:, AREA] ** (5 / 3) / np.maximum(rows[:, FRICTION], 1e-300) ** (2 / 3)


def _by_panels(across: Floats, height: Floats, at: Floats, wide: bool) -> Floats:
    """The conveyance, with the section divided wherever one radius would make it fall."""
    total, waiting = np.zeros(len(at)), [slice(0, len(across))]
    least = _NOISE * _conveyance(_polygon(across, height, at[-1:], wide))[0]
    while waiting:
        panel = waiting.pop()
        found, z = _conveyance(_polygon(across[panel], height[panel], at, wide)), height[panel]
        best = np.maximum.accumulate(found)
        fallen = np.flatnonzero((found < (1 - _NOISE) * best) & (best > least))
        cut = _shoulder(across[panel], z, at[fallen[0]]) if len(fallen) else 0
        if 0 < cut < len(z) - 1:
            waiting += [slice(panel.start, panel.start + cut + 1)]
            waiting += [slice(panel.start + cut, panel.stop)]
        else:
            total += found
    return total


def _shoulder(across: Floats, height: Floats, level: float) -> int:
    """The point at which the bank of the deepest channel gives way to what floods at this level."""
    lowest, best, cut = int(height.argmin()), 0.0, 0
    run = np.abs(np.diff(across)) * (np.minimum(height[:-1], height[1:]) <= level)
    for side in (np.arange(lowest, -1, -1), np.arange(lowest, len(height))):
        stretches = np.minimum(side[:-1], side[1:])
        beyond = np.append(np.cumsum(run[stretches][::-1])[::-1], 0.0)
        # Shallow water beyond a point is the more apart from the channel, the higher that point.
        apart = beyond * np.minimum(height[side] - height[lowest], level) ** 4
        if apart.max() > best:
            best, cut = apart.max(), int(side[apart.argmax()])
    return cut
