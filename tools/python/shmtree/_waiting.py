"""The methods of an index that wait, in a thread, a greenlet or a task."""

import contextlib
import queue
import sys
import time

from ._arguments import Data, Duration, end_after
from ._conditions import Condition, Sleeper, T, change, end_sleepers, entry, other_value
from ._entries import Entries, V

# A signal need not cut a sleep short, and its handler runs only when the sleep has returned.
_LONGEST_SLEEP = 0.5


def _block(condition: Condition[T], end: float) -> T:
    while not (result := condition.attempt()) and (left := end - time.monotonic()) > 0:
        condition.sleep(min(left, _LONGEST_SLEEP))
    return result


def _block_beside_sleeper(condition: Condition[T], end: float) -> T:
    """Signal handlers run in this thread, while the other sleeps on."""
    ended: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()

    def sleep(seconds: float) -> None:
        with contextlib.suppress(queue.Empty):
            if (error := ended.get(timeout=seconds)) is not None:
                raise error

    sleeper = Sleeper(condition, end - time.monotonic(), ended.put)
    try:
        sleeper.begin()
        return _block(Condition(condition.index, condition.subject, condition.attempt, sleep), end)
    finally:
        sleeper.set_wanted(False)


def _under_gevent() -> bool:
    if (gevent := sys.modules.get("gevent")) is None:
        return False
    monkey = sys.modules.get("gevent.monkey")
    return (isinstance(gevent.getcurrent(), gevent.Greenlet)
            or (monkey is not None and monkey.is_anything_patched()))


def _wait(condition: Condition[T], timeout: Duration | None) -> T:
    end = end_after(timeout)
    if _under_gevent():
        from ._greenlets import until
        return until(condition, end)
    return (_block_beside_sleeper if condition.is_event else _block)(condition, end)


async def _await(condition: Condition[T], timeout: Duration | None) -> T:
    from ._awaiting import until  # asyncio takes longer to import than all of shmtree.
    return await until(condition, end_after(timeout))


class Waiting(Entries[V]):
    """`timeout` is seconds or a timedelta. With None they wait for ever."""

    def wait_pop_first(self, prefix: Data = b"",
                       timeout: Duration | None = None) -> tuple[bytes, V] | None:
        """pop_first, as soon as there is an item. None if `timeout` passes first."""
        return _wait(entry(self, prefix, self.pop_first), timeout)

    def wait_pop_last(self, prefix: Data = b"",
                      timeout: Duration | None = None) -> tuple[bytes, V] | None:
        """pop_last, as soon as there is an item. None if `timeout` passes first."""
        return _wait(entry(self, prefix, self.pop_last), timeout)

    def wait_for_entry(self, prefix: Data = b"", timeout: Duration | None = None) -> bool:
        """Waits until a key starts with `prefix`, for a transaction to take. Each new key wakes
        one waiter. False if `timeout` passes first."""
        return _wait(entry(self, prefix, self._has_entry), timeout)

    def wait_for_change(self, key: Data, timeout: Duration | None = None) -> bool:
        """Waits until the key is written, is erased or expires. False if `timeout` passes first."""
        return _wait(change(self, key), timeout)

    def wait_while(self, key: Data, value: V | Data | None,
                   timeout: Duration | None = None) -> bool:
        """Waits for as long as get(key) equals `value`, and so misses no change since a get.
        False if `timeout` passes first."""
        return _wait(other_value(self, key, value), timeout)

    async def wait_pop_first_async(self, prefix: Data = b"",
                                   timeout: Duration | None = None) -> tuple[bytes, V] | None:
        """wait_pop_first for asyncio. If it is cancelled, it has taken nothing."""
        return await _await(entry(self, prefix, self.pop_first), timeout)

    async def wait_pop_last_async(self, prefix: Data = b"",
                                  timeout: Duration | None = None) -> tuple[bytes, V] | None:
        """wait_pop_last for asyncio. If it is cancelled, it has taken nothing."""
        return await _await(entry(self, prefix, self.pop_last), timeout)

    async def wait_for_entry_async(self, prefix: Data = b"",
                                   timeout: Duration | None = None) -> bool:
        """wait_for_entry for asyncio."""
        return await _await(entry(self, prefix, self._has_entry), timeout)

    async def wait_for_change_async(self, key: Data, timeout: Duration | None = None) -> bool:
        """wait_for_change for asyncio."""
        return await _await(change(self, key), timeout)

    async def wait_while_async(self, key: Data, value: V | Data | None,
                               timeout: Duration | None = None) -> bool:
        """wait_while for asyncio."""
        return await _await(other_value(self, key, value), timeout)

    def close(self) -> None:
        """Ends this handle, and any wait on it. The index lives on until it is removed."""
        super().close()
        end_sleepers(self)

    def _has_entry(self, prefix: bytes) -> bool:
        return self._wait_for_entry(prefix, 0)
