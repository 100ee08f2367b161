"""A program written against release 1bca143, which uses the names that its Python package added.

It must pass with every later release, so it is never edited. Its argument is tests/data. With
"device" as a second one, it uses what needs a GPU. With "mpi" it runs on two ranks.
"""

import collections
import ctypes
import dataclasses
import datetime
import decimal
import json
import math
import os
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import kwise

DATA = Path(sys.argv[1]).resolve()
STORED = DATA / "version-2"
CPU = {"backend": "cpu", "threads": 2, "stream": None}
MIXED = [0x873399A5ADB1BC9A, 0xCF2AA79D84B80A0B, 0x625B0F3E337EAD73, 0xF189959FEF61A192]
SAMPLE = {"bits": 8, "k": 4, "seeds": kwise.sampled(3000), "positions": 4}
LISTING = {"top": 2, "bins": (100, 400, 3), "name": "ends"}
CHAIN = [("a", "b", 2), ("b", "c", 3)]
PAIR = {("x", "x"): -1, ("y", "y"): -2, ("x", "y"): 4}


def raised(kind, call):
    try:
        call()
    except kind:
        return True
    return False


def noted(call):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        call()
    return any(note.category is kwise.Note for note in notes)


def has(found, **expected):
    for name, value in expected.items():
        actual = getattr(found, name)
        actual = actual.tolist() if isinstance(actual, np.ndarray) else actual
        assert actual == value, f"{type(found).__name__}.{name} is {actual!r}, not {value!r}"


def use_generators():
    import ml_dtypes

    h = kwise.Generator("poly-mixed", seed=1)
    assert "poly-mixed" in kwise.families() and h.fill(4).tolist() == MIXED
    has(h, family="poly-mixed", parameters={"k": 4}, independence=4)
    assert kwise.Generator("poly-mixed", k=6, seed=1)(2) == 11508996822079139008
    seeds = kwise.sampled(numbers=range(1, 3))
    rows = kwise.table("poly", bits=8, seeds=seeds, positions=range(4, 6))
    assert seeds.numbers == range(1, 3) and rows.tolist() == [[39, 137], [115, 235]]
    assert kwise.table("poly-mixed", seeds=kwise.sampled(2), positions=4)[1].tolist() == MIXED
    assert noted(lambda: kwise.table("poly", seeds=2, positions=2))
    assert noted(lambda: kwise.Generator().hash(["ann"]))

    for dtype in (np.float64, np.float32, np.float16, ml_dtypes.bfloat16):
        x = np.ones(3, dtype)
        assert h.add_signs(x=x, scale=0.5, first=62, **CPU) is x and x.tolist() == [1.5, 0.5, 0.5]
    assert h.add_signs(np.zeros((2, 2), order="F"), 1).tolist() == [[1, -1], [1, -1]]
    midway = np.full(3, 1 + 2**-8, np.float32)
    bits = h.round_stochastic(x=midway, first=2, **CPU)
    assert bits.dtype == np.uint16 and bits.tolist() == [0x3F81, 0x3F81, 0x3F80]
    out = np.empty(3, ml_dtypes.bfloat16)
    assert h.round_stochastic(midway, out=out) is out and out.tolist() == [1 + 2**-7] * 3


def is_after_half_a_value(bits):
    """It has the seed 1, and has given one value and the low half of the next."""
    halves = np.random.Generator(bits).integers(2**32, size=3, dtype=np.uint32)
    assert halves.tolist() == [MIXED[1] >> 32, MIXED[2] % 2**32, MIXED[2] >> 32]


def use_bit_generators():
    bits = kwise.BitGenerator(seed=1, k=4)
    assert isinstance(bits, np.random.BitGenerator) and bits.random_raw(2).tolist() == MIXED[:2]
    assert bits.advance(delta=1) is bits and bits.random_raw() == MIXED[3]
    assert np.random.Generator(bits.advance(-4)).random() == (MIXED[0] >> 11) / 2**53
    assert kwise.BitGenerator(1, 6).advance(2).random_raw() == 11508996822079139008
    with bits.lock:
        assert bits.seed_seq.entropy == 1
    for child, sequence in zip(
        bits.spawn(n_children=2), np.random.SeedSequence(1).spawn(2), strict=True
    ):
        h = kwise.Generator("poly-mixed", seed_words=sequence.generate_state(4, np.uint64).tolist())
        assert child.random_raw() == kwise.BitGenerator(sequence).random_raw() == h(0)
    from_sequence = kwise.BitGenerator(np.random.SeedSequence([1, 2]))
    assert kwise.BitGenerator([1, 2]).random_raw() == from_sequence.random_raw()

    stored = json.loads((DATA / "version-1" / "bit-generator.json").read_text())
    restored = kwise.BitGenerator()
    restored.state = stored
    state = restored.state
    assert all(state[key] == stored[key] for key in ("bit_generator", "has_uint32", "uinteger"))
    assert all(state["state"][key] == stored["state"][key] for key in ("seed_words", "position"))
    is_after_half_a_value(restored)


def sketch_of(keys):
    made = kwise.Sketch()
    made.add(keys)
    return made


def use_sketches():
    import pandas as pd
    import scipy.sparse

    a, b = sketch_of([1, 2, 3]), sketch_of([2, 3, 4])
    assert a.count_common(other=b, confidence=0.9).value == a.count_common(b).value == 2
    assert not a.proven and kwise.Sketch(seed=None).proven
    assert kwise.Sketch(4, kind="min") == kwise.Sketch(4, kind="minimum")
    for keys in (
        {True, 2.0, decimal.Decimal(3)},
        (key for key in (1, 2, 3, pd.NA, pd.NaT)),
        np.ma.array([1, 2, 3, 4], mask=[0, 0, 0, 1]),
        np.array([1, 2, 3], "timedelta64[ns]"),
        pd.DataFrame({"key": [1, 2, 3]}),
    ):
        assert sketch_of(keys) == a
    for day in (
        [datetime.date(1970, 1, 2)],
        [datetime.datetime(1970, 1, 2)],
        [datetime.timedelta(days=1)],
        np.array(["1970-01-02"], "datetime64[D]"),
    ):
        assert sketch_of(day) == sketch_of([86400 * 10**9])
    assert sketch_of([datetime.time(0, 0, 1)]) == sketch_of([10**9])
    assert sketch_of([bytearray(b"a"), memoryview(b"b")]) == sketch_of(["a", "b"])
    Path("keys").write_text("a\nb\nc\n")
    lines = kwise.Sketch()
    assert lines.add_file("keys", progress=lambda done, total: False) == lines.count().value

    one = kwise.CountSketch(64, 3)
    one.add(collections.Counter({7: 6}))
    assert not one.proven and kwise.CountSketch(64, seed=None).proven
    assert [each.entry(7).value for each in (-one, one / 4, sum([one, one]))] == [-6, 1.5, 12]
    assert one.with_counters(counters=one.counters) == one
    rounded = one.empty_copy().with_counters(one.counters / 2, rounding_error=0.25, keys=int)
    assert rounded.rounding_error == 0.25 and rounded.entry(7).value == 3
    assert one.with_counters(one.counters / 2).entry(7).upper == math.inf
    assert one.empty_copy().with_counters(0 * one.counters, keys=str).entry("a").value == 0

    tall = np.arange(1.0, 9).reshape(4, 2)
    for sparse in (scipy.sparse.csr_array, scipy.sparse.csc_array, scipy.sparse.coo_matrix):
        assert kwise.project(sparse(tall), 2, 5, first=10).tolist() == [[-1, 0], [7, 8]]


def ends(table):
    return table[:, 0].astype(np.int64) + table[:, 3]


def is_whole_sweep(found):
    assert isinstance(found, kwise.TryResult) and isinstance(found.record, bytes)
    has(found, best=[(503, 2778), (501, 451)], tried=3000, mean=765371 / 3000, shard=(0, 1))
    has(found, histogram=[659, 1097, 733], below=228, above=283, reached=False, complete=True)


def use_scores():
    is_whole_sweep(kwise.try_seeds(score=ends, family="poly", **SAMPLE, **LISTING, **CPU))
    has(kwise.try_seeds(ends, **SAMPLE, stop_at=490), best=[(498, 178)], tried=179, reached=True)
    for seeds in (8, range(8)):
        found = kwise.try_seeds(
            lambda table: table[:, 0] / 2, "inner-product", bits=3, seeds=seeds, positions=range(1)
        )
        has(found, best=[(0.5, 1)], mean=0.25)

    second = kwise.try_seeds(ends, **SAMPLE, **LISTING, shard=(1, 2))
    second.save(path="second")
    for part in (second, "second"):
        is_whole_sweep(kwise.merge([STORED / "sampled-0-of-2.json", part]))
    has(kwise.merge([STORED / "reached.json"]), best=[(math.inf, 178)], tried=179, reached=True)

    Path("scores").write_bytes((STORED / "sampled.checkpoint").read_bytes())
    resume = {"checkpoint": "scores", "checkpoint_seconds": 1, "progress": lambda done, total: True}
    rows = []

    def counted(table):
        rows.append(len(table))
        return ends(table)

    is_whole_sweep(kwise.try_seeds(counted, **SAMPLE, **LISTING, **resume, group=None))
    assert sum(rows) < 3000


def use_searches():
    import dimod
    import networkx as nx
    import pandas as pd
    import pyarrow as pa

    has(kwise.maxcut(CHAIN, bound=True, effort=1), cut=5, reached=True)
    exact = {"method": "sweep", "k": 3}
    has(kwise.maxcut(CHAIN, **exact).search, value=5, unit_exponent=0, whole_weights=True)
    swept = kwise.maxcut([(0, 1, 0.75)], **exact).search
    assert math.ldexp(swept.value, swept.unit_exponent) == 0.75 and not swept.whole_weights
    Path("cut").write_bytes((STORED / "cut.checkpoint").read_bytes())
    long = {"graph": DATA / "version-1" / "graph.txt", "method": "sweep", "k": 10}
    long |= {"top": 2, "histogram": True}
    has(kwise.maxcut(**long, checkpoint="cut", group=None).search, value=49, seed=825365)
    second = kwise.maxcut(**long, shard=(1, 2)).search
    has(kwise.merge([STORED / "cut-0-of-2.json", second]), value=49, seed=825365)

    columns = {"cost": [2, 3], "p": ["a", "b"], "q": ["b", "c"]}
    frame = pd.DataFrame(columns)
    for table in (columns, frame, pa.table(columns), frame.to_dict("records")):
        assert kwise.maxcut(table, ends=("p", "q"), weight="cost", **exact).cut == 5
    square = [[0, 2, 0], [2, 0, 3], [0, 3, 0]]
    graph = nx.Graph([(u, v, {"weight": w}) for u, v, w in CHAIN])
    for given in (
        {(u, v): w for u, v, w in CHAIN},
        graph.edges,
        graph.edges(data=True),
        pd.DataFrame(square, list("abc"), list("abc")),
    ):
        found = kwise.maxcut(given, **exact)
        assert found.cut == 5 and found.sides["a"] == found.sides["c"] != found.sides["b"]
    assert kwise.maxcut(np.array(square), format="matrix", **exact).cut == 5
    assert kwise.maxcut(np.array([[0, 1], [1, 2]]), format="edges", **exact).cut == 2

    has(kwise.qubo(PAIR, start={"x": 0, "y": 1}, effort=1), value=-2, reached=False)
    has(kwise.qubo({("x", "x"): -1}, bound=True, effort=1), value=-1, reached=True)
    labelled = pd.DataFrame([[4, -1], [-2, 0]], ["x", "y"], ["y", "x"])
    has(kwise.qubo(labelled, **exact), value=-2, assignment=[0, 1])
    model = dimod.BQM({"a": 1}, {("a", "b"): -2}, 5, "SPIN")
    has(kwise.qubo(model, **exact), value=2, assignment={"a": -1, "b": -1})
    sampler = kwise.dimod.Sampler()
    samples = sampler.sample(model, initial_states=[{"a": 0, "b": 0}] * 2, effort=1)
    assert "initial_states" in sampler.parameters and samples.record.energy.tolist() == [2, 2]

    has(kwise.maxsat({(1, 2): 1, (-1,): 2}), satisfied=3)
    has(kwise.maxsat(pd.DataFrame({"u": [1, -1], "v": [2, -2], "weight": [1, 2]})), satisfied=3)
    assert kwise.freivalds(pd.DataFrame([[2]]), [[3]], pa.table({"c": [6]}))
    assert kwise.verify_matrix(pd.DataFrame([[1, 0], [0, 1], [1, 1]]), order=2).independence == 2


def use_pickles():
    stored = pickle.loads((STORED / "1bca143.pickle").read_bytes())
    for old in (stored, pickle.loads(pickle.dumps(stored))):
        for name, one in old.items():
            assert type(one) is getattr(kwise, name.split()[0]) and repr(one)
            if dataclasses.is_dataclass(one):
                dataclasses.asdict(one)  # reads every field, and so any that a later release adds
        is_after_half_a_value(old["BitGenerator"])
        third = kwise.BitGenerator(np.random.SeedSequence(1).spawn(3)[2], k=6)
        assert old["BitGenerator with two children"].spawn(1)[0].random_raw() == third.random_raw()
        assert old["Generator"].fill(4).tolist() == MIXED
        assert old["sampled"] == kwise.sampled(range(1, 3))
        is_whole_sweep(old["TryResult"])
        second = kwise.try_seeds(ends, **SAMPLE, **LISTING, shard=(1, 2))
        is_whole_sweep(kwise.merge([old["TryResult of a shard"], second]))
        assert old["Sketch"] == sketch_of([1, 2, 3]) and old["Sketch from entropy"].proven
        assert old["CountSketch"].entry(7).value == 1.5
        has(kwise.sweep(old["ParitySum"], 4), value=3, seed=2)
        has(old["CutResult"], cut=5, upper_bound=5, reached=True)
        has(old["QuboResult"], value=-1, bound=-1, reached=True, assignment={"x": 1})
        has(old["SatResult"], satisfied=3, assignment=[0, 1])
        has(old["SweepResult"], value=6, unit_exponent=-1, whole_weights=True)


class OnDevice:
    """A copy of an array in device memory, by the CUDA runtime that the package has loaded."""

    def __init__(self, array):
        mapped = Path("/proc/self/maps").read_text().splitlines()
        self.cuda = ctypes.CDLL(next(one[one.index("/") :] for one in mapped if "cudart" in one))
        self.array, self.memory = array.copy(), ctypes.c_void_p()
        assert self.cuda.cudaMalloc(ctypes.byref(self.memory), ctypes.c_size_t(array.nbytes)) == 0
        self.copy(self.memory, ctypes.c_void_p(self.array.ctypes.data))
        self.__cuda_array_interface__ = {
            "version": 3,
            "shape": array.shape,
            "typestr": array.dtype.str,
            "data": (self.memory.value, False),
        }

    def copy(self, target, source):
        infers_direction = 4
        size = ctypes.c_size_t(self.array.nbytes)
        assert self.cuda.cudaMemcpy(target, source, size, infers_direction) == 0

    def tolist(self):
        self.copy(ctypes.c_void_p(self.array.ctypes.data), self.memory)
        return self.array.tolist()


def use_device():
    import scipy.sparse

    h = kwise.Generator("poly-mixed", seed=1)
    assert h.fill(4, backend="cuda").tolist() == MIXED
    rows = kwise.table("poly-mixed", seeds=kwise.sampled(2), positions=4, backend="cuda")
    assert rows[1].tolist() == MIXED
    for dtype in (np.float64, np.float32, np.float16):
        x = OnDevice(np.ones(3, dtype))
        assert h.add_signs(x, 0.5, first=62, stream=0) is x and x.tolist() == [1.5, 0.5, 0.5]
    assert h.add_signs(np.zeros(2), 1, backend="cuda").tolist() == [1, -1]
    midway = OnDevice(np.full(3, 1 + 2**-8, np.float32))
    bits = h.round_stochastic(midway, first=2, stream=0)
    assert isinstance(bits, kwise.DeviceArray) and bits.numpy().tolist() == [0x3F81, 0x3F81, 0x3F80]
    assert raised(TypeError, lambda: np.asarray(bits))
    assert h.round_stochastic(midway, out=OnDevice(np.zeros(3, np.uint16))).tolist() == [0x3F81] * 3

    tall = scipy.sparse.csr_array(np.arange(1.0, 9).reshape(4, 2))
    assert kwise.project(tall, 2, 5, first=10, backend="cuda").tolist() == [[-1, 0], [7, 8]]
    for place in (np.asarray, OnDevice):

        def score(table, place=place):
            assert isinstance(table, kwise.DeviceArray)
            return place(ends(table.numpy()))

        is_whole_sweep(kwise.try_seeds(score, **SAMPLE, **LISTING, backend="cuda", stream=0))


def use_ranks():
    from mpi4py.MPI import COMM_WORLD

    assert COMM_WORLD.Get_size() == 2
    is_whole_sweep(kwise.try_seeds(ends, **SAMPLE, **LISTING, group=COMM_WORLD))
    objective = kwise.ParitySum(4)
    objective.add(3, [0, 1])
    objective.add(-2, [1, 2, 3])
    has(kwise.sweep(objective, 4, group=COMM_WORLD), value=3, seed=2)
    has(kwise.maxcut(CHAIN, method="sweep", k=3, group=COMM_WORLD), cut=5)
    has(kwise.maxsat([[1], [-2]], group=COMM_WORLD), satisfied=2)


with tempfile.TemporaryDirectory() as work:
    os.chdir(work)
    warnings.simplefilter("ignore", kwise.Note)
    if sys.argv[2:] == ["device"]:
        use_device()
    elif sys.argv[2:] == ["mpi"]:
        use_ranks()
    else:
        use_generators()
        use_bit_generators()
        use_sketches()
        use_scores()
        use_searches()
        use_pickles()
