"""What can be waited for, and a thread that sleeps in a caller's place.

Sleeping takes nothing out of the index. Only the caller's own attempt does, so a wait that is
interrupted or cancelled has no entry to lose.
"""

import _thread
import atexit
import contextlib
import functools
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Hashable
from types import ModuleType
from typing import Any, ClassVar, Generic, TypeVar

from ._arguments import Data, to_bytes
from ._entries import Entries

T = TypeVar("T")


class Condition(Generic[T]):
    def __init__(self, index: object, subject: Hashable, attempt: Callable[[], T],
                 sleep: Callable[..., object], *, is_event: bool = False) -> None:
        """attempt() is false until the wait is over. sleep(seconds, stop, on_begin) returns when
        it is worth trying again. Conditions with equal subjects can share one sleeper. An event
        leaves no trace, and so needs one unbroken sleep that starts at once."""
        self.index, self.subject = index, (id(index), subject)
        self.attempt, self.sleep, self.is_event = attempt, sleep, is_event


def entry(index: Entries[Any], prefix: Data, take: Callable[[bytes], T]) -> Condition[T]:
    raw = to_bytes(prefix)
    return Condition(index, raw, functools.partial(take, raw),
                     functools.partial(index._wait_for_entry, raw))


def other_value(index: Entries[Any], key: Data, value: Any) -> Condition[bool]:
    raw = to_bytes(key)
    spelled = None if value is None else index._as_stored(value)

    def differs(stored: bytes | None) -> bool:
        if stored == spelled:
            return False
        return stored is None or not index._coded or bool(index._decode(raw, stored) != value)

    def sleep(*arguments: Any) -> None:
        if not differs(stored := index._fetch(raw)):
            index._wait_while(raw, stored, *arguments)

    return Condition(index, (raw, spelled), lambda: differs(index._fetch(raw)), sleep)


def change(index: Entries[Any], key: Data) -> Condition[bool]:
    """It is an event, since a write of the same value counts."""
    raw = to_bytes(key)
    first, woken = index._fetch(raw), False

    def sleep(*arguments: Any) -> None:
        nonlocal woken
        woken = index._wait_for_change(raw, *arguments)

    return Condition(index, object(), lambda: woken or index._fetch(raw) != first, sleep,
                     is_event=True)


def _native(module: ModuleType, name: str) -> Any:
    """As it was before gevent made greenlets of threads."""
    monkey = sys.modules.get("gevent.monkey")
    return monkey.get_original(module.__name__, name) if monkey else getattr(module, name)


def _start_thread(run: Callable[[], None]) -> None:
    if "gevent.monkey" in sys.modules:
        _native(_thread, "start_new_thread")(run, ())
    else:
        threading.Thread(target=run, name="shmtree sleeper", daemon=True).start()


class Sleeper:
    """A thread that sleeps once for a condition, and then calls on_end with its error, or None."""

    running: ClassVar[set["Sleeper"]] = set()

    def __init__(self, condition: Condition[Any], seconds: float,
                 on_end: Callable[[Exception | None], object]) -> None:
        self.condition, self._seconds, self._on_end = condition, seconds, on_end
        self._unwanted = bytearray(1)
        self._thread: int | None = None
        self._begun, self._ended = (_native(queue, "SimpleQueue")() for _ in range(2))

    def begin(self) -> None:
        """For an event, it returns only once the library knows of the wait."""
        _start_thread(self._run)
        self.running.add(self)
        if not self._ended.empty():
            self.running.discard(self)
        if self.condition.is_event:
            self._begun.get()

    def join(self, seconds: float) -> None:
        if self._thread != _native(_thread, "get_ident")():  # A codec may close its handle.
            with contextlib.suppress(queue.Empty):
                self._ended.put(self._ended.get(timeout=max(seconds, 0)))

    def set_wanted(self, wanted: bool) -> None:
        """One that is not wanted ends within a tenth of a second."""
        self._unwanted[0] = not wanted

    def _run(self) -> None:
        self._thread = _native(_thread, "get_ident")()
        on_begin, failure = functools.partial(self._begun.put, None), None
        try:
            self.condition.sleep(self._seconds, self._unwanted, on_begin)
        except Exception as error:
            failure = error
        self._ended.put(None)
        self.running.discard(self)
        on_begin()
        self._on_end(failure)


@atexit.register
def end_sleepers(index: object = None) -> None:
    """Of one handle, or of all. A handle is closed only once its last call has returned."""
    sleepers = [sleeper for sleeper in list(Sleeper.running)
                if index is None or sleeper.condition.index is index]
    end = time.monotonic() + 30  # A disk may hang.
    for sleeper in sleepers:
        sleeper.set_wanted(False)
    for sleeper in sleepers:
        sleeper.join(end - time.monotonic())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=Sleeper.running.clear)
