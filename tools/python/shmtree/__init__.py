"""An ordered key-value index that processes share, as a sorted dict of bytes.

    with shmtree.Index("orders", create=True) as orders:
        orders["order/17"] = "shipped"
        for key, value in orders.scan(prefix="order/"):
            ...
"""

from ._arguments import KEEP_TTL, Data, Duration, Ttl
from ._codecs import JsonIndex, PickleIndex, StrIndex
from ._errors import (
    AlreadyExistsError, BadNameError, BusyError, ConflictError, CorruptError, DecodeError,
    EmptyKeyError, Error, ErrorCode, FullError, InvalidArgumentError, KeyTooLongError,
    LogFailedError, NeedsRecoveryError, NoAddressSpaceError, NoSpaceError, NoSuchIndexError,
    NotANumberError, NotAnIndexError, NotDurableError, NumberOverflowError, PermissionDeniedError,
    PoolTooSmallError, ReadOnlyError, StoreMismatchError, SystemFailureError, TimedOutError,
    TooManyThreadsError, TransactionTooLargeError, UncleanError, UnsupportedFormatError,
    ValueTooLargeError, ViewExpiredError,
)
from ._index import BaseIndex, Index
from ._keys import decode_key, decode_row_id, encode_key, encode_row_id
from ._names import list_indexes, remove, remove_log, restore, version
from ._transactions import Transaction, View, transact

__version__ = version()

__all__ = [
    "BaseIndex", "Data", "Duration", "Index", "JsonIndex", "KEEP_TTL", "PickleIndex", "StrIndex",
    "Transaction", "Ttl", "View", "decode_key", "decode_row_id", "encode_key", "encode_row_id",
    "list_indexes", "remove", "remove_log", "restore", "transact", "version",

    "AlreadyExistsError", "BadNameError", "BusyError", "ConflictError", "CorruptError",
    "DecodeError", "EmptyKeyError", "Error", "ErrorCode", "FullError", "InvalidArgumentError",
    "KeyTooLongError", "LogFailedError", "NeedsRecoveryError", "NoAddressSpaceError",
    "NoSpaceError", "NoSuchIndexError", "NotANumberError", "NotAnIndexError", "NotDurableError",
    "NumberOverflowError", "PermissionDeniedError", "PoolTooSmallError", "ReadOnlyError",
    "StoreMismatchError", "SystemFailureError", "TimedOutError", "TooManyThreadsError",
    "TransactionTooLargeError", "UncleanError", "UnsupportedFormatError", "ValueTooLargeError",
    "ViewExpiredError",
]
