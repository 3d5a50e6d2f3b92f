"""Values that no weather could give."""

import numpy as np

from dgflow.readers.tables.formats import DEMAND, RAIN, SNOW
from dgflow.readers.tables.record import Record
from dgflow.readers.tables.spans import Spans
from dgflow.readers.tables.zones import DAY
from dgflow.wording import duration, figure

# m in one hour, and it grows as the root of the duration. For rain that lies above every record:
# 38 mm in a minute, 305 in 42 minutes, 1,825 in a day and 9,300 in a month. No air takes a third
# of the demand: 98 mm in a day.
_MOST = {RAIN: 0.49, SNOW: 0.49, DEMAND: 0.02}
_WINDOWS = (DAY, 30 * DAY)


def refuse_impossible(record: Record, held: Spans, wanted: str) -> None:
    """A row counts for a day at most, since an experiment may go on for ever; weather may not."""
    if wanted not in _MOST:
        return
    wet = np.flatnonzero(held.values > 0)
    rates, lengths = held.values[wet], held.edges[wet + 1] - held.edges[wet]
    counted = np.clip(lengths, 60.0, DAY)
    found = [(rates * np.minimum(lengths, DAY), counted)]
    if record.origin and len(wet):
        ends, total = held.edges[wet + 1], np.cumsum(rates * lengths)
        for window in _WINDOWS:
            first = ends.searchsorted(ends - window, "right")  # the span that the window starts in
            inside = rates[first] * np.minimum(lengths[first], ends[first] - (ends - window))
            found.append((total - total[first] + inside, np.full(len(wet), window)))
    for depths, seconds in found:
        for index in np.flatnonzero(depths > _MOST[wanted] * np.sqrt(seconds / 3600))[:1]:
            row = int(held.rows[wet[index]])
            depth, within = figure(1e3 * depths[index]), duration(seconds[index])
            reason = (
                f"makes {depth} mm of {wanted} in {within}, which no weather could give. It is "
                f'read in "{record.unit}"; set unit or scale if that is wrong, missing if it is a '
                'code for no value, or kind = "cumulative" if it is a running total. An '
                "experiment's rates can be given as steps"
            )
            raise record.table.error(reason, row, record.column)
