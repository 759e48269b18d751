"""Turns Python values into C arguments, refusing what ctypes would silently cut short."""

import ctypes
import math
import operator
import os
from typing import TypeAlias

from . import _library

Data: TypeAlias = bytes | bytearray | memoryview | str
Path: TypeAlias = str | os.PathLike[str]


def to_bytes(data: Data) -> bytes:
    if isinstance(data, bytes):
        return data
    if isinstance(data, str):
        return data.encode()
    if isinstance(data, (bytearray, memoryview)):
        return bytes(data)
    raise TypeError(f"keys and values are bytes or str, not {type(data).__name__}; "
                    "shmtree.encode_key encodes numbers and tuples")


def sized(data: Data) -> tuple[bytes, int]:
    raw = to_bytes(data)
    return raw, len(raw)


def bounded(name: str, number: int, least: int, greatest: int) -> int:
    number = operator.index(number)
    if not least <= number <= greatest:
        raise ValueError(f"{name} must be from {least} to {greatest}, not {number}")
    return number


def c_string(text: Path) -> bytes:
    raw = os.fsencode(text)
    if b"\0" in raw:
        raise ValueError(f"{text!r} has a zero byte, which no name may have")
    return raw


def index_name(name: Path) -> str:
    """A path object always means a file: Path("./orders.idx") has lost its slash. A file's name is
    made absolute, so that it means the same in a worker with another working directory."""
    if isinstance(name, str) and "/" not in name and os.sep not in name:
        return name
    path = os.fspath(name)
    return path if os.path.isabs(path) else os.path.join(os.getcwd(), path)


def key_range(start: Data, stop: Data | None, prefix: Data) -> _library.Range:
    return _library.Range(*sized(start), *((None, 0) if stop is None else sized(stop)),
                          *sized(prefix))


def options(flags: int = 0, store: str = "mapped", timeout: float | None = None,
            **numbers: int | None) -> _library.Options:
    """`numbers` are fields of shmtree_options; None leaves one at its default."""
    if store not in _library.STORES:
        raise ValueError(f"store must be one of {', '.join(_library.STORES)}, not {store!r}")
    if timeout == 0:
        flags |= _library.NO_WAIT
    elif timeout is not None:
        if not timeout > 0:
            raise ValueError(f"timeout must be None or at least 0 seconds, not {timeout}")
        numbers["timeout_ms"] = None if math.isinf(timeout) else math.ceil(timeout * 1000)
    result = _library.Options(struct_size=ctypes.sizeof(_library.Options), flags=flags,
                              store=_library.STORES.index(store))
    for name, number in numbers.items():
        if number is not None:
            bits = 8 * getattr(_library.Options, name).size
            setattr(result, name, bounded(name, number, 1, 2**bits - 1))
    return result
