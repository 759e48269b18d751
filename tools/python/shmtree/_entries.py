"""What an index, a transaction and a view have in common: they are sorted mappings."""

from collections.abc import (Callable, ItemsView, Iterable, Iterator, KeysView, Mapping,
                             MutableMapping, ValuesView)
from typing import Any, TypeVar

from ._arguments import Data, Ttl, to_bytes
from ._core import Handle

V = TypeVar("V")
_MISSING = object()


class Entries(Handle[V], MutableMapping[bytes, V]):
    """The calls on keys are Handle's. These are the ones that are made of those."""

    _name: str
    _coded: bool
    _encode: Callable[[Any], Data]
    _decode: Callable[[bytes, bytes], V]

    def _attach(self) -> None:
        """The extension calls this when it finds the handle closed, or not yet attached."""
        if self.closed:
            raise ValueError(f"this handle on the index {self._name!r} is closed")

    def __exit__(self, *exception: Any) -> None:
        self.close()

    def __repr__(self) -> str:
        kind = next(kind for kind in type(self).__mro__ if kind.__module__.startswith("shmtree."))
        return f"<shmtree.{kind.__name__} {self._name!r}{', closed' if self.closed else ''}>"

    @property
    def closed(self) -> bool:
        return self._is_closed()

    @property
    def name(self) -> str:
        """For a file, its absolute path."""
        return self._name

    @property
    def node_size(self) -> int:
        return self._node_size()

    @property
    def max_key_size(self) -> int:
        """511, or less with nodes under 2 KiB. A key has at least one byte."""
        return self._max_key_size()

    def __len__(self) -> int:
        return self.count()

    def __bool__(self) -> bool:
        return any(self.scan_keys(limit=1))

    def __iter__(self) -> Iterator[bytes]:
        return self.scan_keys()

    def __reversed__(self) -> Iterator[bytes]:
        return self.scan_keys(reverse=True)

    def keys(self) -> "_Keys":
        return _Keys(self)

    def items(self) -> "_Items[V]":
        return _Items(self)

    def values(self) -> "_Values[V]":
        return _Values(self)

    def put_many(self, items: Mapping[Any, V | Data] | Iterable[tuple[Data, V | Data]], *,
                 ttl: Ttl = None) -> None:
        """As update, in one call that checks every size first and is fastest if the keys ascend."""
        self._put_many(items.items() if isinstance(items, Mapping) else items, ttl)

    def clear(self) -> None:
        self.erase_range()

    def popitem(self) -> tuple[bytes, V]:
        """Takes the last item, as dict does."""
        item = self.pop_last()
        if item is None:
            raise KeyError("popitem(): the index is empty")
        return item

    def _as_stored(self, value: Any) -> bytes:
        return to_bytes(self._encode(value) if self._coded else value)

    def _as_read(self, value: Any) -> Any:
        return value if self._coded else to_bytes(value)


# The standard views look up each key again, and so fail if another process has just erased it.

class _Keys(KeysView[bytes]):
    _mapping: Entries[Any]

    def __reversed__(self) -> Iterator[bytes]:
        return reversed(self._mapping)


class _Items(ItemsView[bytes, V]):
    _mapping: Entries[V]

    def __iter__(self) -> Iterator[tuple[bytes, V]]:
        return self._mapping.scan()

    def __reversed__(self) -> Iterator[tuple[bytes, V]]:
        return self._mapping.scan(reverse=True)

    def __contains__(self, item: Any) -> bool:
        key, value = item
        return bool(self._mapping.get(key, _MISSING) == self._mapping._as_read(value))


class _Values(ValuesView[V]):
    _mapping: Entries[V]

    def __iter__(self) -> Iterator[V]:
        return (value for _, value in self._mapping.scan())

    def __reversed__(self) -> Iterator[V]:
        return (value for _, value in self._mapping.scan(reverse=True))

    def __contains__(self, value: Any) -> bool:
        return self._mapping._as_read(value) in iter(self)
