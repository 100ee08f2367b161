"""Sweeps of any objective, which a function scores a table at a time."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Call, integers, numbers
from ._device import DeviceArray, Stream
from ._errors import InputError, Path, Progress, consecutive, encoded, real, whole
from ._families import FamilyName, Parameters, listing_families
from ._generators import model_of
from ._objects import is_on_device
from ._sharing import sharing_options
from ._tables import sampled

if TYPE_CHECKING:
    from typing_extensions import Unpack

PLAIN_TYPES = frozenset(map(np.dtype, "?bBhHiIlLfd"))


@dataclass(frozen=True)
class TryResult:
    """What `try_seeds` found among the first `tried` seeds."""

    best: list[tuple[float, int]]
    """Scores and their seeds, best first. If a seed reached `stop_at`, that seed alone."""
    tried: int
    mean: float
    """The exact mean, rounded once."""
    reached: bool
    """Whether a seed reached `stop_at`."""
    complete: bool
    """False if `progress` stopped the sweep."""
    shard: tuple[int, int]
    histogram: list[int] = field(repr=False)
    """The number of seeds in each bin. `below` and `above` count those outside all bins."""
    below: int = field(repr=False)
    above: int = field(repr=False)
    record: bytes = field(repr=False)
    """The bytes of a checkpoint: all that `merge` and `save` read."""

    def save(self, path: Path) -> None:
        """Writes a shard file, which `merge` and the command's `merge` read."""
        _core.save_record(encoded(path), self.record)


def in_two_parts(value: Any) -> tuple[float, float]:
    """Splits a number into a float and a remainder, since one float would round a large integer."""
    nearest = real("stop_at", value)
    is_whole = hasattr(value, "__index__")
    return nearest, float(operator.index(value) - int(nearest)) if is_whole else 0.0


class Bins(NamedTuple):
    """The bins of a histogram of scores. The library reads all zeros as no histogram."""

    low: float = 0.0
    high: float = 0.0
    bin_count: int = 0


def bins_in(bins: Any) -> Bins:
    if bins is None:
        return Bins()
    if not isinstance(bins, tuple) or len(bins) != 3:
        raise InputError(f"bins must be a tuple (low, high, count), not {bins!r}")
    low, high, count = bins
    return Bins(real("low", low), real("high", high), whole("the number of bins", count, 1))


class Scorer:
    """Hands a table to the user's function, and its scores to the library."""

    def __init__(
        self, score: Callable[[Any], Any], stream: Stream | None, columns: int, dtype: np.dtype[Any]
    ) -> None:
        """The stream is None if the tables are on the host."""
        self._score, self._stream, self._columns, self._dtype = score, stream, columns, dtype
        self._latest: object = None

    def __call__(self, table: Any, rows: int) -> Any:
        if self._stream is None:
            table = table.view(self._dtype)  # A buffer gives ulonglong, which PyTorch refuses.
        else:
            table = DeviceArray(table, (rows, self._columns), self._dtype, self._stream)
        given = self._score(table)
        if type(given) is np.ndarray and given.shape == (rows,) and given.dtype in PLAIN_TYPES:
            self._latest = np.require(given, requirements=["C", "A"])
            return self._latest
        if given is None:
            raise InputError("the scorer returned None; it must return a number for each row")
        if isinstance(given, list | tuple) and all(hasattr(one, "__index__") for one in given):
            # NumPy would make floats of integers on both sides of 2^63.
            given = integers(
                "the scores", given, np.int64 if min(given, default=0) < 0 else np.uint64
            )
        if self._stream is not None and is_on_device(given):
            call = Call(None, 0, self._stream.owner)
        else:
            call = Call("cpu", 0, None)
        scores = numbers(call, "the scores", given)
        if scores.shape != (rows,):
            raise InputError(
                f"the scorer returned the shape {scores.shape} for a table of {rows} rows; "
                "it must return a number for each row"
            )
        argument = call.read(scores)
        self._latest = call, argument
        return argument


@listing_families
def try_seeds(
    score: Callable[[Any], Any],
    family: FamilyName = "poly",
    *,
    seeds: range | int | sampled,
    positions: range | int,
    top: int = 1,
    stop_at: float | None = None,
    bins: tuple[float, float, int] | None = None,
    shard: tuple[int, int] = (0, 1),
    checkpoint: Path | None = None,
    checkpoint_seconds: float = 30.0,
    name: str = "",
    progress: Progress | None = None,
    group: Any = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **parameters: "Unpack[Parameters]",
) -> TryResult:
    """The seeds with the highest scores, and the lowest seed of equals.

    `score` takes a table with the rows of some seeds, as `table` makes it, and returns a number for
    each row. With backend="cuda" the table is a `DeviceArray`. `stop_at` ends the sweep at the
    first seed with at least that score. `bins=(low, high, count)` counts scores from low up to but
    not including high. `name` ties checkpoints and shards to your objective, and `group` is an
    mpi4py communicator whose ranks share the work.
    """
    if not callable(score):
        raise InputError(f"score must be a function, not {score!r}")
    if not isinstance(name, str):
        raise InputError(f"name must be a string, not {name!r}")
    if not isinstance(seeds, range | sampled | Real):
        raise InputError(
            f"seeds must be a range, a count or sampled(...), not a {type(seeds).__name__}"
        )
    model = model_of(family, parameters)
    call = Call(backend, threads, stream)
    first, count = consecutive("seeds", seeds.numbers if isinstance(seeds, sampled) else seeds)
    first_position, columns = consecutive("positions", positions)
    options = sharing_options(top, shard, checkpoint, checkpoint_seconds, progress, group) | {
        "first_seed": first,
        "seed_count": count,
        "is_sampled": isinstance(seeds, sampled),
        "first_position": first_position,
        "position_count": columns,
        "stop_at": None if stop_at is None else in_two_parts(stop_at),
        "bins": bins_in(bins),
        "name": name.encode(errors="surrogateescape"),
    }
    scorer = Scorer(score, call.stream if call.on_gpu else None, columns, model.dtype)
    return TryResult(**_core.try_seeds(model._family, call.place, scorer, options))
