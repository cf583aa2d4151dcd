"""Data frames as plain arrays: numbers as they are, text as codes into its distinct values.

Columns of text are stored end to end, in pools, since each array takes time to open and a table
may have thousands of columns. Formats 1 and 2 have no pools.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

_POOL_CELLS = 1_000_000


def encode_frame(frame: pd.DataFrame, put: Callable[[np.ndarray], int]) -> dict[str, Any]:
    """JSON for a frame with named columns of numbers, dates, text or categories."""
    columns: list[dict[str, Any]] = []
    texts = []
    for name, column in frame.items():
        if len(column) and column.dtype == "str":
            texts.append(column)
            columns.append({"name": name, "kind": "pooled"})
        else:
            columns.append({"name": name, **_encode_column(column, put)})
    step = 1 + _POOL_CELLS // max(len(frame), 1)
    pools = (pd.concat(texts[j : j + step], ignore_index=True) for j in range(0, len(texts), step))
    return {
        "index": put(frame.index.to_numpy(dtype=np.int64)),
        "columns": columns,
        "pools": [_encode_column(pool, put) for pool in pools],
    }


def decode_frame(data: dict[str, Any], take: Callable[[int], np.ndarray]) -> pd.DataFrame:
    labels = _vector(take(data["index"]), np.int64)
    rows = len(labels)
    index = pd.RangeIndex(rows) if np.array_equal(labels, np.arange(rows)) else pd.Index(labels)
    pooled = _cut([_decode_column(pool, take) for pool in data.get("pools", ())], rows)
    columns = {
        column["name"]: next(pooled, ())
        if column["kind"] == "pooled"
        else _decode_column(column, take)
        for column in data["columns"]
    }
    if any(len(column) != rows for column in columns.values()) or [*pooled]:
        raise ValueError("The columns differ in length.")
    return pd.DataFrame(columns, index=pd.RangeIndex(rows)).set_axis(index)


def _cut(pools: list[pd.Series], rows: int) -> Iterator[Any]:
    for pool in pools:
        yield from (pool.array[start : start + rows] for start in range(0, len(pool), rows))


def _encode_column(column: pd.Series, put: Callable[[np.ndarray], int]) -> dict[str, Any]:
    if column.dtype.kind in "biuf":
        return {"kind": "numbers", "values": put(column.to_numpy())}
    if column.dtype.kind == "M":
        return {"kind": "dates", "seconds": put(column.to_numpy("datetime64[s]").view(np.int64))}
    if isinstance(column.dtype, pd.CategoricalDtype):
        kind, codes, levels = "categories", column.cat.codes.to_numpy(), column.cat.categories
    else:
        kind = "objects" if column.dtype == object else "text"
        codes, levels = pd.factorize(column)
    words = levels.tolist()
    return {
        "kind": kind,
        "codes": put(codes.astype(np.int32)),
        "text": put(np.frombuffer("".join(words).encode(), dtype=np.uint8)),
        "lengths": put(np.array([len(word) for word in words], dtype=np.uint32)),
    }


def _decode_column(data: dict[str, Any], take: Callable[[int], np.ndarray]) -> pd.Series:
    if data["kind"] == "numbers":
        return pd.Series(take(data["values"]))
    if data["kind"] == "dates":
        return pd.Series(_vector(take(data["seconds"]), np.int64).view("datetime64[s]"))
    levels = _words(take(data["text"]), take(data["lengths"]))
    codes = _vector(take(data["codes"]), np.int32)
    if data["kind"] == "categories":
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels, dtype="str")))
    column = pd.Series(levels.take(pa.array(codes, mask=codes == -1)), dtype="str")
    return column.astype(object) if data["kind"] == "objects" else column


def _words(text: np.ndarray, lengths: np.ndarray) -> pa.Array:
    """The words of `text`, in UTF-8, that have these `lengths` in characters."""
    text, lengths = _vector(text, np.uint8), _vector(lengths, np.uint32)
    starts = np.flatnonzero(np.append(text >> 6 != 0b10, True))  # of each character, and the end
    offsets = starts[np.append(0, np.cumsum(lengths, dtype=np.int64))].astype(np.int64)
    words = pa.LargeStringArray.from_buffers(len(lengths), *map(pa.py_buffer, (offsets, text)))
    words.validate(full=True)
    return words


def _vector(array: np.ndarray, dtype: type) -> np.ndarray:
    if array.ndim != 1:
        raise ValueError("A column has more than one dimension.")
    return array.astype(dtype, casting="equiv", copy=False)
