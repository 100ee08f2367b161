"""Integer and string keys, from whatever holds them."""

import array as typed_lists
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrow, _core
from ._arrays import Array, Call, Shape
from ._arrow import Mask, Strings
from ._errors import InputError, warn, whole_number
from ._objects import Kind, holds_collections, is_arrow, is_on_device, kind_of, sole_column
from ._tensors import as_ndarray
from ._times import Time, nanoseconds, nanoseconds_in

Key = int | float | str | bytes | bytearray | memoryview | Decimal | np.generic | Time
KNOWN_EXTENSIONS = ("", "arrow.json", "arrow.bool8")
DIGITS = {"float16": 11, "bfloat16": 8, "float32": 24, "float64": 53}


@dataclass
class Keys:
    """Keys without the missing ones. `present` marks their rows if any is missing."""

    values: Array | Strings
    shape: Shape
    present: Mask = None


def note_rows(keys: Keys) -> None:
    """Notes that a matrix of keys is flattened, for a call whose result does not show it."""
    if sum(length > 1 for length in keys.shape) > 1:
        warn(
            [
                f"each entry of this {keys.shape} array is a key, and its rows are not;"
                " flatten it if you mean that, or join each row into one string"
            ]
        )


def note_rounding(largest: int, type_name: str) -> None:
    digits: int = DIGITS.get(type_name, int(np.finfo(np.longdouble).nmant) + 1)
    if largest >= 1 << digits:
        warn(
            [
                f"some keys are {type_name} values of 2^{digits} or more, where ids can round to"
                " the same float; keep ids as integers (in pandas, Int64) or strings"
            ]
        )


def note_uuids(form: str) -> None:
    warn(
        [
            f"each UUID of this column is read as {form}; pyarrow and Polars give a UUID's 16 bytes"
            " and DuckDB its text, which are different keys, so use one form for all sources"
        ]
    )


def note_duckdb_export(types: list[str]) -> None:
    """Notes a column that DuckDB's export to Arrow changes, which only DuckDB's own types show."""
    if types == ["UUID"]:
        note_uuids("DuckDB exports it")
    elif types == ["TIME WITH TIME ZONE"]:
        warn(["DuckDB exports these times without their zones; cast them to strings to keep those"])
    elif types == ["UHUGEINT"]:
        warn(["DuckDB exports a UHUGEINT from 2^127 on as a negative number; cast it to a string"])


def as_word(number: int) -> int:
    """Converts an integer to 64 bits. A negative one counts as its two's complement."""
    if not -(2**63) <= number < 2**64:
        raise InputError(
            f"a key must be a 64-bit integer, from -2^63 to 2^64 - 1, not {number};"
            " turn wider ids into strings"
        )
    return number % 2**64


def integer_key(key: Any) -> int:
    """Converts a number or a time to a key of 64 bits."""
    if type(key) is int:
        return as_word(key)
    if isinstance(key, Time):
        if is_missing(key):
            raise InputError("the key is missing")
        return nanoseconds(key)
    if isinstance(key, np.bool_):
        key = int(key)
    if not (hasattr(key, "__index__") or hasattr(key, "__float__")):
        raise InputError(
            f"a key is a whole number, a string or a time, not an object of the type"
            f" {type(key).__name__}; turn it into one of those"
        )
    number = whole_number("a key", key)
    word = as_word(number)
    if isinstance(key, float | np.floating) and abs(number) >= 2**11:
        note_rounding(abs(number), "float64" if isinstance(key, float) else key.dtype.name)
    return word


def is_missing(key: Any) -> bool:
    if isinstance(key, float | np.floating | np.datetime64 | np.timedelta64 | Decimal):
        return bool(key != key)
    return key is None or type(key).__name__ in ("NAType", "NaTType", "MaskedConstant")


def plain(item: Any) -> Any:
    """What a buffer, a scalar of pyarrow or an array without axes holds."""
    if isinstance(item, bytearray | memoryview) and kind_of(item) is Kind.TEXT:
        return bytes(item)
    if hasattr(item, "as_py"):
        return _arrow.scalar_value(item)
    if getattr(item, "ndim", None) == 0 and not isinstance(item, np.generic):
        return item if is_missing(item) else as_ndarray(item)[()]
    return item


def within(outer: Keys, inner: Keys) -> Keys:
    """The values of `inner`, which were made of those of `outer`, in the rows of `outer`."""
    present = inner.present if outer.present is None else outer.present
    if outer.present is not None and inner.present is not None:
        present = outer.present.copy()
        present[outer.present] = inner.present
    return Keys(inner.values, outer.shape, present)


def present_keys(values: Array | Strings, present: NDArray[np.bool_]) -> Keys:
    return Keys(values, present.shape, None if present.all() else present.ravel())


def from_list(keys: list[Any]) -> Keys:
    shape = (len(keys),)
    if keys and (packed := _core.pack_strings(keys)):
        return Keys(
            Strings(np.frombuffer(packed[0], np.uint8), np.frombuffer(packed[1], np.uint64)), shape
        )
    types = set(map(type, keys))
    if types <= {int} and -(2**63) <= min(keys, default=0) and max(keys, default=0) < 2**63:
        return Keys(np.array(keys, np.int64), shape)
    if types == {float}:
        return from_reals(np.array(keys))
    if not types <= {int, float, str, bytes, type(None)}:
        keys = list(map(plain, keys))
    present = np.array([not is_missing(key) for key in keys])
    if not present.all():
        rest = [key for key, is_there in zip(keys, present, strict=True) if is_there]
        return present_keys(from_list(rest).values, present)
    are_strings = {isinstance(key, str | bytes) for key in keys}
    if len(are_strings) == 2:
        raise InputError("the keys mix strings with other values")
    if True in are_strings:
        return from_list(keys)
    return Keys(np.array([integer_key(key) for key in keys], np.uint64), shape)


def from_reals(values: NDArray[Any], type_name: str = "") -> Keys:
    wide = values.astype(np.longdouble if values.itemsize > 8 else np.float64, copy=False)
    present = ~np.isnan(wide)
    reals = wide[present]
    wrong = (reals != np.trunc(reals)) | (reals < -(2.0**63)) | (reals >= 2.0**64)
    if wrong.any():
        raise InputError(f"a key must be a whole number that fits 64 bits, not {reals[wrong][0]}")
    words = np.abs(reals).astype(np.uint64)
    note_rounding(int(words.max(initial=0)), type_name or values.dtype.name)
    return present_keys(np.where(reals < 0, -words, words), present)


def as_keys(call: Call, piece: Keys, is_bfloat16: bool) -> Keys:
    if isinstance(piece.values, Strings) or (piece.values.dtype.kind in "bui" and not is_bfloat16):
        return piece
    values = call.fetched(piece.values).ravel()
    if values.dtype.kind in "OUST":
        return within(piece, from_list(values.tolist()))
    if values.dtype.kind in "Mm":
        present = ~np.isnat(values)
        return within(piece, present_keys(nanoseconds_in(values[present]), present))
    if values.dtype.kind == "f" or values.dtype.name == "bfloat16":
        return within(piece, from_reals(values, "bfloat16" if is_bfloat16 else ""))
    raise InputError(f"keys are integers, strings or times, not {values.dtype}")


def only_column(table: Any) -> Any:
    """The table's only column, or the table itself if it can be read only through Arrow."""
    names = list(table.dtype.names or ()) if isinstance(table, np.ndarray) else None
    is_pandas = hasattr(type(table), "iloc")
    if names is None and not (is_pandas or hasattr(type(table), "to_series")):
        if is_arrow(table):
            if hasattr(type(table), "types"):
                note_duckdb_export(list(map(str, table.types)))
            return table
        raise InputError(f"a {type(table).__name__} holds no values yet; collect one column of it")
    names = names or list(table.columns)
    if len(names) != 1:
        raise InputError(f"the table has {len(names)} columns; give one of them")
    return table.iloc[:, 0] if is_pandas else table[names[0]]


def arrow_pieces(source: Any, in_parts: bool) -> Iterator[Keys]:
    for values, present, extension in _arrow.batches(source, in_parts):
        if "polars" in extension.lower():
            raise InputError("the column holds the addresses of objects; cast them to strings")
        if extension == "arrow.uuid":
            note_uuids("its 16 bytes")
        elif extension not in KNOWN_EXTENSIONS:
            warn([f"the column of the extension type {extension!r} is read as what it stores"])
        rows = len(values.offsets) - 1 if isinstance(values, Strings) else len(values)
        yield Keys(values, (rows,) if present is None else present.shape, present)


def pandas_piece(column: Any) -> Keys:
    if getattr(column, "nlevels", 1) != 1:
        raise InputError(f"the index has {column.nlevels} levels; give one of them")
    present = ~np.asarray(column.isna())
    rest = column if present.all() else column[present]
    has_zone = getattr(column.dtype, "tz", None) is not None
    return present_keys(rest.to_numpy(column.dtype.base) if has_zone else np.asarray(rest), present)


def pieces(call: Call, source: Any, kind: Kind, in_parts: bool = False) -> Iterator[Keys]:
    """The values of an array, a column or a table as they are held, without those marked null."""
    if kind is Kind.TABLE:
        source = only_column(source)
    source = _arrow.behind_pandas(source)
    if isinstance(source, np.ma.MaskedArray):
        yield present_keys(np.asarray(source.compressed()), ~np.ma.getmaskarray(source))
    elif kind is Kind.ARRAY or isinstance(source, np.ndarray) or is_on_device(source):
        array = call.view(source)
        yield Keys(array, array.shape)
    elif hasattr(type(source), "isna"):
        yield pandas_piece(source)
    elif str(getattr(source, "dtype", "")) == "Object":  # Polars would export their addresses.
        yield Keys(np.fromiter(source, object), (len(source),))
    else:
        yield from arrow_pieces(source, in_parts)


def keys_of_mapping(mapping: Mapping[Any, Any]) -> Any:
    """Returns the only column of a mapping, or else its own keys. Either may need a note."""
    if (column := sole_column(mapping)) is not None:
        warn(
            [
                f"this mapping is read as a table, so the keys are those in its column"
                f" {next(iter(mapping))!r}; give that column, or the mapping's keys(), to say which"
            ]
        )
        return column
    if holds_collections(mapping):
        warn(
            [
                "the names in this mapping are read as the keys, and not what they hold; if it is"
                " a dict of columns, give one column, and otherwise give its keys()"
            ]
        )
    return list(mapping)


def batches(call: Call, source: Any, in_parts: bool = False) -> Iterator[Keys]:
    """Yields the keys a batch at a time. `in_parts` splits up strings that need a copy."""
    if isinstance(source, typed_lists.array) and source.typecode == "f":
        source = np.asarray(source)
    kind = kind_of(source)
    if kind is Kind.MAPPING:
        yield from batches(call, keys_of_mapping(source), in_parts)
    elif kind in (Kind.ARRAY, Kind.COLUMN, Kind.TABLE):
        is_bfloat16 = kind is Kind.ARRAY and "bfloat16" in type_name_of(source)
        for piece in pieces(call, source, kind, in_parts):
            yield as_keys(call, piece, is_bfloat16)
    elif isinstance(source, os.PathLike):
        raise InputError("a path is no key; Sketch.add_file reads the keys of a file")
    elif kind in (Kind.TEXT, Kind.SCALAR):
        yield from_list([source])
    elif kind in (Kind.ITEMS, Kind.GRAPH):
        yield from_list(source if isinstance(source, list) else list(source))
    else:
        raise InputError(f"{kind.value} holds no keys")


def type_name_of(array: Any) -> str:
    dtype = getattr(array, "dtype", "")
    return dtype.type.__name__ if isinstance(dtype, np.dtype) else str(dtype)


def joined(parts: list[Keys]) -> Keys:
    """Joins the batches of one column. If there are several, they must be on the host."""
    if len(parts) == 1:
        return parts[0]
    marks = [np.ones(part.shape, bool) if part.present is None else part.present for part in parts]
    present = np.concatenate([np.empty(0, bool), *marks])
    if strings := [part.values for part in parts if isinstance(part.values, Strings)]:
        lengths = np.concatenate([[0], *(np.diff(offsets) for _, offsets in strings)])
        data = np.concatenate([data[offsets[0] : offsets[-1]] for data, offsets in strings])
        return present_keys(Strings(data, np.cumsum(lengths)), present)
    arrays = [np.asarray(part.values) for part in parts]
    arrays = [array for array in arrays if array.size] or [np.empty(0, np.int64)]
    if {array.dtype.kind for array in arrays} == {"i", "u"}:  # NumPy would make floats of them.
        arrays = [array.astype(np.uint64) for array in arrays]
    return present_keys(np.concatenate(arrays), present)


def all_keys(call: Call, source: Any) -> Keys:
    """Reads all keys in one piece. A stream of several batches is copied."""
    keys = joined(list(batches(call, source)))
    if isinstance(keys.values, np.ndarray) and keys.present is None:
        keys.values = keys.values.reshape(keys.shape)
    return keys


def complete_keys(call: Call, source: Any) -> Keys:
    """Reads all keys and refuses missing ones, for a call that has a result for each key."""
    keys = all_keys(call, source)
    if keys.present is not None:
        index = keys.present.argmin()
        raise InputError(f"the key at index {index} is missing or masked; fill or drop it")
    return keys
