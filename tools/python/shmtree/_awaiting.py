"""Waiting in asyncio."""

import asyncio
import math
import time

from ._conditions import Condition, T
from ._lines import Line, Lines

_lines = Lines()


async def _pause(turn: asyncio.Event, seconds: float) -> None:
    turn.clear()
    loop = asyncio.get_running_loop()
    timer = None if math.isinf(seconds) else loop.call_later(seconds, turn.set)
    try:
        await turn.wait()
    finally:
        if timer is not None:
            timer.cancel()


async def until(condition: Condition[T], end: float) -> T:
    if not condition.is_event:
        await asyncio.sleep(0)  # Or a worker would starve other tasks while it found jobs.
    loop, turn = asyncio.get_running_loop(), asyncio.Event()
    line = _lines.setdefault((loop, condition.subject), Line(loop.call_soon_threadsafe))
    with line.joined(turn, condition) as prepare_pause:
        while not (result := condition.attempt()) and (left := end - time.monotonic()) > 0:
            if seconds := prepare_pause(left):
                await _pause(turn, seconds)
        return result
