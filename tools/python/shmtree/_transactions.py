"""Transactions and views: handles that start from an index, and answer the same calls."""

import functools
import types
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, NoReturn, ParamSpec, TypeVar

from ._arguments import Path, c_string
from ._entries import Entries, V
from ._errors import ConflictError, NotDurableError

if TYPE_CHECKING:
    from ._index import BaseIndex

_P = ParamSpec("_P")
_R = TypeVar("_R")
_DEFERRED = {types.CoroutineType, types.GeneratorType, types.AsyncGeneratorType}


class _Child(Entries[V]):
    def __init__(self, index: "BaseIndex[V]") -> None:
        self._name, self._coded = index._name, index._coded
        self._encode, self._decode = index._encode, index._decode

    def _attach(self) -> NoReturn:
        kind = type(self).__name__.lower()
        raise ValueError(f"this {kind} of the index {self._name!r} is closed; "
                         f"the index's {kind}() opens another")

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} cannot be pickled or copied; pass its index")


class Transaction(_Child[V]):
    """Reads and writes that take effect together or not at all, as if at one instant.

    It sees its own writes, and until it commits it holds nothing. Only a commit shows that its
    reads were of one instant. It is for one thread at a time.
    """

    def commit(self) -> None:
        """Ends the transaction, unless it raises other than ConflictError or NotDurableError."""
        try:
            self._commit()
        except (ConflictError, NotDurableError):
            self.close()
            raise
        self.close()

    def abort(self) -> None:
        """Ends the transaction, and drops its writes."""
        self.close()

    def __exit__(self, *exception: Any) -> None:
        try:
            if exception[0] is None and not self.closed:
                self.commit()
        finally:
            self.close()

    def transact(self, function: "Callable[Concatenate[Transaction[V], _P], _R]", /,
                 *arguments: _P.args, **keywords: _P.kwargs) -> _R:
        """Calls function(self, ...) as a part of this transaction."""
        return function(self, *arguments, **keywords)


class View(_Child[V]):
    """The index as it was when this was opened, for as long as it or a scan of it is open.

    It holds up no writer. If the index needs its room, its reads raise ViewExpiredError.
    """

    def snapshot(self, file: Path) -> int:
        """Writes the view's entries to `file`, and returns how many there were."""
        return self._snapshot(c_string(file))


def run_to_its_end(function: Callable[..., _R], transaction: Transaction[Any],
                   arguments: tuple[Any, ...], keywords: dict[str, Any]) -> _R:
    """Refuses a function whose body would run only once the transaction had ended."""
    result = function(transaction, *arguments, **keywords)
    if type(result) in _DEFERRED:
        _refuse_deferred(result, transaction)
    return result


def _refuse_deferred(result: Any, transaction: Transaction[Any]) -> None:
    if isinstance(result, types.GeneratorType):
        variables = result.gi_frame.f_locals.values() if result.gi_frame else []
        if any(one is transaction for value in variables
               for one in (value if type(value) is tuple else [value])):
            raise TypeError("transact cannot run a generator, which would use the transaction "
                            "after its end; return a list")
        return
    if isinstance(result, types.CoroutineType):
        result.close()  # Or Python would warn that it was never awaited.
    raise TypeError("transact cannot run an async def; await before or after a plain function, "
                    "or inside `with index.transaction()`, which raises ConflictError")


def transact(function: Callable[Concatenate[Transaction[V], _P], _R],
             ) -> "Callable[Concatenate[BaseIndex[V] | Transaction[V], _P], _R]":
    """Decorates a function whose first parameter is a transaction. Given an index in its place,
    it then runs as Index.transact runs it. Given a transaction, it is a part of that one."""
    @functools.wraps(function)
    def run(handle: Any, /, *arguments: Any, **keywords: Any) -> Any:
        return handle.transact(function, *arguments, **keywords)
    return run
