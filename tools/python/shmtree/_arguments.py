"""Checks and converts the arguments that the extension does not take as they are."""

import datetime
import enum
import math
import operator
import os
import time
from typing import Final, TypeAlias

Data: TypeAlias = bytes | bytearray | memoryview | str
Path: TypeAlias = str | os.PathLike[str]
Duration: TypeAlias = float | datetime.timedelta


class KeepTtl(enum.Enum):
    """As the ttl of a write: the key expires when it would have. A new key does not."""

    KEEP_TTL = enum.auto()


KEEP_TTL: Final = KeepTtl.KEEP_TTL
Ttl: TypeAlias = Duration | KeepTtl | None


def to_bytes(data: Data) -> bytes:
    if isinstance(data, bytes):
        return data
    if isinstance(data, str):
        return data.encode()
    if isinstance(data, (bytearray, memoryview)):
        return bytes(data)
    raise TypeError(f"keys and values are bytes or str, not {type(data).__name__}; "
                    "shmtree.encode_key encodes numbers and tuples")


def bounded(name: str, number: int, least: int, greatest: int) -> int:
    number = operator.index(number)
    if not least <= number <= greatest:
        raise ValueError(f"{name} must be from {least} to {greatest}, not {number}")
    return number


def to_seconds(name: str, duration: Duration) -> float:
    if isinstance(duration, datetime.timedelta):
        return duration.total_seconds()
    if not hasattr(duration, "__float__"):
        raise TypeError(f"{name} must be seconds, a timedelta or None, "
                        f"not {type(duration).__name__}")
    if math.isnan(duration):
        raise ValueError(f"{name} must be a time, not nan")
    return float(duration)


def end_after(timeout: Duration | None) -> float:
    """By time.monotonic()."""
    return math.inf if timeout is None else time.monotonic() + to_seconds("timeout", timeout)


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
