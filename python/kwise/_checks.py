"""Measuring independence, choosing a family, and checking a product of matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._arrays import integers
from ._errors import encoded, is_path, unsigned, warn, whole
from ._frames import frame_of, places
from ._generators import model_of
from ._matrices import coordinates, whole_matrix
from ._objects import Kind, kind_of

BUDGET = _core.default_budget


@dataclass(frozen=True)
class Verdict:
    """Any `independence` positions are jointly uniform, and those of the `witness` are not."""

    independence: int
    witness: list[int]
    complete: bool
    """False if the budget ran out, and the truth may be higher."""
    method: str
    distance: float | None


@dataclass(frozen=True)
class Plan:
    """The family that `plan` chose. `Generator(plan.family, **plan.parameters)` is a member."""

    family: str
    parameters: dict[str, int]
    seed_bits: float
    lower_bound_bits: float
    independent_bits: float


@dataclass(frozen=True)
class ProductCheck:
    """A "no" is certain, and a "yes" is wrong with a chance of at most `error_bound`."""

    equal: bool
    error_bound: float
    random_bits: float
    rounds: int

    def __bool__(self) -> bool:
        return self.equal


def verdict_of(found: _core.Verdict) -> Verdict:
    return Verdict(
        independence=found.independence,
        witness=found.witness,
        complete=found.complete,
        method=found.method,
        distance=found.distance,
    )


def verify(family: str, *, budget: int = BUDGET, **parameters: int | None) -> Verdict:
    """Measures the independence of a family, without trusting what it promises."""
    of = model_of(family, parameters)._family
    return verdict_of(_core.verify(of, whole("budget", budget)))


def verify_matrix(rows: Any, order: int = 2, *, budget: int = BUDGET) -> Verdict:
    """Measures the independence of a matrix times a uniform seed. Each row is a position."""
    matrix = whole_matrix("the rows", rows, np.uint64)
    found = _core.verify_matrix(
        matrix,
        rows=len(matrix),
        columns=matrix.shape[1],
        order=whole("order", order, high=2**64),
        budget=whole("budget", budget),
    )
    return verdict_of(found)


def verify_table(outcomes: Any, order: int = 2, *, claim: int = 0, budget: int = BUDGET) -> Verdict:
    """Measures the independence of the columns when a row of `outcomes` is chosen uniformly.

    The verdict's `distance` is the largest statistical distance from uniform on `claim` columns.
    """
    matrix = whole_matrix("the outcomes", outcomes, np.uint64)
    found = _core.verify_table(
        matrix,
        rows=len(matrix),
        columns=matrix.shape[1],
        order=whole("order", order, high=2**64),
        claim=whole("claim", claim),
        budget=whole("budget", budget),
    )
    return verdict_of(found)


def plan(positions: int, k: int, order: int = 2) -> Plan:
    """The family with the shortest seed for k-wise uniform values below `order`."""
    found = _core.plan(
        whole("positions", positions, high=2**64),
        unsigned("k", k),
        whole("order", order, high=2**64),
    )
    return Plan(
        family=found.family,
        parameters=found.parameters,
        seed_bits=found.seed_bits,
        lower_bound_bits=found.lower_bound_bits,
        independent_bits=found.independent_bits,
    )


def chebyshev_bound(variance: float, deviation: float) -> float:
    """Bounds the chance that a sum of pairwise independent variables is this far from its mean."""
    return _core.chebyshev_bound(variance, deviation)


def moment_bound(variance: float, deviation: float, k: int) -> float:
    """Bounds the chance that a sum of k-wise independent variables is this far from its mean.

    Each variable must stay within 1 of its own mean.
    """
    return _core.moment_bound(variance, deviation, whole("k", k, high=2**31))


def least_k(variance: float, deviation: float, failure: float) -> int:
    """The least k whose `moment_bound` is at most `failure`."""
    return _core.least_k(variance, deviation, failure)


def integer_matrix(name: str, source: Any) -> _core.IntegerMatrix:
    if is_path(source):
        return _core.IntegerMatrix.read(encoded(source))
    if kind_of(source) is not Kind.SPARSE:
        matrix = whole_matrix(name, source, np.int64)
        return _core.IntegerMatrix.dense(len(matrix), matrix.shape[1], matrix)
    entries = coordinates(source)
    rows, columns = (integers(name, ends, np.uint32) for ends in (entries.row, entries.col))
    return _core.IntegerMatrix.sparse(
        source.shape[0], source.shape[1], rows, columns, integers(name, entries.data, np.int64)
    )


def doubt_labels(a: Any, b: Any, c: Any) -> list[str]:
    """Notes labels in different orders: pandas multiplies by label, and the check by position."""
    frames = [frame_of(one) if kind_of(one) is Kind.TABLE else None for one in (a, b, c)]
    rows = [list(one.index) if one and one.index is not None else [] for one in frames]
    names = [one.names if one else [] for one in frames]
    axes = {
        "a's columns and b's rows": places(names[0], rows[1]),
        "the rows of a and c": places(rows[0], rows[2]),
        "the columns of b and c": places(names[1], names[2]),
    }
    return [
        f"{axis} have their labels in different orders, and are matched by position"
        for axis, order in axes.items()
        if order and order != sorted(order)
    ]


def freivalds(a: Any, b: Any, c: Any, *, rounds: int = 0) -> ProductCheck:
    """Whether a @ b equals c over the integers, in time linear in the entries.

    Each is a path, a table, or a dense or sparse matrix. 0 rounds means enough for an error below
    2^-32.
    """
    x, y, z = integer_matrix("a", a), integer_matrix("b", b), integer_matrix("c", c)
    warn(x.notes() + y.notes() + z.notes() + doubt_labels(a, b, c))
    found = _core.freivalds(x, y, z, whole("rounds", rounds, high=2**31))
    return ProductCheck(
        equal=found.equal,
        error_bound=found.error_bound,
        random_bits=found.random_bits,
        rounds=found.rounds,
    )
