"""Waiting in an event loop. A task makes its own attempts, and between them a thread sleeps."""

import collections
import contextlib
import functools
import weakref
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Protocol

from ._conditions import Condition, Sleeper
from ._errors import TooManyThreadsError

# Each takes one of the index's thread records, which all processes share.
MOST_SLEEPERS = 32
# Between the attempts of a task that has no sleeper.
FIRST_PAUSE, LONGEST_PAUSE = 0.001, 0.2


class Turn(Protocol):
    """The event that wakes one task, or one greenlet."""

    def set(self) -> None: ...


class Line:
    """The tasks of one loop that wait for one subject. Only the first is woken, and when it leaves,
    for whatever reason, the next one tries. So a cancelled task cannot keep a wake-up."""

    def __init__(self, call_in_loop: Callable[..., object]) -> None:
        """Any thread may use call_in_loop(function, *arguments)."""
        self._call_in_loop = call_in_loop
        self._turns: collections.OrderedDict[Turn, None] = collections.OrderedDict()
        self._sleeper: Sleeper | None = None
        self._error: Exception | None = None
        self._may_sleep = True
        self._pause = FIRST_PAUSE

    @contextlib.contextmanager
    def joined(self, turn: Turn, condition: Condition[Any]) -> Iterator[Callable[[float], float]]:
        """Gives a function for after each vain attempt. Of the seconds that are left, it says how
        many to wait for `turn` before the next."""
        self._turns[turn] = None
        try:
            yield functools.partial(self._prepare_pause, turn, condition)
        finally:
            self._leave(turn)

    def sleeper_ended(self, error: Exception | None) -> None:
        self._sleeper = None
        self._may_sleep = not isinstance(error, TooManyThreadsError)
        if (first := self._first()) is not None:
            self._error = error if self._may_sleep else None
            first.set()

    def _first(self) -> Turn | None:
        return next(iter(self._turns), None)

    def _prepare_pause(self, turn: Turn, condition: Condition[Any], left: float) -> float:
        if turn is not self._first() or self._keep_sleeper():
            return left
        if self._start_sleeper(condition, left):
            return 0
        self._pause = min(2 * self._pause, LONGEST_PAUSE)
        return min(left, self._pause)

    def _leave(self, turn: Turn) -> None:
        if was_first := turn is self._first():
            self._pause = FIRST_PAUSE
        del self._turns[turn]
        if (following := self._first()) is None:
            self._error = None
            if self._sleeper is not None:
                self._sleeper.set_wanted(False)
        elif was_first:
            following.set()

    def _keep_sleeper(self) -> bool:
        """Returns whether there is one, and raises what the last one has met."""
        error, self._error = self._error, None
        if error is not None:
            raise error
        if self._sleeper is not None:
            self._sleeper.set_wanted(True)
        return self._sleeper is not None

    def _start_sleeper(self, condition: Condition[Any], seconds: float) -> bool:
        def on_end(error: Exception | None) -> None:
            with contextlib.suppress(RuntimeError, ValueError):  # The loop has been closed.
                self._call_in_loop(self.sleeper_ended, error)

        if not self._may_sleep or len(Sleeper.running) >= MOST_SLEEPERS:
            return False
        sleeper = Sleeper(condition, seconds, on_end)
        sleeper.begin()
        self._sleeper = sleeper
        return True


Lines = weakref.WeakValueDictionary[Hashable, Line]
