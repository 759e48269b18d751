"""Indexes whose values are not bytes. The choice is the handle's, not stored in the index."""

import json
import pickle
from typing import Any

from ._index import BaseIndex

# json.dumps makes an encoder for each call that has options.
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


class StrIndex(BaseIndex[str]):
    """An index of str values, stored as UTF-8."""

    def dumps(self, value: str) -> str:
        if not isinstance(value, str):
            raise TypeError(f"the values of a StrIndex are str, not {type(value).__name__}")
        return value

    def loads(self, stored: bytes) -> str:
        return stored.decode()


class JsonIndex(BaseIndex[Any]):
    """An index of values that are stored as compact JSON, which any language can read."""

    def dumps(self, value: Any) -> str:
        return _to_json(value)

    def loads(self, stored: bytes) -> Any:
        return json.loads(stored.decode())


class PickleIndex(BaseIndex[Any]):
    """An index of pickled values. Whoever may write to it can run code in whoever reads it."""

    def dumps(self, value: Any) -> bytes:
        return pickle.dumps(value, protocol=5)  # Fixed, so that every Python from 3.10 reads it.

    def loads(self, stored: bytes) -> Any:
        # add leaves decimal text, with which no pickle starts.
        return int(stored) if stored[:1] in b"+-0123456789" else pickle.loads(stored)
