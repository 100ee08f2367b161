"""Noise that is applied as it is made. Elements are numbered in the order of the rows."""

import sys
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, Call, Shape
from ._dtypes import BFLOAT16
from ._errors import InputError, real, whole

# These are in the order of the library's `real_format`.
FORMATS = (np.dtype(np.float64), np.dtype(np.float32), np.dtype(np.float16), BFLOAT16)


def refuse_shared_elements(name: str, array: Array) -> None:
    """Refuses an array that holds one element at several indices, as an expanded tensor does."""
    if array.size == 0:
        return
    axes = sorted(
        (abs(stride), n) for stride, n in zip(array.strides, array.shape, strict=True) if n > 1
    )
    reach = array.dtype.itemsize
    for stride, length in axes:
        if stride < reach:
            raise InputError(f"the elements of {name} overlap each other; give a copy")
        reach += stride * (length - 1)


def add_signs(call: Call, h: _core.Generator, x: Any, scale: Any, first: int) -> Any:
    array = call.target("x", x)
    dtype = array.dtype if array.dtype.isnative else array.dtype.newbyteorder("=")
    if dtype not in FORMATS:
        raise InputError(f"x must be float64, float32, float16 or bfloat16, not {array.dtype}")
    refuse_shared_elements("x", array)
    amount = real("scale", scale.item() if getattr(scale, "ndim", None) == 0 else scale)
    argument = call.update(array)
    _core.add_signs(call.place, h, whole("first", first), amount, argument, FORMATS.index(dtype))
    return call.finish(x)


def holds_bfloat16(dtype: np.dtype[Any]) -> bool:
    return dtype == BFLOAT16 or (dtype.kind in "iu" and dtype.itemsize == 2)


def is_of(library: str, x: Any) -> bool:
    return any(kind.__module__.startswith(library) for kind in type(x).__mro__)


def new_on_host(x: Any, shape: Shape) -> Any:
    if is_of("torch", x):
        return x.new_empty(shape, dtype=sys.modules["torch"].bfloat16)
    return np.empty(shape, sys.modules["ml_dtypes"].bfloat16 if is_of("jax", x) else np.uint16)


def round_stochastic(call: Call, h: _core.Generator, x: Any, first: int, out: Any) -> Any:
    array = call.view(x)
    if array.dtype.kind != "f" or array.dtype.itemsize != 4:
        name = "bfloat16" if array.dtype == BFLOAT16 else array.dtype
        raise InputError(f"x must be float32, not {name}")
    if out is None and isinstance(array, np.ndarray):
        out = new_on_host(x, array.shape)
    dtype = BFLOAT16 if is_of("torch", x) or is_of("jax", x) else np.uint16
    result, values = call.result(out, array.shape, dtype, holds_bfloat16)
    refuse_shared_elements("out", values)
    # The library sees only the copy of a strided array.
    if (
        isinstance(array, np.ndarray)
        and isinstance(values, np.ndarray)
        and np.shares_memory(array, values)
    ):
        raise InputError("x and out overlap in memory; use a separate array")
    floats, rounded = call.read(array), call.write(values)
    _core.round_stochastic(call.place, h, whole("first", first), floats, rounded)
    return call.finish(result)
