"""Views of other libraries' arrays: by NumPy's protocol, DLPack, or the CUDA array interface."""

import sys
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._device import DeviceArray, DeviceSpan, Stream, dense_strides
from ._dtypes import BFLOAT16, HostMemory, dtype_of_dlpack
from ._errors import InputError
from ._objects import has_wide_integers, is_on_device
from ._tensors import as_ndarray, check_memory, host_tensor, is_tensor

Array = NDArray[Any] | DeviceSpan

# These are DLPack's codes for plain host memory, and for memory pinned by CUDA or ROCm.
DLPACK_HOSTS = (1, 3, 11)
# The arrays of these libraries never change, and DLPack before version 1 has no way to say so.
IMMUTABLE_LIBRARIES = ("jax", "jaxlib", "tensorflow")


def view_of(source: Any, stream: Stream) -> Array:
    """Views an array without a copy. The stream's next work waits for whatever is writing it."""
    if isinstance(source, np.ndarray):
        if isinstance(source, np.ma.MaskedArray) and source.mask.any():
            raise InputError("the array has masked entries; fill or drop them")
        return on_host(source)
    if (tensor := host_tensor(source)) is not None:
        return tensor
    if is_tensor(source):
        check_memory(source)
    if getattr(source, "requires_grad", None) is True:
        source = source.detach()
    if not is_on_device(source):
        return on_host(source)
    if not hasattr(source, "__dlpack__"):
        return from_interface(source, stream)
    device = source.__dlpack_device__()[1]
    # A library may lend an array only while its device is current, and a new thread starts on
    # device 0. PyTorch keeps its own record of the current device, which ignores the driver's.
    with sys.modules["torch"].cuda.device(device) if is_tensor(source) else nullcontext():
        capsule = _core.visit_device(device, lambda: capsule_of(source, stream.handle))
    return from_capsule(capsule, device)


def on_host(source: Any) -> NDArray[Any]:
    try:
        if hasattr(source, "__dlpack__") and not hasattr(source, "__array__"):
            if source.__dlpack_device__()[0] not in DLPACK_HOSTS:
                raise InputError("it is on a device that is no CUDA GPU")
            span = from_capsule(capsule_of(source, None), -1)
            facts = span.address, span.shape, span.strides, span.dtype, span.writable
            return HostMemory(span.owner, *facts).array()
        if has_wide_integers(source):
            return np.array(source.to_list(), object)
        array = as_ndarray(source)
    except (TypeError, ValueError, BufferError, RuntimeError) as failure:
        raise InputError(f"this {type(source).__name__} is no array: {failure}") from failure
    # JAX takes its bfloat16 from the package ml_dtypes.
    return array.view(BFLOAT16) if array.dtype.type.__name__ == "bfloat16" else array


def capsule_of(source: Any, stream: int | None) -> object:
    try:
        try:
            return source.__dlpack__(stream=stream, max_version=(1, 0))
        except TypeError:
            return source.__dlpack__() if stream is None else source.__dlpack__(stream=stream)
    except BufferError as failure:
        raise InputError(f"the array cannot be shared: {failure}") from failure


def from_capsule(capsule: object, device: int) -> DeviceSpan:
    lent = _core.DLPackView(capsule)
    dtype = dtype_of_dlpack(lent.type_code, lent.bits)
    # CuPy divides a negative stride by the item's size as if it were unsigned.
    strides = tuple((stride * dtype.itemsize + 2**63) % 2**64 - 2**63 for stride in lent.strides)
    return DeviceSpan(
        lent.address, tuple(lent.shape), strides, dtype, lent.is_writable, device, lent
    )


def from_interface(source: Any, stream: Stream) -> DeviceSpan:
    facts = source.__cuda_array_interface__
    if facts.get("mask") is not None:
        raise InputError("the array has a mask; fill or drop the masked entries")
    shape, dtype = tuple(facts["shape"]), np.dtype(facts["typestr"])
    address, is_read_only = facts["data"]
    device = _core.device_holding(address)
    if facts.get("stream") not in (None, stream.handle):
        _core.synchronize(Stream(facts["stream"]).on(device))
    strides = tuple(facts.get("strides") or dense_strides(shape, dtype.itemsize))
    return DeviceSpan(address, shape, strides, dtype, not is_read_only, device, source)


def is_writable(source: Any, view: Array) -> bool:
    if any(kind.__module__.split(".")[0] in IMMUTABLE_LIBRARIES for kind in type(source).__mro__):
        return False
    if isinstance(view, np.ndarray):
        return view.flags.writeable
    if not view.writable or isinstance(source, DeviceArray):
        return view.writable
    try:
        return not source.__cuda_array_interface__["data"][1]
    except (AttributeError, KeyError, TypeError, RuntimeError):
        return True  # PyTorch has no such interface for some types, or for parameters.
