"""The calls that need no handle."""

import os

from . import _arguments, _library
from ._arguments import Path, c_string, index_name
from ._index import Index
from ._library import check, library, succeeded


def remove(name: Path) -> bool:
    """Takes away the index's name, and returns False if there is none. Open handles go on."""
    return succeeded(library().shmtree_remove(c_string(index_name(name))))


def list_indexes() -> list[str]:
    """The names of the indexes in shared memory, sorted."""
    names = []

    def visit(_context: object, name: bytes) -> int:
        names.append(os.fsdecode(name))
        return 0

    check(library().shmtree_list(_library.NameVisitor(visit), None))
    return names


def restore(name: Path, file: Path, *, replace: bool = False, node_bits: int | None = None,
            max_size: int | None = None, mode: int | None = None,
            max_threads: int | None = None) -> Index:
    """Builds a compact index from a snapshot, and attaches. It appears whole or not at all."""
    options = _arguments.options(node_bits=node_bits, max_size=max_size, mode=mode,
                                 max_threads=max_threads)
    # Closed once the second handle is open.
    builder = _library.Owned(library().shmtree_close)
    check(library().shmtree_restore(c_string(index_name(name)), c_string(file), options,
                                    bool(replace), builder.result))
    return Index(name)


def version() -> str:
    """The version of the library that is loaded, such as "1.0.0"."""
    return str(library().shmtree_version().decode())
