"""Whether a run may carry on from a checkpoint."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from dgflow.case.series import FunctionSeries
from dgflow.errors import InputError
from dgflow.output.checkpoint import INDEX, Checkpoint
from dgflow.setup.fields import maps_in
from dgflow.setup.plan import Plan
from dgflow.wording import duration

_NUMERICS = ("solver", "time.step", "time.max_step")
_SAME_PLACE = 1e-3  # m; versions of PROJ differ by less


def checkpoint_to_resume(plan: Plan, folder: Path) -> Checkpoint | None:
    """None if the run must start from the beginning."""
    if not (folder / INDEX).exists():
        return None
    checkpoint, time = Checkpoint.load(folder), plan.case.time
    start = plan.series.start and plan.series.start.replace(tzinfo=None)
    if start and not time.start and checkpoint.physics.get("time.start") == start.isoformat():
        # Release 0.1 knew no zone by its name, so that run's dates have none.
        plan.series = replace(plan.series, start=start)
    Physics(plan).refuse_changes(checkpoint)
    if time.end < checkpoint.time:
        raise InputError(
            f"time.end is {duration(time.end)}, but the run in {folder} has reached "
            f"{duration(checkpoint.time)}; a resumed run cannot end earlier"
        )
    if not checkpoint.ranks or (time.steady and not checkpoint.time):
        return None
    checkpoint.check_files()
    return checkpoint


def refuse_other_ground(plan: Plan, checkpoint: Checkpoint) -> None:
    """The same file gives another mesh if those beside it change, or a release reads it better."""
    if plan.case.mesh.file is None:
        return
    old, new = checkpoint.ground(), plan.footprint
    was, now = (np.column_stack([one.xy + one.origin, one.z]) for one in (old, new))
    if not np.array_equal(old.cells, new.cells) or np.abs(was - now).max() > _SAME_PLACE:
        raise InputError(
            f"{checkpoint.folder}: cannot resume, since {plan.case.mesh.file.name} now gives other "
            "ground than this run began on (`dgflow check` says how it is read); start again with "
            "--overwrite"
        )


class Physics:
    """What a resumed run may not change.

    Series count only up to the checkpoint, so that a gauge's file may grow.
    """

    def __init__(self, plan: Plan) -> None:
        series = plan.series
        named = series.of_water | series.solutes | series.heat
        self._series = {
            key: value for key, value in named.items() if not isinstance(value, FunctionSeries)
        }
        skipped = tuple(f"{key}." for key in (*_NUMERICS, *self._series))
        fixed = plan.case.fingerprint()
        self._fixed = {key: v for key, v in fixed.items() if not f"{key}.".startswith(skipped)}
        for number, (key, path, quantity) in enumerate(maps_in(plan.case)):
            from dgflow.readers.maps.raster import digest_of_map

            if digest := digest_of_map(path, quantity):
                self._fixed[f"the reading of map {number + 1}, {key},"] = f"<map {digest}>"
        if series.start:
            self._fixed["time.start"] = series.start.isoformat()

    def until(self, time: float) -> dict[str, str]:
        """A text for each dotted key of the case."""
        texts = dict(self._fixed)
        for key, series in self._series.items():
            first = max(int(series.times.searchsorted(0.0, "right")) - 1, 0)
            last = max(int(series.times.searchsorted(time)) + series.continuous, first + 1)
            content = series.times[first + 1 : last].tobytes() + series.values[first:last].tobytes()
            content += series.checksums[first:last].tobytes()
            texts[key] = f"<series {hashlib.sha256(content).hexdigest()[:32]}>"
        return texts

    def refuse_changes(self, checkpoint: Checkpoint) -> None:
        old, new = checkpoint.physics, self.until(checkpoint.time)
        for key in new | old:
            if (was := old.get(key, "not given")) != (now := new.get(key, "not given")):
                digest = was.startswith("<") or now.startswith("<")
                change = "has changed" if digest else f"was {was} and is now {now}"
                raise InputError(
                    f"{checkpoint.folder}: cannot resume, since {key} {change}; undo that, start "
                    "again with --overwrite, or start a new run from this one with initial.state"
                )
