"""How shmtree reports failure. A missing key or an unmet condition is an answer, not an error."""

import enum


class ErrorCode(enum.IntEnum):
    """The errors of <shmtree/shmtree.h>, under the same numbers."""

    INVALID_ARGUMENT = 10
    EMPTY_KEY = 11
    KEY_TOO_LONG = 12
    VALUE_TOO_LARGE = 13
    BAD_NAME = 14
    NO_SUCH_INDEX = 15
    ALREADY_EXISTS = 16
    PERMISSION_DENIED = 17
    NOT_AN_INDEX = 18
    UNSUPPORTED_FORMAT = 19
    FULL = 20
    NO_SPACE = 21
    NO_ADDRESS_SPACE = 22
    TOO_MANY_THREADS = 23
    TIMEOUT = 24
    READ_ONLY = 25
    NEEDS_RECOVERY = 26
    UNCLEAN = 27
    CORRUPT = 28
    NOT_A_NUMBER = 29
    OVERFLOW = 30
    POOL_TOO_SMALL = 31
    STORE_MISMATCH = 32
    BUSY = 33
    SYSTEM = 34
    CONFLICT = 35
    VIEW_EXPIRED = 36
    TRANSACTION_TOO_LARGE = 37

    @classmethod
    def _missing_(cls, value: object) -> "ErrorCode | None":
        """A newer library may know more errors than this module."""
        return cls.SYSTEM if isinstance(value, int) and value > max(cls) else None


class Error(Exception):
    """Its message names the cause, and the limit or the remedy.

    The call has changed no key, except that put_many and erase_range may have done a first part.
    """

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(code, message)  # With both, it can be pickled out of a worker.
        self.code = code

    def __str__(self) -> str:
        return str(self.args[1])
