"""QUBO and Ising problems from whatever holds them."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import integers
from ._errors import InputError, encoded, is_path, text_option, warn, warn_unused
from ._frames import frame_of, holds_columns
from ._labels import Labels, file_labels, numbered
from ._matrices import dense_numbers, side_by_side, square_entries
from ._objects import Kind, kind_of


class Problem(NamedTuple):
    core: _core.Problem
    labels: Labels = None
    offset: float = 0


def finite_offset(offset: Any) -> float:
    if not np.isfinite(float(offset)):
        raise InputError("the model's offset is not finite")
    return float(offset)


def model_problem(model: Any, ising: bool) -> Problem:
    vartype = getattr(getattr(model, "vartype", None), "name", None)
    if vartype not in ("BINARY", "SPIN"):
        raise InputError(f"a {type(model).__name__} is no binary quadratic model")
    if ising and vartype == "BINARY":
        raise InputError("ising=True contradicts the model, whose vartype is BINARY")
    labels = list(model.variables)
    linear, (rows, columns, quadratic), offset = model.to_numpy_vectors(labels)
    first, second = (
        np.concatenate([np.arange(len(labels)), ends.astype(np.int64)]) for ends in (rows, columns)
    )
    values = np.concatenate([linear, quadratic]).astype(np.float64)
    core = _core.Problem.from_terms(len(labels), first, second, values, vartype == "SPIN")
    return Problem(core, labels, finite_offset(offset))


def problem_with_offset(parts: tuple[Any, ...], ising: bool) -> Problem:
    """Reads the pair of terms and offset that dimod's `to_qubo` returns."""
    if len(parts) != 2 or not isinstance(parts[1], Real):
        raise InputError(
            "this tuple is no pair of a QUBO and its offset; if it holds the fields and couplings"
            " of an Ising problem, as from to_ising, give dimod.BQM.from_ising(*it)"
        )
    if ising:
        raise InputError("ising=True contradicts a pair of a QUBO and its offset, as from to_qubo")
    return held_problem(parts[0], ising)._replace(offset=finite_offset(parts[1]))


def held_problem(source: Any, ising: bool) -> Problem:
    kind = kind_of(source)
    if isinstance(source, tuple) and any(kind_of(part) is Kind.MAPPING for part in source[:2]):
        return problem_with_offset(source, ising)
    if kind is Kind.MODEL:
        return model_problem(source, ising)
    if holds_columns(source):
        source = side_by_side(frame_of(source).with_row_labels().square()[0])
    elif kind is Kind.MAPPING:
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in source):
            raise InputError("each key must be a pair of variables, and (v, v) for a linear term")
        labels, first, second = numbered(source)
        values = dense_numbers("coefficients", list(source.values()))
        if values.ndim != 1:
            raise InputError("each pair of variables must have one coefficient")
        return Problem(_core.Problem.from_terms(len(labels), first, second, values, ising), labels)
    elif kind in (Kind.TEXT, Kind.GRAPH):
        raise InputError(f"a QUBO is a matrix, a dict from pairs or a model, not {kind.value}")
    return Problem(_core.Problem.from_terms(*square_entries(source), ising))


def problem_of(source: Any, ising: bool = False, format: str | None = None) -> Problem:
    if is_path(source):
        core = _core.Problem.read(encoded(source), text_option("format", format), ising)
        problem = Problem(core, file_labels(core.labels()))
    else:
        problem = held_problem(source, ising)
        warn_unused({"format": format}, kind_of(source).value)
    warn(problem.core.notes())
    return problem


def assignment_of(start: Any, labels: Labels) -> NDArray[np.int8]:
    """Reads an assignment, whose values are in the order of the variables or given by label."""
    if hasattr(start, "keys"):
        wanted = range(len(start)) if labels is None else labels
        given = dict(start.items())
        if lacking := [label for label in wanted if label not in given]:
            raise InputError(f"the start has no value for the variable {lacking[0]!r}")
        if len(given) != len(wanted):
            raise InputError(f"the start has {len(given)} values for {len(wanted)} variables")
        start = [given[label] for label in wanted]
    values = integers("the start", start, np.int8)
    if values.ndim != 1:
        raise InputError(f"the start must be one assignment, and its shape is {values.shape}")
    return values
