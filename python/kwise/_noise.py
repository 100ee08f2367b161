"""Noise that is applied as it is made. Elements are numbered in the order of the rows."""

import sys
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, Call, Shape
from ._dtypes import BFLOAT16, REAL_FORMATS, dtype_name, in_native_order
from ._errors import InputError, real, warn, whole
from ._tensors import note_lost_gradient


def format_of(array: Array) -> int:
    dtype = in_native_order(array.dtype)
    if dtype not in REAL_FORMATS:
        raise InputError(f"x must be float64, float32, float16 or bfloat16, not {array.dtype}")
    return REAL_FORMATS.index(dtype)


def scale_of(scale: Any) -> float:
    return real("scale", scale.item() if getattr(scale, "ndim", None) == 0 else scale)


def refuse_overlap(x: Array, out: Array) -> None:
    """Refuses arrays that share memory. The library would see only the copy of a strided one."""
    if isinstance(x, np.ndarray) and isinstance(out, np.ndarray) and np.shares_memory(x, out):
        raise InputError("x and out overlap in memory; use a separate array")


def address_of(array: Array) -> int:
    return array.ctypes.data if isinstance(array, np.ndarray) else array.address


def add_signs(call: Call, h: _core.Generator, x: Any, scale: Any, first: int) -> Any:
    array = call.target("x", x)
    real_format = format_of(array)
    amount, first = scale_of(scale), whole("first", first)
    _core.add_signs(call.place, h, first, amount, call.update(array, any_address=True), real_format)
    return call.finish(x)


def add_sign_sum(
    call: Call,
    generators: list[_core.Generator],
    scales: list[float],
    x: Any,
    first: int,
    rounding: _core.Generator | None,
    out: Any,
) -> Any:
    array = call.target("x", x) if out is None else call.view(x)
    real_format, dtype = format_of(array), in_native_order(array.dtype)
    if rounding is not None and dtype != BFLOAT16:
        warn([f"rounding= has no effect on {dtype}, since only bfloat16 is rounded stochastically"])
        rounding = None
    values = array
    if out is not None:
        note_lost_gradient(x, "use kwise.torch.perturbed")
        _, values = call.result(
            out, array.shape, dtype, lambda other: in_native_order(other) == dtype
        )
    first = whole("first", first)
    layouts = {(address_of(one), one.strides, one.dtype) for one in (array, values)}
    if len(layouts) == 1:
        source = target = call.update(values, any_address=True)
    else:
        refuse_overlap(array, values)
        source, target = call.read(array, any_address=True), call.write(values, any_address=True)
    _core.add_sign_sum(call.place, generators, first, scales, source, target, real_format, rounding)
    return call.finish(x if out is None else out)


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
        raise InputError(f"x must be float32, not {dtype_name(array.dtype)}")
    note_lost_gradient(x, "use kwise.torch.round_stochastic, or give x.detach()")
    if out is None and isinstance(array, np.ndarray):
        out = new_on_host(x, array.shape)
    dtype = BFLOAT16 if is_of("torch", x) or is_of("jax", x) else np.uint16
    result, values = call.result(out, array.shape, dtype, holds_bfloat16)
    refuse_overlap(array, values)
    floats, rounded = call.read(array, any_address=True), call.write(values, any_address=True)
    _core.round_stochastic(call.place, h, whole("first", first), floats, rounded)
    return call.finish(result)
