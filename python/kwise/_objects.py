"""What an object is. Every function that takes people's data asks here, and nowhere else.

Other libraries are recognised by their protocols, so none of them is imported.
"""

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from enum import Enum
from itertools import islice
from typing import Any

import numpy as np

DLPACK_CUDA, DLPACK_MANAGED = 2, 13
# A mapping may have millions of values, or load each from a file, so only this many are inspected.
SAMPLED_VALUES = 16


class Kind(Enum):
    """Each value names its kind in a message."""

    TEXT = "a string or a path"
    SCALAR = "a single value"
    ARRAY = "an array"
    COLUMN = "a column"
    TABLE = "a table of named columns"
    SPARSE = "a sparse matrix"
    MAPPING = "a mapping"
    GRAPH = "a graph"
    MODEL = "a quadratic model"
    ITEMS = "a collection"


def is_arrow(source: Any) -> bool:
    return hasattr(source, "__arrow_c_array__") or hasattr(source, "__arrow_c_stream__")


def is_on_device(source: Any) -> bool:
    # Arrow's arrays have DLPack too, but only for some types and without nulls.
    if hasattr(source, "__dlpack_device__") and not is_arrow(source):
        return source.__dlpack_device__()[0] in (DLPACK_CUDA, DLPACK_MANAGED)
    return hasattr(source, "__cuda_array_interface__")


def has_wide_integers(source: Any) -> bool:
    """Recognises a column of Polars' 128-bit integers, which Polars refuses to give to NumPy."""
    return hasattr(type(source), "to_list") and "Int128" in str(getattr(source, "dtype", ""))


def is_edge_view(source: Any) -> bool:
    """Recognises networkx's edge views by their names, since they share no protocol."""
    offers = type(source)
    return offers.__module__.startswith("networkx.") and "Edge" in offers.__name__


def kind_of(source: Any) -> Kind:
    """Says what kind of data an object holds."""
    # The order matters: a DOK matrix is a dict, a graph is iterable, and a table has an array.
    if isinstance(source, np.ndarray):
        return Kind.TABLE if source.dtype.names else Kind.ARRAY
    if isinstance(source, str | bytes | bytearray | os.PathLike):
        return Kind.TEXT
    if isinstance(source, memoryview):
        return Kind.TEXT if source.format in "Bbc" and source.ndim == 1 else Kind.ARRAY
    if isinstance(source, np.generic):
        return Kind.SCALAR
    # A data frame answers to the names of its columns, so it is the type that is asked.
    offers = type(source)
    if (
        hasattr(offers, "tocoo")
        or getattr(offers, "is_sparse", None)
        and "sparse" in str(getattr(source, "layout", ""))
    ):
        return Kind.SPARSE
    if hasattr(offers, "is_multigraph"):
        return Kind.GRAPH
    if hasattr(offers, "quadratic") and hasattr(offers, "linear"):
        return Kind.MODEL
    if hasattr(offers, "columns") or hasattr(offers, "read_next_batch"):
        return Kind.TABLE
    if is_arrow(source) or hasattr(offers, "isna"):
        return Kind.COLUMN
    if any(
        hasattr(source, name) for name in ("__array__", "__dlpack__", "__cuda_array_interface__")
    ):
        return Kind.ARRAY
    # networkx's views of nodes and edges are sets that also map to attributes.
    if isinstance(source, Mapping) and not isinstance(source, Set):
        return Kind.MAPPING
    return Kind.ITEMS if isinstance(source, Iterable) else Kind.SCALAR


def is_collection(value: Any) -> bool:
    """Whether a value holds other values. A tensor without axes does not."""
    return kind_of(value) not in (Kind.TEXT, Kind.SCALAR) and getattr(value, "ndim", None) != 0


def holds_collections(mapping: Mapping[Any, Any]) -> bool:
    """Whether any of the first values is a collection."""
    return any(map(is_collection, islice(mapping.values(), SAMPLED_VALUES)))


def sole_column(mapping: Mapping[Any, Any]) -> Any:
    """Returns the column of a mapping that has one name for one column, and otherwise None."""
    if len(mapping) != 1:
        return None
    ((name, value),) = mapping.items()
    is_ordered = kind_of(value) in (Kind.ARRAY, Kind.COLUMN) or isinstance(value, Sequence)
    return value if isinstance(name, str) and is_ordered and is_collection(value) else None
