"""Columns through Arrow's C data interface, as NumPy arrays. The binding decodes them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core

NUMBERS = dict(zip("bcCsSiIlLefg", "? i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8".split(), strict=True))
UNITS = {"D": "D", "s": "s", "m": "ms", "u": "us", "n": "ns"}
Mask = NDArray[np.bool_] | None


class Strings(NamedTuple):
    data: NDArray[np.uint8]
    offsets: NDArray[Any]


class Batch(NamedTuple):
    """The values that are not null. If any row is null, `present` marks the others."""

    values: NDArray[Any] | Strings
    present: Mask
    extension: str


def decimals(code: str, data: NDArray[np.uint8]) -> NDArray[Any]:
    _, scale, bits, *_ = *map(int, code[2:].split(",")), 128
    words = data.view("i4" if bits == 32 else "i8").reshape(-1, max(bits // 64, 1))
    if scale == 0 and (words[:, 1:] == words[:, :1] >> 63).all():
        return words[:, 0]
    last_digit = Fraction(10) ** -scale
    return np.array(
        [int.from_bytes(row, "little", signed=True) * last_digit for row in words], object
    )


def typed(code: str, data: NDArray[np.uint8]) -> NDArray[Any]:
    if code in NUMBERS:
        return data.view(NUMBERS[code])
    if code.startswith("d:"):
        return decimals(code, data)
    # A timestamp counts from 1970 in UTC, whatever zone follows its unit.
    ticks = data.view("i4" if code in ("tdD", "tts", "ttm") else "i8").astype("i8", copy=False)
    return ticks.view(f"{'M' if code[1] in 'ds' else 'm'}8[{UNITS[code[2]]}]")


def batch_of(column: _core.ArrowColumn) -> Batch:
    present = None if column.present is None else column.present.view(np.bool_)
    if column.offsets is None:
        return Batch(typed(column.format, column.data), present, column.extension)
    offsets = np.require(typed(column.format, column.offsets), requirements="A")
    return Batch(Strings(column.data, offsets), present, column.extension)


def batches(source: Any, in_parts: bool) -> Iterator[Batch]:
    if hasattr(source, "__arrow_c_array__"):
        yield batch_of(_core.arrow_array(*source.__arrow_c_array__()))
        return
    stream = _core.ArrowStream(source.__arrow_c_stream__())
    while decoded := stream.next(in_parts):
        yield batch_of(decoded)
