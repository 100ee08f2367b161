"""The sum over seeds, which adds the signs of many generators to an array in one pass."""

from collections.abc import Iterable
from typing import Any, SupportsIndex, TypeVar

from . import _noise
from ._arrays import Call
from ._errors import InputError, whole
from ._generators import Generator
from ._objects import Kind, is_collection, kind_of

Seed = Generator | SupportsIndex
Out = TypeVar("Out")


def seed_number(seed: Any) -> int:
    # `rounding=False` would otherwise turn stochastic rounding on, with the seed 0.
    if isinstance(seed, bool):
        raise InputError(f"a seed is an integer or a Generator, not {seed}; None means no rounding")
    return whole("a seed", seed)


def noise_generator(seed: Seed) -> Generator:
    return seed if isinstance(seed, Generator) else Generator("poly-mixed", seed=seed_number(seed))


def listed(name: str, given: Any) -> list[Any]:
    """One value or a sequence of them, as a list. An array on a GPU is fetched at once."""
    if not is_collection(given):
        return [given]
    if kind_of(given) is Kind.MAPPING or isinstance(given, set | frozenset):
        raise InputError(
            f"{name} must be in order, as in a list, and not in a {type(given).__name__}"
        )
    return list(given.tolist() if hasattr(given, "tolist") else given)


def add_signs(
    x: Out,
    seeds: Seed | Iterable[Seed],
    scales: float | Iterable[float],
    first: int = 0,
    rounding: Seed | None = None,
    out: Out | None = None,
    *,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
) -> Out:
    """Adds the sum of scale * signs over the seeds to `x`, in place or into `out`.

    A seed is a `Generator`, or an integer that stands for `Generator("poly-mixed", seed=...)`. Its
    signs are those of `Generator.add_signs`. There may be up to 4096, all of one family.

    Each element gets one addition, which is rounded to nearest. That loses a small update of
    bfloat16, so give a new seed as `rounding` at each step, and the sum is rounded stochastically.
    """
    generators = [noise_generator(seed)._core for seed in listed("seeds", seeds)]
    amounts = [_noise.scale_of(scale) for scale in listed("scales", scales)]
    if not generators:
        raise InputError("a sum over seeds needs at least one seed")
    noise = None if rounding is None else noise_generator(rounding)._core
    call = Call(backend, threads, stream)
    result: Out = _noise.add_sign_sum(call, generators, amounts, x, first, noise, out)
    return result
