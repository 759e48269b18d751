"""An ordered key-value index that processes share, as a sorted dict of bytes.

    with shmtree.Index("orders", create=True) as orders:
        orders["order/17"] = "shipped"
        for key, value in orders.scan(prefix="order/"):
            ...
"""

from ._arguments import Data
from ._errors import Error, ErrorCode
from ._index import Index
from ._keys import decode_key, decode_row_id, encode_key, encode_row_id
from ._names import list_indexes, remove, restore, version

__all__ = [
    "Data",
    "Error",
    "ErrorCode",
    "Index",
    "decode_key",
    "decode_row_id",
    "encode_key",
    "encode_row_id",
    "list_indexes",
    "remove",
    "restore",
    "version",
]
