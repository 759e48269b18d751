"""A handle on an index: opening it, and the calls on the index as a whole."""

from collections.abc import Callable
from typing import Any, Concatenate, Literal, NamedTuple, ParamSpec, Protocol, TypeVar

from . import _structs
from ._arguments import Data, Duration, Path, c_string, index_name
from ._entries import V
from ._errors import DecodeError
from ._overriding import follow_overrides
from ._structs import Durability
from ._transactions import Transaction, View, run_to_its_end
from ._waiting import Waiting

_P = ParamSpec("_P")
_R = TypeVar("_R")
_Result = TypeVar("_Result", covariant=True)


class CacheInfo(NamedTuple):
    """The calls of a memoized function in this process."""

    hits: int
    misses: int
    failures: int  # Results that could not be kept, or read back.


class Memoized(Protocol[_P, _Result]):
    """What memoize makes of a function."""

    def __call__(self, *arguments: _P.args, **keywords: _P.kwargs) -> _Result: ...
    def __get__(self, instance: Any, owner: Any = None) -> "Memoized[..., _Result]": ...
    def cache_key(self, *arguments: _P.args, **keywords: _P.kwargs) -> bytes: ...
    def cache_clear(self) -> int: ...
    def cache_info(self) -> CacheInfo: ...


class BaseIndex(Waiting[V]):
    """An index whose values are of type V. A subclass defines `dumps` and `loads`."""

    _coded = True

    def __init__(self, name: Path, *, create: bool = False, exclusive: bool = False,
                 node_bits: int | None = None, max_size: int | None = None,
                 mode: int | None = None, max_threads: int | None = None,
                 read_only: bool = False, latched: bool = False, timeout: Duration | None = None,
                 store: Literal["mapped", "pool", "plain"] = "mapped",
                 pool_segments: int | None = None, segment_nodes: int | None = None,
                 evict: bool = False, log: Path | None = None,
                 durability: Durability | None = None, manual_checkpoints: bool = False) -> None:
        """Attaches to the index `name`. A path object, or a name with a slash, is a file.

        `create` makes the index if it is missing, and with `exclusive` fails if it is not.
        `node_bits`, `max_size`, `mode`, `max_threads` and `evict` count only then. `timeout` is how
        many seconds a call waits for a living process that is in its way. `log` is the directory
        of a log, from which an index that has gone comes back. <shmtree/shmtree.h> describes
        every option and its default.
        """
        if exclusive and not create:
            raise ValueError("exclusive=True needs create=True")
        flags = (_structs.OPEN_READ_ONLY if read_only else 0) | (_structs.LATCHED if latched else 0)
        flags |= _structs.MANUAL_CHECKPOINTS if manual_checkpoints else 0
        options = _structs.pack_options(
            flags, store, timeout, durability, node_bits=node_bits, max_size=max_size, mode=mode,
            max_threads=max_threads, pool_segments=pool_segments, segment_nodes=segment_nodes)
        self.__setstate__((index_name(name), options))
        # These are not pickled, so that a copy neither creates the index nor brings it back.
        self._attach((_structs.CREATE if create else 0) | (_structs.EXCLUSIVE if exclusive else 0)
                     | (_structs.EVICT if evict else 0), _structs.log_directory(log, durability))

    def __getstate__(self) -> tuple[str, bytes]:
        super()._attach()  # Refuses if it is closed.
        return self._name, self._options

    def __setstate__(self, state: tuple[str, bytes]) -> None:
        # It attaches on first use: an error during unpickling would hang a multiprocessing pool.
        self._name, self._options = state
        self._reset(self._coded, self._options)

    def _attach(self, flags: int = 0, log: bytes = b"") -> None:
        super()._attach()
        self._open(c_string(self._name), _structs.with_flags(self._options, flags), log)

    # Values.

    def dumps(self, value: V) -> Data:
        """What to store for a value."""
        raise NotImplementedError(f"{type(self).__name__} must define dumps and loads")

    def loads(self, stored: bytes) -> V:
        """The value that dumps has made these bytes of."""
        raise NotImplementedError(f"{type(self).__name__} must define dumps and loads")

    def _encode(self, value: V) -> Data:
        return self.dumps(value)

    def _decode(self, key: bytes, stored: bytes) -> V:
        try:
            return self.loads(stored)
        except Exception as error:
            raise DecodeError(f"{type(self).__name__} cannot read the value of {key!r} ({error}); "
                              "shmtree.Index reads any value, as bytes", key, stored) from error

    # Several keys at once.

    def transact(self, function: Callable[Concatenate[Transaction[V], _P], _R], /,
                 *arguments: _P.args, **keywords: _P.kwargs) -> _R:
        """Calls function(transaction, ...) and commits, again and again until there is no conflict.

        A result or an exception that comes out is from reads of one instant, but the runs before
        it may have read anything, so the function should have no other effect. An exception
        commits nothing. Raises TimedOutError if conflicts outlast the handle's timeout.
        """
        return self._transact(Transaction,
                              lambda own: run_to_its_end(function, own, arguments, keywords))

    def transaction(self) -> Transaction[V]:
        """Begins a transaction. `with` commits it, and raises ConflictError rather than retry."""
        return self._begin(Transaction)

    def view(self) -> View[V]:
        """The index as it is now. Needs a handle that may write."""
        return self._view(View)

    def set_view_limit(self, size: int) -> None:
        """The bytes that all views may keep, past which the oldest expires. 0: no limit."""
        self._set_view_limit(size)

    # As a cache.

    def memoize(self, ttl: Duration | None = None, *, key: Callable[..., object] | None = None,
                name: str | None = None) -> Callable[[Callable[_P, _R]], Memoized[_P, _R]]:
        """Decorates a function, plain or async, so that all processes share its results for `ttl`.

        The results are values of this index. They are filed under the function's `name` and its
        arguments, or what `key` returns for those.
        """
        from ._memoize import decorator  # What it imports would slow every program's start.
        return decorator(self, ttl, key, name)

    def set_eviction(self, evict: bool) -> None:
        """Whether the index drops the keys used least lately, rather than be full."""
        self._set_eviction(evict)

    # The log.

    def add_log(self, directory: Path, durability: Durability = "write") -> None:
        """Gives the index a log while others go on, or changes the durability of the one there."""
        self._add_log(c_string(directory),
                      _structs.choice("durability", durability, _structs.DURABILITIES))

    def checkpoint(self) -> None:
        """Writes the whole index beside its log, and removes the older part of the log."""
        self._checkpoint()

    def log_status(self) -> dict[str, int | str] | None:
        """The fields of shmtree_log_report, or None if the index has no log."""
        packed = self._log_status()
        return None if packed is None else _structs.unpack_log_status(packed)

    # The index as a whole.

    @property
    def removed(self) -> bool:
        """Whether the name no longer leads to this index. The handle keeps working either way."""
        return self._removed()

    def stat(self) -> dict[str, int]:
        """The fields of shmtree_statistics. Visits every node."""
        return _structs.unpack_statistics(self._stat())

    def sync(self) -> None:
        """Makes an index that has a log, or is in a file, durable as it stands."""
        self._sync()

    def snapshot(self, file: Path) -> int:
        """Writes the entries of one instant to `file`, and returns how many there were."""
        return self._snapshot(c_string(file))

    def upgrade(self) -> None:
        """Takes an index of release 1.0.0 to the present format, as its first commit would."""
        self._upgrade()


class Index(BaseIndex[bytes]):
    """A handle on an index: a dict of bytes, sorted by key, that every attached process sees.

    Where bytes go in, a str stands for its UTF-8. Every method on one key is atomic, pop and
    setdefault included; `index[key] += value` is two calls and is not. Threads may share a handle,
    it keeps working in a forked child, and it is pickled as its name and options.
    """

    _coded = False

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        follow_overrides(cls, Index)
