"""Max-Cut, and the QUBO and Ising problems that are solved as one."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Call, Place
from ._cut_types import CutOptions, Graph, Model, QuboOptions, Sparse, Values
from ._errors import InputError, Path, Progress, choice, real, warn, warn_unused, whole
from ._graphs import graph_of
from ._labels import labelled
from ._problems import Problem, assignment_of, problem_of
from ._sharing import failing_together
from ._sweeps import (
    SweepResult,
    byte_array,
    refuse_sweep_options,
    shortfall,
    sweep_options,
    sweep_result,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

ByLabel = dict[Any, int]
Terms = Mapping[tuple[Any, Any], float]
# These are in the order of the library's `maxcut::method`.
METHODS = ("polish", "sweep", "descent", "greedy")


@dataclass(frozen=True, eq=False)
class CutResult(Generic[Values]):
    """`sides[vertex]` is 0 or 1. It is a dict where the vertices have labels, and else an array."""

    cut: float
    guarantee: float
    """Half the total weight, which the cut is proven to reach."""
    upper_bound: float | None
    effort: int | None
    """This effort and the same seed give these sides again. It is None if no effort does."""
    complete: bool
    """False if the search was stopped. True does not mean that the cut is optimal."""
    backend: str
    sides: Values = field(repr=False)
    search: SweepResult = field(repr=False)
    reached: bool = field(default=False, repr=False)
    """Whether the cut equals the bound before any rounding, and so is optimal."""


@dataclass(frozen=True, eq=False)
class QuboResult(Generic[Values]):
    """`assignment[variable]` is 0 or 1, or for an Ising problem -1 or 1."""

    value: float
    guarantee: float
    """The mean over all assignments. The value is proven to be at least as good."""
    bound: float | None
    effort: int | None
    complete: bool
    backend: str
    assignment: Values = field(repr=False)
    reached: bool = field(default=False, repr=False)


def search(
    solve: Callable[[Place, dict[str, Any]], _core.CutSolution],
    place: Place,
    *,
    method: str,
    k: int,
    time: float | None,
    effort: int | None,
    seed: int,
    bound: bool,
    progress: Progress | None,
    options: dict[str, Any],
    start: NDArray[np.int8] | None = None,
) -> _core.CutSolution:
    """Converts the arguments for the library's `solve`, and calls it."""
    # The library refuses this pair only after the sweep and the bound, which may take long.
    if time is not None and effort is not None:
        raise InputError("give either an effort or a time, not both")
    # The library would read a time of 0 as no time.
    if time is not None and not real("time", time) > 0:
        raise InputError("the time must be above 0 seconds")
    if choice("method", method, METHODS) >= METHODS.index("descent"):
        refuse_sweep_options(method, options)
    if method != "polish":
        unused = {"seed": seed or None, "k": k if method == "greedy" and k != 2 else None}
        warn_unused(unused, f"the method {method}")
    k = 2 if method == "greedy" else k
    given = sweep_options(k, progress if method == "sweep" or k > 3 else None, options) | {
        "method": METHODS.index(method),
        "time": float(time or 0),
        "effort": 0 if effort is None else whole("effort", effort, 1),
        "seed": whole("seed", seed),
        "bound": bool(bound),
        "start": start,
        "polish_progress": progress,
    }
    return solve(place, given)


def bound_notes(found: _core.CutSolution) -> list[str]:
    return [found.bound_note] if found.bound_note else []


@overload
def maxcut(
    graph: NDArray[np.number[Any] | np.bool_]
    | Sparse
    | Sequence[tuple[int, int] | tuple[int, int, float]],
    time: float | None = None,
    **options: "Unpack[CutOptions]",
) -> CutResult[NDArray[np.uint8]]: ...
@overload
def maxcut(
    graph: Path | Graph | Iterable[tuple[str, str] | tuple[str, str, float]],
    time: float | None = None,
    **options: "Unpack[CutOptions]",
) -> CutResult[ByLabel]: ...
@overload
def maxcut(
    graph: object, time: float | None = None, **options: "Unpack[CutOptions]"
) -> CutResult[NDArray[np.uint8] | ByLabel]: ...
@failing_together
def maxcut(
    graph: Any,
    time: float | None = None,
    *,
    effort: int | None = None,
    seed: int = 0,
    bound: bool = False,
    method: str = "polish",
    k: int = 2,
    weight: str | int | None = "",
    progress: Progress | None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **options: Any,
) -> CutResult[Any]:
    """Splits the vertices in two so as to cut much weight, and at least half of it.

    The graph is a path, a networkx graph or its edges, a dense or sparse adjacency matrix, a table
    of edges, or rows of two ends and perhaps a weight. `weight` names a column or an attribute, and
    None ignores weights. The method is "polish", "sweep", "descent" or "greedy".
    `progress(done, total)` stops it by returning False.

    Other options are those of `sweep`; `ends`, which names two columns; `format`, which in memory
    is "edges" or "matrix"; for a path `header`, `delimiter` and `quotes`; and for rows `vertices`
    and `listing` ("detect", "mirrored" or "separate").
    """
    core, labels = graph_of(graph, weight, options)
    place = Call(backend, threads, stream).place
    found = search(
        core.solve,
        place,
        method=method,
        k=k,
        time=time,
        effort=effort,
        seed=seed,
        bound=bound,
        progress=progress,
        options=options,
    )
    swept = sweep_result(found.search)
    warn(bound_notes(found) + shortfall(found.value < found.guarantee, swept))
    return CutResult(
        cut=found.value,
        guarantee=found.guarantee,
        upper_bound=found.bound,
        effort=found.effort,
        complete=found.complete,
        backend=found.backend,
        sides=labelled(byte_array(found.assignment), labels),
        search=swept,
        reached=found.reached,
    )


def shifted(number: float, offset: float, towards: float | None = None) -> float:
    """Adds the offset. A sum that is not exact is rounded `towards` an infinity, or to nearest."""
    exact = Fraction(number) + Fraction(offset)
    if isinstance(number, int) and exact.denominator == 1:
        return int(exact)
    near = float(exact)
    is_on_wrong_side = towards is not None and near != exact and (near < exact) == (towards > 0)
    return math.nextafter(near, towards or 0) if is_on_wrong_side else near


def solve_problem(
    problem: Problem,
    place: Place,
    *,
    time: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    maximize: bool = False,
    bound: bool = False,
    method: str = "polish",
    k: int = 2,
    progress: Progress | None = None,
    start: Any = None,
) -> QuboResult[Any]:
    found = search(
        partial(problem.core.solve, bool(maximize)),
        place,
        method=method,
        k=k,
        time=time,
        effort=effort,
        seed=seed,
        bound=bound,
        progress=progress,
        options={},
        start=None if start is None else assignment_of(start, problem.labels),
    )
    warn(bound_notes(found))
    value, guarantee, limit = found.value, found.guarantee, found.bound
    if offset := problem.offset:
        value, guarantee = shifted(value, offset), shifted(guarantee, offset)
        if limit is not None:
            limit = shifted(limit, offset, math.inf if maximize else -math.inf)
    return QuboResult(
        value=value,
        guarantee=guarantee,
        bound=limit,
        effort=found.effort,
        complete=found.complete,
        backend=found.backend,
        assignment=labelled(byte_array(found.assignment, np.int8), problem.labels),
        reached=found.reached,
    )


@overload
def qubo(
    problem: NDArray[Any] | Sparse | Sequence[Sequence[float]],
    time: float | None = None,
    **options: "Unpack[QuboOptions]",
) -> QuboResult[NDArray[np.int8]]: ...
@overload
def qubo(
    problem: Path | Model | Terms | tuple[Terms, float],
    time: float | None = None,
    **options: "Unpack[QuboOptions]",
) -> QuboResult[ByLabel]: ...
@overload
def qubo(
    problem: object, time: float | None = None, **options: "Unpack[QuboOptions]"
) -> QuboResult[NDArray[np.int8] | ByLabel]: ...
def qubo(
    problem: Any,
    time: float | None = None,
    *,
    ising: bool = False,
    maximize: bool = False,
    effort: int | None = None,
    seed: int = 0,
    bound: bool = False,
    method: str = "polish",
    k: int = 2,
    format: str | None = None,
    start: Any = None,
    progress: Progress | None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
) -> QuboResult[Any]:
    """Minimizes the sum of Q[i, j] x[i] x[j] over zeros and ones, or with `ising` over -1 and 1.

    The problem is a path, a dense or sparse matrix, a square table, a dict from pairs of variables,
    a dimod model, which brings its own vartype and offset, or the pair that its `to_qubo` returns.
    Each entry counts once, and those on the diagonal are the linear terms. The search is that of
    `maxcut`. `start` is an assignment, as the result has one, and the result is then no worse.
    """
    return solve_problem(
        problem_of(problem, bool(ising), format),
        Call(backend, threads, stream).place,
        time=time,
        effort=effort,
        seed=seed,
        maximize=maximize,
        bound=bound,
        method=method,
        k=k,
        progress=progress,
        start=start,
    )
