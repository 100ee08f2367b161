"""Keys through Arrow's C data interface, which pyarrow, Polars and DuckDB share."""

import ctypes
from collections.abc import Iterator
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_int, c_int64, c_void_p
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import InputError

Release = CFUNCTYPE(None, c_void_p)


class Schema(ctypes.Structure):
    pass


class Column(ctypes.Structure):
    pass


Schema._fields_ = [
    *((name, c_char_p) for name in ("format", "name", "metadata")),
    *((name, c_int64) for name in ("flags", "n_children")),
    ("children", POINTER(POINTER(Schema))),
    ("dictionary", POINTER(Schema)),
    ("release", Release),
    ("private_data", c_void_p),
]
Column._fields_ = [
    *((name, c_int64) for name in ("length", "null_count", "offset", "n_buffers", "n_children")),
    ("buffers", POINTER(c_void_p)),
    ("children", POINTER(POINTER(Column))),
    ("dictionary", POINTER(Column)),
    ("release", Release),
    ("private_data", c_void_p),
]


class Stream(ctypes.Structure):
    _fields_ = [
        ("get_schema", CFUNCTYPE(c_int, c_void_p, c_void_p)),
        ("get_next", CFUNCTYPE(c_int, c_void_p, c_void_p)),
        ("get_last_error", CFUNCTYPE(c_char_p, c_void_p)),
        ("release", Release),
        ("private_data", c_void_p),
    ]


capsule_address = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
NUMBERS = dict(zip("cCsSiIlLfg", "i1 u1 i2 u2 i4 u4 i8 u8 f4 f8".split(), strict=True))
Mask = NDArray[np.bool_] | None


class Strings(NamedTuple):
    data: NDArray[np.uint8]
    offsets: NDArray[Any]


class Scattered(NamedTuple):
    """Strings that lie anywhere."""

    addresses: NDArray[np.int64]
    lengths: NDArray[np.int64]

    def gathered(self) -> Strings:
        offsets = np.concatenate([[0], np.cumsum(self.lengths)]).astype(np.int64)
        data = np.empty(offsets[-1], np.uint8)
        _core.gather_strings(self.addresses, offsets, data)
        return Strings(data, offsets)


Values = NDArray[Any] | Strings | Scattered


def buffer_of(column: Column, index: int, dtype: Any, first: int, count: int) -> NDArray[Any]:
    size = np.dtype(dtype).itemsize
    if count == 0:
        return np.empty(0, dtype)
    start = column.buffers[index] + first * size
    return np.frombuffer((ctypes.c_char * (count * size)).from_address(start), dtype)


def bits_of(column: Column, index: int, first: int, count: int) -> NDArray[np.bool_]:
    packed = buffer_of(column, index, np.uint8, first // 8, (first % 8 + count + 7) // 8)
    return np.unpackbits(packed, bitorder="little")[first % 8 :][:count].view(np.bool_)


def string_views(column: Column, first: int, count: int, valid: Mask) -> Scattered:
    """A view is a length, and then up to 12 bytes, or else a prefix, a buffer and an offset."""
    views = buffer_of(column, 1, np.int32, 4 * first, 4 * count).reshape(count, 4)
    lengths = views[:, 0].astype(np.int64) * (1 if valid is None else valid)
    addresses = column.buffers[1] + 16 * np.arange(first, first + count) + 4
    starts = np.array([address or 0 for address in column.buffers[2 : column.n_buffers]], np.int64)
    long = lengths > 12
    addresses[long] = starts[views[long, 2]] + views[long, 3]
    return Scattered(addresses, lengths)


def picked(values: Values, which: NDArray[Any]) -> Values:
    if isinstance(values, Strings):
        offsets = values.offsets.astype(np.int64)
        values = Scattered(values.data.ctypes.data + offsets[:-1], np.diff(offsets))
    if isinstance(values, Scattered):
        return Scattered(values.addresses[which], values.lengths[which])
    return np.asarray(values[which])


def both(a: Mask, b: Mask) -> Mask:
    return b if a is None else a if b is None else a & b


def values_of(schema: Schema, column: Column, skipped: int, count: int) -> tuple[Values, Mask]:
    """A value for each row, and which rows are not null if some may be."""
    code, first = schema.format.decode(), column.offset + skipped
    if code == "n" or count == 0:
        return np.zeros(count, np.int64), np.zeros(count, np.bool_)
    valid = (
        bits_of(column, 0, first, count)
        if column.null_count and column.n_buffers and column.buffers[0]
        else None
    )
    if code == "+s":
        if schema.n_children != 1:
            raise InputError(f"the table has {schema.n_children} columns; give one of them")
        values, inner = values_of(
            schema.children[0].contents, column.children[0].contents, first, count
        )
        return values, both(valid, inner)
    if schema.dictionary:
        entries = column.dictionary.contents
        if entries.length == 0:
            return np.zeros(count, np.int64), np.zeros(count, np.bool_)
        values, inner = values_of(schema.dictionary.contents, entries, 0, entries.length)
        which = buffer_of(column, 1, NUMBERS[code], first, count)
        which = which if valid is None else which * valid
        return picked(values, which), both(valid, None if inner is None else inner[which])
    if code in NUMBERS:
        return buffer_of(column, 1, NUMBERS[code], first, count), valid
    if code == "b":
        return bits_of(column, 1, first, count), valid
    if code in ("u", "z", "U", "Z"):
        offsets = buffer_of(column, 1, np.int32 if code.islower() else np.int64, first, count + 1)
        return Strings(buffer_of(column, 2, np.uint8, 0, int(offsets[-1])), offsets), valid
    if code in ("vu", "vz"):
        return string_views(column, first, count, valid), valid
    if code.startswith("w:"):
        width = int(code[2:])
        return Strings(
            buffer_of(column, 1, np.uint8, first * width, count * width),
            width * np.arange(count + 1),
        ), valid
    raise InputError(
        f"keys are integers or strings, and this column has Arrow's type {code!r}; cast it"
    )


def present(schema: Schema, column: Column) -> tuple[NDArray[Any] | Strings, Mask]:
    values, valid = values_of(schema, column, 0, column.length)
    if valid is not None and valid.all():
        valid = None
    if valid is not None:
        values = picked(values, valid)
    return values.gathered() if isinstance(values, Scattered) else values, valid


def batches(source: Any) -> Iterator[tuple[NDArray[Any] | Strings, Mask]]:
    """The keys that are not null, and their rows if some are. Each is valid until the next."""
    if hasattr(source, "__arrow_c_array__"):
        capsules = source.__arrow_c_array__()
        yield present(
            Schema.from_address(capsule_address(capsules[0], b"arrow_schema")),
            Column.from_address(capsule_address(capsules[1], b"arrow_array")),
        )
        return
    capsule = source.__arrow_c_stream__()
    stream = Stream.from_address(capsule_address(capsule, b"arrow_array_stream"))
    schema, column = Schema(), Column()

    def fetch(call: Any, into: ctypes.Structure) -> bool:
        if call(byref(stream), byref(into)) != 0:
            cause = stream.get_last_error(byref(stream)) or b"no cause is given"
            raise InputError(f"the Arrow stream failed: {cause.decode(errors='replace')}")
        return bool(into.release)

    try:
        fetch(stream.get_schema, schema)
        while fetch(stream.get_next, column):
            yield present(schema, column)
            column.release(byref(column))
    finally:
        for held in (column, schema):
            if held.release:
                held.release(byref(held))
