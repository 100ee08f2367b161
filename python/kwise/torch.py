"""Noise and projections for PyTorch, as operators that autograd and `torch.compile` understand.

`tensors` is a tensor, or a list, iterator or dict of them. Their elements are numbered one after
another in the order of the rows, and a tensor that occurs twice counts once. A DTensor is numbered
as the whole tensor, so give every process the same seeds.

A seed is a `kwise.Generator` or an integer. Calls run on the current stream of the tensor's device.
"""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import torch
from torch import Tensor

from . import _operators
from ._arrays import refuse_shared_elements
from ._errors import InputError, warn, whole
from ._generators import Generator
from ._noise import scale_of
from ._numbering import Tensors, box_of, check_tensor, distinct_tensors, numbered
from ._project import MOST_WIDTH
from ._sums import Seed, listed, seed_number
from ._tensors import check_memory, is_distributed, note_lost_gradient, note_overwritten_history

__all__ = ["add_signs_", "perturbed", "project", "round_stochastic"]

Seeds = Seed | Iterable[Seed]
Scales: TypeAlias = float | Iterable[float] | Tensor
# An operator's integers are signed, and have 64 bits.
_MOST = 2**63 - 1

_GATHERED = (
    "some parameters are DTensors and others are not; if FSDP has gathered those, their update will"
    " be lost, so call the model's reshard() first"
)
_REPEATED = (
    "a tensor occurs twice, and counts once; if these are gradients that autograd has put in the"
    " same memory, clone them"
)


def _as_list(name: str, given: Any) -> list[Any]:
    """Does what `listed` does. The compiler traces the usual cases, but no union of types."""
    if isinstance(given, (int, float, Generator)):
        return [given]
    return list(given) if isinstance(given, (list, tuple, range)) else listed(name, given)


def _encoded(seeds: list[Seed]) -> tuple[str, list[int]]:
    kinds: list[str] = []
    words: list[int] = []
    for seed in seeds:
        if isinstance(seed, Generator):
            kinds.append(seed._description)
            words.extend(seed._signed_words)
        else:
            kinds.append(_operators.NUMBER)
            # A branch on the top bit would make the compiler compile anew for each pattern of them.
            words.append((seed_number(seed) + 2**63) % 2**64 - 2**63)
    return _operators.KIND_SEPARATOR.join(kinds), words


def _as_tensor(amounts: list[float]) -> Tensor:
    if torch.compiler.is_compiling() and amounts:
        # The compiler keeps a float variable in a product, but makes it a constant in a list.
        one = torch.ones((), dtype=torch.float64, device="cpu")
        return torch.stack([one * amount for amount in amounts])
    return torch.tensor(amounts, dtype=torch.float64, device="cpu")


def _sum_arguments(seeds: Seeds, scales: Scales) -> tuple[str, list[int], Tensor]:
    """The scales become a tensor, since the compiler would compile anew for each list of floats."""
    all_seeds = _as_list("seeds", seeds)
    if not isinstance(scales, Tensor):
        amounts = [
            one if type(one) is float else scale_of(one) for one in _as_list("scales", scales)
        ]
        scales = _as_tensor(amounts)
    if not all_seeds or scales.ndim > 1 or scales.numel() != len(all_seeds):
        raise InputError(
            f"give one scale for each of at least one seed; there are {len(all_seeds)} seeds,"
            f" and the scales have the shape {tuple(scales.shape)}"
        )
    if not torch.compiler.is_compiling():
        note_lost_gradient(scales, "give the scales' detach()")
    return *_encoded(all_seeds), scales.detach().reshape(-1).cpu()


def _refuse_partial(tensor: Any) -> None:
    if is_distributed(tensor) and any(one.is_partial() for one in tensor.placements):
        raise InputError("the DTensor holds partial sums, so redistribute it before it gets noise")


def _like(tensor: Any, local: Tensor) -> Tensor:
    """Spreads a new result over the processes as `tensor` is spread."""
    if not is_distributed(tensor):
        return local
    return _distributed(tensor, local, tensor.placements, list(tensor.shape))


def _distributed(tensor: Any, local: Tensor, placements: Any, shape: list[int]) -> Tensor:
    strides = tuple([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
    return type(tensor).from_local(
        local, tensor.device_mesh, placements, shape=torch.Size(shape), stride=strides
    )


def _check_targets(tensors: list[Tensor], rounding: Seed | None = None) -> None:
    """Refuses what an operator would, before the first one writes. The compiler hides all this."""
    if torch.compiler.is_compiling():
        return
    if isinstance(rounding, Generator) and rounding.max_value != 2**64 - 1:
        raise InputError("the generator for rounding must have 64-bit values")
    for tensor in tensors:
        local = tensor.to_local() if is_distributed(tensor) else tensor
        if type(local) in (Tensor, torch.nn.Parameter) and not local.is_meta:
            check_memory(local)
        refuse_shared_elements("a tensor", local.shape, local.stride(), 1)
    if any(map(is_distributed, tensors)) and torch.nn.Parameter in map(type, tensors):
        warn([_GATHERED])


def _mark_written(tensor: Tensor) -> None:
    """An operator tells autograd of the local part, but a DTensor has a version of its own."""
    if is_distributed(tensor) and not torch.compiler.is_compiling():
        torch.autograd.graph.increment_version(tensor)


def add_signs_(
    tensors: Tensors, seeds: Seeds, scales: Scales, rounding: Seed | None = None
) -> None:
    """Adds the sum of scale * signs over the seeds to the tensors in place, as an optimizer would.

    Each element gets one addition. Rounded to nearest, that loses a small update of bfloat16, so
    give a new seed as `rounding` at each step, and bfloat16 is rounded stochastically.
    """
    arguments = _sum_arguments(seeds, scales)
    rounding_arguments = _encoded([] if rounding is None else [rounding])
    distinct, _ = distinct_tensors(tensors)
    for tensor in distinct:
        _refuse_partial(tensor)
    _check_targets(distinct, rounding)
    with torch.no_grad():
        for tensor, box in zip(distinct, numbered(distinct), strict=True):
            _operators.add_signs_(*box, *arguments, *rounding_arguments)
            _mark_written(tensor)


def perturbed(tensor: Tensor, seeds: Seeds, scales: Scales, first: int = 0) -> Tensor:
    """Returns a new tensor, which is `tensor` plus the sum of scale * signs over the seeds.

    Its elements are numbered from `first`. For the signs that `add_signs_` gives it among a model's
    tensors, that is the number of elements before it. The gradient passes through to `tensor`.
    """
    check_tensor("tensor", tensor)
    _refuse_partial(tensor)
    box = box_of(tensor, whole("first", first, high=_MOST))
    return _like(tensor, _operators.perturbed(*box, *_sum_arguments(seeds, scales)))


def round_stochastic(x: Tensor, seed: Seed, first: int = 0, out: Tensor | None = None) -> Tensor:
    """Rounds float32 to bfloat16 so that the error has the mean 0.

    The gradient passes through a new result unchanged. An `out` is written as an optimizer would
    write it, with no gradient.
    """
    check_tensor("x", x)
    _refuse_partial(x)
    if x.dtype is not torch.float32:
        raise InputError(f"x must be float32, not {x.dtype}")
    first = whole("first", first, high=_MOST)
    if out is None:
        return _like(x, _operators.round_stochastic(*box_of(x, first), *_encoded([seed])))
    check_tensor("out", out)
    if (out.dtype, out.shape, out.device) != (torch.bfloat16, x.shape, x.device):
        raise InputError("out must be bfloat16, with the shape and the device of x")
    if is_distributed(out) != is_distributed(x) or (
        is_distributed(x) and (out.device_mesh != x.device_mesh or out.placements != x.placements)
    ):
        raise InputError("out must be sharded as x is")
    _check_targets([out])
    if not torch.compiler.is_compiling():
        note_overwritten_history(out)
    with torch.no_grad():
        _operators.round_stochastic_into(*box_of(x, first), *_encoded([seed]), box_of(out, 0).local)
        _mark_written(out)
    return out


def _summed_over_processes(tensor: Any, sums: Tensor, batch_dims: int) -> Tensor:
    if not is_distributed(tensor):
        return sums
    # Where the numbered axes are cut, each process has a partial sum. A cut of the batch remains.
    partial = torch.distributed.tensor.Partial()
    placements = [
        partial if getattr(one, "dim", -1) >= batch_dims else one for one in tensor.placements
    ]
    if any(one.is_partial() and one.reduce_op not in ("sum", "avg") for one in placements):
        raise InputError("the DTensor holds partial results that are no sum; redistribute it")
    shape = [*tensor.shape[:batch_dims], sums.shape[-1]]
    return _distributed(tensor, sums, placements, shape).full_tensor()


def project(
    tensors: Tensors, width: int, seed: Seed | None, nonzeros: int = 1, batch_dims: int = 0
) -> Tensor:
    """Projects all elements of the tensors, as one long vector, to `width` float32 numbers.

    The random matrix is that of `kwise.project`. The first `batch_dims` axes of every tensor are a
    batch, as of gradients for each example, and the result has the batch's shape and then `width`.
    The projection of a DTensor is summed over the processes, so all of them must make the call.
    """
    distinct, repeats = distinct_tensors(tensors)
    if not torch.compiler.is_compiling():
        warn(_REPEATED for tensor in repeats if not isinstance(tensor, torch.nn.Parameter))
    width, nonzeros = whole("width", width, 1, MOST_WIDTH), whole("nonzeros", nonzeros, 1, _MOST)
    batch_dims = whole("batch_dims", batch_dims, high=min([tensor.ndim for tensor in distinct]))
    batch = distinct[0].shape[:batch_dims]
    for tensor in distinct:
        if tensor.shape[:batch_dims] != batch:
            raise InputError(
                f"the batch has the shape {tuple(batch)} in the first tensor,"
                f" and {tuple(tensor.shape[:batch_dims])} in another"
            )
        if seed is None and is_distributed(tensor):
            raise InputError("seed=None would give each process another matrix; share one seed")
    matrix = *_encoded([Generator() if seed is None else seed]), nonzeros, width
    total = None
    for tensor, box in zip(distinct, numbered(distinct, batch_dims), strict=True):
        sums = _summed_over_processes(tensor, _operators.project(*box, *matrix), batch_dims)
        total = sums if total is None else total + sums.to(total.device)
    assert total is not None
    return total.float()
