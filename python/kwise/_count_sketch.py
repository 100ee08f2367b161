"""The CountSketch, which estimates the entries, norms and dot products of long vectors."""

import math
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Call, DeviceArray
from ._arrow import Strings
from ._errors import InputError, consecutive, real, warn, whole
from ._keys import Key, all_keys, complete_keys, integer_key, note_rows
from ._matrices import held_numbers
from ._sketch import Estimate, Stored, estimate_of
from ._weights import paired, weights_for

# The library reads an empty array of weights as a weight of 1 for each key.
NO_WEIGHTS = _core.RawArray(address=0, size=0, bits=64, kind="i")
Out = TypeVar("Out")


def is_real(dtype: np.dtype[Any]) -> bool:
    return dtype.kind == "f" and dtype.itemsize in (4, 8)


class CountSketch(Stored):
    """A linear summary of a long vector, whose entries are named by integer or string keys.

    Sketches with the same shape and seed add, subtract and scale. With the seed `None` it comes
    from the system's entropy, and only then are the intervals `proven`. The weights must not depend
    on the seed: feeding estimates back into a sketch with the same seed voids the proof.
    """

    _native = _core.CountSketch
    __array_ufunc__ = None  # This makes a NumPy number times a sketch a sketch.

    def __init__(self, width: int, rows: int = 1, seed: int | None = 1) -> None:
        number = None if seed is None else whole("seed", seed)
        self._adopt(_core.CountSketch.make(number, whole("width", width), whole("rows", rows)))

    @staticmethod
    def shape_for(error: float, confidence: float = 0.95) -> tuple[int, int]:
        """The width and rows that keep estimates within this share of the norms."""
        shape = _core.count_sketch_shape_for(error, confidence)
        return shape.width, shape.rows

    @property
    def _shape(self) -> tuple[int, int]:
        """The shape of `counters`, which is rows by width."""
        shape = self._core.shape
        return shape.rows, shape.width

    @property
    def counters(self) -> NDArray[np.int64 | np.float64]:
        """A copy, rows by width: int64 until the first real weight or factor, and then float64."""
        with self._lock:
            data, dtype = self._core.counters()
            return np.frombuffer(bytearray(data), dtype).reshape(self._shape)

    @property
    def rounding_error(self) -> float:
        """How far rounding can have moved a row of counters. The intervals allow for it."""
        return float(self._core.rounding_error())

    def with_counters(
        self,
        counters: Any,
        rounding_error: float | None = None,
        *,
        keys: type[int] | type[str] | None = None,
    ) -> "CountSketch":
        """A sketch with this shape and seed and these counters, such as an all-reduce leaves.

        Integers are exact. Reals need a bound on their `rounding_error`, or else their intervals
        are infinite. `keys` is `int` or `str`, and is needed if this sketch has had no keys.
        """
        call = Call(None, None, None)
        array = call.fetched(held_numbers(call, "counters", counters))
        rows, width = self._shape
        if array.shape not in ((rows, width), (rows * width,)):
            raise InputError(f"the counters have the shape {array.shape}, not {(rows, width)}")
        if keys not in (None, int, str):
            raise InputError(f"keys must be int or str, not {keys!r}")
        bound = None if rounding_error is None else real("rounding_error", rounding_error)
        dense = np.require(array, array.dtype.newbyteorder("="), ["C", "A"])
        with self._lock:
            made = self._core.with_counters(dense, bound, (None, int, str).index(keys))
        if bound is None and array.dtype.kind == "f":
            warn(
                ["the counters are reals without a rounding_error=, so the intervals are infinite"]
            )
        return self._around(made)

    def add(
        self,
        keys: Any,
        weights: Any = None,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> None:
        """Adds each weight, or 1, to the entry of its key. A missing key's weight is left out.

        A `Counter` or another mapping gives both the keys and their weights.
        """
        call = Call(backend, threads, stream)
        keys, weights = paired(keys, weights)
        given = all_keys(call, keys)
        if np.isscalar(weights) or weights is None:
            note_rows(given)
        amounts = NO_WEIGHTS if weights is None else call.read(weights_for(call, given, weights))
        with self._lock, self._changing():
            if isinstance(given.values, Strings):
                self._core.add_strings(call.place, *given.values, amounts)
            else:
                self._core.add(call.place, call.read(given.values), amounts)

    def add_dense(
        self,
        values: Any,
        first: int = 0,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> None:
        """Adds the flattened values to the entries from the key `first` on."""
        call = Call(backend, threads, stream)
        argument = call.read(held_numbers(call, "values", values))
        with self._lock, self._changing():
            self._core.add_dense(call.place, argument, whole("first", first))

    @overload
    def entries(
        self,
        keys: range | list[Any] | tuple[Any, ...] | NDArray[Any],
        out: None = None,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> NDArray[np.float64]: ...

    @overload
    def entries(
        self,
        keys: object,
        out: None = None,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> NDArray[np.float64] | DeviceArray: ...

    @overload
    def entries(
        self,
        keys: object,
        out: Out,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Out: ...

    def entries(
        self,
        keys: Any,
        out: Any = None,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Any:
        """The estimates of these entries, each within `entry_error` of the truth.

        A float32 `out` rounds them once more.
        """
        call = Call(backend, threads, stream)
        with self._lock:
            if isinstance(keys, range) and keys.step == 1 and keys.start >= 0:
                first, count = consecutive("keys", keys)
                result, values = call.result(out, (count,), np.float64, is_real)
                self._core.dense_entries(call.place, call.write(values), first)
                return call.finish(result)
            given = complete_keys(call, keys)
            result, values = call.result(out, given.shape, np.float64, is_real)
            if isinstance(given.values, Strings):
                self._core.string_entries(call.place, *given.values, call.write(values))
            else:
                self._core.entries(call.place, call.read(given.values), call.write(values))
        return call.finish(result)

    def entry_error(self, confidence: float = 0.95, entries: int = 1) -> float:
        """A bound on the errors of this many entries all at once.

        They must be chosen without knowledge of the seed, which the keys from `heaviest` are not.
        """
        with self._lock:
            return float(self._core.entry_error(confidence, whole("entries", entries)))

    def entry(self, key: Key, confidence: float = 0.95) -> Estimate:
        """One entry, with its interval.

        The key must be chosen without knowledge of the seed. A key from `heaviest` is not, so keep
        the interval that came with it.
        """
        call = Call(None, 1, None)
        given = complete_keys(call, [key]).values
        plain = (
            given.data.tobytes()
            if isinstance(given, Strings)
            else integer_key(call.fetched(given)[0])
        )
        with self._lock:
            return estimate_of(self._core.entry(plain, confidence))

    def heaviest(
        self,
        keys: range | int,
        count: int,
        confidence: float = 0.95,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> list[tuple[int, Estimate]]:
        """The keys of a range with the largest absolute estimates, largest first.

        These intervals hold for all keys of the range at once, and those of `entry` do not.
        """
        core, place = self.copy()._core, Call(backend, threads, stream).place
        found = core.heaviest(place, *consecutive("keys", keys), whole("count", count), confidence)
        return [(key, estimate_of(weight)) for key, weight in found]

    def squared_norm(self, confidence: float = 0.95) -> Estimate:
        """The sum of the squares of the entries."""
        with self._lock:
            return estimate_of(self._core.squared_norm(confidence))

    def dot(self, other: "CountSketch", confidence: float = 0.95) -> Estimate:
        """The dot product of the two vectors."""
        return estimate_of(self.copy()._core.dot(other.copy()._core, confidence))

    def _combined(self, other: "CountSketch", subtracts: bool) -> "CountSketch":
        if not isinstance(other, CountSketch):
            return NotImplemented
        result = self.copy()
        result._core.combine(other.copy()._core, subtracts)
        return result

    def __add__(self, other: "CountSketch") -> "CountSketch":
        return self._combined(other, False)

    def __radd__(self, start: Literal[0]) -> "CountSketch":
        """Lets `sum` add sketches, since it starts from 0."""
        return self.copy() if isinstance(start, int) and start == 0 else NotImplemented

    def __neg__(self) -> "CountSketch":
        return self * -1

    def __truediv__(self, divisor: float) -> "CountSketch":
        if isinstance(divisor, str | bytes) or not hasattr(divisor, "__float__"):
            return NotImplemented
        result = self.copy()
        result._core.divide(float(divisor))
        return result

    def __sub__(self, other: "CountSketch") -> "CountSketch":
        return self._combined(other, True)

    def __mul__(self, factor: float) -> "CountSketch":
        if isinstance(factor, str | bytes) or not hasattr(factor, "__float__"):
            return NotImplemented
        result = self.copy()
        is_whole = isinstance(factor, int | np.integer)
        result._core.scale(
            whole("the factor", factor, -(2**63), 2**63 - 1) if is_whole else float(factor)
        )
        return result

    __rmul__ = __mul__

    def __repr__(self) -> str:
        rows, width = self._shape
        norm = math.sqrt(self.squared_norm().value)
        options = f"width={width}, rows={rows}, proven={self.proven}"
        return f"<CountSketch of a norm of about {norm:.6g}: {options}>"
