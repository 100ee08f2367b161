"""A program written against release 54f2730, which uses all public names of its Python package.

It must pass with every later release, so it is never edited. Its argument is tests/data/version-1.
With "device" as a second one, it uses what needs a GPU.
"""

import ctypes
import dataclasses
import json
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import kwise

STORED = Path(sys.argv[1]).resolve()
CPU = {"backend": "cpu", "threads": 2, "stream": None}
FIRST_VALUES = [10451216379200822465, 12012089989899496691, 9268277822013610292]
COUNTERS = [[10, 0, 1, -4, 0], [-5, 5, -2, -7, -4]]
TRIANGLE = [("a", "b", 1), ("b", "c", 2), ("c", "a", 3)]
PAIR = {("x", "x"): -1, ("y", "y"): -2, ("x", "y"): 4}


def raised(kind, call):
    try:
        call()
    except kind:
        return True
    return False


def has(found, **expected):
    for name, value in expected.items():
        actual = getattr(found, name)
        actual = actual.tolist() if isinstance(actual, np.ndarray) else actual
        assert actual == value, f"{type(found).__name__}.{name} is {actual!r}, not {value!r}"


def holds(estimate, value):
    return estimate.lower <= value == estimate.value == float(estimate) <= estimate.upper


def go_on(done, total):
    return True


def use_package():
    facts = kwise.info()
    assert facts["vector_target"] and facts["threads"] and facts["built_with_cuda"] in (False, True)
    assert facts["devices"] or facts["no_device_reason"]
    assert Path(kwise.get_include(), "kwise/families.hpp").exists()
    line = [sys.executable, "-m", "kwise", "info", "--json"]
    assert json.loads(subprocess.check_output(line))["version"] == kwise.__version__
    assert {kwise.Error, ValueError} <= set(kwise.InputError.__mro__)
    assert {kwise.Error, RuntimeError} <= set(kwise.BackendError.__mro__)
    assert issubclass(kwise.Error, Exception) and issubclass(kwise.Note, UserWarning)
    assert raised(kwise.InputError, lambda: kwise.Generator(bits=8)(256))
    assert raised(kwise.BackendError, lambda: kwise.Sketch().save("/dev/full"))
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        kwise.maxcut([(0, 1, 2), (1, 1, 3)], method="greedy")
    assert notes[0].category is kwise.Note


def use_generators():
    h = kwise.Generator(seed=1)
    has(h, family="poly", parameters={"bits": 64, "k": 4}, independence=4, dtype=np.uint64)
    has(h, max_value=2**64 - 1, last_position=2**64 - 1)
    assert [h(0), h(1), h(position=2)] == FIRST_VALUES and h(-1) == h(2**64 - 1)
    assert len({h, kwise.Generator(family="poly", seed_words=h.seed_words), kwise.Generator()}) == 2
    for family, parameters, values in [
        ("poly", {"order": 101, "k": 3}, [69, 95, 42, 11, 2, 15]),
        ("inner-product", {"bits": 8}, [0, 1, 0, 1, 0, 1]),
        ("affine-bit", {"bits": 8}, [0, 1, 0, 1, 0, 1]),
        ("subset-sum", {"order": 5, "dim": 4}, [3, 4, 1, 2, 4, 0]),
        ("matrix", {"bits": 4, "dim": 8}, [9, 15, 14, 6, 7, 1]),
        ("toeplitz", {"bits": 4, "dim": 8}, [7, 13, 4, 8, 1, 11]),
        ("affine", {"order": 7, "dim": 2}, [0, 6, 5, 4, 3, 2]),
        ("poly-symbols", {"order": 3, "degree": 2, "k": 2}, [0, 2, 2, 0, 1, 2]),
        ("bch", {"bits": 8, "k": 4}, [0, 0, 1, 0, 0, 1]),
        ("bch-symbols", {"order": 3, "degree": 2, "k": 3}, [1, 2, 1, 1, 0, 1]),
        ("multiply-shift", {"bits": 4, "dim": 8}, [2, 11, 5, 14, 8, 1]),
    ]:
        assert family in kwise.families()
        assert kwise.Generator(family, seed=1, **parameters).fill(6, 1).tolist() == values

    identity = kwise.Generator(bits=8, k=2, modulus=0x11B, seed_words=[0, 1])
    for backend in (None, "auto", "cpu", "reference"):
        where = {"backend": backend, "threads": 1, "stream": None}
        assert h.fill(count=2, first=1, **where).tolist() == FIRST_VALUES[1:]
        assert h.hash(keys=np.array([[2], [0]], np.int8), **where)[0, 0] == FIRST_VALUES[2]
    out = np.empty(2, np.float32)
    assert identity.fill(first=128, out=out) is out and out[0] == 0.5
    assert identity.fill(1, 64, dtype=np.float64)[0] == 0.25 and identity.fill(1).dtype == np.uint8
    assert identity.hash([3, 4], dtype=np.int32).dtype == np.int32
    assert identity.hash(range(3, 5), out=np.empty(2, np.uint16)).tolist() == [3, 4]
    assert h.hash(["ann"])[0] == 3720436364392756669
    assert h.hash([b"ann"], string_seed=7)[0] == 5288296214086294304
    bits = kwise.Generator("inner-product", bits=3, seed_words=[1])
    assert bits.fill(7, packed=True).tolist() == [0x55]

    rows = kwise.table("inner-product", bits=3, seeds=2, positions=7, packed=True, **CPU)
    assert rows.tolist() == [[0], [0x55]]
    small = {"family": "poly", "bits": 8, "k": 2, "positions": range(4, 6)}
    rows = kwise.table(seeds=[[1, 0], [0, 1]], out=np.empty((2, 2), np.uint32), **small)
    assert rows.tolist() == [[1, 1], [4, 5]]
    for seeds in (range(0x0203, 0x0204), [0x0203]):
        rows = kwise.table(seeds=seeds, dtype=np.int64, **small)
        assert rows.dtype == np.int64 and rows.tolist() == [[11, 9]]


def use_sketches():
    import pandas as pd
    import pyarrow as pa

    a = kwise.Sketch(size=16, seed=0, k=4, kind="bottom")
    b = a.empty_copy()
    a.add(keys=["ann", b"bob", None], **CPU)
    a.add("cy")
    b.add(pa.chunked_array([["bob", None], ["dee"]]))
    b.add(pd.Series(["dee", None]))
    found = a.count(confidence=0.9)
    assert isinstance(found, kwise.Estimate) and holds(found, 3)
    has(found, is_exact=True, typical_error=0)
    assert [both.count().value for both in (a | b, a & b, a - b)] == [4, 1, 2]
    assert holds(a.jaccard(other=b, confidence=0.9), 0.25)
    a.save(path="a")
    assert a == a.copy() == kwise.Sketch.load(path="a")
    assert a == kwise.Sketch.from_bytes(data=a.to_bytes())
    numbers = kwise.Sketch(kwise.Sketch.size_for(error=0.1, confidence=0.9, k=8), None, k=8)
    numbers.add(-1)
    numbers.add(np.array([-1, 2], np.int16))
    assert numbers.count().value == 2 and numbers != a

    Path("lines").write_text("".join(f"{line}\n" for line in range(1, 1001)))
    for name, lines in [
        ("bottom.sketch", kwise.Sketch(16)),
        ("minimum.sketch", kwise.Sketch(4, 7, k=2, kind="minimum")),
    ]:
        assert lines.add_file("lines") == 1000 and lines == kwise.Sketch.load(STORED / name)
    Path("table").write_text('x;y\n1;"a"\n2;a\n3;\n')
    cells = kwise.Sketch()
    dialect = {"format": "csv", "header": True, "delimiter": ";", "quotes": False}
    how = {"skip_empty": True, "progress": go_on, "backend": "cpu", "threads": 1}
    assert cells.add_file(path="table", column="y", **dialect, **how) == 2
    assert cells.add_file("table", column=1, **dialect) == 3 and cells.count().value == 5


def use_count_sketches():
    ten = kwise.CountSketch(width=5, rows=2, seed=1)
    ten.add(keys=[0])
    ten.add(range(1, 5), weights=[2, 3, 4, 5], **CPU)
    ten.add_dense(values=np.arange(6, 11), first=5, **CPU)
    has(ten, counters=COUNTERS, rounding_error=0)
    assert ten.counters.dtype == np.int64 and (ten * 0.5).counters.dtype == np.float64
    assert ten + ten == 3 * ten - ten and not ten.empty_copy().counters.any()
    ten.save("ten")
    assert ten == ten.copy() == kwise.CountSketch.load("ten")
    assert ten == kwise.CountSketch.from_bytes(ten.to_bytes())
    assert ten == kwise.CountSketch.load(STORED / "integer.countsketch")
    has(kwise.CountSketch.load(STORED / "real.countsketch"), counters=(ten * 0.1).counters.tolist())

    spiky = kwise.CountSketch(512, 3)
    spiky.add([70, 3], [5, -9])
    (key, weight), second = spiky.heaviest(keys=range(100), count=2, confidence=0.9, **CPU)
    assert key == 3 and holds(weight, -9) and second[0] == 70 and spiky.heaviest(100, 1)[0][0] == 3
    assert holds(spiky.entry(key=70, confidence=0.9), 5)
    assert holds(spiky.squared_norm(confidence=0.9), 106)
    assert holds(spiky.dot(other=2 * spiky, confidence=0.9), 212)
    assert spiky.entry_error(confidence=0.9, entries=2) >= spiky.entry_error(0.9) > 0
    assert spiky.entries(keys=[3, 4], out=np.empty(2, np.float32), **CPU).tolist() == [-9, 0]
    assert spiky.entries(range(69, 71)).tolist() == [0, 5]
    named = kwise.CountSketch(*kwise.CountSketch.shape_for(error=0.1, confidence=0.9), seed=None)
    named.add(["a", None, "a"], 1.25)
    assert named.entries(["a"]).tolist() == [2.5] and holds(named.entry("a"), 2.5)

    tall = np.arange(1.0, 9).reshape(4, 2)
    short = kwise.project(a=tall, width=2, seed=5, first=10, out=np.empty((2, 2)), **CPU)
    assert short.T.ravel().tolist() == [-1, 7, 0, 8]
    assert np.array_equal(kwise.project(tall, 2, kwise.Generator(seed=5), first=10), short)
    back = np.empty(4, np.float32)
    kwise.project_transpose(sketched=np.float32([1, 2]), rows=4, seed=5, first=10, out=back, **CPU)
    assert back.tolist() == [1, 1, -1, 2]
    assert np.array_equal(kwise.project(tall, 3), kwise.project(tall, 3, 1))


def objective():
    made = kwise.ParitySum(variables=4)
    made.add(weight=3, variables=[0, 1])
    made.add(-2, (1, 2, 3))
    made.add_constant(constant=1)
    return made


def is_best_seed(best):
    assert isinstance(best, kwise.SweepResult)
    has(best, value=4, mean=1.5, k=4, seed_bits=6, shard=(0, 1), complete=True, top=2)
    has(best, seed=2, seed_words=[2, 0], assignment=[0, 1, 1, 0], best=[(4, 2), (4, 5)])
    has(best, histogram=[(-1, -1, 16), (1, 1, 16), (2, 2, 16), (4, 4, 16)])


def use_sweeps():
    assert objective().variables == 4 and objective()(assignment=[1, 0, 0, 0]) == 4
    options = {"k": 4, "top": 2, "histogram": True}
    whole = kwise.sweep(objective=objective(), progress=go_on, **options, **CPU)
    is_best_seed(whole)
    parts = [kwise.sweep(objective(), shard=(index, 2), **options) for index in range(2)]
    is_best_seed(kwise.merge(shards=parts))
    parts[1].save(path="part")
    assert kwise.merge([parts[0], "part"]).best == whole.best
    assert whole.backend == "cpu" and parts[0].fingerprint == parts[1].fingerprint != 0
    assert kwise.descend(objective=objective(), k=4, **CPU).value >= 2

    clauses = {"formula": [[1, 2], [-1]], "weights": [1, 2]}
    model = kwise.maxsat(**clauses, method="sweep", k=2, top=2, progress=go_on, **CPU)
    assert isinstance(model, kwise.SatResult) and len(model.search.best) == 2
    has(model, satisfied=3, guarantee=1.75, assignment=[0, 1])
    Path("formula").write_text("p cnf 2 2\n1 0\n-2 0\n")
    assert kwise.maxsat("formula", method="descent").satisfied == 2

    Path("checkpoint").write_bytes((STORED / "partial.checkpoint").read_bytes())
    long = {"graph": STORED / "graph.txt", "method": "sweep", "k": 10, "top": 2, "histogram": True}
    resume = {"checkpoint": "checkpoint", "checkpoint_seconds": 1, "force": True}
    assert not kwise.maxcut(**long, **resume, progress=lambda done, total: False).complete
    has(kwise.maxcut(**long, **resume).search, value=49, seed=825365)
    second = kwise.maxcut(**long, shard=(1, 2)).search
    has(kwise.merge([STORED / "shard-0-of-2.json", second]), value=49, seed=825365)


def use_cuts():
    import networkx as nx
    import scipy.sparse

    polish = {"method": "polish", "effort": 2, "seed": 3, "bound": True, "progress": go_on}
    found = kwise.maxcut(graph=TRIANGLE, **polish, **CPU)
    assert isinstance(found, kwise.CutResult) and found.search.value <= found.cut <= 5
    has(found, guarantee=3, effort=2, complete=True, backend="cpu")
    assert found.cut == sum(w for u, v, w in TRIANGLE if found.sides[u] != found.sides[v])
    assert found.upper_bound >= 5
    for method in ({"time": 0.05}, {"method": "descent"}, {"method": "greedy"}):
        assert kwise.maxcut(TRIANGLE, **method).cut >= 3

    exact = {"method": "sweep", "k": 3}
    graph = nx.Graph([(u, v, {"w": w}) for u, v, w in TRIANGLE])
    has(kwise.maxcut(graph, weight="w", **exact), cut=5, upper_bound=None, effort=None)
    assert kwise.maxcut(TRIANGLE, weight=None, **exact).cut == 2
    assert kwise.maxcut(scipy.sparse.csr_array([[0, 2], [2, 0]]), **exact).cut == 2
    for listing, cut in [("detect", 1.5), ("mirrored", 1.5), ("separate", 3)]:
        rows = np.array([[0, 1, 1.5], [1, 0, 1.5]])
        found = kwise.maxcut(rows, vertices=3, listing=listing, **exact)
        assert found.cut == cut and found.sides.shape == (3,)
    Path("bars").write_text("w|p|q\n1|7|8\n2|8|9\n3|9|7\n")
    dialect = {"format": "csv", "header": True, "delimiter": "|", "quotes": True}
    found = kwise.maxcut("bars", ends=("p", 3), weight=1, **dialect, **exact)
    assert found.cut == 5 and found.sides[7] == found.sides[8] != found.sides[9]

    least = kwise.qubo(problem=PAIR, **polish, **CPU)
    assert isinstance(least, kwise.QuboResult) and least.bound <= -2 <= least.value <= -0.5
    has(least, guarantee=-0.5, effort=2, complete=True, backend="cpu")
    assert kwise.qubo(PAIR, time=0.05).value <= -0.5
    has(kwise.qubo(PAIR, maximize=True, **exact), value=1, assignment={"x": 1, "y": 1}, bound=None)
    for matrix in ([[1, 2], [0, 0]], scipy.sparse.coo_array([[1, 2], [0, 0]])):
        has(kwise.qubo(matrix, ising=True, **exact), value=-3, assignment=[-1, 1])
    Path("twice").write_text("2 1\n1 2 -4\n")
    has(kwise.qubo("twice", format="biqmac", **exact), value=-8, assignment={1: 1, 2: 1})


def use_sampler(sampler):
    import dimod

    assert isinstance(sampler, dimod.Sampler) and isinstance(sampler.properties, dict)
    assert set(sampler.parameters) >= {"num_reads", "time", "effort", "seed", "backend", "threads"}
    model = dimod.BQM({"a": 1}, {("a", "b"): -2}, 5, "SPIN")
    samples = sampler.sample(bqm=model, num_reads=2, seed=3, effort=2, backend="cpu", threads=1)
    assert len(samples) == 2 and samples.vartype is dimod.SPIN
    assert model.energy(samples.first.sample) == samples.first.energy <= 5
    assert samples.info["guarantee"] == 5
    assert sampler.sample_qubo(PAIR, time=0.05, seed=None).first.energy <= -0.5
    assert sampler.sample_ising({"a": 1}, {}).first.sample == {"a": -1}


def use_checks():
    import scipy.sparse

    best = kwise.plan(positions=1000, k=4, order=2)
    assert isinstance(best, kwise.Plan) and 0 < best.lower_bound_bits < 20
    has(best, family="bch", parameters={"bits": 10, "k": 4}, seed_bits=20, independent_bits=1000)
    found = kwise.verify(family="bch", bits=4, k=4, budget=2**20)
    assert isinstance(found, kwise.Verdict) and len(found.witness) == 5
    has(found, independence=4, complete=True, method="dual-distance", distance=None)
    rows = [[1, 0], [0, 1], [1, 1]]
    has(kwise.verify_matrix(rows=rows, order=2, budget=2**20), independence=2, witness=[0, 1, 2])
    found = kwise.verify_table(outcomes=[[0, 1], [1, 0]], order=2, claim=2, budget=2**20)
    has(found, independence=1, distance=0.5)
    assert kwise.chebyshev_bound(variance=1, deviation=2) == 0.25
    assert kwise.moment_bound(variance=1, deviation=9, k=4) < 0.01
    assert kwise.least_k(variance=1, deviation=9, failure=0.5) == 2

    Path("six").write_text("6\n")
    product = kwise.freivalds(a=[[2]], b=scipy.sparse.csr_array([[3]]), c="six", rounds=2)
    assert isinstance(product, kwise.ProductCheck) and product and product.random_bits > 0
    assert product.equal and product.rounds == 2 and product.error_bound <= 0.25
    assert not kwise.freivalds([[2]], [[3]], [[7]])


def use_pickles():
    """The release wrote these, so even its heuristic results and its intervals are fixed here."""
    stored = pickle.loads((STORED / "objects.pickle").read_bytes())
    for old in (stored, pickle.loads(pickle.dumps(stored))):
        for name, one in old.items():
            kind = name.split()[0]
            if kind not in ("Sampler", "DeviceArray"):
                assert type(one) is getattr(kwise, kind) and repr(one)
            if dataclasses.is_dataclass(one):
                dataclasses.asdict(one)  # reads every field, and so any that a later release adds
        assert old["Generator"] == kwise.Generator(seed=1)
        assert old["Generator"].fill(3).tolist() == FIRST_VALUES
        has(old["Generator with modulus"], family="poly", seed_words=[1, 2], dtype=np.uint8)
        has(old["Generator with modulus"], parameters={"order": 9, "k": 2, "modulus": 10})
        assert old["Sketch"] == kwise.Sketch.load(STORED / "bottom.sketch")
        assert old["Sketch of minima"] == kwise.Sketch.load(STORED / "minimum.sketch")
        assert old["Sketch of a difference"] == kwise.Sketch.load(STORED / "difference.sketch")
        has(old["CountSketch"], counters=COUNTERS)
        assert old["CountSketch of reals"] == kwise.CountSketch.load(STORED / "real.countsketch")
        is_best_seed(kwise.sweep(old["ParitySum"], 4, top=2, histogram=True))
        is_best_seed(old["SweepResult"])
        second = kwise.sweep(objective(), 4, top=2, histogram=True, shard=(1, 2))
        is_best_seed(kwise.merge([old["SweepResult of a shard"], second]))
        has(old["SweepResult of a shard"], backend="cpu", fingerprint=16346215878900490397)
        has(old["Estimate"], value=1733.199856921214, lower=861, upper=3605, is_exact=False)
        has(old["Estimate"], typical_error=0.2672612419124244)
        has(old["CutResult"], cut=5, guarantee=3, upper_bound=5, effort=2, complete=True)
        has(old["CutResult"], backend="cpu", sides={"a": 1, "b": 1, "c": 0})
        has(old["CutResult"].search, value=5, seed=3)
        has(old["CutResult without labels"], cut=2, upper_bound=None, effort=None, sides=[1, 0, 1])
        has(old["QuboResult"], value=-2, guarantee=-0.5, bound=-2, effort=2, complete=True)
        has(old["QuboResult"], backend="cpu", assignment={"x": 0, "y": 1})
        has(old["SatResult"], satisfied=3, guarantee=1.75, assignment=[0, 1])
        has(old["SatResult"].search, value=6, seed=2)
        has(old["Plan"], family="bch", parameters={"bits": 10, "k": 4}, seed_bits=20)
        has(old["Plan"], lower_bound_bits=18.933013426002773, independent_bits=1000)
        has(old["Verdict"], independence=1, witness=[0, 1], complete=True, distance=0.5)
        has(old["Verdict"], method="marginals")
        has(old["ProductCheck"], equal=True, error_bound=0, random_bits=122, rounds=2)
        for name in ("Error", "InputError", "BackendError", "Note"):
            has(old[name], args=("cause",))
        assert old["DeviceArray"].dtype == np.uint64 and old["DeviceArray"].tolist() == FIRST_VALUES
        use_sampler(old["Sampler"])


class DeviceKeys:
    """Room for three keys in device memory, from the CUDA runtime that the package has loaded."""

    def __init__(self):
        mapped = Path("/proc/self/maps").read_text().splitlines()
        runtime = ctypes.CDLL(next(line[line.index("/") :] for line in mapped if "cudart" in line))
        memory = ctypes.c_void_p()
        assert runtime.cudaMalloc(ctypes.byref(memory), ctypes.c_size_t(24)) == 0
        self.__cuda_array_interface__ = {
            "version": 3,
            "shape": (3,),
            "typestr": np.dtype(np.uint64).str,
            "data": (memory.value, False),
        }


def use_device():
    h = kwise.Generator(seed=1)
    assert h.fill(3, backend="cuda").tolist() == FIRST_VALUES
    keys = kwise.Generator(k=2, seed_words=[0, 1]).fill(out=DeviceKeys(), stream=0)
    values = h.hash(keys, stream=0)
    assert isinstance(values, kwise.DeviceArray) and len(values) == 3
    has(values, shape=(3,), dtype=np.uint64)
    assert values.numpy().tolist() == pickle.loads(pickle.dumps(values)).tolist() == FIRST_VALUES
    assert values.__cuda_array_interface__["shape"] == (3,) and values.__dlpack_device__() == (2, 0)
    assert values.__dlpack__(stream=1, max_version=(1, 0), dl_device=(2, 0), copy=False)
    assert h.hash(values).numpy().tolist() == h.hash(FIRST_VALUES).tolist()


with tempfile.TemporaryDirectory() as work:
    os.chdir(work)
    if sys.argv[2:] == ["device"]:
        use_device()
    else:
        use_package()
        use_generators()
        use_sketches()
        use_count_sketches()
        use_sweeps()
        use_cuts()
        use_sampler(kwise.dimod.Sampler())
        use_checks()
        use_pickles()
