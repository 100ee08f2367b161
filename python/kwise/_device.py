"""Streams, and memory on a GPU: ours as a `DeviceArray`, and anyone's as a `DeviceSpan`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._dtypes import dlpack_code, host_argument, is_half
from ._errors import whole
from ._objects import DLPACK_CUDA

Shape = tuple[int, ...]
Place = _core.Place

# These are in the order of the alternatives of the library's `executor`.
BACKENDS = ("auto", "cpu", "cuda", "reference")
AUTO = BACKENDS.index("auto")
CUDA = BACKENDS.index("cuda")


class Stream:
    """A CUDA stream, given as a handle or by CuPy, PyTorch or cuda.core. It holds its owner."""

    def __init__(self, given: Any) -> None:
        handle = given
        if hasattr(given, "__cuda_stream__"):
            protocol = given.__cuda_stream__
            handle = (protocol() if callable(protocol) else protocol)[1]
        handle = getattr(handle, "cuda_stream", getattr(handle, "ptr", handle))
        # The protocols call the legacy stream 1, and forbid 0.
        self.handle = whole("stream", handle) or 1
        self.owner = given
        # Whoever gave a bare handle may destroy its stream at any time.
        self.is_held = handle is not given or self.handle == 1
        # Every device has a default stream, and they all have the same handle.
        self.device: int = getattr(given, "device_index", getattr(given, "device_id", -1))

    def on(self, device: int) -> Place:
        return Place(backend=CUDA, threads=0, stream=self.handle, device=device)


LEGACY_STREAM = Stream(0)


def dense_strides(shape: Shape, itemsize: int) -> Shape:
    return tuple(itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def raw_argument(address: int, size: int, dtype: np.dtype[Any]) -> _core.RawArray:
    kind = "u" if is_half(dtype) else dtype.kind
    return _core.RawArray(address=address, size=size, bits=8 * dtype.itemsize, kind=kind)


@dataclass
class DeviceSpan:
    """Where an array lies on a GPU. Its strides are in bytes."""

    address: int
    shape: Shape
    strides: Shape
    dtype: np.dtype[Any]
    writable: bool
    device: int
    owner: object

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def argument(self) -> _core.RawArray:
        return raw_argument(self.address, self.size, self.dtype)

    def is_dense(self, by_columns: bool = False) -> bool:
        direction = -1 if by_columns else 1
        dense = dense_strides(self.shape[::direction], self.dtype.itemsize)[::direction]
        axes = zip(self.shape, self.strides, dense, strict=True)
        return self.size == 0 or all(length == 1 or a == b for length, a, b in axes)

    def mirror(self, stream: Stream) -> tuple[NDArray[Any], Callable[[], None]]:
        """A copy on the host, gaps included, and a call that writes it back."""
        if self.size == 0:
            return np.empty(self.shape, self.dtype), lambda: None
        reaches = [
            (length - 1) * stride for length, stride in zip(self.shape, self.strides, strict=True)
        ]
        before = -sum(reach for reach in reaches if reach < 0)
        copy = np.empty(sum(map(abs, reaches)) + self.dtype.itemsize, np.uint8)
        place = stream.on(self.device)
        region = _core.RawArray(address=self.address - before, size=copy.size, bits=8, kind="u")
        _core.copy(place, region, copy)
        view: NDArray[Any] = np.ndarray(self.shape, self.dtype, copy, before, self.strides)
        return view, lambda: _core.copy(place, copy, region)


class DeviceArray:
    """A result on a GPU. `cupy.from_dlpack` and `torch.from_dlpack` take it without a copy."""

    def __init__(
        self,
        block: _core.DeviceBlock,
        shape: Shape,
        dtype: np.dtype[Any],
        writer: Stream | None = None,
    ) -> None:
        self.shape = shape
        self.dtype = dtype
        self._block = block
        self._writer = writer  # This stream may still be writing the array.

    def __len__(self) -> int:
        return self.shape[0]

    def __repr__(self) -> str:
        return f"DeviceArray(shape={self.shape}, dtype={self.dtype}, device={self._block.device})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles as a NumPy array, since the process that reads it may have no GPU."""
        return np.asarray, (self.numpy(),)

    def __array__(self, dtype: object = None, copy: bool | None = None) -> NoReturn:
        raise TypeError("a DeviceArray is on the GPU; its numpy() makes a copy on the host")

    def numpy(self) -> NDArray[Any]:
        """A copy on the host."""
        copy = np.empty(self.shape, self.dtype)
        _core.copy(self._place(), self._span().argument(), host_argument(copy))
        return copy

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]:
        self._block.untie()  # This protocol does not say on which stream the array is read.
        address = self._block.address if math.prod(self.shape) else 0
        return {
            "version": 3,
            "shape": self.shape,
            "typestr": self.dtype.str,
            "data": (address, False),
            "strides": None,
            "stream": None if self._writer is None else self._writer.handle,
        }

    def __dlpack_device__(self) -> tuple[int, int]:
        return DLPACK_CUDA, self._block.device

    def __dlpack__(
        self,
        *,
        stream: int | None = None,
        max_version: tuple[int, int] | None = None,
        dl_device: tuple[int, int] | None = None,
        copy: bool | None = None,
    ) -> Any:
        if copy or dl_device not in (None, self.__dlpack_device__()):
            raise BufferError("a DeviceArray is only lent where it is; its numpy() makes a copy")
        if self._writer is None or self._writer.handle != (stream or LEGACY_STREAM.handle):
            self._block.untie()
            if self._writer is not None and stream != -1:
                _core.synchronize(self._place())
        tensor = self._block.exported(self.shape, dlpack_code(self.dtype), 8 * self.dtype.itemsize)
        return tensor.__dlpack__(max_version=max_version)

    def _place(self) -> Place:
        return (self._writer or LEGACY_STREAM).on(self._block.device)

    def _span(self) -> DeviceSpan:
        strides = dense_strides(self.shape, self.dtype.itemsize)
        return DeviceSpan(
            self._block.address, self.shape, strides, self.dtype, True, self._block.device, self
        )


def new_on_device(
    device: int, stream: Stream | None, shape: Shape, dtype: np.dtype[Any]
) -> DeviceArray:
    """Allocates an array. With a stream, the memory comes from a pool in that stream's order."""
    size = math.prod(shape) * dtype.itemsize
    if stream is None:
        return DeviceArray(_core.DeviceBlock(LEGACY_STREAM.on(device), size), shape, dtype)
    block = _core.DeviceBlock.in_stream(stream.on(device), size, stream)
    if not stream.is_held:
        block.untie()
    return DeviceArray(block, shape, dtype, stream)
