"""For a subclass of Index that overrides get, put or the like.

The extension's `index[key]`, pop and setdefault go straight to the library. In such a subclass they
are replaced by these, which go through its methods.
"""

from typing import Any

from ._arguments import Data, Ttl, to_bytes

_NO_DEFAULT = object()


def _get_item(index: Any, key: Data) -> Any:
    if (value := index.get(key)) is None:
        raise KeyError(key)
    return value


def _set_item(index: Any, key: Data, value: Any) -> None:
    index.put(key, value)


def _delete_item(index: Any, key: Data) -> None:
    if not index.erase(key):
        raise KeyError(key)


def _pop(index: Any, key: Data, default: Any = _NO_DEFAULT) -> Any:
    def attempt() -> Any:
        if (value := index.get(key)) is not None:
            return value if index.erase_if_equal(key, value) else NotImplemented
        if default is _NO_DEFAULT:
            raise KeyError(key)
        return default

    return index._until_won(attempt)


def _set_default(index: Any, key: Data, default: Data = b"", *, ttl: Ttl = None) -> Any:
    options = {} if ttl is None else {"ttl": ttl}  # An override need not know of it.

    def attempt() -> Any:
        if (value := index.get(key)) is not None:
            return value
        wrote = index.put_if_absent(key, default, **options)
        return to_bytes(default) if wrote else NotImplemented

    return index._until_won(attempt)


_MADE_OF = {
    "__getitem__": (_get_item, ["get"]),
    "__setitem__": (_set_item, ["put"]),
    "__delitem__": (_delete_item, ["erase"]),
    "pop": (_pop, ["get", "erase_if_equal"]),
    "setdefault": (_set_default, ["get", "put_if_absent"]),
}


def follow_overrides(subclass: type, base: type) -> None:
    def is_overridden(name: str) -> bool:
        return getattr(subclass, name) is not getattr(base, name)

    for name, (method, parts) in _MADE_OF.items():
        if any(map(is_overridden, parts)) and not is_overridden(name):
            setattr(subclass, name, method)
