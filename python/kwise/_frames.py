"""Tables of named columns, from whichever library holds them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrow import behind_pandas, exact_times
from ._errors import InputError, warn
from ._objects import Kind, is_arrow, kind_of
from ._tensors import as_ndarray

Column = NDArray[Any]
# Polars and pyarrow convert columns of these types to Python's times, which have no nanoseconds.
ROUNDED_TIMES = ("Datetime", "Duration", "Time", "time64")


def objects(items: Iterable[Any]) -> Column:
    return np.fromiter(items, object)


def column_of(source: Any) -> Column:
    """Converts a column to an array of numbers if that is exact, and otherwise of objects."""
    if kind_of(source) not in (Kind.ARRAY, Kind.COLUMN):
        return objects(source)
    type_name = str(getattr(source, "dtype", getattr(source, "type", "")))
    if type_name.startswith(ROUNDED_TIMES) and is_arrow(held := behind_pandas(source)):
        return objects(exact_times(held))
    # NumPy makes floats of integers that have nulls or 128 bits, and it drops a mask.
    if not np.ma.is_masked(source) and "128" not in type_name:
        array = as_ndarray(source)
        if array.ndim == 1 and array.dtype.kind in "biuf" and not np.isnan(array).any():
            return array
    for name in ("to_pylist", "to_list", "tolist"):
        if hasattr(source, name):
            return objects(getattr(source, name)())
    return objects(np.asarray(source).tolist())


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas' NA is neither true nor false.
        return True
    except ValueError:  # An array has no single truth value.
        return False


def refuse_missing(what: str, column: Column, advice: str = "") -> None:
    if column.dtype == object:
        gaps = [row for row, value in enumerate(column) if is_missing(value)]
    else:
        gaps = np.flatnonzero(np.isnan(column)).tolist() if column.dtype.kind == "f" else []
    if gaps:
        raise InputError(
            f"{what} is missing or not finite in {len(gaps)} of {len(column)} rows, first in row "
            f"{gaps[0]}, counted from 0; drop or fill them{advice}"
        )


def is_numeric(column: Column) -> bool:
    if column.dtype != object:
        return column.dtype.kind in "biuf"
    return all(
        isinstance(value, int | float | np.number | Decimal) or is_missing(value)
        for value in column
    )


def only_count(labels: Sequence[Any]) -> bool:
    """Whether these are a library's default names, such as 0 and 1, or V1 and V2."""
    numbers = [re.sub(r"^(column_|field_|f|V)", "", str(label)) for label in labels]
    return any(numbers == [str(n + first) for n in range(len(labels))] for first in (0, 1))


def places(labels: Sequence[Any], among: Sequence[Any]) -> list[int] | None:
    """Where each label is, if both lists have the same ones. A CSV header makes 7 into "7"."""
    if len(labels) != len(among):
        return None
    for ours, theirs in ((labels, among), (list(map(str, labels)), list(map(str, among)))):
        place = {label: number for number, label in enumerate(theirs)}
        if len(place) == len(theirs) and place.keys() == set(ours):
            return [place[label] for label in ours]
    return None


@dataclass
class Frame:
    names: list[Any]
    sources: list[Any]
    """The columns as they came, so that one which is not used is not converted."""
    index: Any = None
    """The labels of the rows, where the library has them."""

    @property
    def rows(self) -> int:
        return len(self.sources[0]) if self.sources else 0

    def column(self, number: int) -> Column:
        return column_of(self.sources[number])

    def filled_columns(self) -> list[Column]:
        columns = [column_of(source) for source in self.sources]
        for name, column in zip(self.names, columns, strict=True):
            refuse_missing(f"the column {name!r}", column)
        return columns

    def with_row_labels(self) -> "Frame":
        """Takes the first column as the rows' labels, if it repeats the names of the others."""
        if self.rows == len(self.names) - 1 and self.rows > 0:
            labels = self.column(0).tolist()
            if places([str(label) for label in labels], self.names[1:]):
                return Frame(self.names[1:], self.sources[1:], labels)
        return self

    def column_order(self) -> list[int] | None:
        """The column that has the label of each row, if there is one for each."""
        is_square = self.index is not None and self.rows == len(self.names)
        return places(list(self.index), self.names) if is_square else None

    def square(self) -> tuple[list[Column], list[Any] | None]:
        """The columns in the order of the rows, and the labels if they say anything."""
        if self.rows != len(self.names):
            raise InputError(f"the matrix is not square: its shape is {self.rows, len(self.names)}")
        columns, counting = self.filled_columns(), list(range(self.rows))
        labels = counting if self.index is None else list(self.index)
        if order := self.column_order():
            if order != counting:
                warn(["the columns are matched to the rows by label; results follow the rows"])
            columns = [columns[number] for number in order]
        elif not only_count(self.names):
            warn(["the rows do not have the labels of the columns, so they are matched by order"])
            labels = self.names if labels == counting else labels
        if len(set(labels)) != len(labels):
            warn(["some rows have the same label, so the labels are not used"])
            labels = counting
        return columns, None if labels == counting else labels


def holds_columns(source: Any) -> bool:
    """Whether this is a table, or a mapping from names to columns."""
    if kind_of(source) is not Kind.MAPPING:
        return kind_of(source) is Kind.TABLE
    return len(source) > 0 and all(
        isinstance(name, str) and kind_of(column) in (Kind.ARRAY, Kind.COLUMN, Kind.ITEMS)
        for name, column in source.items()
    )


def frame_of(table: Any) -> Frame:
    if isinstance(table, np.ndarray):
        if table.ndim != 1:
            raise InputError(f"a structured array must have one dimension, not {table.ndim}")
        table = {name: table[name] for name in table.dtype.names or ()}
    if isinstance(table, Mapping):
        if not all(hasattr(column, "__len__") for column in table.values()):
            raise InputError("each column must be a list or an array")
        if len({len(column) for column in table.values()}) > 1:
            raise InputError("the columns have different lengths")
        indexes = [one.index for one in table.values() if hasattr(type(one), "iloc")]
        if not all(index.equals(indexes[0]) for index in indexes):
            warn(["the columns have different indexes, and their rows are matched by position"])
        return Frame(list(table), list(table.values()))
    if hasattr(type(table), "read_next_batch"):
        table = table.read_all()
    offers = type(table)
    if hasattr(offers, "column_names"):
        return Frame(list(table.column_names), list(table.columns))
    if hasattr(offers, "get_columns"):
        return Frame(list(table.columns), table.get_columns())
    if hasattr(offers, "itertuples"):
        return Frame(list(table.columns), [column for _, column in table.items()], table.index)
    raise InputError(f"a {offers.__name__} holds no columns in memory; collect it into a frame")
