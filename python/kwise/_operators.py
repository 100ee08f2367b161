"""The operators behind `kwise.torch`, which are registered with `torch.library`.

Each takes one plain tensor, which may be a box cut from a larger one of the shape `whole`. `first`
is the number of the box's first element, and numbers rise as they do in the rows of the whole.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, cast

import torch
from torch import Tensor

from . import _project, _sums
from ._families import FamilyName
from ._generators import Generator

# An operator takes seeds as a string of their kinds, and a list of all their signed 64-bit words.
# The kind of a generator is its family, its number of words and its parameters, as in
# "poly-mixed 4 k=4". That of a number is this.
NUMBER = "number"
KIND_SEPARATOR = ";"
# A tensor that is not one run of numbers passes through buffers of about this many elements.
SLAB_ELEMENTS = 2**22


def registered(name: str, written: Sequence[str] = ()) -> Any:
    """A CUDA graph would repeat an operator's seeds, so the compiler must not capture it."""
    tags = [torch.Tag.cudagraph_unsafe]
    return torch.library.custom_op(f"kwise::{name}", mutates_args=written, tags=tags)


@functools.lru_cache(maxsize=8)
def decoded(kinds: str, words: tuple[int, ...], default: FamilyName) -> list[Generator]:
    """Makes the seeds into generators. All tensors of a step ask for the same ones."""
    unsigned = (word % 2**64 for word in words)
    generators = []
    for kind in kinds.split(KIND_SEPARATOR):
        if kind == NUMBER:
            generators.append(Generator(default, seed=next(unsigned)))
            continue
        name, size, *settings = kind.split()
        parameters: Any = {key: int(value) for key, value in (one.split("=") for one in settings)}
        seed = [next(unsigned) for _ in range(int(size))]
        generators.append(Generator(cast(FamilyName, name), seed_words=seed, **parameters))
    return generators


def place_of(x: Tensor) -> dict[str, Any]:
    """The arguments that make a call run where PyTorch's own operators would."""
    if x.is_cuda:
        return {"stream": torch.cuda.current_stream(x.device)}
    return {"threads": torch.get_num_threads()}


class Slab(NamedTuple):
    """A part of a tensor. Padded to `shape`, its elements have consecutive numbers from `first`."""

    slices: tuple[slice, ...]
    shape: tuple[int, ...]
    first: int

    def read(self, x: Tensor) -> Tensor:
        """Returns the part, padded with zeros. It is a view if that needs no copy."""
        part = x[self.slices]
        if part.shape == self.shape and part.is_contiguous():
            return part
        padded = part.new_zeros(self.shape)
        padded[tuple(map(slice, part.shape))] = part
        return padded

    def write(self, padded: Tensor, x: Tensor) -> None:
        """Copies what `read` returned back into `x`, unless that was a view."""
        part = x[self.slices]
        if padded.data_ptr() != part.data_ptr():
            part.copy_(padded[tuple(map(slice, part.shape))])


def slabs(tensors: Sequence[Tensor], whole: Sequence[int], first: int) -> Iterator[Slab]:
    """Cuts tensors of one shape alike. Axes before those of `whole` are a batch, and stay uncut."""
    shape = tuple(tensors[0].shape)
    batch_axes = len(shape) - len(whole)
    if 0 in shape:
        return
    if shape[batch_axes + 1 :] == tuple(whole[1:]) and all(x.is_contiguous() for x in tensors):
        yield Slab((), shape, first)
        return

    def cut(index: tuple[slice, ...], outer: tuple[int, ...], number: int) -> Iterator[Slab]:
        axis = len(index)
        if axis == len(shape):
            yield Slab(index, outer, number)
            return
        inner = tuple(whole[axis - batch_axes + 1 :])
        step = SLAB_ELEMENTS // math.prod(outer + inner)
        for start in range(0, shape[axis], max(step, 1)):
            own = number + start * math.prod(inner)
            if step == 0 and inner:
                yield from cut((*index, slice(start, start + 1)), (*outer, 1), own)
            else:
                count = min(max(step, 1), shape[axis] - start)
                yield Slab((*index, slice(start, start + count)), (*outer, count, *inner), own)

    yield from cut((slice(None),) * batch_axes, shape[:batch_axes], first)


def apply_in_slabs(
    x: Tensor, out: Tensor, whole: Sequence[int], first: int, work: Callable[..., object]
) -> None:
    """Calls work(part of x, first=its number, out=part of out) on dense parts. `out` may be `x`."""
    for slab in slabs([x, out], whole, first):
        source = slab.read(x)
        target = source if out is x else slab.read(out)
        work(source, first=slab.first, out=target, **place_of(x))
        slab.write(target, out)


def summing(kinds: str, words: list[int], scales: Tensor, rounding: Any = None) -> Any:
    seeds = decoded(kinds, tuple(words), "poly-mixed")
    return functools.partial(
        _sums.add_signs, seeds=seeds, scales=scales.tolist(), rounding=rounding
    )


@registered("add_signs_", ["x"])
def add_signs_(
    x: Tensor,
    whole: list[int],
    first: int,
    kinds: str,
    words: list[int],
    scales: Tensor,
    rounding_kind: str,
    rounding_words: list[int],
) -> None:
    # A model may keep some tensors in float32, and those need no stochastic rounding.
    is_rounded = rounding_kind != "" and x.element_size() == 2
    rounding = (
        decoded(rounding_kind, tuple(rounding_words), "poly-mixed")[0] if is_rounded else None
    )
    x = x.detach()
    apply_in_slabs(x, x, whole, first, summing(kinds, words, scales, rounding))


@registered("perturbed")
def perturbed(
    x: Tensor, whole: list[int], first: int, kinds: str, words: list[int], scales: Tensor
) -> Tensor:
    out = x.new_empty(x.shape)
    apply_in_slabs(x.detach(), out, whole, first, summing(kinds, words, scales))
    return out


@registered("round_stochastic_into", ["out"])
def round_stochastic_into(
    x: Tensor, whole: list[int], first: int, kind: str, words: list[int], out: Tensor
) -> None:
    (h,) = decoded(kind, tuple(words), "poly-mixed")
    apply_in_slabs(x.detach(), out.detach(), whole, first, h.round_stochastic)


@registered("round_stochastic")
def round_stochastic(
    x: Tensor, whole: list[int], first: int, kind: str, words: list[int]
) -> Tensor:
    out = x.new_empty(x.shape, dtype=torch.bfloat16)
    round_stochastic_into(x.detach(), whole, first, kind, words, out)
    return out


def empty_projection(x: Tensor, whole: list[int], width: int) -> Tensor:
    """Halves are summed in float32."""
    batch = x.shape[: x.ndim - len(whole)]
    return x.new_empty((*batch, width), dtype=torch.promote_types(x.dtype, torch.float32))


@registered("project")
def project(
    x: Tensor, whole: list[int], first: int, kind: str, words: list[int], nonzeros: int, width: int
) -> Tensor:
    (h,) = decoded(kind, tuple(words), "poly")
    sums = empty_projection(x, whole, width).zero_()
    rows = sums.view(-1, width)
    options = {"nonzeros": nonzeros, "axis": 1, "out": rows, "accumulate": True} | place_of(x)
    for slab in slabs([x], whole, first):
        part = slab.read(x.detach()).view(len(rows), -1)
        _project.project(part, width, h, first=slab.first, **options)
    return sums


@registered("project_transpose")
def project_transpose(
    sums: Tensor,
    whole: list[int],
    first: int,
    kind: str,
    words: list[int],
    nonzeros: int,
    shape: list[int],
) -> Tensor:
    (h,) = decoded(kind, tuple(words), "poly")
    x = sums.new_empty(shape)
    rows = sums.detach().contiguous().view(-1, sums.shape[-1])
    options: dict[str, Any] = {"nonzeros": nonzeros, "axis": 1} | place_of(x)
    for slab in slabs([x], whole, first):
        padded = slab.read(x)
        part = padded.view(len(rows), -1)
        _project.project_transpose(rows, part.shape[1], h, first=slab.first, out=part, **options)
        slab.write(padded, x)
    return x


# These tell the compiler the shape and the type of each result.
perturbed.register_fake(lambda x, *_: x.new_empty(x.shape))
round_stochastic.register_fake(lambda x, *_: x.new_empty(x.shape, dtype=torch.bfloat16))
project.register_fake(lambda x, whole, *rest: empty_projection(x, whole, rest[-1]))
project_transpose.register_fake(lambda sums, *rest: sums.new_empty(rest[-1]))


def keep_projection(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    x, *ctx.matrix, _ = inputs
    ctx.shape = list(x.shape)


def gradient_of_projection(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
    return project_transpose(gradient, *ctx.matrix, ctx.shape), *[None] * 6


# Signs do not depend on the tensor, and stochastic rounding is the identity in the mean.
perturbed.register_autograd(lambda _, gradient: (gradient, *[None] * 5))
round_stochastic.register_autograd(lambda _, gradient: (gradient.float(), *[None] * 4))
project.register_autograd(gradient_of_projection, setup_context=keep_projection)


@project.register_vmap
def project_each(_: Any, axes: tuple[Any, ...], x: Tensor, *rest: Any) -> tuple[Tensor, int]:
    """The axis of `torch.vmap` becomes one more axis of the batch."""
    return project(x.movedim(axes[0], 0), *rest), 0
