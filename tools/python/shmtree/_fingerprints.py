"""Text that is the same in every process for the same value or function, and differs for any other.

It is made neither by hash() or pickle, which differ between processes, nor by any object's repr(),
which may hold an address or leave something out.
"""

import contextlib
import dataclasses
import datetime
import decimal
import enum
import functools
import os
import pathlib
import struct
import sys
import types
import uuid
import zoneinfo
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

_MISSING = object()
_first_owners: dict[str, object] = {}


class Unidentifiable(Exception):
    """Its message says what cannot be told for certain from others like it."""


# Where things are defined.

@functools.cache
def _real_path(file: str) -> str:
    return os.path.realpath(file)


def _file(module: Mapping[str, Any]) -> str | None:
    # A script loses its __file__ at its last line, though its threads go on.
    file = module.get("__file__") or getattr(module.get("__loader__"), "path", None)
    return _real_path(file) if isinstance(file, str) and not file.startswith("<") else None


def _home(module: Mapping[str, Any]) -> str:
    """Two programs may each have a module of one name, and every script is __main__."""
    if file := _file(module):
        return file
    if getattr(module.get("__spec__"), "origin", None) in ("built-in", "frozen"):
        return str(module["__name__"])
    if module.get("__name__") == "__main__" and "-c" in sys.orig_argv[:-1]:
        return sys.orig_argv[sys.orig_argv.index("-c") + 1]
    raise Unidentifiable("it is not defined in a file")


def _module_of(thing: Any) -> Mapping[str, Any]:
    module = sys.modules.get(getattr(thing, "__module__", ""))
    return getattr(module, "__dict__", None) or getattr(thing, "__globals__", {})


def _named(thing: Any) -> object:
    """What the name of a class or a function leads to."""
    first, *rest = thing.__qualname__.split(".")
    found = _module_of(thing).get(first, _MISSING)
    for name in rest:
        found = getattr(found, name, _MISSING)
    return found


def _claim(fingerprint: str, thing: object) -> bool:
    """False if another class or function of this process has had it, as after a redefinition."""
    return _first_owners.setdefault(fingerprint, thing) is thing


# Values.

def _class(kind: type) -> str:
    if kind in _BY_TYPE:
        return f"class {kind.__name__}"
    if _named(kind) is kind:
        name = ascii((_home(_module_of(kind)), kind.__qualname__))
        if _claim(name, kind):
            return name
    raise Unidentifiable(f"other classes may have the name {kind.__qualname__}")


def _time(value: datetime.datetime | datetime.time) -> str:
    zone = value.tzinfo
    if (isinstance(zone, datetime.timezone | None)
            or (isinstance(zone, zoneinfo.ZoneInfo) and zone.key is not None)):
        return ascii(value)
    raise Unidentifiable(f"it has a time zone of type {type(zone).__name__}")


def _in_order(values: Iterable[object]) -> str:
    return ",".join(map(of_value, values))


def _in_no_order(values: Iterable[object]) -> str:
    return ",".join(sorted(map(of_value, values)))


_BY_TYPE: dict[type, Callable[[Any], str]] = {
    **dict.fromkeys([types.NoneType, types.EllipsisType, bool, str, bytes, datetime.date,
                     datetime.timedelta, decimal.Decimal, uuid.UUID, type(pathlib.Path()),
                     type(pathlib.PurePath())], ascii),
    int: hex,  # Python refuses to write a very long one in decimal.
    float: lambda value: struct.pack(">d", value).hex(),  # repr() drops the sign of a NaN.
    complex: lambda value: _in_order([value.real, value.imag]),
    slice: lambda value: _in_order([value.start, value.stop, value.step]),
    datetime.datetime: _time, datetime.time: _time,
    tuple: _in_order, list: _in_order, dict: lambda value: _in_order(value.items()),
    set: _in_no_order, frozenset: _in_no_order,
}


def _record(value: Any) -> Iterator[object]:
    """All of a dataclass or a named tuple, since it may hold more than its fields."""
    yield getattr(value, "__dict__", None)
    if isinstance(value, tuple):
        yield tuple.__getitem__(value, slice(None))
    else:
        yield [(field.name, getattr(value, field.name))
               for field in dataclasses.fields(value) if hasattr(value, field.name)]
    for base in type(value).__mro__:
        if base in (object, tuple):
            continue
        for name, member in vars(base).items():
            if isinstance(member, types.MemberDescriptorType) and hasattr(value, name):
                yield name, getattr(value, name)
            elif name == "__new__" and isinstance(member, types.BuiltinFunctionType):
                raise Unidentifiable(f"its class is derived from {base.__name__}")


def of_value(value: Any) -> str:
    kind = type(value)
    if (spell := _BY_TYPE.get(kind)) is not None:
        return f"{kind.__name__}({spell(value)})"
    if issubclass(kind, type):
        return _class(value)
    if issubclass(kind, enum.Enum):
        return f"{_class(kind)}({_in_order([value.name, value.value])})"
    if dataclasses.is_dataclass(kind) or (issubclass(kind, tuple) and hasattr(kind, "_fields")):
        return f"{_class(kind)}({_in_order(_record(value))})"
    raise Unidentifiable(f"it is or has a {kind.__name__}")


# Functions.

def of_code(code: types.CodeType) -> str:
    """Without its line numbers."""
    constants = [of_code(value) if isinstance(value, types.CodeType) else of_value(value)
                 for value in code.co_consts]
    return ascii((code.co_code, getattr(code, "co_exceptiontable", b""), constants, code.co_names,
                  code.co_varnames, code.co_argcount, code.co_posonlyargcount,
                  code.co_kwonlyargcount, code.co_flags))


def _captured(function: types.FunctionType) -> Iterator[object]:
    yield from function.__defaults__ or ()
    yield from (function.__kwdefaults__ or {}).values()
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # The variable has no value yet.
            yield _MISSING


class _Description:
    """Of a function: its code and what it has captured, and likewise for each function among that.
    The wrappers that a decorator makes differ in nothing else."""

    def __init__(self, function: object) -> None:
        self._seen: dict[int, int] = {}
        self.is_whole = True
        self.text = self._describe(function)

    def _describe(self, part: Any) -> str:
        if id(part) in self._seen:
            return str(self._seen[id(part)])
        if issubclass(type(part), types.FunctionType):  # isinstance would wake a lazy proxy.
            self._seen[id(part)] = len(self._seen)
            parts = map(self._describe, [*_captured(part), *vars(part).values()])
            return ascii((_file(part.__globals__), of_code(part.__code__), *parts))
        with contextlib.suppress(Unidentifiable, RecursionError):
            text = of_value(part)
            self.is_whole &= type(part).__hash__ is not None  # Or it may yet change.
            return text
        self._seen[id(part)] = len(self._seen)
        self.is_whole = False
        wrapped = getattr(part, "__dict__", {}).get("__wrapped__")
        return f"{type(part).__qualname__}({self._describe(wrapped)})"


def of_function(function: Any) -> str:
    if ("<" in getattr(function, "__qualname__", "<")
            or not isinstance(getattr(function, "__self__", None), types.ModuleType | None)):
        raise Unidentifiable("other functions may have its name")
    description, named = _Description(function), _named(function)
    text = ascii((_home(_module_of(function)), function.__qualname__, description.text))
    # A name that leads nowhere yet is that of a function which is being defined just now.
    owns_name = named is function or named is _MISSING
    if description.is_whole or (owns_name and _claim(text, function)):
        return text
    raise Unidentifiable("another function has its name")


def name_of(function: Any) -> str:
    """A script is __main__, and is __mp_main__ in the workers that it spawns."""
    module = function.__module__
    if module in ("__main__", "__mp_main__"):
        module = _file(_module_of(function)) or "__main__"
    return f"{module}.{function.__qualname__}"
