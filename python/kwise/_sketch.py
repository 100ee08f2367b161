"""Distinct counts in fixed memory."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, TypeVar
from weakref import WeakValueDictionary

from . import _core
from ._arrays import Call
from ._arrow import Strings
from ._errors import (
    BackendError,
    InputError,
    Path,
    Progress,
    choice,
    encoded,
    one_character,
    unsigned,
    warn,
    whole,
)
from ._keys import batches, integer_key, note_rows

S = TypeVar("S", bound="Stored")


@dataclass(frozen=True)
class Estimate:
    """With a uniform seed, the truth is from `lower` to `upper` with the confidence asked for."""

    value: float
    lower: float
    upper: float
    is_exact: bool = False
    typical_error: float = 0.0

    def __float__(self) -> float:
        return self.value


def estimate_of(found: _core.Estimate) -> Estimate:
    return Estimate(found.value, found.lower, found.upper, found.is_exact, found.typical_error)


class Torn:
    """Stands for a sketch that another thread was changing when the process forked."""

    def __init__(self, core: Any) -> None:
        self._never_freed = core  # Even freeing a half-changed sketch is unsafe.

    def __getattr__(self, name: str) -> NoReturn:
        raise BackendError(
            "another thread was changing this sketch when the process forked, so the child's copy"
            " is incomplete; give the child a copy() that was made before the fork"
        )


LIVING: "WeakValueDictionary[int, Stored]" = WeakValueDictionary()


def recover_from_fork() -> None:
    """Replaces the locks that other threads held at a fork, since the child lacks those threads."""
    for sketch in list(LIVING.values()):
        if sketch._lock.acquire(blocking=False):
            sketch._lock.release()
            continue
        sketch._lock = threading.RLock()
        if sketch._is_changing:
            sketch._core, sketch._is_changing = Torn(sketch._core), False


os.register_at_fork(after_in_child=recover_from_fork)


class Stored:
    """The base of `Sketch` and `CountSketch`. Threads may share a sketch."""

    _native: ClassVar[Any]

    def _adopt(self: S, core: Any) -> S:
        self._core = core
        self._lock = threading.RLock()
        self._is_changing = False
        LIVING[id(self)] = self
        return self

    @contextmanager
    def _changing(self, may_nest: bool = False) -> Iterator[None]:
        """Marks the sketch as being changed, for a call during which signal handlers may run."""
        was_changing = self._is_changing
        if was_changing and not may_nest:
            raise InputError("a signal handler cannot change a sketch that is being changed")
        try:
            self._is_changing = True
            yield
        finally:
            self._is_changing = was_changing

    @property
    def proven(self) -> bool:
        """Whether the seed is random, as the proof of the intervals needs. A seed number is not."""
        return bool(self._core.has_random_seed())

    @classmethod
    def _around(cls: type[S], core: Any) -> S:
        return cls.__new__(cls)._adopt(core)

    @classmethod
    def from_bytes(cls: type[S], data: bytes) -> S:
        """The sketch that `to_bytes` or a file holds."""
        return cls._around(cls._native.from_bytes(bytes(data)))

    @classmethod
    def load(cls: type[S], path: Path) -> S:
        """Reads a sketch that Python, C++ or the command saved."""
        return cls._around(cls._native.load(encoded(path)))

    def to_bytes(self) -> bytes:
        """The sketch in the documented file format."""
        with self._lock:
            return bytes(self._core.to_bytes())

    def save(self, path: Path) -> None:
        """Writes the whole file or leaves any earlier one."""
        with self._lock:
            self._core.save(encoded(path))

    def copy(self: S) -> S:
        """A sketch of the same keys."""
        with self._lock:
            return self._around(self._core.copy())

    def empty_copy(self: S) -> S:
        """An empty sketch with the same size and seed."""
        with self._lock:
            return self._around(self._core.empty_copy())

    def __getstate__(self) -> bytes:
        return self.to_bytes()

    def __setstate__(self, state: bytes) -> None:
        self._adopt(self._native.from_bytes(state))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stored) and self.to_bytes() == other.to_bytes()


class Sketch(Stored):
    """Counts distinct integers or strings. `|`, `&` and `-` work as on sets.

    Sketches with the same seed can be combined, and the command's default is 0 too. With `None` the
    seed comes from the system's entropy, and only then are the intervals `proven`.
    """

    _native = _core.Sketch
    _KINDS = ("bottom", "minimum")

    def __init__(
        self, size: int = 4096, seed: int | None = 0, *, k: int = 4, kind: str = "bottom"
    ) -> None:
        number = None if seed is None else whole("seed", seed)
        is_minimum = choice("kind", kind, (*self._KINDS, "min")) != 0
        self._adopt(_core.Sketch.make(number, is_minimum, whole("size", size), unsigned("k", k)))

    @staticmethod
    def size_for(error: float, confidence: float = 0.95, k: int = 4) -> int:
        """A size whose interval stays within this relative error.

        It is the same in every release, so that sketches match. A smaller one may do as well.
        """
        return _core.sketch_size_for(error, confidence, unsigned("k", k))

    def add(
        self, keys: Any, *, backend: str | None = None, threads: int | None = 0, stream: Any = None
    ) -> None:
        """Adds one key, or those of a list, an array, a column or an Arrow stream.

        Keys are integers, strings, dates or times, and missing values are no keys.
        After Ctrl-C or a failed stream, some keys have been added.
        """
        with self._lock:
            if isinstance(keys, int):
                self._core.add_one(integer_key(keys))
            elif isinstance(keys, str):
                self._core.add_one(keys.encode(errors="surrogateescape"))
            else:
                with self._changing(may_nest=True):
                    self._add_all(Call(backend, threads, stream), keys)

    def _add_all(self, call: Call, keys: Any) -> None:
        for batch in batches(call, keys, in_parts=not call.on_gpu):
            note_rows(batch)
            if isinstance(batch.values, Strings):
                self._core.add_strings(call.place, *batch.values)
            else:
                self._core.add(call.place, call.read(batch.values))
            call.release()

    def add_file(
        self,
        path: Path,
        *,
        column: str | int | None = None,
        format: str | None = None,
        header: bool | None = None,
        delimiter: str | None = None,
        quotes: bool | None = None,
        skip_empty: bool = False,
        progress: Progress | None = None,
        backend: str | None = None,
        threads: int | None = 0,
    ) -> int:
        """Adds the keys of a file as `kwise distinct` reads it, and returns how many it had.

        If `progress` returns False, only that many keys from the file's start have been added.
        """
        options = {
            "column": "" if column is None else str(column),
            "format": format or "",
            "header": header,
            "delimiter": one_character(delimiter),
            "quotes": quotes,
            "skip_empty": skip_empty,
            "progress": progress,
        }
        with self._lock, self._changing(may_nest=True):
            counts = self._core.add_file(Call(backend, threads, None).place, encoded(path), options)
        warn(counts.notes)
        return int(counts.items)

    def count(self, confidence: float = 0.95) -> Estimate:
        """The number of distinct keys."""
        with self._lock:
            return estimate_of(self._core.count(confidence))

    def jaccard(self, other: "Sketch", confidence: float = 0.95) -> Estimate:
        """The size of the intersection over that of the union."""
        return estimate_of(self.copy()._core.jaccard(other.copy()._core, confidence))

    def count_common(self, other: "Sketch", confidence: float = 0.95) -> Estimate:
        """The size of the intersection, usually with a narrower interval than that of `&`."""
        return estimate_of(self.copy()._core.count_common(other.copy()._core, confidence))

    def _combined(self, name: str, other: "Sketch") -> "Sketch":
        if not isinstance(other, Sketch):
            return NotImplemented
        return self._around(getattr(self.copy()._core, name)(other.copy()._core))

    def __or__(self, other: "Sketch") -> "Sketch":
        return self._combined("unite", other)

    def __and__(self, other: "Sketch") -> "Sketch":
        return self._combined("intersect", other)

    def __sub__(self, other: "Sketch") -> "Sketch":
        return self._combined("subtract", other)

    def __repr__(self) -> str:
        kind, size, k = self._KINDS[self._core.is_minimum], self._core.size, self._core.k
        keys = self.count().value
        options = f"{kind}, size={size}, k={k}, proven={self.proven}"
        return f"<Sketch of about {keys:.0f} keys: {options}>"
