"""Columns through Arrow's C data interface, as NumPy arrays. The binding decodes them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._objects import is_arrow

NUMBERS = dict(zip("bcCsSiIlLefg", "? i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8".split(), strict=True))
UNITS = {"D": "D", "s": "s", "m": "ms", "u": "us", "n": "ns"}
# Arrow has no 128-bit integers, so Polars exports its own under these formats.
POLARS_INT128, POLARS_UINT128 = "_pli128", "_plu128"
NARROW_FLOATS = {"halffloat": np.float16, "float": np.float32}
Mask = NDArray[np.bool_] | None


class Strings(NamedTuple):
    data: NDArray[np.uint8]
    offsets: NDArray[Any]


class Batch(NamedTuple):
    """The values that are not null. If any row is null, `present` marks the others."""

    values: NDArray[Any] | Strings
    present: Mask
    extension: str


def wide_integers(data: NDArray[np.uint8], bits: int, is_signed: bool = True) -> NDArray[Any]:
    """Decodes integers of 32 to 256 bits. The result has objects if any needs more than 64."""
    word = f"{'i' if is_signed else 'u'}{min(bits, 64) // 8}"
    words = data.view(word).reshape(-1, max(bits // 64, 1))
    if (words[:, 1:] == (words[:, :1] >> 63 if is_signed else 0)).all():
        return words[:, 0]
    return np.array([int.from_bytes(row, "little", signed=is_signed) for row in words], object)


def decimals(code: str, data: NDArray[np.uint8]) -> NDArray[Any]:
    _, scale, bits, *_ = *map(int, code[2:].split(",")), 128
    digits = wide_integers(data, bits)
    if scale == 0:
        return digits
    last_digit = Fraction(10) ** -scale
    return np.array([number * last_digit for number in digits.tolist()], object)


def typed(code: str, data: NDArray[np.uint8]) -> NDArray[Any]:
    if code in NUMBERS:
        return data.view(NUMBERS[code])
    if code.startswith("d:"):
        return decimals(code, data)
    if code in (POLARS_INT128, POLARS_UINT128):
        return wide_integers(data, 128, is_signed=code == POLARS_INT128)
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


def behind_pandas(column: Any) -> Any:
    """Returns the Arrow array in which pandas keeps a column or an index, or else the argument."""
    if getattr(getattr(column, "dtype", None), "storage", None) != "pyarrow":
        return column
    held = getattr(column, "array", column).__arrow_array__()
    return held if is_arrow(held) else column


def scalar_value(scalar: Any) -> Any:
    """Unwraps a scalar of pyarrow. Its `as_py` would lose exact times, and a float's width."""
    kind, inner = getattr(scalar, "type", None), getattr(scalar, "value", None)
    # The scalar of a dictionary or of a run-end encoding holds another one.
    if hasattr(inner, "as_py") and not hasattr(kind, "storage_type"):
        return scalar_value(inner)
    if inner is not None and (unit := getattr(kind, "unit", None)) is not None:
        return np.datetime64(inner, unit) if hasattr(kind, "tz") else np.timedelta64(inner, unit)
    value = scalar.as_py()
    return NARROW_FLOATS.get(str(kind), float)(value) if type(value) is float else value


def exact_times(column: Any) -> list[Any]:
    """Lists a column of times as Python's objects, but as NumPy's where those would be rounded."""
    items: list[Any] = column.to_pylist() if hasattr(column, "to_pylist") else column.to_list()
    rows = (row for row, item in enumerate(items) if item is not None)
    times = (time for batch in batches(column, in_parts=False) for time in np.asarray(batch.values))
    for row, time in zip(rows, times, strict=True):
        if time.dtype in ("M8[ns]", "m8[ns]") and time.astype(np.int64) % 1000:
            items[row] = time
    return items
