"""Dense and sparse matrices, from whatever holds them."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Call, checked_numbers, integers, numbers
from ._dtypes import is_half
from ._errors import InputError, warn
from ._frames import Column, frame_of, holds_columns, objects, refuse_missing
from ._objects import Kind, has_wide_integers, kind_of

# A sparse matrix is made dense only up to this size, which takes a gigabyte.
MOST_DENSE_ENTRIES = 2**27
# This is a little below the relative difference that the library's `mirrored` listing allows.
SYMMETRY_TOLERANCE = 0.9e-6


class Entries(NamedTuple):
    """The nonzero entries of a square matrix."""

    size: int
    rows: NDArray[Any]
    columns: NDArray[Any]
    values: NDArray[Any]

    def is_nearly_symmetric(self) -> bool:
        """Whether the matrix equals its transpose, up to the rounding that `mirrored` allows."""
        rows, columns = self.rows.astype(np.int64), self.columns.astype(np.int64)
        places, mirrors = rows * self.size + columns, columns * self.size + rows
        order, mirrored = np.argsort(places, kind="stable"), np.argsort(mirrors, kind="stable")
        if not np.array_equal(places[order], mirrors[mirrored]):
            return False
        ours, theirs = self.values[order], self.values[mirrored]
        if ours.dtype.kind != "f":
            return np.array_equal(ours, theirs)
        with np.errstate(all="ignore"):
            return not (abs(ours - theirs) > SYMMETRY_TOLERANCE * abs(ours)).any()


def dense_numbers(name: str, source: Any) -> NDArray[Any]:
    if isinstance(source, np.ndarray) and source.dtype == object:
        entries = [float(one) if isinstance(one, Decimal) else one for one in source.flat]
        source = objects(entries).reshape(source.shape).tolist()
    call = Call("cpu", None, None)
    array = call.fetched(numbers(call, name, source))
    return np.require(array, array.dtype.newbyteorder("="), ["C", "A"])


def side_by_side(columns: list[Column]) -> NDArray[Any]:
    parts = [dense_numbers("the entries", column) for column in columns]
    if all(part.dtype.kind != "f" for part in parts):
        # NumPy would make floats of signed columns beside unsigned ones.
        parts = [integers("an entry", part, np.int64) for part in parts]
    return np.column_stack(parts) if parts else np.empty((0, 0))


def has_mixed_types(table: Any) -> bool:
    """Whether NumPy would make objects of a table, or fail on it, as its columns' types show."""
    if hasattr(type(table), "itertuples"):
        return np.asarray(table.iloc[:0]).dtype == object
    if hasattr(type(table), "get_columns"):
        return any(map(has_wide_integers, table.get_columns()))
    return False


def table_numbers(table: Any) -> NDArray[Any]:
    """Converts a table column by column, to the type that holds them all."""
    frame = frame_of(table)
    columns = [
        dense_numbers(f"the entries of the column {name!r}", column)
        for name, column in zip(frame.names, frame.filled_columns(), strict=True)
    ]
    # The transpose has contiguous columns, so each is written at once.
    return np.array(columns).T if columns else np.empty((0, 0))


def note_unlikely_columns(table: Any) -> None:
    """Notes columns that become numbers without complaint, and are probably not meant to."""
    if hasattr(type(table), "get_columns"):
        times = [column.name for column in table.get_columns() if column.dtype.is_temporal()]
        warn(f"the column {name!r} has times, which are read in their own unit" for name in times)
    elif hasattr(type(table), "column_names"):
        stored = getattr(getattr(table, "schema", None), "pandas_metadata", None) or {}
        warn(
            f"the column {name!r} is an index that pandas stored, and is read like the others"
            for name in stored.get("index_columns", ())
            if name in table.column_names
        )


def held_numbers(call: Call, name: str, source: Any, keeps_halves: bool = False) -> Array:
    """A view of numbers, or a copy of those that a table or an array of objects holds."""
    is_table = holds_columns(source)
    if is_table:
        note_unlikely_columns(source)
    if is_table and (not hasattr(source, "__array__") or has_mixed_types(source)):
        return table_numbers(source)
    array = call.view(source)
    if is_table and array.dtype.kind in "OV":
        return table_numbers(source)
    if isinstance(array, np.ndarray) and array.dtype == object and array.ndim != 0:
        refuse_missing(f"an entry of {name}", array.ravel())
        return dense_numbers(name, array)
    return array if keeps_halves and is_half(array.dtype) else checked_numbers(call, name, array)


def coordinates(matrix: Any) -> Any:
    """A copy of a sparse matrix in SciPy's COO format."""
    if not hasattr(matrix, "tocoo"):
        raise InputError(f"give this sparse {type(matrix).__name__} as a matrix of scipy.sparse")
    if len(matrix.shape) != 2:
        raise InputError(f"a matrix has two dimensions, and the shape is {matrix.shape}")
    return matrix.tocoo(copy=True)


def square_entries(source: Any) -> Entries:
    is_sparse = kind_of(source) is Kind.SPARSE
    matrix: Any = coordinates(source) if is_sparse else dense_numbers("the matrix", source)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix is not square: its shape is {matrix.shape}")
    if is_sparse:
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    rows, columns = (matrix.row, matrix.col) if is_sparse else matrix.nonzero()
    values = dense_numbers("the entries", matrix.data if is_sparse else matrix[rows, columns])
    return Entries(
        matrix.shape[0], np.ascontiguousarray(rows), np.ascontiguousarray(columns), values
    )


def whole_matrix(name: str, source: Any, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    """A dense matrix of exactly these integers."""
    kind = kind_of(source)
    if holds_columns(source):
        columns = [
            integers(name, column.tolist() if column.dtype == object else column, dtype)
            for column in frame_of(source).filled_columns()
        ]
        source = np.column_stack(columns) if columns else np.empty((0, 0), dtype)
    elif kind is Kind.SPARSE:
        entries = coordinates(source)
        if entries.shape[0] * entries.shape[1] > MOST_DENSE_ENTRIES:
            raise InputError(f"{name} may have 2^27 entries, and the shape is {entries.shape}")
        source = entries.toarray()
    elif kind in (Kind.TEXT, Kind.MAPPING, Kind.GRAPH, Kind.MODEL):
        raise InputError(f"{name} must be a matrix, not {kind.value}")
    matrix = integers(name, source, dtype)
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, and has the shape {matrix.shape}")
    return matrix
