"""Sweeps through all seeds: of a sum of parities, and of a formula."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Call, integers
from ._errors import InputError, Path, Progress, choice, encoded, is_path, unsigned, warn, whole
from ._formulas import formula_of
from ._scores import TryResult, try_result
from ._sharing import failing_together, sharing_options

SWEEP_DEFAULTS = {
    "top": 1,
    "histogram": False,
    "shard": (0, 1),
    "checkpoint": None,
    "checkpoint_seconds": 30.0,
    "force": False,
    "group": None,
}


def byte_array(data: bytes, dtype: Any = np.uint8) -> NDArray[Any]:
    return np.frombuffer(bytearray(data), dtype)


def weight_of(value: Any) -> int:
    return whole("a weight", value, -(2**63), 2**63 - 1)


@dataclass(frozen=True, eq=False)
class SweepResult:
    """The best seed. If all seeds were covered, its value is at least their `mean`."""

    value: int
    seed: int
    mean: float
    k: int
    seed_bits: int
    shard: tuple[int, int]
    complete: bool
    """False if `progress` stopped the sweep. True does not mean that the value is optimal."""
    backend: str
    assignment: NDArray[np.uint8] = field(repr=False)
    seed_words: list[int] = field(repr=False)
    best: list[tuple[int, int]] = field(repr=False)
    """The value and the seed of the `top` best."""
    histogram: list[tuple[int, int, int]] = field(repr=False)
    """The lowest value, the highest and the number of seeds of each bin."""
    top: int = field(repr=False)
    fingerprint: int = field(repr=False)
    unit_exponent: int = field(default=0, repr=False)
    """The values and the mean, times 2**unit_exponent, are weights of the graph or formula."""
    whole_weights: bool = field(default=True, repr=False)

    def save(self, path: Path) -> None:
        """Writes a shard file, which `merge` and the command's `merge` read."""
        _core.save_shard(encoded(path), self)


def sweep_result(fields: dict[str, Any]) -> SweepResult:
    fields["assignment"] = byte_array(fields["assignment"])
    return SweepResult(**fields)


def sweep_options(k: int, progress: Progress | None, given: dict[str, Any]) -> dict[str, Any]:
    for name in given.keys() - SWEEP_DEFAULTS.keys():
        raise InputError(f"there is no option {name!r} here")
    options: dict[str, Any] = SWEEP_DEFAULTS | given
    own = {name: bool(options.pop(name)) for name in ("histogram", "force")}
    return own | {"k": unsigned("k", k, low=1)} | sharing_options(progress=progress, **options)


def shortfall(falls_short: bool, search: SweepResult) -> list[str]:
    if not falls_short or search.shard[1] == 1:
        return []
    return ["this shard does not reach the guarantee, which is for the best of all shards"]


def refuse_sweep_options(method: str, given: dict[str, Any]) -> None:
    for name in given:
        raise InputError(f"the method {method} has no option {name!r}")


class ParitySum:
    """An objective to maximize: a constant plus weighted parities (XORs) of Boolean variables."""

    def __init__(self, variables: int) -> None:
        self.variables = whole("variables", variables)
        self._core = _core.ParitySum(self.variables)
        self._terms: list[tuple[int, list[int]]] = []
        self._constant = 0

    def add(self, weight: int, variables: Iterable[int]) -> None:
        """Adds `weight` whenever an odd number of these variables, numbered from 0, is 1."""
        term = weight_of(weight), [whole("a variable", one, high=2**32 - 1) for one in variables]
        self._core.add(*term)
        self._terms.append(term)

    def add_constant(self, constant: int) -> None:
        """Adds to the value of every assignment."""
        self._core.add_constant(weight_of(constant))
        self._constant += weight_of(constant)

    def __call__(self, assignment: Any) -> int:
        """The value of a 0 or a 1 for each variable."""
        bits = integers("the assignment", assignment, np.uint8)
        if (bits > 1).any():
            raise InputError("the value of a variable must be 0 or 1")
        return self._core.value(bits)

    def __getstate__(self) -> tuple[int, int, list[tuple[int, list[int]]]]:
        return self.variables, self._constant, self._terms

    def __setstate__(self, state: tuple[int, int, list[tuple[int, list[int]]]]) -> None:
        ParitySum.__init__(self, state[0])
        self.add_constant(state[1])
        for term in state[2]:
            self.add(*term)

    def __repr__(self) -> str:
        return f"<ParitySum of {len(self._terms)} terms in {self.variables} variables>"


@failing_together
def sweep(
    objective: ParitySum,
    k: int = 2,
    *,
    progress: Progress | None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **options: Any,
) -> SweepResult:
    """The best of all seeds of a k-wise uniform assignment.

    The options are `top`, `histogram`, `shard=(index, count)`, `checkpoint`, `checkpoint_seconds`,
    `force` and `group`, an mpi4py communicator. `progress(done, total)` stops the sweep by
    returning False.
    """
    place = Call(backend, threads, stream).place
    return sweep_result(objective._core.copy().sweep(place, sweep_options(k, progress, options)))


def descend(
    objective: ParitySum,
    k: int = 2,
    *,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
) -> SweepResult:
    """A seed whose value is at least the mean, without visiting them all."""
    core, place = objective._core.copy(), Call(backend, threads, stream).place
    return sweep_result(core.descend(place, unsigned("k", k, low=1)))


def loaded(part: SweepResult | TryResult | Path) -> SweepResult | TryResult:
    if isinstance(part, SweepResult | TryResult):
        return part
    fields = _core.load_shard(encoded(part))
    return TryResult(**fields) if "record" in fields else sweep_result(fields)


@overload
def merge(shards: Iterable[SweepResult]) -> SweepResult: ...
@overload
def merge(shards: Iterable[TryResult]) -> TryResult: ...
@overload
def merge(shards: Iterable[SweepResult | TryResult | Path]) -> Any: ...
def merge(shards: Iterable[SweepResult | TryResult | Path]) -> Any:
    """The result of a whole sweep, from the results or the files of all its shards."""
    if is_path(shards) or isinstance(shards, SweepResult | TryResult):
        raise InputError("merge takes a list of results or of paths, even if there is only one")
    parts = [loaded(part) for part in shards]
    records = [part.record for part in parts if isinstance(part, TryResult)]
    if not records:
        return sweep_result(_core.merge(parts))
    if len(records) != len(parts):
        raise InputError("the shards come from different kinds of sweep")
    models = (part._model for part in parts if isinstance(part, TryResult) and part._model)
    fields, notes = _core.merge_records(records)
    warn(notes)
    return try_result(fields, next(models, None))


@dataclass(frozen=True, eq=False)
class SatResult:
    """`assignment[v - 1]` is 1 if variable v is true."""

    satisfied: int
    guarantee: float
    assignment: NDArray[np.uint8] = field(repr=False)
    search: SweepResult = field(repr=False)


@failing_together
def maxsat(
    formula: Path | Iterable[Any],
    weights: Iterable[int] | None = None,
    *,
    method: str = "sweep",
    k: int = 3,
    progress: Progress | None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **options: Any,
) -> SatResult:
    """An assignment that satisfies at least the guarantee, such as 7/8 of the clauses of 3-SAT.

    The formula is a DIMACS file, or clauses of literals: v for variable v, from 1, and -v for its
    negation. A table has a clause in each row, and a dict maps clauses to their weights. The method
    is "sweep", with the options of `sweep`, or "descent".
    """
    place = Call(backend, threads, stream).place
    descends = choice("method", method, ("sweep", "descent"))
    core = formula_of(formula, weights)
    if descends:
        refuse_sweep_options(method, options)
        found = core.descend(place, unsigned("k", k, low=1))
    else:
        found = core.sweep(place, sweep_options(k, progress, options))
    search = sweep_result(found.search)
    warn(shortfall(found.satisfied < found.guarantee, search))
    return SatResult(found.satisfied, found.guarantee, byte_array(found.assignment), search)
