"""What every call owes to PyTorch: its storage, its autograd and its compiler.

PyTorch is never imported here. Whoever has a tensor has imported it.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ._dtypes import BFLOAT16, HostMemory, widened
from ._errors import InputError, warn

Function = TypeVar("Function", bound=Callable[..., Any])


def is_tensor(source: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(source, torch.Tensor)


def is_distributed(source: Any) -> bool:
    """Whether this is a DTensor, of which each process holds a part."""
    return hasattr(type(source), "to_local") and hasattr(type(source), "device_mesh")


def check_memory(tensor: Any) -> None:
    """Refuses a tensor whose address and strides do not describe its elements."""
    torch = sys.modules["torch"]
    if is_distributed(tensor):
        raise InputError(
            "a DTensor is spread over processes; give it to kwise.torch, or give its to_local()"
            " or its full_tensor()"
        )
    is_wrapper = type(tensor).__torch_dispatch__ is not torch.Tensor.__torch_dispatch__
    if is_wrapper or tensor.layout is not torch.strided or tensor.is_nested or tensor.is_meta:
        raise InputError(f"this {type(tensor).__name__} is no array: it has no plain, dense memory")
    if tensor.is_neg():
        raise InputError("the tensor's memory holds its negative; give its resolve_neg()")
    try:
        is_freed = tensor.untyped_storage().nbytes() == 0 and tensor.numel() != 0
    except NotImplementedError as failure:
        raise InputError(f"a tensor of torch.func has no memory of its own: {failure}") from failure
    if is_freed:
        raise InputError("the tensor's storage has been freed, as FSDP does between its uses")


@functools.cache
def dtype_of(torch_dtype: Any) -> np.dtype[Any]:
    name = str(torch_dtype).removeprefix("torch.")
    if name == "bfloat16":
        return BFLOAT16
    if name not in np.sctypeDict or name.startswith("float8"):
        raise InputError(f"NumPy has no type for a tensor of {name}; convert it")
    return np.dtype(name)


def host_tensor(source: Any) -> NDArray[Any] | None:
    """Views a tensor on the CPU, and returns None for anything else.

    `Tensor.numpy()` would forbid for ever that the tensor's storage is resized, as FSDP needs.
    """
    if not is_tensor(source) or not source.is_cpu:
        return None
    check_memory(source)
    dtype = dtype_of(source.dtype)
    strides = tuple([stride * dtype.itemsize for stride in source.stride()])
    return HostMemory(source, source.data_ptr(), source.shape, strides, dtype, True).array()


def with_tensors_viewed(source: Any) -> Any:
    """Replaces a tensor on the CPU, or each one in nested lists, by its array."""
    if isinstance(source, list | tuple):
        holders = list, tuple, sys.modules["torch"].Tensor
        may_hold_one = any(issubclass(kind, holders) for kind in set(map(type, source)))
        return list(map(with_tensors_viewed, source)) if may_hold_one else source
    array = host_tensor(source)
    if array is None:
        return source
    return widened(array) if array.dtype == BFLOAT16 else array


def as_ndarray(source: Any) -> NDArray[Any]:
    """Does what `np.asarray` does, but leaves each tensor's storage free to be resized."""
    return np.asarray(with_tensors_viewed(source) if "torch" in sys.modules else source)


def mark_written(target: Any) -> None:
    """Tells autograd of a change, so that it refuses a backward pass that needs the old values."""
    if is_tensor(target):
        sys.modules["torch"].autograd.graph.increment_version(target)


def note_lost_gradient(source: Any, remedy: str) -> None:
    """Notes a tensor that autograd follows, where a call's result will be cut off from it."""
    if is_tensor(source) and source.requires_grad and sys.modules["torch"].is_grad_enabled():
        warn([f"autograd cannot follow this call, so no gradient will pass through it; {remedy}"])


def note_overwritten_history(out: Any) -> None:
    if is_tensor(out) and out.grad_fn is not None and sys.modules["torch"].is_grad_enabled():
        warn(["autograd will take out for what it held before; give a tensor without a gradient"])


def outside_compiler(function: Function) -> Function:
    """Makes `torch.compile` break its graph at a function, since it cannot trace addresses."""
    untraced = None

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        nonlocal untraced
        if "torch._dynamo" not in sys.modules:
            return function(*arguments, **options)
        if untraced is None:
            untraced = sys.modules["torch"].compiler.disable(function)
        return untraced(*arguments, **options)

    return cast(Function, call)
