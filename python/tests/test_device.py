"""Arrays on the GPU or its simulator, from producers that share no code with the package."""

import ctypes
import gc
import os
import runpy
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from ctypes import POINTER, byref, c_int32, c_int64, c_size_t, c_uint8, c_uint16, c_void_p

import numpy as np
import pytest

import kwise
from kwise._arrays import Call
from kwise._dtypes import BFLOAT16
from support import ROOT, check_known_answers, refused

pytestmark = pytest.mark.skipif(not kwise.info()["devices"], reason="there is no CUDA device")
H = kwise.Generator(seed=1)
LENT = []  # tensors without a deleter, which must never go


def cuda(name, *arguments):
    """Calls the runtime that the package has loaded."""
    assert getattr(ctypes.CDLL(kwise._core.__file__), name)(*arguments) == 0


def new_stream(is_blocking=False):
    stream = c_void_p()
    cuda("cudaStreamCreateWithFlags", byref(stream), int(not is_blocking))
    return stream.value


class Tensor(ctypes.Structure):
    _fields_ = [
        ("data", c_void_p),
        ("device", c_int32 * 2),
        ("ndim", c_int32),
        ("code", c_uint8),
        ("bits", c_uint8),
        ("lanes", c_uint16),
        ("shape", POINTER(c_int64)),
        ("strides", POINTER(c_int64)),
        ("offset", c_int64),
        ("context", c_void_p),
        ("deleter", c_void_p),
    ]


class OnDevice:
    """A copy of `base`, seen through a slice. `stream` may still be writing it."""

    def __init__(self, base, view=lambda array: array):
        self.base = np.array(base)
        self.view = view(self.base)
        self.memory, self.stream = c_void_p(), None
        cuda("cudaMalloc", byref(self.memory), c_size_t(self.base.nbytes + 1))
        cuda(
            "cudaMemcpy",
            self.memory,
            c_void_p(self.base.ctypes.data),
            c_size_t(self.base.nbytes),
            1,
        )
        cuda("cudaDeviceSynchronize")
        self.address = self.memory.value + self.view.ctypes.data - self.base.ctypes.data

    def set_bytes_later(self, value):
        self.stream = new_stream()
        cuda(
            "cudaMemsetAsync", self.memory, value, c_size_t(self.base.nbytes), c_void_p(self.stream)
        )

    def get(self):
        cuda(
            "cudaMemcpy",
            c_void_p(self.base.ctypes.data),
            self.memory,
            c_size_t(self.base.nbytes),
            2,
        )
        return self.view


class ByDLPack(OnDevice):
    device = 0

    def __dlpack_device__(self):
        return 2, self.device

    def step(self, stride):
        return stride // self.view.itemsize

    def __dlpack__(self, stream=None):
        self.asked_for = stream
        if self.stream not in (None, stream):
            cuda("cudaStreamSynchronize", c_void_p(self.stream))
        view, row = self.view, c_int64 * self.view.ndim
        steps = row(*map(self.step, view.strides))
        tensor = Tensor(
            self.address,
            (2, self.device),
            view.ndim,
            4 if view.dtype == BFLOAT16 else "iuf".index(view.dtype.kind),
            8 * view.itemsize,
            1,
            row(*view.shape),
            steps,
        )
        new = ctypes.PYFUNCTYPE(ctypes.py_object, c_void_p, ctypes.c_char_p, c_void_p)(
            ("PyCapsule_New", ctypes.pythonapi)
        )
        LENT.append(tensor)
        return new(ctypes.addressof(tensor), b"dltensor", None)


class ByInterface(OnDevice):
    is_read_only = False

    @property
    def __cuda_array_interface__(self):
        view = self.view
        return {
            "version": 3,
            "shape": view.shape,
            "typestr": view.dtype.str,
            "strides": view.strides,
            "data": (self.address, self.is_read_only),
            "stream": self.stream,
        }


producers = pytest.mark.parametrize("producer", [ByDLPack, ByInterface])


def test_known_answers():
    check_known_answers("cuda")


@producers
def test_results_live_where_their_input_does(producer):
    keys = np.arange(-30, 30, dtype=np.int32).reshape(6, 10)
    for view in (lambda a: a, lambda a: a.T, lambda a: a[::-1, 1::3], lambda a: a[:0]):
        values = H.hash(producer(keys, view))
        assert isinstance(values, kwise.DeviceArray)
        assert np.array_equal(values.numpy(), H.hash(view(keys)))
        assert np.array_equal(H.hash(values).numpy(), H.hash(H.hash(view(keys))))
    seeds = H.fill(12).reshape(3, 4)
    assert np.array_equal(
        kwise.table("poly", seeds=producer(seeds), positions=9).numpy(),
        kwise.table("poly", seeds=seeds, positions=9),
    )


@producers
def test_out(producer):
    out = producer(np.zeros(20, np.uint64), lambda a: a[::2])
    assert H.fill(out=out) is out
    assert np.array_equal(out.get(), H.fill(10)) and not out.base[1::2].any()
    floats = producer(np.zeros(33, np.float32))
    assert np.array_equal(H.fill(out=floats).get(), H.fill(33, dtype=np.float32))
    with refused("cannot hold"):
        H.fill(out=producer(np.zeros(3, np.uint32)))
    with refused("past the end"):
        kwise.Generator(bits=8).hash(producer([1, 256]))


def test_a_read_only_out():
    out = ByInterface(np.zeros(3, np.uint64))
    out.is_read_only = True
    with refused("read-only"):
        H.fill(out=out)


@producers
def test_waits_for_the_stream_of_the_producer(producer):
    for stream in (None, new_stream()):
        keys = producer(np.zeros(5, np.uint8))
        keys.set_bytes_later(7)
        assert H.hash(keys, stream=stream).numpy().tolist() == [H(7)] * 5
        assert producer is ByInterface or keys.asked_for == (stream or 1)


def test_a_consumer_waits_for_our_stream():
    stream = new_stream()
    values = H.hash(ByDLPack(np.arange(5)), stream=stream)
    assert values.__cuda_array_interface__["stream"] == stream
    capsule = values.__dlpack__(stream=1)
    pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    tensor, copy = Tensor.from_address(pointer(capsule, b"dltensor")), np.zeros(5, np.uint64)
    del values
    cuda(
        "cudaMemcpy",
        c_void_p(copy.ctypes.data),
        c_void_p(tensor.data + tensor.offset),
        c_size_t(40),
        2,
    )
    assert (list(tensor.device), tensor.shape[0], tensor.code, tensor.bits) == ([2, 0], 5, 1, 64)
    assert np.array_equal(copy, H.fill(5))


@producers
def test_sketches_and_cuts(producer):
    keys, weights = H.fill(200), H.fill(200, 200, dtype=np.float32)

    def results(place):
        distinct, counted = kwise.Sketch(16), kwise.CountSketch(32, 3)
        distinct.add(place(keys))
        counted.add(place(keys), weights)
        counted.add_dense(place(weights))
        arrays = counted.entries(place(keys)), kwise.project(place(weights.reshape(50, 4)), 8)
        cut = kwise.maxcut(place(keys.reshape(100, 2) % 20), effort=1).cut
        return (
            distinct,
            counted,
            cut,
            [getattr(a, "numpy", lambda a=a: a)().tolist() for a in arrays],
        )

    assert results(producer) == results(np.asarray)


def test_nvrtc_compiles_the_example_for_cupy():
    path = os.path.join(os.environ.get("KWISE_CUDA_LIBRARIES", ""), "libnvrtc.so")
    if not os.path.exists(path):
        pytest.skip("this toolkit has no NVRTC")
    example, nvrtc = runpy.run_path(str(ROOT / "python/examples/raw_kernel.py")), ctypes.CDLL(path)
    program, text = c_void_p(), ctypes.create_string_buffer(2**20)
    nvrtc.nvrtcCreateProgram(
        byref(program), example["SOURCE"].encode(), b"example.cu", 0, None, None
    )
    options = [option.encode() for option in example["OPTIONS"]]
    status = nvrtc.nvrtcCompileProgram(
        program, len(options), (ctypes.c_char_p * len(options))(*options)
    )
    nvrtc.nvrtcGetProgramLog(program, text)
    assert status == 0, text.value.decode()
    nvrtc.nvrtcGetPTX(program, text)
    assert b".entry drop_out" in text.value


def test_a_scorer_gets_tables_on_the_device():
    options = {"seeds": kwise.sampled(3000), "positions": 5, "top": 3, "bins": (0, 256, 4)}
    options |= {"bits": 8, "k": 3}
    expected = kwise.try_seeds(lambda table: table[:, 4], **options)
    for scores in (
        lambda rows: ByDLPack(rows[:, 4]),
        lambda rows: ByInterface(rows, lambda array: array[:, 4]),
        lambda rows: rows[:, 4],
    ):
        found = kwise.try_seeds(
            lambda table, scores=scores: scores(table.numpy()), **options, backend="cuda"
        )
        assert found == expected


class OwnedStream:
    """As CuPy's, which destroys its stream when it goes."""

    def __init__(self, is_blocking=False):
        self.ptr = new_stream(is_blocking)


@producers
def test_inputs_and_results_go_without_the_collector(producer):
    gc.disable()
    try:
        for view in (lambda a: a, lambda a: a[::2]):
            keys = H.hash(producer(np.arange(6), view))
            held = [weakref.ref(keys), weakref.ref(H.hash(keys))]
            del keys
            assert [one() for one in held] == [None, None]
    finally:
        gc.enable()


def test_a_result_keeps_its_stream():
    for out in (None, H.hash(ByDLPack(np.arange(5)))):
        stream = OwnedStream()
        values, alive = H.hash(ByDLPack(np.arange(5)), out, stream=stream), weakref.ref(stream)
        del stream, out
        assert alive() is not None and np.array_equal(values.numpy(), H.fill(5))
    stream = OwnedStream()
    lent = H.hash(ByDLPack(np.arange(5)), stream=stream).__dlpack__(stream=stream.ptr)
    alive = weakref.ref(stream)
    del stream
    assert alive() is not None
    del lent
    assert alive() is None


def test_a_result_on_a_stream_is_made_and_dropped_without_a_wait():
    if "simulator" not in os.environ.get("LD_LIBRARY_PATH", ""):
        pytest.skip("only the simulator runs no work until something waits")
    keys, out, stream = ByDLPack(np.arange(5)), ByDLPack(np.zeros(5, np.uint64)), OwnedStream()
    H.hash(H.hash(keys, stream=stream), out, stream=stream)
    assert not out.get().any()
    cuda("cudaStreamSynchronize", c_void_p(stream.ptr))
    assert np.array_equal(out.get(), H.hash(H.fill(5)))


def test_a_result_outlives_its_reader_on_another_stream():
    first, second = OwnedStream(), OwnedStream()
    values = H.hash(H.hash(ByDLPack(np.arange(5)), stream=first), stream=second)
    cuda("cudaStreamSynchronize", c_void_p(first.ptr))
    assert np.array_equal(values.numpy(), H.hash(H.fill(5)))


@producers
def test_seeds_out_of_range_leave_cuda_usable(producer):
    options = {"bits": 8, "k": 2, "positions": 3}
    for word in (256, -1):
        with refused("seed"):
            kwise.table("poly", seeds=producer([[1, 2], [3, word]]), **options)
    rows = kwise.table("poly", seeds=producer([[1, 2], [3, 255]]), **options)
    assert np.array_equal(rows.numpy(), kwise.table("poly", seeds=[[1, 2], [3, 255]], **options))


@pytest.mark.parametrize("dtype", [np.int16, np.int32, np.int64])
def test_the_negative_strides_of_cupy(dtype):
    class AsCuPy(ByDLPack):
        def step(self, stride):
            return stride % 2**64 // self.view.itemsize

    keys = np.arange(12, dtype=dtype).reshape(3, 4)
    assert np.array_equal(H.hash(AsCuPy(keys, np.flip)).numpy(), H.hash(np.flip(keys)))


def work_on_the_second_device():
    class AsPyTorch(ByDLPack):
        device = 1

        def __dlpack__(self, stream=None):
            current = c_int32()
            cuda("cudaGetDevice", byref(current))
            if current.value != self.device:
                raise BufferError("another device is current")
            return super().__dlpack__(stream)

    class DefaultStream:
        cuda_stream, device_index = 0, 1

    def work():
        assert np.array_equal(H.hash(keys).numpy(), H.fill(5))
        assert np.array_equal(H.fill(5, stream=DefaultStream()), H.fill(5))

    cuda("cudaSetDevice", 1)
    keys = AsPyTorch(np.arange(5))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(work).result()


def test_a_background_thread_works_on_the_device_of_its_arrays():
    if "simulator" not in os.environ.get("LD_LIBRARY_PATH", ""):
        pytest.skip("it needs the simulator's second device")
    # Asking for the devices does not touch device 0 once the second is current.
    program = (
        "import ctypes, kwise; ctypes.CDLL(kwise._core.__file__).cudaSetDevice(1);"
        f"import sys; sys.path.append({str(ROOT / 'python/tests')!r});"
        "import test_device; test_device.work_on_the_second_device()"
    )
    settings = os.environ | {"KWISE_SIMULATOR_DEVICES": "2", "KWISE_SIMULATOR_COUNTS": "1"}
    line = [sys.executable, "-c", program]
    ran = subprocess.run(line, env=settings, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    assert "context on device 1" in ran.stderr and "context on device 0" not in ran.stderr


def test_immutable_arrays_are_no_out():
    class SaysSo(ByDLPack, ByInterface):
        is_read_only = True

    for producer in (SaysSo, type("ArrayImpl", (ByDLPack,), {"__module__": "jaxlib._jax"})):
        array = producer(np.arange(3))
        with refused("read-only"):
            H.fill(out=array)
        assert np.array_equal(H.hash(array).numpy(), H.fill(3))


def test_numpy_does_not_take_a_result_for_an_object():
    with pytest.raises(TypeError, match=r"numpy\(\)"):
        np.asarray(H.hash(ByDLPack(np.arange(3))))


def test_bfloat16_and_parameters():
    class Parameter:
        requires_grad = True

        def detach(self):
            return halves

    floats = np.arange(-6, 6, dtype=np.float32).reshape(6, 2) / 4
    halves = ByDLPack((floats.view(np.uint32) >> 16).astype(np.uint16).view(BFLOAT16))
    span = Call(None, 0, None).view(Parameter())
    assert (span.address, span.dtype) == (halves.address, BFLOAT16)
    assert np.array_equal(kwise.project(halves, 3).numpy(), kwise.project(floats, 3))


def test_arguments_may_be_prepared_in_any_order():
    call, keys, out = Call(None, 0, None), np.arange(5), ByDLPack(np.zeros(5, np.uint64))
    arguments = call.read(keys), call.write(call.view(out))
    H._core.hash(call.place, *arguments)
    assert np.array_equal(call.finish(out).get(), H.fill(5))
    assert np.array_equal(H.hash(keys, stream=new_stream()), H.fill(5))


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_an_update_reads_and_writes(backend):
    for view in (lambda a: a, lambda a: a[::2]):
        array, call = ByDLPack(np.arange(6), view), Call(backend, 0, None)
        argument = call.update(call.target("x", array))
        H._core.hash(call.place, argument, argument)
        assert np.array_equal(call.finish(array).get().view(np.uint64), H.hash(view(np.arange(6))))


def test_noise_is_applied_on_the_device():
    x = np.linspace(-3, 3, 999, dtype=np.float32)
    held = ByDLPack(x)
    rounded = H.round_stochastic(held, first=5)
    assert np.array_equal(rounded.numpy(), H.round_stochastic(x, first=5))
    assert H.add_signs(held, 0.25, first=70, stream=new_stream()) is held
    cuda("cudaDeviceSynchronize")
    assert np.array_equal(held.get(), H.add_signs(x, 0.25, first=70))
