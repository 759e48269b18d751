"""Keeping a function's results in an index. Trouble with one is a miss, and fails no call."""

import functools
import hashlib
import inspect
import warnings
from collections.abc import Callable
from typing import Any

from . import _fingerprints
from ._arguments import Duration, to_bytes, to_seconds
from ._errors import Error, FullError
from ._fingerprints import Unidentifiable
from ._index import BaseIndex, CacheInfo
from ._keys import encode_key

_MISSING = object()


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=16).hexdigest()


def _normal_form(function: Any) -> Callable[..., object]:
    """Returns a function of a call's arguments, which evens out only what the callee cannot see:
    how its named parameters were passed. They are read from its code, since inspect.signature
    gives those of a function that it wraps, and evaluates annotations."""
    is_bound = inspect.ismethod(function)
    plain = function.__func__ if is_bound else function
    if not inspect.isfunction(plain):
        return lambda *arguments, **keywords: (arguments, {}, keywords)
    code = plain.__code__
    named = code.co_varnames[code.co_posonlyargcount:code.co_argcount + code.co_kwonlyargcount]
    by_place = dict(enumerate(code.co_varnames[code.co_posonlyargcount:code.co_argcount],
                              code.co_posonlyargcount - is_bound))

    def normalize(*arguments: Any, **keywords: Any) -> object:
        while len(arguments) in by_place and by_place[len(arguments)] in keywords:
            arguments += (keywords.pop(by_place[len(arguments)]),)
        return arguments, {name: keywords.pop(name) for name in named if name in keywords}, keywords

    return normalize


class Memo:
    """One function's part of an index."""

    def __init__(self, index: BaseIndex[Any], function: Callable[..., Any], ttl: Duration | None,
                 key: Callable[..., object] | None, name: str | None) -> None:
        if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
            raise TypeError("a generator cannot be memoized; return a list")
        fingerprint = ""
        if name is None:
            try:
                fingerprint = _fingerprints.of_function(function)
            except Unidentifiable as reason:
                raise TypeError(f"memoize cannot identify {function!r}, since {reason}; "
                                "give it a name=") from None
            fingerprint += _fingerprints.of_code(key.__code__) if inspect.isfunction(key) else ""
            name = _fingerprints.name_of(function)
        self._index, self._ttl, self._name = index, ttl, name
        self._identify = key or _normal_form(function)
        # Another codec would misread the results.
        self._salt = _digest(fingerprint + getattr(index.loads, "__qualname__", ""))
        self._prefix = encode_key("memoize", name.encode(errors="replace").decode())
        if len(self._prefix + encode_key(self._salt)) > index.max_key_size:
            self._prefix = encode_key("memoize", _digest(name))
        self._hits = self._misses = self._failures = 0
        self._warned_of: set[type] = set()

    def key(self, /, *arguments: Any, **keywords: Any) -> bytes:
        identity = self._identify(*arguments, **keywords)
        try:
            return self._prefix + encode_key(_digest(self._salt + _fingerprints.of_value(identity)))
        except (Unidentifiable, RecursionError) as error:
            reason = error if isinstance(error, Unidentifiable) else "it nests too deeply"
            raise TypeError(f"memoize cannot make a key of an argument, since {reason}; give it "
                            "key=, a function of the same arguments that returns what identifies "
                            "them") from None

    def find(self, key: bytes) -> Any:
        found = _MISSING
        try:
            found = self._index.get(key, _MISSING)
        except (Error, ValueError) as error:
            self._note_failure("read", error)
        if found is _MISSING:
            self._misses += 1
        else:
            self._hits += 1
        return found

    def keep(self, key: bytes, result: Any) -> Any:
        """Returns the result as a later call will: JSON turns a tuple into a list."""
        try:
            read_back = self._read_back(key, result)
        except Exception as error:
            self._note_failure("keep", error)
            return result
        try:
            self._index.put(key, result, ttl=self._ttl)
        except (Error, ValueError) as error:
            if isinstance(error, FullError) and not self._index._evicts():
                raise
            self._note_failure("keep", error)
        return read_back

    def clear(self) -> int:
        return self._index.erase_range(prefix=self._prefix)

    def info(self) -> CacheInfo:
        return CacheInfo(self._hits, self._misses, self._failures)

    def _read_back(self, key: bytes, result: Any) -> Any:
        index = self._index
        if index._coded:
            return index._decode(key, index._as_stored(result))
        if not isinstance(result, (str, bytes, bytearray, memoryview)):
            raise TypeError(f"an Index cannot keep a {type(result).__name__}; "
                            "memoize in a JsonIndex, or in a PickleIndex whose writers you trust")
        return to_bytes(result)

    def _note_failure(self, action: str, error: Exception) -> None:
        self._failures += 1
        if type(error) not in self._warned_of:
            self._warned_of.add(type(error))
            warnings.warn(f"memoize could not {action} a result of {self._name}: {error}",
                          RuntimeWarning, stacklevel=4)


def decorator(index: BaseIndex[Any], ttl: Duration | None, key: Callable[..., object] | None,
              name: str | None) -> Callable[[Any], Any]:
    if callable(ttl):
        raise TypeError("memoize needs parentheses: @index.memoize(ttl=60)")
    if ttl is not None and not to_seconds("ttl", ttl) > 0:
        raise ValueError(f"ttl must be above 0, or None for ever, not {ttl!r}")

    def decorate(function: Any) -> Any:
        memo = Memo(index, function, ttl, key, name)

        def call(*arguments: Any, **keywords: Any) -> Any:
            place = memo.key(*arguments, **keywords)
            if (found := memo.find(place)) is not _MISSING:
                return found
            return memo.keep(place, function(*arguments, **keywords))

        async def call_async(*arguments: Any, **keywords: Any) -> Any:
            place = memo.key(*arguments, **keywords)
            if (found := memo.find(place)) is not _MISSING:
                return found
            return memo.keep(place, await function(*arguments, **keywords))

        wrapper: Any = call_async if inspect.iscoroutinefunction(function) else call
        functools.update_wrapper(wrapper, function)
        wrapper.cache_key, wrapper.cache_clear, wrapper.cache_info = memo.key, memo.clear, memo.info
        return wrapper

    return decorate
