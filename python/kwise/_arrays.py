"""Arrays of any library, on the host or on a GPU, made ready for one call.

An array is used where it lies if it is dense, aligned and in the machine's byte order. Any other is
copied, and an `out` is copied back. On the CPU, noise and projections also take misaligned reals.
"""

import reprlib
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._device import AUTO, BACKENDS, CUDA, LEGACY_STREAM, Stream, new_on_device, raw_argument
from ._device import DeviceArray as DeviceArray
from ._device import DeviceSpan as DeviceSpan
from ._device import Place as Place
from ._device import Shape as Shape
from ._dtypes import BFLOAT16, dtype_name, host_argument, in_native_order, is_half, widened
from ._errors import InputError, choice, warn, whole
from ._objects import is_on_device
from ._protocols import Array as Array
from ._protocols import is_writable, view_of
from ._tensors import mark_written, note_overwritten_history


class Call:
    """The arrays of one call, and where it runs.

    It runs where the arrays are that it has viewed when it prepares its first argument. An array
    that comes later is copied there if need be, so every order of the methods gives one result.
    """

    def __init__(self, backend: str | None, threads: int | None, stream: Any) -> None:
        self._backend = choice("backend", backend or "auto", BACKENDS)
        self._threads = whole("threads", threads or 0, high=2**31)
        self._given_stream = None if stream is None else Stream(stream)
        self.stream = self._given_stream or LEGACY_STREAM
        self.on_gpu = self._backend == CUDA or (self._backend == AUTO and stream is not None)
        self._device = self.stream.device
        self._is_settled = False
        self._arrays_device: int | None = None  # It is None while all arrays are on the host.
        self._waits = stream is None
        self._owners: list[object] = []
        self._targets: list[object] = []
        self._copies_back: list[Callable[[], None]] = []
        if stream is not None and backend in ("cpu", "reference"):
            raise InputError(f"the {backend} back end has no stream")

    @property
    def place(self) -> Place:
        backend = CUDA if self.on_gpu else self._backend
        return Place(backend, self._threads, self.stream.handle, self._device)

    def view(self, source: Any) -> Array:
        """Views an array without a copy. The type may be float16 or `BFLOAT16`."""
        array = view_of(source, self.stream)
        if isinstance(array, DeviceSpan):
            self._owners.append(array)
            # An empty array may be on no device.
            if self._arrays_device in (None, -1):
                self._arrays_device = self._device if array.device < 0 else array.device
            if not self._is_settled:
                self.on_gpu = self._backend in (AUTO, CUDA)
                self._device = self._arrays_device
        return array

    def target(self, name: str, source: Any) -> Array:
        """A view of an array that the call will change."""
        is_array = isinstance(source, np.ndarray) or hasattr(source, "__dlpack__")
        if not (is_array or is_on_device(source)):
            raise InputError(f"{name} must be an array, not a {type(source).__name__}")
        array = self.view(source)
        if not is_writable(source, array):
            raise InputError(f"{name} is read-only")
        refuse_shared_elements(name, array.shape, array.strides, array.dtype.itemsize)
        self._targets.append(source)
        return array

    def fetched(self, array: Array) -> NDArray[Any]:
        """Brings an array to the host for reading. NumPy lacks bfloat16, so it becomes float32."""
        values = self._on_host(array)
        return widened(values) if values.dtype == BFLOAT16 else values

    def read(self, array: Array, by_columns: bool = False, any_address: bool = False) -> Any:
        """The argument for an array that the call reads.

        With `any_address`, a misaligned array on the host is not copied.
        """
        return self._prepared(array, by_columns, any_address, reads=True, writes=False)

    def write(self, array: Array, by_columns: bool = False, any_address: bool = False) -> Any:
        """The argument for an array that the call writes whole."""
        return self._prepared(array, by_columns, any_address, reads=False, writes=True)

    def update(self, array: Array, by_columns: bool = False, any_address: bool = False) -> Any:
        """The argument for an array that the call changes in place."""
        return self._prepared(array, by_columns, any_address, reads=True, writes=True)

    def result(
        self, out: Any, shape: Shape, dtype: Any, accepts: Callable[[np.dtype[Any]], bool]
    ) -> tuple[Any, Array]:
        """Returns the result and its view. It is `out`, or a new array where the inputs are."""
        if out is None:
            if not accepts(np.dtype(dtype)):
                raise InputError(f"the type {np.dtype(dtype)} cannot hold the results")
            if self._arrays_device is None:
                made = np.empty(shape, dtype)
                return made, made
            fresh = new_on_device(self._arrays_device, self._given_stream, shape, np.dtype(dtype))
            return fresh, fresh._span()
        array = self.target("out", out)
        if array.shape != shape:
            raise InputError(f"out has the shape {array.shape}, and the results have {shape}")
        if not accepts(array.dtype):
            name = dtype_name(array.dtype)
            raise InputError(f"out has the type {name}, which cannot hold the results")
        note_overwritten_history(out)
        return out, array

    def release(self) -> None:
        """Drops the owners of all arrays so far. The library must have finished with them."""
        self._owners.clear()

    def finish(self, result: Any = None) -> Any:
        """Waits, unless the caller gave a stream and every array was used where it lies."""
        while self._copies_back:
            self._copies_back.pop(0)()
        if self.on_gpu and self._waits:
            _core.synchronize(self.place)
        if isinstance(result, DeviceArray):
            result._writer = None if self._waits else self.stream
        # An owner may refer to this call, and a cycle would hold on to the GPU's memory.
        self.release()
        return result

    def _on_host(self, array: Array) -> NDArray[Any]:
        return array.mirror(self.stream)[0] if isinstance(array, DeviceSpan) else array

    def _is_ready(self, array: Array, by_columns: bool, any_address: bool) -> bool:
        if not array.dtype.isnative or isinstance(array, DeviceSpan) != self.on_gpu:
            return False
        if isinstance(array, DeviceSpan):
            return array.is_dense(by_columns) and array.address % array.dtype.itemsize == 0
        flags = array.flags
        is_dense = flags.f_contiguous if by_columns else flags.c_contiguous
        return is_dense and (flags.aligned or any_address)

    def _prepared(
        self, array: Array, by_columns: bool, any_address: bool, reads: bool, writes: bool
    ) -> Any:
        self._is_settled = True
        # Autograd is told before the write, since Ctrl-C may end that halfway.
        while writes and self._targets:
            mark_written(self._targets.pop())
        if self._is_ready(array, by_columns, any_address):
            if isinstance(array, DeviceSpan):
                return array.argument()
            if array.flags.aligned:
                return host_argument(array)
            # The buffer protocol has no native type for a misaligned array.
            self._owners.append(array)
            return raw_argument(array.ctypes.data, array.size, array.dtype)
        order: Literal["F", "C"] = "F" if by_columns else "C"
        native = in_native_order(array.dtype)
        if reads:
            dense = np.require(self._on_host(array), native, [order, "A"])
        else:
            dense = np.empty(array.shape, native, order)
        self._owners.append(dense)
        stage = self._staged(dense, reads) if self.on_gpu else None
        if writes:
            self._copies_back.append(partial(copy_back, self.stream, stage, dense, array))
        return host_argument(dense) if stage is None else stage.argument()

    def _staged(self, dense: NDArray[Any], is_read: bool) -> DeviceSpan:
        if not self._waits:
            # Waiting first refuses a stream that is being captured, before its graph gains work.
            _core.synchronize(self.place)
        stage = new_on_device(self._device, self._given_stream, dense.shape, dense.dtype)._span()
        self._owners.append(stage)
        self._waits = True
        if is_read:
            _core.copy(self.place, host_argument(dense), stage.argument())
        return stage


def refuse_shared_elements(name: str, shape: Shape, strides: Shape, itemsize: int) -> None:
    """Refuses an array that holds one element at several indices, as an expanded tensor does."""
    if 0 in shape:
        return
    reach = itemsize
    for stride, length in sorted(zip(map(abs, strides), shape, strict=True)):
        if length > 1 and stride < reach:
            raise InputError(f"the elements of {name} overlap each other; give a copy")
        reach += stride * (length - 1)


def copy_back(stream: Stream, stage: DeviceSpan | None, dense: NDArray[Any], array: Array) -> None:
    if stage is not None:
        _core.copy(stream.on(stage.device), stage.argument(), host_argument(dense))
    if isinstance(array, DeviceSpan):
        mirror, write_back = array.mirror(stream)
        mirror[...] = dense
        write_back()
    else:
        array[...] = dense


def note_other_dtype(dtype: Any, values: Array) -> None:
    """Notes a `dtype` argument that the results do not have, because `out` has another type."""
    if dtype is None:
        return
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = str(dtype).removeprefix("torch.")
    if name != values.dtype.name:
        warn(
            [f"dtype={name} has no effect, since the results take the type of out, {values.dtype}"]
        )


def is_by_columns(array: Array) -> bool:
    if isinstance(array, DeviceSpan):
        return array.is_dense(by_columns=True) and not array.is_dense()
    return array.flags.f_contiguous and not array.flags.c_contiguous


def misfit(array: Array) -> str:
    """Names the first entry for which NumPy had to make an array of objects, or else the type."""
    entries = array.flat if isinstance(array, np.ndarray) and array.dtype == object else ()
    for entry in entries:
        if np.asarray(entry).dtype.kind not in "buif":
            return reprlib.repr(entry)
    return str(array.dtype)


def numbers(call: Call, name: str, source: Any) -> Array:
    """A view of integers, float32 or float64."""
    return checked_numbers(call, name, call.view(source))


def checked_numbers(call: Call, name: str, array: Array) -> Array:
    """Widens 16-bit reals, and refuses a view whose type is no integer or real."""
    if is_half(array.dtype):
        return widened(call.fetched(array))
    if array.dtype.kind not in "buif" or array.dtype.itemsize > 8:
        raise InputError(f"{name} must be integers or reals of up to 64 bits, not {misfit(array)}")
    return array


def integers(name: str, source: Any, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    """A dense array of this type on the host. A value that the type cannot hold is refused."""
    call = Call(None, None, None)
    viewed, limits = call.view(source), np.iinfo(dtype)
    if isinstance(viewed, np.ndarray) and viewed.dtype == object:
        entries = [whole(name, entry, limits.min, limits.max) for entry in viewed.flat]
        return np.array(entries, dtype).reshape(viewed.shape)
    array = call.fetched(checked_numbers(call, name, viewed))
    if array.dtype.kind == "f" and not isinstance(source, np.ndarray) and not is_on_device(source):
        array = np.array(source, object)  # NumPy makes floats of a list with integers past 2^63.
    if array.size:
        for extreme in (array.min(), array.max()):
            whole(name, np.asarray(extreme).item(), limits.min, limits.max)
    exact = np.ascontiguousarray(array, dtype)
    if array.dtype.kind in "fO" and not np.array_equal(exact, array):
        raise InputError(f"{name} must be whole numbers")
    return exact
