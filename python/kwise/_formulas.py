"""Formulas from whatever holds their clauses."""

from collections.abc import Iterable
from typing import Any

from . import _core
from ._errors import InputError, encoded, is_path, warn, whole
from ._frames import column_of, frame_of, holds_columns
from ._objects import Kind, kind_of

LISTS = (Kind.ARRAY, Kind.COLUMN, Kind.ITEMS)


def listed(name: str, source: Any) -> list[Any]:
    kind = kind_of(source)
    if kind not in LISTS:
        raise InputError(f"{name} must be a list, not {kind.value}")
    return list(column_of(source).tolist() if kind is Kind.COLUMN else source)


def clauses_of(source: Any, weights: Any) -> tuple[Iterable[Any], Any]:
    """The clauses, and the weights that were given or that come with them."""
    if holds_columns(source):
        frame = frame_of(source)
        columns = [column.tolist() for column in frame.filled_columns()]
        names = [str(name).lower() for name in frame.names]
        if "weight" in names:
            own = columns.pop(names.index("weight"))
            weights = own if weights is None else weights
        warn([f"each row is read as a clause, with a literal from each of {len(columns)} columns"])
        return zip(*columns, strict=True), weights
    if kind_of(source) is Kind.MAPPING:
        return source, list(source.values()) if weights is None else weights
    return listed("the formula", source), weights


def formula_of(source: Any, weights: Any) -> _core.Formula:
    if is_path(source):
        if weights is not None:
            raise InputError("a file has its own weights")
        formula = _core.Formula.read(encoded(source))
        warn(formula.notes())
        return formula
    rows, weights = clauses_of(source, weights)
    clauses = [row if isinstance(row, list | tuple) else listed("a clause", row) for row in rows]
    if isinstance(weights, set | frozenset):
        raise InputError("the weights must have an order, and a set has none")
    amounts = [1] * len(clauses) if weights is None else listed("the weights", weights)
    if len(amounts) != len(clauses):
        raise InputError(f"there are {len(amounts)} weights for {len(clauses)} clauses")
    formula = _core.Formula(0)
    for clause, amount in zip(clauses, amounts, strict=True):
        literals = [whole("a literal", one, -(2**31), 2**31 - 1) for one in clause]
        formula.add(literals, whole("a weight", amount, -(2**63), 2**63 - 1))
    return formula
