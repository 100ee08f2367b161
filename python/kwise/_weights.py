"""The weights that go with keys."""

from numbers import Number
from typing import Any

import numpy as np

from ._arrays import Array, Call, numbers
from ._arrow import Strings
from ._errors import InputError, warn
from ._keys import Keys, is_missing, joined, pieces, plain, present_keys, within
from ._objects import Kind, holds_collections, kind_of, sole_column


def is_value_counts(column: Any) -> bool:
    """Whether a pandas column holds numbers by label, as `value_counts` and `groupby` give them."""
    has_labels = type(column.index).__name__ != "RangeIndex"
    is_grouped = column.ndim == 1 and (
        column.name in ("count", None) or column.index.name is not None
    )
    return bool(has_labels and is_grouped and column.dtype.kind in "iuf")


def paired(keys: Any, weights: Any) -> tuple[Any, Any]:
    """Takes a mapping apart, and notes where pairing by position is doubtful."""
    if kind_of(keys) is Kind.MAPPING:
        values = list(keys.values())
        if weights is None and any(isinstance(plain(v), Number | np.bool_) for v in values):
            return list(keys), values
        if values and not holds_collections(keys):  # Those get their note as keys are read.
            warn(
                ["the values of the mapping are not used as weights; give its keys() to mean that"]
            )
    index, other = getattr(keys, "index", None), getattr(weights, "index", None)
    if index is not None and hasattr(index, "equals"):
        if hasattr(other, "equals") and not index.equals(other):
            warn(
                [
                    "the keys and the weights have different indexes, and are paired by position;"
                    " align them, or give their values"
                ]
            )
        elif weights is None and is_value_counts(keys):
            warn(["these counts are read as keys; for weights, call add(counts.index, counts)"])
    if isinstance(keys, set | frozenset) and len(keys) > 1 and isinstance(weights, list | tuple):
        warn(["a set has no fixed order, and the weights are paired with it by position"])
    return keys, weights


def from_objects(items: list[Any]) -> Keys:
    items = list(map(plain, items))
    present = np.array([not is_missing(item) for item in items], bool)
    rest: list[Any] = [item for item, is_there in zip(items, present, strict=True) if is_there]
    for item in rest:
        if not isinstance(item, Number | np.bool_) or isinstance(item, complex | np.timedelta64):
            raise InputError(f"weights must be integers or reals, not {item!r}")
    if all(getattr(item, "denominator", None) == 1 for item in rest):
        return present_keys(np.array([int(item) for item in rest] or np.empty(0, int)), present)
    return present_keys(np.array([float(item) for item in rest]), present)


def held_weights(call: Call, source: Any) -> Keys:
    kind = kind_of(source)
    if kind is Kind.MAPPING and (column := sole_column(source)) is not None:
        return held_weights(call, column)
    if kind is Kind.MAPPING or isinstance(source, set | frozenset):
        raise InputError(
            "weights need an order; give one column, or a mapping in place of the keys"
        )
    if kind in (Kind.ARRAY, Kind.COLUMN, Kind.TABLE):
        held = joined(list(pieces(call, source, kind)))
    else:
        array = call.view(list(source) if kind is Kind.ITEMS else source)
        held = Keys(array, array.shape)
    if isinstance(held.values, np.ndarray) and held.values.dtype.kind == "O":
        return within(held, from_objects(held.values.ravel().tolist()))
    return held


def weights_for(call: Call, keys: Keys, source: Any) -> Array:
    """Returns one weight for each key that is present."""
    held = held_weights(call, source)
    array = held.values
    if isinstance(array, Strings):
        raise InputError("weights must be integers or reals, not strings")
    if isinstance(array, np.ndarray) or array.dtype.kind not in "bui" and array.dtype.itemsize < 4:
        array = numbers(call, "weights", call.fetched(array))
    if held.shape == () and held.present is None:
        array = np.broadcast_to(call.fetched(array).reshape(()), keys.shape)
    elif held.shape != keys.shape:
        raise InputError(f"the weights have the shape {held.shape}, and the keys {keys.shape}")
    if array.dtype.kind not in "buif":
        raise InputError(f"weights must be integers or reals, not {array.dtype}")
    if held.present is None:
        return array if keys.present is None else call.fetched(array).ravel()[keys.present]
    wanted = np.ones_like(held.present) if keys.present is None else keys.present
    if (lacking := wanted & ~held.present).any():
        raise InputError(
            f"the weight at index {lacking.argmax()} is missing or NaN; fill or drop it"
        )
    return call.fetched(array)[wanted[held.present]]
