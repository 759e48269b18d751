"""Waiting under gevent."""

import os
import time

import gevent.event  # type: ignore[import]

from ._conditions import Condition, T
from ._lines import Line, Lines

# gevent knows nothing of sleepers, and without a timer would take the wait for a deadlock.
_LONGEST_PAUSE = 3600

_lines = Lines()


def until(condition: Condition[T], end: float) -> T:
    loop, turn = gevent.get_hub().loop, gevent.event.Event()
    line = _lines.setdefault((loop, condition.subject), Line(loop.run_callback_threadsafe))
    with line.joined(turn, condition) as prepare_pause:
        while True:
            turn.clear()  # Before the attempt, in which a codec may let other greenlets run.
            if (result := condition.attempt()) or (left := end - time.monotonic()) <= 0:
                return result
            if seconds := prepare_pause(left):
                turn.wait(min(seconds, _LONGEST_PAUSE))


def _replace_sleepers() -> None:
    """Greenlets go on in a forked child, and threads do not."""
    for line in list(_lines.values()):
        line.sleeper_ended(None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_replace_sleepers)
