"""Finds the shared library, and declares what this module uses of <shmtree/shmtree.h>."""

import ctypes
import functools
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator
from ctypes import POINTER, c_char_p, c_int, c_int64, c_size_t, c_uint, c_uint32, c_uint64, c_void_p
from typing import Any

from ._errors import Error, ErrorCode

OK, NOT_FOUND, CONDITION_NOT_MET, BUFFER_TOO_SMALL = range(4)
CREATE, EXCLUSIVE, OPEN_READ_ONLY, LATCHED, NO_WAIT = 0x100, 0x200, 0x400, 0x800, 0x1000
REVERSE, KEYS_ONLY = 1, 2
STORES = ("mapped", "pool", "plain")
NO_LIMIT = 2**64 - 1


class Options(ctypes.Structure):
    _fields_ = [
        ("struct_size", c_uint32),
        ("flags", c_uint32),
        ("max_size", c_uint64),
        ("node_bits", c_uint32),
        ("mode", c_uint32),
        ("max_threads", c_uint32),
        ("timeout_ms", c_uint32),
        ("store", c_uint32),
        ("pool_segments", c_uint32),
        ("segment_nodes", c_uint32),
        ("reserved", c_uint32),
    ]


class Entry(ctypes.Structure):
    """A c_char_p field keeps its bytes alive. Reading one stops at a zero byte: see EntryOut."""

    _fields_ = [
        ("key", c_char_p), ("key_size", c_size_t), ("value", c_char_p), ("value_size", c_size_t),
    ]


class EntryOut(ctypes.Structure):
    """An entry that the library has filled in."""

    _fields_ = [
        ("key", c_void_p), ("key_size", c_size_t), ("value", c_void_p), ("value_size", c_size_t),
    ]

    def copy(self) -> tuple[bytes, bytes]:
        return (ctypes.string_at(self.key, self.key_size),
                ctypes.string_at(self.value, self.value_size))


class Lookup(ctypes.Structure):
    _fields_ = [
        ("key", c_char_p), ("key_size", c_size_t), ("buffer", c_void_p), ("buffer_size", c_size_t),
        ("value_size", c_size_t), ("status", c_int),
    ]


class Range(ctypes.Structure):
    _fields_ = [
        ("start", c_char_p), ("start_size", c_size_t), ("stop", c_char_p), ("stop_size", c_size_t),
        ("prefix", c_char_p), ("prefix_size", c_size_t),
    ]


STATISTICS = (
    "keys", "height", "node_size", "max_key_size", "nodes_used", "nodes_free", "empty_nodes",
    "overflow_nodes", "committed_bytes", "max_bytes", "gets", "puts", "erases", "scans",
    "latch_waits", "splits", "consolidations", "recoveries", "unclosed", "sync_failed",
    "commits", "conflicts", "views", "view_bytes",
)

NameVisitor = ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p)

_HANDLE = c_void_p
_BYTES = (c_char_p, c_size_t)
_GIVEN_ENTRY = POINTER(POINTER(EntryOut))

# For each function, its result and then its parameters.
_PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "last_error": (c_char_p,),
    "version": (c_char_p,),
    "open": (c_int, c_char_p, POINTER(Options), POINTER(_HANDLE)),
    "close": (None, _HANDLE),
    "remove": (c_int, c_char_p),
    "list": (c_int, NameVisitor, c_void_p),
    "entry_free": (None, POINTER(EntryOut)),
    "get": (c_int, _HANDLE, *_BYTES, c_void_p, c_size_t, POINTER(c_size_t)),
    "contains": (c_int, _HANDLE, *_BYTES, POINTER(c_int)),
    "get_many": (c_int, _HANDLE, POINTER(Lookup), c_size_t),
    "floor": (c_int, _HANDLE, *_BYTES, _GIVEN_ENTRY),
    "ceiling": (c_int, _HANDLE, *_BYTES, _GIVEN_ENTRY),
    "count": (c_int, _HANDLE, POINTER(Range), POINTER(c_uint64)),
    "cursor_open": (c_int, _HANDLE, POINTER(Range), c_uint, c_uint64, POINTER(_HANDLE)),
    "cursor_next": (c_int, _HANDLE, POINTER(EntryOut)),
    "cursor_close": (None, _HANDLE),
    "put": (c_int, _HANDLE, *_BYTES, *_BYTES),
    "erase": (c_int, _HANDLE, *_BYTES),
    "put_many": (c_int, _HANDLE, POINTER(Entry), c_size_t),
    "erase_range": (c_int, _HANDLE, POINTER(Range), POINTER(c_uint64)),
    "put_if_absent": (c_int, _HANDLE, *_BYTES, *_BYTES),
    "replace": (c_int, _HANDLE, *_BYTES, *_BYTES),
    "compare_and_swap": (c_int, _HANDLE, *_BYTES, *_BYTES, *_BYTES),
    "erase_if_equal": (c_int, _HANDLE, *_BYTES, *_BYTES),
    "exchange": (c_int, _HANDLE, *_BYTES, *_BYTES, _GIVEN_ENTRY),
    "add": (c_int, _HANDLE, *_BYTES, c_int64, POINTER(c_int64)),
    "pop_first": (c_int, _HANDLE, *_BYTES, _GIVEN_ENTRY),
    "pop_last": (c_int, _HANDLE, *_BYTES, _GIVEN_ENTRY),
    "sync": (c_int, _HANDLE),
    "snapshot": (c_int, _HANDLE, c_char_p, POINTER(c_uint64)),
    "restore": (c_int, c_char_p, c_char_p, POINTER(Options), c_int, POINTER(_HANDLE)),
    "node_size": (c_size_t, _HANDLE),
    "max_key_size": (c_size_t, _HANDLE),
    "removed": (c_int, _HANDLE, POINTER(c_int)),
    "stat": (c_int, _HANDLE, POINTER(c_uint64), c_size_t),
}


def _candidates() -> Iterator[str]:
    if chosen := os.environ.get("SHMTREE_LIBRARY"):
        yield chosen
        return
    name = "libshmtree-1.dll" if sys.platform == "win32" else "libshmtree.so.1"
    yield name
    # The loader does not look in a virtual environment, nor in /usr/local until ldconfig has run.
    for prefix in (sys.prefix, "/usr/local"):
        for folder in (f"lib/{sysconfig.get_config_var('MULTIARCH')}", "lib64", "lib"):
            if os.path.exists(path := os.path.join(prefix, folder, name)):
                yield path


@functools.cache
def library() -> ctypes.CDLL:
    """Loaded on first use, so that importing the module and encoding keys do not need it."""
    reasons = []
    for candidate in _candidates():
        try:
            loaded = ctypes.CDLL(candidate)
        except OSError as error:
            reasons.append(str(error))
            continue
        for name, (result, *parameters) in _PROTOTYPES.items():
            function = getattr(loaded, f"shmtree_{name}")
            function.restype, function.argtypes = result, parameters
        return loaded
    raise Error(ErrorCode.SYSTEM,
                f"cannot load the shmtree library ({'; '.join(reasons)}); install it with "
                "`meson install`, or set SHMTREE_LIBRARY to its path")


def check(status: int) -> int:
    """Raises if the status is an error, and returns it if it is an answer."""
    if status >= ErrorCode.INVALID_ARGUMENT:
        raise Error(ErrorCode(status), library().shmtree_last_error().decode(errors="replace"))
    return status


def succeeded(status: int) -> bool:
    return check(status) == OK


class Owned:
    """Owns a C handle or cursor. A call that takes it as an argument keeps it alive, so closing an
    index while another thread is inside the library frees nothing until that call returns."""

    def __init__(self, close: Callable[[c_void_p], None]) -> None:
        self._close = close
        self._as_parameter_ = c_void_p()
        self.result = ctypes.byref(self._as_parameter_)  # For the function that opens it.

    def __del__(self) -> None:
        self._close(self._as_parameter_)
