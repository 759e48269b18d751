"""The index as a sorted mapping with atomic operations."""

import ctypes
from collections.abc import (Callable, ItemsView, Iterable, Iterator, KeysView, Mapping,
                             MutableMapping, ValuesView)
from typing import Any, TypeVar, overload

from . import _library
from ._arguments import Data, bounded, key_range, sized, to_bytes
from ._handle import Handle
from ._library import check, library, succeeded

_T = TypeVar("_T")
_Item = tuple[bytes, bytes]
_NO_DEFAULT: Any = object()
_SMALL_VALUE_SIZE = 256  # A larger value is read by a second call.
_SmallBuffer = ctypes.c_char * _SMALL_VALUE_SIZE


class Index(Handle, MutableMapping[bytes, bytes]):
    """A handle on an index: a dict of bytes, sorted by key, that every attached process sees.

    Where bytes go in, a str stands for its UTF-8. Every method on one key is atomic, pop and
    setdefault included; `index[key] += value` is two calls and is not. Threads may share a handle,
    it keeps working in a forked child, and it is pickled as its name and options.
    """

    # Reading.

    @overload
    def get(self, key: Data) -> bytes | None: ...

    @overload
    def get(self, key: Data, default: _T) -> bytes | _T: ...

    def get(self, key: Data, default: Any = None) -> Any:
        raw = to_bytes(key)
        buffer, size = _SmallBuffer(), ctypes.c_size_t()
        while True:  # The value may have grown again by the next try.
            status = check(
                library().shmtree_get(self._live(), raw, len(raw), buffer, len(buffer), size))
            if status != _library.BUFFER_TOO_SMALL:
                return buffer[:size.value] if status == _library.OK else default
            buffer = ctypes.create_string_buffer(size.value)

    def __getitem__(self, key: Data) -> bytes:
        value = self.get(key)
        if value is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: Any) -> bool:
        present = ctypes.c_int()
        check(library().shmtree_contains(self._live(), *sized(key), present))
        return present.value != 0

    def get_many(self, keys: Iterable[Data]) -> list[bytes | None]:
        """The value of each key, or None. Each lookup is atomic by itself."""
        if isinstance(keys, (str, bytes)):
            raise TypeError("get_many takes a collection of keys; use get for one")
        wanted = [to_bytes(key) for key in keys]
        buffers = (_SmallBuffer * len(wanted))()
        lookups = (_library.Lookup * len(wanted))(*(
            _library.Lookup(key, len(key), ctypes.addressof(buffer), _SMALL_VALUE_SIZE)
            for key, buffer in zip(wanted, buffers)))
        check(library().shmtree_get_many(self._live(), lookups, len(wanted)))
        return [buffer[:lookup.value_size] if lookup.status == _library.OK
                else None if lookup.status == _library.NOT_FOUND
                else self.get(key)
                for key, buffer, lookup in zip(wanted, buffers, lookups)]

    def floor(self, key: Data) -> _Item | None:
        """The item with the greatest key that is not above `key`."""
        return self._given_item(library().shmtree_floor, *sized(key))

    def ceiling(self, key: Data) -> _Item | None:
        """The item with the least key that is not below `key`."""
        return self._given_item(library().shmtree_ceiling, *sized(key))

    def __len__(self) -> int:
        return self.count()

    def count(self, start: Data = b"", stop: Data | None = None, *, prefix: Data = b"") -> int:
        """How many keys scan would give. Visits their leaves; exact if nobody writes meanwhile."""
        count = ctypes.c_uint64()
        check(library().shmtree_count(self._live(), key_range(start, stop, prefix), count))
        return count.value

    def __bool__(self) -> bool:
        return any(self.scan_keys(limit=1))

    # Scanning.

    def scan(self, start: Data = b"", stop: Data | None = None, *, prefix: Data = b"",
             reverse: bool = False, limit: int | None = None) -> Iterator[_Item]:
        """The items with start <= key < stop whose keys begin with `prefix`, in order.

        A key that is present for the whole scan comes exactly once. A scan is not a snapshot, and
        the loop may change the index.
        """
        return self._scan(key_range(start, stop, prefix), reverse, limit)

    def scan_keys(self, start: Data = b"", stop: Data | None = None, *, prefix: Data = b"",
                  reverse: bool = False, limit: int | None = None) -> Iterator[bytes]:
        """As scan, without reading the values."""
        items = self._scan(key_range(start, stop, prefix), reverse, limit, _library.KEYS_ONLY)
        return (key for key, _ in items)

    def _scan(self, bounds: _library.Range, reverse: bool, limit: int | None,
              flags: int = 0) -> Iterator[_Item]:
        most = _library.NO_LIMIT if limit is None else bounded("limit", limit, 0, _library.NO_LIMIT)
        flags |= _library.REVERSE if reverse else 0
        cursor = _library.Owned(library().shmtree_cursor_close)
        check(library().shmtree_cursor_open(self._live(), bounds, flags, most, cursor.result))
        return _items_of(cursor)

    def __iter__(self) -> Iterator[bytes]:
        return self.scan_keys()

    def __reversed__(self) -> Iterator[bytes]:
        return self.scan_keys(reverse=True)

    def keys(self) -> "_Keys":
        return _Keys(self)

    def items(self) -> "_Items":
        return _Items(self)

    def values(self) -> "_Values":
        return _Values(self)

    # Writing.

    def put(self, key: Data, value: Data) -> None:
        check(library().shmtree_put(self._live(), *sized(key), *sized(value)))

    def __setitem__(self, key: Data, value: Data) -> None:
        self.put(key, value)

    def __delitem__(self, key: Data) -> None:
        if not self.erase(key):
            raise KeyError(key)

    def erase(self, key: Data) -> bool:
        """Returns whether the key was there."""
        return succeeded(library().shmtree_erase(self._live(), *sized(key)))

    def put_many(self, items: Mapping[Any, Data] | Iterable[tuple[Data, Data]]) -> None:
        """As update, in one call that checks every size first and is fastest if the keys ascend."""
        pairs = items.items() if isinstance(items, Mapping) else items
        rows = [_library.Entry(*sized(key), *sized(value)) for key, value in pairs]
        entries = (_library.Entry * len(rows))(*rows)
        check(library().shmtree_put_many(self._live(), entries, len(rows)))

    def erase_range(self, start: Data = b"", stop: Data | None = None, *,
                    prefix: Data = b"") -> int:
        """Erases what scan would give, and returns how many keys. Atomic per key."""
        erased = ctypes.c_uint64()
        check(library().shmtree_erase_range(self._live(), key_range(start, stop, prefix), erased))
        return erased.value

    def clear(self) -> None:
        self.erase_range()

    # Writing on a condition. Those that return a bool say whether they wrote.

    def put_if_absent(self, key: Data, value: Data) -> bool:
        return succeeded(library().shmtree_put_if_absent(self._live(), *sized(key), *sized(value)))

    def replace(self, key: Data, value: Data) -> bool:
        """Only if the key is present."""
        return succeeded(library().shmtree_replace(self._live(), *sized(key), *sized(value)))

    def compare_and_swap(self, key: Data, expected: Data, desired: Data) -> bool:
        return succeeded(library().shmtree_compare_and_swap(
            self._live(), *sized(key), *sized(expected), *sized(desired)))

    def erase_if_equal(self, key: Data, expected: Data) -> bool:
        return succeeded(
            library().shmtree_erase_if_equal(self._live(), *sized(key), *sized(expected)))

    def exchange(self, key: Data, value: Data) -> bytes | None:
        """Puts, and returns the value that was there."""
        previous = self._given_item(library().shmtree_exchange, *sized(key), *sized(value))
        return None if previous is None else previous[1]

    def add(self, key: Data, delta: int = 1) -> int:
        """Adds to a value held as decimal text, and returns the sum. A missing key counts as 0."""
        delta = bounded("delta", delta, -2**63, 2**63 - 1)
        total = ctypes.c_int64()
        check(library().shmtree_add(self._live(), *sized(key), delta, total))
        return total.value

    def pop_first(self, prefix: Data = b"") -> _Item | None:
        """Erases and returns the least item whose key starts with `prefix`."""
        return self._given_item(library().shmtree_pop_first, *sized(prefix))

    def pop_last(self, prefix: Data = b"") -> _Item | None:
        """Erases and returns the greatest item whose key starts with `prefix`."""
        return self._given_item(library().shmtree_pop_last, *sized(prefix))

    def popitem(self) -> _Item:
        """Takes the last item, as dict does."""
        item = self.pop_last()
        if item is None:
            raise KeyError("popitem(): the index is empty")
        return item

    @overload
    def pop(self, key: Data) -> bytes: ...

    @overload
    def pop(self, key: Data, default: _T) -> bytes | _T: ...

    def pop(self, key: Data, default: Any = _NO_DEFAULT) -> Any:
        while (value := self.get(key)) is not None:
            if self.erase_if_equal(key, value):
                return value
        if default is _NO_DEFAULT:
            raise KeyError(key)
        return default

    def setdefault(self, key: Data, default: Data = b"") -> bytes:
        while (value := self.get(key)) is None:
            if self.put_if_absent(key, default):
                return to_bytes(default)
        return value

    def _given_item(self, function: Callable[..., int], *arguments: object) -> _Item | None:
        entry = ctypes.POINTER(_library.EntryOut)()
        try:
            check(function(self._live(), *arguments, ctypes.byref(entry)))
            return entry.contents.copy() if entry else None
        finally:
            library().shmtree_entry_free(entry)


def _items_of(cursor: _library.Owned) -> Iterator[_Item]:
    entry, step = _library.EntryOut(), library().shmtree_cursor_next
    while succeeded(step(cursor, entry)):
        yield entry.copy()


# The standard views look up each key again, and so fail if another process has just erased it.

class _Keys(KeysView[bytes]):
    _mapping: Index

    def __reversed__(self) -> Iterator[bytes]:
        return reversed(self._mapping)


class _Items(ItemsView[bytes, bytes]):
    _mapping: Index

    def __iter__(self) -> Iterator[_Item]:
        return self._mapping.scan()

    def __reversed__(self) -> Iterator[_Item]:
        return self._mapping.scan(reverse=True)

    def __contains__(self, item: Any) -> bool:
        key, value = item
        return self._mapping.get(key) == to_bytes(value)


class _Values(ValuesView[bytes]):
    _mapping: Index

    def __iter__(self) -> Iterator[bytes]:
        return (value for _, value in self._mapping.scan())

    def __reversed__(self) -> Iterator[bytes]:
        return (value for _, value in self._mapping.scan(reverse=True))

    def __contains__(self, value: Any) -> bool:
        return to_bytes(value) in iter(self)
