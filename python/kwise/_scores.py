"""Sweeps of any objective, which a function scores a table at a time."""

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, cast

import numpy as np

from . import _core
from ._arrays import Call, integers, numbers
from ._device import DeviceArray, Stream
from ._errors import (
    InputError,
    Path,
    Progress,
    consecutive,
    encoded,
    real,
    unsigned,
    warn,
    whole,
    yes_or_no,
)
from ._families import FamilyName, Parameters, listing_families
from ._generators import Generator, model_of
from ._objects import is_on_device
from ._sharing import failing_together, sharing_options
from ._tables import sampled

if TYPE_CHECKING:
    from typing_extensions import Unpack

PLAIN_TYPES = frozenset(map(np.dtype, "?bBhHiIlLfd"))


@dataclass(frozen=True)
class TryResult:
    """What `try_seeds` found among the first `tried` seeds. `generator()` gives the winner."""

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

    # This is a member of the family that was swept, or None in a result that was read from a file
    # or pickled by an earlier release. It is no field, so that results compare equal without it.
    _model = cast(Generator | None, None)

    @property
    def sampled(self) -> bool:
        """Whether the seeds are sampled, as in `Generator(seed=...)`, and not numbered."""
        return _core.is_sampled(self.record)

    @property
    def minimize(self) -> bool:
        """Whether the lowest score won."""
        return _core.minimizes(self.record)

    def generator(
        self, i: int = 0, family: FamilyName | None = None, **parameters: "Unpack[Parameters]"
    ) -> Generator:
        """The generator of `best[i]`, for numbered and sampled seeds alike.

        A result that was read from a file does not know its family. Give it the family and the
        parameters that you gave to `try_seeds`, and take care, since it cannot check them.
        """
        is_named = family is not None or bool(parameters)
        given = model_of("poly" if family is None else family, parameters) if is_named else None
        families = [None if one is None else one._family for one in (self._model, given)]
        words = _core.best_seed_words(self.record, whole("i", i), *families)
        model = cast(Generator, self._model or given)
        return Generator(model.family, seed=None, seed_words=words, **model.parameters)

    def __repr__(self) -> str:
        shown = [f"{one.name}={getattr(self, one.name)!r}" for one in fields(self) if one.repr]
        # A result that was made by hand may have no valid record, and must still print.
        with suppress(InputError, TypeError):
            shown += [f"sampled={self.sampled}", f"minimize={self.minimize}"]
        return f"{type(self).__qualname__}({', '.join(shown)})"

    def save(self, path: Path) -> None:
        """Writes a shard file, which `merge` and the command's `merge` read."""
        _core.save_record(encoded(path), self.record)


def try_result(values: dict[str, Any], model: Generator | None) -> TryResult:
    """Makes a result from the library's fields, which remembers the family of `model`."""
    result = TryResult(**values)
    object.__setattr__(result, "_model", model)
    return result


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


class WrapWatch:
    """Looks for the scores that unsigned arithmetic gives where the true results are negative.

    Read as signed, all such scores are small, and some are below 0. Scores that really use the
    whole range, such as hashes, soon show one that is not small.
    """

    SMALL_BITS: ClassVar = {np.dtype(np.uint32): 16, np.dtype(np.uint64): 48}
    """Narrower types are left out, since a row's largest value often lies at their very top."""

    def __init__(self) -> None:
        self._is_possible = True
        self._example: tuple[int, int] | None = None

    def see(self, scores: Any) -> None:
        if not self._is_possible:
            return
        if not isinstance(scores, np.ndarray) or scores.dtype not in self.SMALL_BITS:
            self._is_possible = False
            return
        signed = scores.view(f"i{scores.itemsize}")
        lowest, highest = int(signed.min()), int(signed.max())
        self._is_possible = max(-lowest, highest) < 2 ** self.SMALL_BITS[scores.dtype]
        if lowest < 0:
            self._example = lowest + 2 ** (8 * scores.itemsize), lowest

    def notes(self) -> list[str]:
        if not self._is_possible or self._example is None:
            return []
        score, meant = self._example
        return [
            f"the scores are unsigned, and {score} looks like {meant} wrapped around: to find the "
            "lowest cost use minimize=True, and before you negate or subtract use astype(np.int64)"
        ]


class Scorer:
    """Hands a table to the user's function, and its scores to the library."""

    def __init__(
        self, score: Callable[[Any], Any], stream: Stream | None, columns: int, dtype: np.dtype[Any]
    ) -> None:
        """The stream is None if the tables are on the host."""
        self._score, self._stream, self._columns, self._dtype = score, stream, columns, dtype
        self._latest: object = None
        self.wraps = WrapWatch()

    def __call__(self, table: Any, rows: int) -> Any:
        if self._stream is None:
            table = table.view(self._dtype)  # A buffer gives ulonglong, which PyTorch refuses.
        else:
            table = DeviceArray(table, (rows, self._columns), self._dtype, self._stream)
        given = self._score(table)
        if type(given) is np.ndarray and given.shape == (rows,) and given.dtype in PLAIN_TYPES:
            self._latest = np.require(given, requirements=["C", "A"])
            self.wraps.see(self._latest)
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
        self.wraps.see(scores)
        argument = call.read(scores)
        self._latest = call, argument
        return argument


@failing_together
@listing_families
def try_seeds(
    score: Callable[[Any], Any],
    family: FamilyName = "poly",
    *,
    seeds: range | int | sampled,
    positions: range | int,
    minimize: bool = False,
    batch: int | None = None,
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
    """The seeds with the highest scores, or with `minimize` the lowest. The lowest seed wins a tie.

    `score` takes a table with the rows of some seeds, as `table` makes it, and returns a number for
    each row. The table is unsigned, so give a cost as it is, with `minimize`, and do not negate it.
    With backend="cuda" the table is a `DeviceArray`. `batch` is the number of rows in each table
    but the last, and changes only the speed and the memory. The result's `generator()` gives the
    winner.

    `stop_at` ends the sweep at the first seed with at least that score, or with `minimize` at most
    that. `bins=(low, high, count)` counts scores from low up to but not including high. `name` ties
    checkpoints and shards to your objective, and `group` is an mpi4py communicator whose ranks
    share the work.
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
        "minimize": bool(yes_or_no("minimize", minimize)),
        "batch": 0 if batch is None else unsigned("batch", batch, low=1),
        "bins": bins_in(bins),
        "name": name.encode(errors="surrogateescape"),
    }
    scorer = Scorer(score, call.stream if call.on_gpu else None, columns, model.dtype)
    found = _core.try_seeds(model._family, call.place, scorer, options)
    warn(scorer.wraps.notes())
    return try_result(found, model)
