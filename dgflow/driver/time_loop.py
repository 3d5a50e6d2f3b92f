"""The time loop: steps, and the rows, fields and checkpoints between them."""

import math
from collections.abc import Callable
from time import monotonic
from typing import TYPE_CHECKING

from dgflow.case import Case
from dgflow.driver.progress import Progress
from dgflow.driver.rescue import rescuing
from dgflow.driver.signals import StopRequest
from dgflow.output.recorder import Recorder
from dgflow.output.schedule import Schedule
from dgflow.parallel.communicator import Communicator

if TYPE_CHECKING:
    from dgflow.model.model import Model

_FLUSH_EVERY = 0.5  # s of wall time
_CHECKPOINT_EVERY = 60.0  # s of wall time, where the case does not say
_CHECKPOINT_SHARE = 0.02  # the most of the wall time that those may take
_MOST_WAITING = 10_000  # rows in memory


def advance_to_end(
    case: Case,
    model: "Model",
    recorder: Recorder,
    comm: Communicator,
    save: Callable[[], object],
    stop: StopRequest,
    progress: Progress,
) -> None:
    """Returns at the end time, or earlier on all ranks if any is asked to stop.

    Only the end and the times of fields shorten a step, so that rows, checkpoints and the clock
    have no effect on the answer.
    """
    end, output = case.time.end, case.output
    done = model.time if recorder.resumed else None
    rows, fields = Schedule(output.every, end, done), Schedule(output.fields_every, end, done)
    checkpoints = Schedule(output.checkpoint_every, end, model.time)
    flush_at = monotonic() + _FLUSH_EVERY
    save_at = math.inf if output.checkpoint_every else monotonic() + _CHECKPOINT_EVERY
    samples, steps = recorder.samples, recorder.steps
    progress.begin(time := model.time, end)
    with rescuing(model, comm, save):
        while True:
            while rows.next <= time:
                samples.append((rows.next, model.sample(rows.next)))
                rows.advance()
                if len(samples) >= _MOST_WAITING:
                    recorder.flush()
            if fields.next <= time:
                recorder.write_fields()
                fields.advance()
            if time >= end:
                return
            if checkpoints.next <= time:
                save()
                checkpoints = Schedule(output.checkpoint_every, end, time)
            if comm.any(monotonic() >= flush_at or stop.number > 0):
                if comm.any(stop.number > 0):
                    return
                recorder.flush()
                if comm.any((now := monotonic()) >= save_at):
                    save()
                    took = monotonic() - now
                    save_at = now + max(_CHECKPOINT_EVERY, took / _CHECKPOINT_SHARE)
                progress.update(time, model.last_step)
                progress.warn(model.warnings())
                flush_at = monotonic() + _FLUSH_EVERY
            model.step(min(end, fields.next))
            time = model.time
            steps.append((time, model.last_step))
