"""The codec of each column in a Parquet file, read from its footer.

pyarrow's own accessor for this aborts the whole process on some damaged footers.
"""

import io
from collections.abc import Iterator

#: Thrift fields: FileMetaData.row_groups, RowGroup.columns, ColumnChunk.meta_data, and its codec.
_CODEC = (4, 1, 3, 4)
_FIXED_BYTES = {1: 0, 2: 0, 3: 1, 7: 8}  # of true, false, a byte and a double
_INTEGERS, _BINARY, _LIST, _STRUCT = (4, 5, 6), 8, 9, 12


def codecs_in(content: bytes) -> list[int]:
    """0 stands for no compression. A footer that cannot be followed raises ValueError."""
    size = int.from_bytes(content[-8:-4], "little")
    try:
        return list(_walk(io.BytesIO(content[-8 - size : -8]), _STRUCT, ()))
    except (IndexError, OverflowError, RecursionError) as error:
        raise ValueError("the footer is cut short") from error


def _walk(stream: io.BytesIO, kind: int, path: tuple[int, ...]) -> Iterator[int]:
    """Pass over one value of Thrift's compact protocol."""
    if kind in _FIXED_BYTES:
        stream.read(_FIXED_BYTES[kind])
    elif kind in _INTEGERS:
        value = _varint(stream)
        if path == _CODEC:
            yield value // 2
    elif kind == _BINARY:
        stream.read(_varint(stream))
    elif kind == _LIST:
        count, kind = divmod(stream.read(1)[0], 16)
        for _ in range(_varint(stream) if count == 15 else count):
            if kind in _FIXED_BYTES:
                raise ValueError("a saved model has no such list")
            yield from _walk(stream, kind, path)
    elif kind == _STRUCT:
        field = 0
        while head := stream.read(1)[0]:
            step, kind = divmod(head, 16)
            field = field + step if step else _varint(stream) // 2
            yield from _walk(stream, kind, (*path, field))
    else:
        raise ValueError("a saved model has no such field")


def _varint(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        value |= (byte & 127) << shift
        if byte < 128:
            return value
    raise ValueError("a number is too long")
