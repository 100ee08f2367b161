"""Generators: one member of a family, and its values."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

import numpy as np
from numpy import empty, ndarray
from numpy.typing import DTypeLike, NDArray

from . import _core, _noise
from ._arrays import Array, Call, note_other_dtype
from ._arrow import Strings
from ._device import DeviceArray
from ._errors import InputError, warn, whole
from ._families import FamilyName, Parameters, checked, listing_families
from ._families import families as families
from ._hints import HostKeys, SharedArray
from ._keys import complete_keys, integer_key
from ._tensors import host_tensor, mark_written

if TYPE_CHECKING:
    from typing_extensions import Unpack

Out = TypeVar("Out", bound=SharedArray)
Scalar = TypeVar("Scalar", bound=np.generic)
Values = NDArray[np.unsignedinteger[Any]]

# A result this small is allocated before any check. A larger one repays the usual preparation.
SMALL_COUNT = 65536

PUBLIC_POINT = (
    "strings are hashed at a fixed public point, so their independence is not proven; draw"
    " secrets.randbits(64) once and give it as string_seed, or string_seed=0 to keep this point"
)


def few_floats(values: int) -> str:
    return (
        f"this family has only {values} values, so its floats are multiples of {1 / values:.3g};"
        " for uniform numbers use one with more bits, such as 'poly-mixed'"
    )


def holds_values(family: _core.Family, reals: bool = False) -> Callable[[np.dtype[Any]], bool]:
    """Makes a test of whether a type holds the family's values. int64 holds any 64 bits."""

    def accepts(dtype: np.dtype[Any]) -> bool:
        if dtype.kind == "f":
            return reals and dtype.itemsize in (4, 8)
        if dtype.kind == "b":
            return family.max_value == 1
        return dtype.kind in "iu" and (
            dtype.itemsize == 8 or family.max_value <= np.iinfo(dtype).max
        )

    return accepts


def is_byte(dtype: np.dtype[Any]) -> bool:
    return dtype == np.uint8


def in_row_order(source: Any) -> NDArray[Any] | None:
    """A view of an array or tensor in row order, for `try_fill` and `try_hash`, or None."""
    array = source if type(source) is ndarray else host_tensor(source)
    return array if array is not None and (array.ndim == 1 or array.flags.c_contiguous) else None


def plain_out(out: Any) -> NDArray[Any] | None:
    """Does what `in_row_order` does, for an array that is about to be written."""
    if type(out) is not ndarray:
        if getattr(out, "requires_grad", False):
            return None
        mark_written(out)
    return in_row_order(out)


@listing_families
class Generator:
    """A function from positions to values, of which any `independence` are jointly uniform.

    `seed` is a number that gives the same values in every release, without proof. `seed_words` is
    a whole seed. With neither, the seed comes from the system's entropy, and the independence is
    proven. For strings, the proof also needs a random `string_seed` in `hash`.
    """

    def __init__(
        self,
        family: FamilyName = "poly",
        *,
        seed: int | None = None,
        seed_words: Iterable[int] | None = None,
        **parameters: "Unpack[Parameters]",
    ) -> None:
        self.family = family
        self.parameters = checked(family, parameters)
        self._family = _core.Family(family, self.parameters)
        if seed is not None and seed_words is not None:
            raise InputError("give either seed or seed_words, not both")
        self._is_from_entropy = seed is None and seed_words is None
        if seed is not None:
            self._core = _core.Generator.from_number(whole("seed", seed), self._family)
        elif seed_words is not None:
            words = [whole("a seed word", word) for word in seed_words]
            self._core = _core.Generator.from_words(words, self._family)
        else:
            self._core = _core.Generator.from_entropy(self._family)
        # The type is named by its size, since NumPy's own choice, ulonglong, is refused by PyTorch.
        size = np.min_scalar_type(self._family.max_value).itemsize
        self.dtype: np.dtype[Any] = np.dtype(f"u{size}")
        # The operators of kwise.torch take these, since `torch.compile` cannot ask the library.
        self._signed_words = self._core.signed_seed
        settings = [f"{name}={value}" for name, value in self.parameters.items()]
        self._description = " ".join([family, str(len(self._signed_words)), *settings])
        self._is_coarse = self._family.max_value < 255

    @property
    def seed_words(self) -> list[int]:
        """The whole seed."""
        return self._core.seed

    @property
    def independence(self) -> int:
        """The k that is guaranteed under a uniform seed."""
        return self._family.independence

    @property
    def max_value(self) -> int:
        """Values are from 0 to this."""
        return self._family.max_value

    @property
    def last_position(self) -> int:
        """Positions are from 0 to this."""
        return self._family.last_position

    def __call__(self, position: int, column: int | None = None) -> int:
        """The value at one position. `grid` is also called with a row and a column."""
        if column is not None:
            if self.family != "grid":
                raise InputError(f"only grid takes a row and a column, and this is {self.family}")
            position = whole("row", position, high=2**32 - 1) << 32
            position |= whole("column", column, high=2**32 - 1)
        try:
            return self._core.at(position)
        except TypeError:
            return self._core.at(integer_key(position))

    @overload
    def fill(
        self,
        count: int | None = None,
        first: int = 0,
        out: None = None,
        *,
        dtype: None = None,
        packed: bool = False,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Values: ...
    @overload
    def fill(
        self,
        count: int | None = None,
        first: int = 0,
        out: None = None,
        *,
        dtype: type[Scalar] | np.dtype[Scalar],
        packed: bool = False,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> NDArray[Scalar]: ...
    @overload
    def fill(
        self,
        count: int | None = None,
        first: int = 0,
        out: None = None,
        *,
        dtype: DTypeLike,
        packed: bool = False,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> NDArray[Any]: ...
    @overload
    def fill(
        self,
        count: int | None = None,
        first: int = 0,
        *,
        out: Out,
        dtype: DTypeLike | None = None,
        packed: bool = False,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Out: ...
    @overload
    def fill(
        self,
        count: int | None,
        first: int,
        out: Out,
        *,
        dtype: DTypeLike | None = None,
        packed: bool = False,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Out: ...
    def fill(
        self,
        count: int | None = None,
        first: int = 0,
        out: Any = None,
        *,
        dtype: Any = None,
        packed: bool = False,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Any:
        """The values at `count` positions from `first`, in `out` or in a new NumPy array.

        A float32 or float64 array gets uniform numbers from 0 up to 1. With `packed`, a family of
        bits gives eight to a byte, lowest first.
        """
        if backend is None and stream is None and dtype is None and not packed:
            if out is None and type(count) is int and 0 <= count < SMALL_COUNT:
                made = empty(count, self.dtype)
                if self._core.try_fill(first, made, threads):
                    return made
            elif not self._is_coarse and (given := plain_out(out)) is not None:
                if count in (None, given.size) and self._core.try_fill(first, given, threads):
                    return out
        call = Call(backend, threads, stream)
        if count is None and out is None:
            raise InputError("give a count or an out")
        shape = None if out is None else call.view(out).shape
        size = None if shape is None else int(np.prod(shape))
        count = whole("count", count) if count is not None else (size or 0) * (8 if packed else 1)
        first = whole("first", first)
        # The library is asked first, since the result of a wrong count may not fit in memory.
        self._family.check_positions(first, count)
        length = (count + 7) // 8 if packed else count
        accepts = is_byte if packed else holds_values(self._family, reals=True)
        wanted = shape if shape is not None and size == length else (length,)
        result, values = call.result(out, wanted, self.dtype if dtype is None else dtype, accepts)
        note_other_dtype(dtype, values)
        if self._is_coarse and values.dtype.kind == "f":
            warn([few_floats(self.max_value + 1)])
        argument = call.write(values)
        self._core.fill(call.place, first, count, argument, packed)
        return call.finish(result)

    @overload
    def hash(
        self,
        keys: HostKeys,
        out: None = None,
        *,
        dtype: None = None,
        string_seed: int | None = None,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Values: ...
    @overload
    def hash(
        self,
        keys: HostKeys,
        out: None = None,
        *,
        dtype: type[Scalar] | np.dtype[Scalar],
        string_seed: int | None = None,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> NDArray[Scalar]: ...
    @overload
    def hash(
        self,
        keys: DeviceArray,
        out: None = None,
        *,
        dtype: DTypeLike | None = None,
        string_seed: int | None = None,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> DeviceArray: ...
    @overload
    def hash(
        self,
        keys: object,
        out: None = None,
        *,
        dtype: DTypeLike | None = None,
        string_seed: int | None = None,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> NDArray[Any] | DeviceArray: ...
    @overload
    def hash(
        self,
        keys: object,
        out: Out,
        *,
        dtype: DTypeLike | None = None,
        string_seed: int | None = None,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Out: ...
    def hash(
        self,
        keys: Any,
        out: Any = None,
        *,
        dtype: Any = None,
        string_seed: int | None = None,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Any:
        """The value at each key, in `out` or in a new array where the keys are.

        A string first becomes a position, by a hash that `string_seed` chooses. The default is 0,
        which is public, so anyone can make two strings that collide under every generator. For a
        proof, draw `secrets.randbits(64)` once and give it in every call.
        """
        plain = in_row_order(keys) if backend is None and stream is None and dtype is None else None
        if plain is not None:
            made = empty(plain.shape, self.dtype) if out is None else plain_out(out)
            fits = made is not None and (out is None or made.shape == plain.shape)
            if fits and self._core.try_hash(plain, made, threads):
                return made if out is None else out
        call = Call(backend, threads, stream)
        given = complete_keys(call, keys)
        result, values = call.result(
            out, given.shape, self.dtype if dtype is None else dtype, holds_values(self._family)
        )
        note_other_dtype(dtype, values)
        argument = call.write(values)
        if isinstance(given.values, Strings):
            if string_seed is None and self._is_from_entropy:
                warn([PUBLIC_POINT])
            point = _core.string_point(
                0 if string_seed is None else whole("string_seed", string_seed)
            )
            self._core.hash_strings(call.place, *given.values, argument, point)
        elif call.on_gpu and self._may_reject(given.values):
            self._hash_checked(call, given.values, argument)
        else:
            self._core.hash(call.place, call.read(given.values), argument)
        return call.finish(result)

    def add_signs(
        self,
        x: Out,
        scale: float,
        first: int = 0,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Out:
        """Adds +scale or -scale to each element of `x`, in place, and returns `x`.

        Element n, counted from `first` in the order of the rows, takes bit n % 64 of the value at
        n // 64. `x` holds float64, float32, float16 or bfloat16. The sum is rounded to nearest,
        which loses a small update of 16 bits; `kwise.add_signs` can round bfloat16 stochastically.
        """
        _noise.add_signs(Call(backend, threads, stream), self._core, x, scale, first)
        return x

    def round_stochastic(
        self,
        x: SharedArray,
        first: int = 0,
        out: Any = None,
        *,
        backend: str | None = None,
        threads: int | None = 0,
        stream: Any = None,
    ) -> Any:
        """Rounds float32 to bfloat16 so that the error has the mean 0.

        Element n, counted from `first`, takes 16 bits of the value at n // 4. Without `out`, the
        result is bfloat16 for PyTorch and JAX, and otherwise its bits as uint16.
        """
        return _noise.round_stochastic(Call(backend, threads, stream), self._core, x, first, out)

    def _may_reject(self, keys: Array) -> bool:
        bits = 64 if keys.dtype.kind == "i" else 8 * keys.dtype.itemsize
        return bool(self.last_position < 2**bits - 1)

    def _hash_checked(self, call: Call, keys: Array, values: Any) -> None:
        """Counts keys past the end, since a failed GPU assertion ends CUDA for the process."""
        rejected = np.zeros(1, np.uint64)
        counter = call.read(rejected)
        self._core.hash_checked(call.place, call.read(keys), values, counter)
        _core.copy(call.place, counter, rejected)
        if rejected[0]:
            raise InputError(
                f"{rejected[0]} keys are past the end: "
                f"the last position of this family is {self.last_position}"
            )

    def __getstate__(self) -> dict[str, Any]:
        return {"family": self.family, "seed_words": self.seed_words, **self.parameters}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Generator.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Generator) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        # `torch.compile` may hash a generator before `__init__` has run.
        return hash(getattr(self, "_signed_words", None))

    def __repr__(self) -> str:
        words = self.seed_words
        shown = str(words) if len(words) <= 8 else f"[{words[0]}, and {len(words) - 1} more]"
        given = "".join(f"{name}={value}, " for name, value in self.parameters.items())
        return f"Generator({self.family!r}, {given}seed_words={shown})"


def model_of(family: str, parameters: Mapping[str, Any]) -> Generator:
    """Any one member, to stand for its family."""
    return Generator(cast(FamilyName, family), seed=0, seed_words=None, **parameters)
