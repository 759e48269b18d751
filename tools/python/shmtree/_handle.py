"""The life of a handle on an index, and the calls on the index as a whole."""

import ctypes
from typing import Any, Literal, TypeVar

from . import _arguments, _library
from ._arguments import Path, c_string
from ._library import Owned, check, library

_Self = TypeVar("_Self", bound="Handle")


class Handle:
    def __init__(self, name: Path, *, create: bool = False, exclusive: bool = False,
                 node_bits: int | None = None, max_size: int | None = None,
                 mode: int | None = None, max_threads: int | None = None,
                 read_only: bool = False, latched: bool = False, timeout: float | None = None,
                 store: Literal["mapped", "pool", "plain"] = "mapped",
                 pool_segments: int | None = None, segment_nodes: int | None = None) -> None:
        """Attaches to the index `name`. A path object, or a name with a slash, is a file.

        `create` makes the index if it is missing, and with `exclusive` fails if it is not.
        `node_bits`, `max_size`, `mode` and `max_threads` count only then. `timeout` is how many
        seconds a call waits for a living process that is in its way. <shmtree/shmtree.h>
        describes every option and its default.
        """
        if exclusive and not create:
            raise ValueError("exclusive=True needs create=True")
        flags = (_library.OPEN_READ_ONLY if read_only else 0) | (_library.LATCHED if latched else 0)
        options = _arguments.options(
            flags, store, timeout, node_bits=node_bits, max_size=max_size, mode=mode,
            max_threads=max_threads, pool_segments=pool_segments, segment_nodes=segment_nodes)
        self.__setstate__((_arguments.index_name(name), bytes(options)))
        self._attach((_library.CREATE if create else 0) | (_library.EXCLUSIVE if exclusive else 0))

    def __getstate__(self) -> tuple[str, bytes]:
        self._refuse_if_closed()
        return self._name, self._options

    def __setstate__(self, state: tuple[str, bytes]) -> None:
        # It attaches on first use: an error during unpickling would hang a multiprocessing pool.
        self._name, self._options = state
        self._attachment: Owned | None = None
        self._closed = False

    def _attach(self, flags: int = 0) -> Owned:
        self._refuse_if_closed()
        options = _library.Options.from_buffer_copy(self._options)
        options.flags |= flags
        attachment = Owned(library().shmtree_close)
        check(library().shmtree_open(c_string(self._name), options, attachment.result))
        self._attachment = attachment
        return attachment

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise ValueError(f"this handle on the index {self._name!r} is closed")

    def _live(self) -> Owned:
        return self._attachment or self._attach()

    def close(self) -> None:
        """Detaches. The index lives on until it is removed."""
        self._closed = True
        self._attachment = None

    def __enter__(self: _Self) -> _Self:
        self._live()
        return self

    def __exit__(self, *exception: Any) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<shmtree.Index {self._name!r}{', closed' if self._closed else ''}>"

    @property
    def closed(self) -> bool:
        return self._closed

    @property
    def name(self) -> str:
        """For a file, its absolute path."""
        return self._name

    @property
    def node_size(self) -> int:
        return int(library().shmtree_node_size(self._live()))

    @property
    def max_key_size(self) -> int:
        """511, or less with nodes under 2 KiB. A key has at least one byte."""
        return int(library().shmtree_max_key_size(self._live()))

    @property
    def removed(self) -> bool:
        """Whether the name no longer leads to this index. The handle keeps working either way."""
        removed = ctypes.c_int()
        check(library().shmtree_removed(self._live(), removed))
        return removed.value != 0

    def stat(self) -> dict[str, int]:
        """The fields of shmtree_statistics. Visits every node."""
        fields = (ctypes.c_uint64 * len(_library.STATISTICS))()
        check(library().shmtree_stat(self._live(), fields, ctypes.sizeof(fields)))
        return dict(zip(_library.STATISTICS, fields))

    def sync(self) -> None:
        """Makes a file index durable as it stands. Does nothing for shared memory."""
        check(library().shmtree_sync(self._live()))

    def snapshot(self, file: Path) -> int:
        """Writes the entries of one instant to `file`, and returns how many there were."""
        count = ctypes.c_uint64()
        check(library().shmtree_snapshot(self._live(), c_string(file), count))
        return count.value
