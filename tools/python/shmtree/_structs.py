"""The structs of <shmtree/shmtree.h> that pass between this package and the extension as bytes."""

import math
import struct
from typing import Literal, TypeAlias

from ._arguments import Duration, Path, bounded, c_string, to_seconds

CREATE, EXCLUSIVE, OPEN_READ_ONLY, LATCHED, NO_WAIT = 0x100, 0x200, 0x400, 0x800, 0x1000
EVICT, MANUAL_CHECKPOINTS = 0x2000, 0x4000
STORES = ("mapped", "pool", "plain")
DURABILITIES = ("write", "sync")
Durability: TypeAlias = Literal["write", "sync"]

# The fields of shmtree_options, with their codes for `struct`. A pickled Index holds these. The
# extension sets the pointer.
OPTIONS = {
    "struct_size": "I", "flags": "I", "max_size": "Q", "node_bits": "I", "mode": "I",
    "max_threads": "I", "timeout_ms": "I", "store": "I", "pool_segments": "I",
    "segment_nodes": "I", "reserved": "I", "log": "P", "durability": "Q",
}

STATISTICS = (
    "keys", "height", "node_size", "max_key_size", "nodes_used", "nodes_free", "empty_nodes",
    "overflow_nodes", "committed_bytes", "max_bytes", "gets", "puts", "erases", "scans",
    "latch_waits", "splits", "consolidations", "recoveries", "unclosed", "sync_failed",
    "commits", "conflicts", "views", "view_bytes", "hits", "misses", "expirations", "evictions",
    "expired_keys", "log_bytes", "log_pending_bytes", "log_failed", "checkpoint_bytes",
    "checkpoint_time_ms",
)

LOG_STATUS = ("checkpoint_process_id", "checkpoint_age_ms", "checkpoint_failure_time_ms",
              "checkpoint_failure", "failure")


def choice(name: str, chosen: str, choices: tuple[str, ...]) -> int:
    if chosen not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {chosen!r}")
    return choices.index(chosen)


def log_directory(log: Path | None, durability: str | None) -> bytes:
    """Empty for none."""
    if log is None and durability is not None:
        raise ValueError("durability needs log=, the directory of the log")
    if log == "":
        raise ValueError("log must be a directory or None, not ''")
    return b"" if log is None else c_string(log)


def pack_options(flags: int = 0, store: str = "mapped", timeout: Duration | None = None,
                 durability: str | None = None, **numbers: int | None) -> bytes:
    """`numbers` are fields of shmtree_options; None leaves one at its default."""
    timeout = None if timeout is None else to_seconds("timeout", timeout)
    if timeout == 0:
        flags |= NO_WAIT
    elif timeout is not None:
        if not timeout > 0:
            raise ValueError(f"timeout must be None or at least 0 seconds, not {timeout}")
        numbers["timeout_ms"] = None if math.isinf(timeout) else math.ceil(timeout * 1000)
    layout = struct.Struct("".join(OPTIONS.values()))
    fields = {"struct_size": layout.size, "flags": flags, "store": choice("store", store, STORES)}
    if durability is not None:
        fields["durability"] = choice("durability", durability, DURABILITIES)
    for name, number in numbers.items():
        if number is not None:
            fields[name] = bounded(name, number, 1, 256**struct.calcsize(OPTIONS[name]) - 1)
    return layout.pack(*(fields.get(name, 0) for name in OPTIONS))


def with_flags(options: bytes, more: int) -> bytes:
    head = struct.Struct("II")
    size, flags = head.unpack_from(options)
    return head.pack(size, flags | more) + options[head.size:]


def unpack_log_status(packed: bytes) -> dict[str, int | str]:
    fields = struct.unpack("3Q1024s1024s", packed)
    texts = tuple(text.rstrip(b"\0").decode(errors="replace") for text in fields[3:])
    return dict(zip(LOG_STATUS, fields[:3] + texts))


def unpack_statistics(packed: bytes) -> dict[str, int]:
    return dict(zip(STATISTICS, memoryview(packed).cast("Q")))
