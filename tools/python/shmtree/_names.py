"""The calls that need no handle."""

import contextlib

from . import _core
from ._arguments import Path, c_string, index_name
from ._index import Index
from ._structs import EVICT, Durability, log_directory, pack_options


def remove(name: Path) -> bool:
    """Takes away the index's name, and returns False if there is none. Open handles go on,
    and its log stays."""
    return _core.remove(c_string(index_name(name)))


def remove_log(directory: Path) -> bool:
    """Deletes a log whose index has been removed, and returns False if there is none."""
    return _core.remove_log(c_string(directory))


def list_indexes() -> list[str]:
    """The names of the indexes in shared memory, sorted."""
    return _core.list_indexes()


def restore(name: Path, file: Path, *, replace: bool = False, node_bits: int | None = None,
            max_size: int | None = None, mode: int | None = None,
            max_threads: int | None = None, evict: bool = False, log: Path | None = None,
            durability: Durability | None = None) -> Index:
    """Builds a compact index from a snapshot, and attaches. It appears whole or not at all."""
    options = pack_options(EVICT if evict else 0, durability=durability, node_bits=node_bits,
                           max_size=max_size, mode=mode, max_threads=max_threads)
    with contextlib.closing(Index.__new__(Index)) as builder:
        builder._restore(c_string(index_name(name)), c_string(file), options,
                         log_directory(log, durability), replace)
        return Index(name)


def version() -> str:
    """The version of the module and of the library in it, such as "1.2.0"."""
    return _core.version()
