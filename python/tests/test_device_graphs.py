"""Calls and releases while a CUDA graph is being captured, on the GPU or its simulator."""

import gc
from concurrent.futures import ThreadPoolExecutor
from ctypes import byref, c_size_t, c_ulonglong, c_void_p
from functools import partial

import numpy as np
import pytest

import kwise
from support import refused
from test_device import ByDLPack, H, OwnedStream, cuda, producers

pytestmark = pytest.mark.skipif(not kwise.info()["devices"], reason="there is no CUDA device")
blocking_or_not = pytest.mark.parametrize("is_blocking", [False, True])


class Capture:
    """Captures a stream in the strictest mode, and fails the test if the capture breaks."""

    def __init__(self, stream):
        self.stream, self.graph, self.nodes = c_void_p(stream.ptr), c_void_p(), c_size_t()

    def __enter__(self):
        cuda("cudaStreamBeginCapture", self.stream, 0)
        return self

    def __exit__(self, *failure):
        cuda("cudaStreamEndCapture", self.stream, byref(self.graph))
        cuda("cudaGraphGetNodes", self.graph, None, byref(self.nodes))

    def replay(self):
        executable = c_void_p()
        cuda("cudaGraphInstantiate", byref(executable), self.graph, c_ulonglong(0))
        cuda("cudaGraphLaunch", executable, self.stream)
        cuda("cudaStreamSynchronize", self.stream)
        cuda("cudaGraphExecDestroy", executable)


@producers
@blocking_or_not
def test_new_results_serve_every_replay(producer, is_blocking):
    def work(keys, seeds, x, **place):
        H.fill(out=seeds, **place)
        H.add_signs(x, 0.5, **place)
        kwise.add_signs(x, [1, 2], [0.25, 3], **place)
        kwise.add_signs(x, range(500), np.linspace(0, 1, 500), **place)
        return (
            H.hash(H.hash(keys, **place), **place),  # The inner result is dropped at once.
            kwise.table("poly", seeds=seeds, positions=3, **place),
            H.round_stochastic(x, **place),
        )

    on_host = np.zeros(5, np.uint8), np.zeros((2, 4), np.uint64), np.ones(7, np.float32)
    stream, arrays = OwnedStream(is_blocking), [producer(array) for array in on_host]
    with Capture(stream) as capture:
        results = work(*arrays, stream=stream)
    for key in (3, 4):
        on_host[0][:] = key
        cuda("cudaMemsetAsync", arrays[0].memory, key, c_size_t(5), capture.stream)
        capture.replay()
        assert [one.numpy().tolist() for one in results] == [one.tolist() for one in work(*on_host)]


@blocking_or_not
@pytest.mark.parametrize("in_new_thread", [False, True])
def test_the_collector_may_drop_any_result(is_blocking, in_new_thread):
    keys, stream, other = ByDLPack(np.arange(5)), OwnedStream(is_blocking), OwnedStream()
    cycle = [H.hash(keys, stream=given) for given in (None, 0, stream, other, other.ptr, other)]
    assert cycle[-1].__cuda_array_interface__["stream"] == other.ptr
    cycle.append(cycle)
    with Capture(stream) as capture, ThreadPoolExecutor(1) as pool:
        del cycle
        pool.submit(gc.collect).result() if in_new_thread else gc.collect()
    assert capture.nodes.value == 0
    cuda("cudaDeviceSynchronize")


def test_calls_that_wait_are_refused_and_may_use_another_stream():
    keys, reals = ByDLPack(np.arange(6)), ByDLPack(np.ones((6, 2)))
    counts, objective = kwise.CountSketch(8), kwise.ParitySum(4)
    objective.add(3, [0, 1])
    calls = [
        partial(H.fill, 5),
        partial(H.hash, np.arange(5)),
        partial(H.hash, ["ann"], ByDLPack(np.zeros(1, np.uint64))),
        partial(H.hash, ByDLPack(np.arange(6), lambda a: a[::2])),
        partial(H.fill, out=ByDLPack(np.zeros(6, np.uint64), lambda a: a[::2])),
        partial(kwise.Generator(bits=8).hash, keys),
        partial(kwise.table, "poly", seeds=ByDLPack([[1, 2]]), bits=8, k=2, positions=3),
        partial(kwise.Sketch().add, keys),
        partial(counts.add, keys),
        partial(counts.add_dense, keys),
        partial(counts.entries, keys),
        partial(counts.heaviest, range(9), 1),
        partial(kwise.project, reals, 3),
        partial(kwise.project_transpose, reals, 9),
        partial(kwise.maxcut, np.array([[0, 1], [1, 2], [0, 2]]), effort=1),
        partial(kwise.qubo, {(0, 1): 1, (1, 1): -1}, effort=1),
        partial(kwise.maxsat, [[1, 2], [-2, 3]]),
        partial(kwise.sweep, objective),
        partial(kwise.descend, objective),
        partial(kwise.try_seeds, lambda t: t.numpy()[:, 0], seeds=kwise.sampled(9), positions=1),
    ]
    stream, other = OwnedStream(), OwnedStream()
    for call in calls:
        with Capture(stream) as capture:
            with refused("cannot be captured"):
                call(stream=stream)
            call(stream=other)
            call(backend="cuda")
        assert capture.nodes.value == 0, call


def test_a_result_cannot_leave_its_capture():
    keys, stream = ByDLPack(np.arange(5)), OwnedStream(is_blocking=True)
    with Capture(stream):
        values = H.hash(keys, stream=stream)
        values.__dlpack__(stream=stream.ptr)
        for call in (values.numpy, partial(values.__dlpack__, stream=1), partial(H.hash, keys)):
            with refused("cannot be captured"):
                call()


@producers
def test_memory_that_the_graph_allocates_is_on_the_device(producer):
    keys, stream, own = producer(np.zeros(5, np.uint64)), OwnedStream(), c_void_p()
    with Capture(stream) as capture:
        cuda("cudaMallocAsync", byref(own), c_size_t(40), capture.stream)
        keys.address = own.value
        values = H.hash(H.fill(out=keys, stream=stream), stream=stream)
        cuda("cudaFreeAsync", own, capture.stream)
    capture.replay()
    assert np.array_equal(values.numpy(), H.hash(H.fill(5)))
