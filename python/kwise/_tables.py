"""Tables of seeds by positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _core
from ._arrays import Array, Call, DeviceSpan, integers, note_other_dtype
from ._device import DeviceArray
from ._errors import InputError, consecutive, warn
from ._families import FamilyName, Parameters, listing_families
from ._generators import Out, Scalar, Values, holds_values, is_byte, model_of
from ._objects import is_on_device

if TYPE_CHECKING:
    from typing_extensions import Unpack

CONSTANT_SEEDS = (
    "every one of these seeds is a constant polynomial, or a grid of equal rows;"
    " use seeds=kwise.sampled(...)"
)


@dataclass(frozen=True)
class sampled:
    """The seeds that `Generator(seed=n)` has, for each n of a range or of range(numbers)."""

    numbers: range | int

    def __post_init__(self) -> None:
        consecutive("sampled seeds", self.numbers)


def seed_rows(call: Call, family: _core.Family, seeds: Any) -> tuple[Array, int | None]:
    """The words of each seed, and the highest number if they were given by number."""
    if is_on_device(seeds):
        words = call.view(seeds)
        if words.dtype.kind not in "iu" or words.dtype.itemsize != 8:
            raise InputError(f"seeds on a GPU must be 64-bit integers, not {words.dtype}")
    else:
        words = integers("seeds", list(seeds) if isinstance(seeds, range) else seeds, np.uint64)
    if len(words.shape) == 1 and not isinstance(words, DeviceSpan):
        rows = [family.seed_numbered(number) for number in words.tolist()]
        return np.array(rows, np.uint64).reshape(len(rows), family.seed_size), max(
            words.tolist(), default=None
        )
    if words.shape[1:] != (family.seed_size,):
        raise InputError(
            f"seeds has the shape {words.shape}, and a seed has {family.seed_size} words"
        )
    if isinstance(words, DeviceSpan) and not family.takes_any_words:
        # On the GPU, a word out of range would fail an assertion, and end CUDA for the process.
        words = np.ascontiguousarray(call.fetched(words), np.uint64)
    return words, None


HostSeeds = sampled | int | Sequence[int] | Sequence[Sequence[int]] | NDArray[Any]


@overload
def table(
    family: FamilyName,
    *,
    seeds: HostSeeds,
    positions: range | int,
    packed: bool = False,
    out: None = None,
    dtype: None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **parameters: "Unpack[Parameters]",
) -> Values: ...
@overload
def table(
    family: FamilyName,
    *,
    seeds: HostSeeds,
    positions: range | int,
    packed: bool = False,
    out: None = None,
    dtype: type[Scalar] | np.dtype[Scalar],
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **parameters: "Unpack[Parameters]",
) -> NDArray[Scalar]: ...
@overload
def table(
    family: FamilyName,
    *,
    seeds: DeviceArray,
    positions: range | int,
    packed: bool = False,
    out: None = None,
    dtype: DTypeLike | None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **parameters: "Unpack[Parameters]",
) -> DeviceArray: ...
@overload
def table(
    family: FamilyName,
    *,
    seeds: object,
    positions: range | int,
    packed: bool = False,
    out: None = None,
    dtype: DTypeLike | None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **parameters: "Unpack[Parameters]",
) -> NDArray[Any] | DeviceArray: ...
@overload
def table(
    family: FamilyName,
    *,
    seeds: object,
    positions: range | int,
    packed: bool = False,
    out: Out,
    dtype: DTypeLike | None = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **parameters: "Unpack[Parameters]",
) -> Out: ...
@listing_families
def table(
    family: FamilyName,
    *,
    seeds: Any,
    positions: range | int,
    packed: bool = False,
    out: Any = None,
    dtype: Any = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
    **parameters: "Unpack[Parameters]",
) -> Any:
    """The values of many seeds at the same consecutive positions, a row for each seed.

    `seeds` is `sampled(...)`, a range or a list of seed numbers, or a matrix with the words of a
    seed in each row. With `packed`, a family of bits gives eight to a byte, lowest first.
    """
    model = model_of(family, parameters)
    call = Call(backend, threads, stream)
    first, columns = consecutive("positions", positions)
    words = last = None
    if isinstance(seeds, sampled):
        first_seed, rows = consecutive("seeds", seeds.numbers)
    elif isinstance(seeds, int) or (isinstance(seeds, range) and seeds.step == 1):
        first_seed, rows = consecutive("seeds", seeds)
        last = min(first_seed + rows, 2**64) - 1 if rows else None
    else:
        words, last = seed_rows(call, model._family, seeds)
        first_seed, rows = 0, words.shape[0]
    if last is not None and model._family.are_constant(last):
        warn([CONSTANT_SEEDS])
    shape = (rows, (columns + 7) // 8 if packed else columns)
    accepts = is_byte if packed else holds_values(model._family)
    result, values = call.result(out, shape, model.dtype if dtype is None else dtype, accepts)
    note_other_dtype(dtype, values)
    # Seeds on the host are not copied to the GPU, so that the library can check their words.
    given = words if words is None or isinstance(words, np.ndarray) else call.read(words)
    argument = call.write(values)
    model._family.table(
        place=call.place,
        seeds=given,
        is_sampled=isinstance(seeds, sampled),
        first_seed=first_seed,
        rows=rows,
        first=first,
        columns=columns,
        out=argument,
        packed=packed,
    )
    return call.finish(result)
