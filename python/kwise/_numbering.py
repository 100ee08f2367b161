"""Numbers the elements of a model's tensors, which may be sharded over processes.

`torch.compile` traces this code, so it uses only shapes and plain Python.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias, cast

import torch
from torch import Tensor
from torch.autograd.forward_ad import unpack_dual

from ._errors import InputError
from ._tensors import is_distributed

Tensors: TypeAlias = Tensor | Iterable[Tensor] | Mapping[Any, Tensor]
REAL_TYPES = (torch.float64, torch.float32, torch.float16, torch.bfloat16)
REMEDIES = {
    tuple: "; give pairs of a name and a tensor as a dict",
    type(None): "; give zeros for a missing gradient, so that later tensors keep their numbers",
}


class Box(NamedTuple):
    """This process's part of a tensor."""

    local: Tensor
    whole: list[int]  # The shape of the whole tensor, without the axes of a batch.
    first: int  # The number of the part's first element.


def check_tensor(name: str, tensor: Any) -> None:
    if not isinstance(tensor, Tensor):
        remedy = REMEDIES.get(type(tensor), "")
        raise InputError(f"{name} must be a tensor, not {type(tensor).__name__}{remedy}")
    if tensor.dtype not in REAL_TYPES or tensor.layout is not torch.strided:
        raise InputError(
            f"{name} must be a dense tensor of float64, float32, float16 or bfloat16,"
            f" and has {tensor.dtype} and {tensor.layout}; leave it out, or convert it"
        )
    # A registered operator would silently give the derivative 0.
    if not torch.compiler.is_compiling() and unpack_dual(tensor).tangent is not None:
        raise InputError("kwise.torch has no forward-mode derivatives; use backward()")


def memory_of(tensor: Tensor) -> object:
    """Identifies a tensor's elements. A `state_dict` has two objects for weights that are tied."""
    # The compiler and torch.vmap hide memory, so there only the same object counts as the same.
    if torch.compiler.is_compiling() or torch.func.debug_unwrap(tensor) is not tensor:
        return tensor
    local = tensor.to_local() if is_distributed(tensor) else tensor
    layout = local.storage_offset(), local.stride(), tensor.shape, tensor.dtype
    return local.untyped_storage(), layout


def distinct_tensors(tensors: Any) -> tuple[list[Tensor], list[Tensor]]:
    """Lists each tensor at the first place where it occurs, and apart from those the repeats."""
    if isinstance(tensors, Tensor):
        tensors = [tensors]
    if not isinstance(tensors, Iterable) or isinstance(tensors, (set, frozenset)):
        raise InputError(
            f"give a tensor, or a list, iterator or dict of them, not a {type(tensors).__name__}"
        )
    distinct: dict[object, Tensor] = {}
    repeats = []
    has_names = isinstance(tensors, (Mapping, torch.nn.ParameterDict))
    for key, tensor in cast(Any, tensors).items() if has_names else enumerate(tensors):
        check_tensor(f"the entry {key!r}", tensor)
        memory = memory_of(tensor)
        if memory in distinct:
            repeats.append(tensor)
        distinct.setdefault(memory, tensor)
    if not distinct:
        raise InputError("there are no tensors; an iterator such as parameters() works only once")
    return list(distinct.values()), repeats


def shard_start(tensor: Any, axis: int) -> int:
    """The index along an axis at which this process's part of a DTensor starts."""
    mesh = tensor.device_mesh
    cuts = [
        (i, one) for i, one in enumerate(tensor.placements) if getattr(one, "dim", None) == axis
    ]
    # FSDP marks its cut with a `split_factor` if it divides the pieces of a later cut.
    ordered = [(i, one) for i, one in cuts if not hasattr(one, "split_factor")]
    ordered += [(i, one) for i, one in reversed(cuts) if hasattr(one, "split_factor")]
    start, length = 0, tensor.shape[axis]
    for i, placement in ordered:
        later_pieces = math.prod([mesh.size(j) for j, _ in cuts if j > i])
        if getattr(placement, "split_factor", later_pieces) != later_pieces:
            raise InputError(f"the shards of {placement} are interleaved; redistribute the tensor")
        # Pieces are cut as by torch.chunk, so the last ones may be short or empty.
        piece = (length + mesh.size(i) - 1) // mesh.size(i)
        skipped = min(piece * mesh.get_local_rank(i), length)
        start, length = start + skipped, min(piece, length - skipped)
    return start


def box_of(tensor: Tensor, first: int, batch_dims: int = 0) -> Box:
    """Returns this process's part of a tensor whose first element has the number `first`."""
    whole = list(tensor.shape[batch_dims:])
    if not is_distributed(tensor):
        return Box(tensor, whole, first)
    for axis in range(len(whole)):
        first += shard_start(tensor, batch_dims + axis) * math.prod(whole[axis + 1 :])
    return Box(tensor.to_local(), whole, first)


def numbered(tensors: list[Tensor], batch_dims: int = 0) -> list[Box]:
    """Numbers the tensors' elements one after another."""
    boxes, first = [], 0
    for tensor in tensors:
        boxes.append(box_of(tensor, first, batch_dims))
        first += math.prod(boxes[-1].whole)
    return boxes
