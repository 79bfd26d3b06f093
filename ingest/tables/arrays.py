"""Between Arrow arrays and numpy or Python, by their buffers.

pyarrow's own conversions (`array`, `scalar`, `to_numpy`, a Python value given to a kernel) import pandas where it is
installed, which costs more than reading a day's log.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

Texts: TypeAlias = Any  # A pyarrow.StringArray without nulls.


def texts_of(strings: Sequence[str]) -> Texts:
    encoded = [string.encode(errors="replace") for string in strings]
    return _texts(np.fromiter(map(len, encoded), np.int32, len(encoded)), b"".join(encoded))


def texts_of_rows(characters: NDArray[np.uint8]) -> Texts:
    """One text for each row of a matrix of ASCII codes."""
    return _texts(np.full(len(characters), characters.shape[1], np.int32), np.ascontiguousarray(characters))


def _texts(lengths: NDArray[np.int32], data: Any) -> Texts:
    offsets = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=offsets[1:])
    return pa.Array.from_buffers(pa.string(), len(lengths), [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def to_arrow(numbers: NDArray[Any], kind: Any = None) -> Any:
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(kind or pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def to_numpy(array: Any, dtype: DTypeLike) -> NDArray[Any]:
    """A view of a fixed-width array without nulls."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _offsets(texts: Texts) -> NDArray[np.int32]:
    return np.frombuffer(texts.buffers()[1], np.int32, texts.offset + len(texts) + 1)[texts.offset :]


def filled(texts: Texts) -> NDArray[np.bool_]:
    return np.diff(_offsets(texts)) > 0


def joined_bytes(texts: Texts) -> bytes:
    """Every text, end to end."""
    offsets = _offsets(texts)
    return bytes(texts.buffers()[2][offsets[0] : offsets[-1]]) if offsets[-1] > offsets[0] else b""


def pick(texts: Texts, mask: NDArray[np.bool_]) -> Texts:
    return texts if mask.all() else texts.take(to_arrow(np.flatnonzero(mask)))


def distinct(texts: Texts) -> tuple[list[str], NDArray[np.int32]]:
    """The different texts in order of appearance, and each row's index among them."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), to_numpy(encoded.indices, np.int32)


def to_mask(booleans: Any) -> NDArray[np.bool_]:
    return to_numpy(booleans.cast(pa.uint8()), np.bool_)


def cast(texts: Texts, kind: Any, dtype: DTypeLike) -> NDArray[Any] | None:
    """None unless Arrow can read every text as this kind."""
    try:
        texts[:4].cast(kind)  # Arrow builds a message for every failure, which is slow when all fail.
        return to_numpy(texts.cast(kind), dtype)
    except pa.ArrowInvalid:
        return None


def combinations(columns: Sequence[Texts], count: int) -> tuple[list[tuple[str, ...]], NDArray[np.int32]]:
    """`distinct` for rows of several columns, or of none."""
    found: list[tuple[str, ...]] = [()]
    index = np.zeros(count, np.int32)
    for column in columns:
        texts, position = distinct(column)
        if len(found) == 1:
            found = [(*found[0], text) for text in texts]
            index = position
        else:
            pairs, inverse = np.unique(index.astype(np.int64) * len(texts) + position, return_inverse=True)
            found = [(*found[pair // len(texts)], texts[pair % len(texts)]) for pair in pairs.tolist()]
            index = inverse.astype(np.int32)
    return found, index
