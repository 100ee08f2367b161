import os
import signal
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

import kwise
from support import command, refused

WORDS = ["", "a", "Zoé", "twelve bytes", "thirteen bytes", "a"] + [f"{i:x}" * i for i in range(40)]
GAPS = ["skipped", None, *WORDS[:9], None, *WORDS[9:], None, "skipped too"]


def sketch_of(keys):
    sketch = kwise.Sketch()
    sketch.add(keys)
    return sketch


def one_by_one(keys):
    sketch = kwise.Sketch()
    for key in keys:
        sketch.add(key)
    return sketch


@pytest.mark.parametrize(
    "keys",
    [
        WORDS,
        set(WORDS),
        [word.encode() for word in WORDS],
        GAPS[1:-1],
        np.array(WORDS),
        np.array(WORDS, np.dtypes.StringDType()),
        *(
            pd.Series(GAPS, dtype=kind)[1:-1]
            for kind in (object, "string[python]", "string[pyarrow]", "category")
        ),
        *(
            pa.array(GAPS, kind)[1:-1]
            for kind in (pa.string(), pa.large_binary(), pa.string_view())
        ),
        pa.array(GAPS).dictionary_encode()[1:-1],
        pa.array(GAPS).dictionary_encode(null_encoding="encode")[1:-1],
        pa.chunked_array([GAPS[:20], [], GAPS[20:]], pa.string())[1:-1],
        pa.record_batch({"only": GAPS})[1:-1],
        pl.Series(GAPS)[1:-1],
        pl.Series(GAPS, dtype=pl.Categorical)[1:-1],
        pl.DataFrame({"only": GAPS})[1:-1],
    ],
    ids=lambda keys: type(keys).__name__,
)
def test_strings_from_anywhere(keys):
    assert sketch_of(keys) == one_by_one(WORDS)
    counted, expected = kwise.CountSketch(64), kwise.CountSketch(64)
    counted.add(keys)
    expected.add(set(WORDS) if isinstance(keys, set) else WORDS)
    assert counted == expected


def test_integers_from_anywhere():
    keys = [-5, 0, 2**62 + 1, 7, 7]
    gaps = [9, None, *keys, None]
    for form in (
        keys,
        np.array(keys),
        pd.Series(gaps, dtype="Int64")[1:],
        pd.DataFrame({"only": keys}),
        pa.array(gaps)[1:],
        pl.Series(gaps)[1:],
    ):
        assert sketch_of(form) == one_by_one(keys)
    assert (
        sketch_of(pd.Series([1, None, 3]))
        == sketch_of(pa.array([1, None, np.nan, 3.0]))
        == sketch_of([1, 3])
    )
    for cause, form in [
        ("mix", [1, "a"]),
        ("2 columns", pa.table({"a": [1], "b": [2]})),
        ("cast it", pa.array([[1]])),
        ("whole", pl.Series([0.5])),
    ]:
        with refused(cause):
            sketch_of(form)


def test_a_parquet_column_merges_with_the_command(tmp_path):
    names = [f"user {i}" for i in range(9000)]
    pq.write_table(pa.table({"name": names[:6000]}), tmp_path / "a.parquet", row_group_size=1000)
    (tmp_path / "b.txt").write_text("\n".join(names[3000:]))
    command("distinct", tmp_path / "b.txt", "--save", tmp_path / "b")
    a, b = (
        sketch_of(pq.read_table(tmp_path / "a.parquet")["name"]),
        kwise.Sketch.load(tmp_path / "b"),
    )
    assert a | b == sketch_of(names)
    for found, truth in [((a & b).count(), 3000), ((a - b).count(), 3000), (a.jaccard(b), 1 / 3)]:
        assert found.lower < truth < found.upper < 1.5 * truth
    a.save(tmp_path / "a")
    assert command("sketch", "show", tmp_path / "a")["estimate"] == round(a.count().value)
    read = kwise.Sketch()
    assert (read.add_file(tmp_path / "b.txt"), read) == (6000, b)


def test_count_sketch():
    c = kwise.CountSketch(5, rows=2, seed=1)
    c.add(range(10), range(1, 11))
    assert c.counters.tolist() == [[10, 0, 1, -4, 0], [-5, 5, -2, -7, -4]]
    dense = c.empty_copy()
    dense.add_dense(np.arange(1, 11, dtype=">i2"))
    assert dense == c
    assert (np.int64(3) * c - c).counters.tolist() == (2.0 * c).counters.tolist()

    named = kwise.CountSketch(*kwise.CountSketch.shape_for(0.1))
    named.add(pl.Series(["a", None, "b", "a"]), [1, 50, 2.5, 3])
    assert named.entries(pa.chunked_array([["a"], ["b", "c"]])).tolist() == [4, 2.5, 0]
    assert named.entry("a").lower < 4 < named.entry("a").upper < 5
    assert named.dot(named).value == named.squared_norm().value == 22.25
    with refused("NaN"):
        named.add(["a"], [np.nan])

    spiky = kwise.CountSketch(512, 3)
    spiky.add([70, 3], [5, -9])
    assert [(key, found.value) for key, found in spiky.heaviest(100, 2)] == [(3, -9), (70, 5)]
    assert spiky.entries(range(69, 72)).tolist() == [0, 5, 0]


@pytest.mark.parametrize("dtype", ["f4", "f8", ">f8", "i4"])
def test_project_is_a_sparse_product(dtype):
    values = [kwise.Generator(seed=5)(key) for key in range(300)]
    places = [(value >> 1) * 7 >> 63 for value in values], range(300)
    matrix = scipy.sparse.csr_array(([1 - 2 * (value & 1) for value in values], places))
    a = np.random.default_rng(1).integers(-99, 99, (300, 20)).astype(dtype)
    for form in (a, np.asfortranarray(a), a[:, ::3], a[:, 0]):
        assert np.array_equal(kwise.project(form, 7, seed=5), matrix @ form.astype(float))
    assert np.array_equal(
        kwise.project_transpose(a[:7], 300, seed=5), matrix.T @ a[:7].astype(float)
    )
    assert kwise.project(a.reshape(300, 4, 5), 7).shape == (7, 4, 5)


def test_count_sketches_across_workers():
    workers = [kwise.CountSketch(512, 3) for _ in range(3)]
    for rank, worker in enumerate(workers):
        worker.add(["a", "b"], [rank + 1, 5])
    total, reduced = sum(workers), sum(worker.counters for worker in workers)
    assert total == workers[0] + workers[1] + workers[2] == workers[0].with_counters(reduced)
    assert sum(workers[:1]) is not workers[0]
    assert np.array_equal((-total).counters, -reduced)
    assert np.array_equal((total / 7).counters, reduced / 7)
    assert total.empty_copy().with_counters(np.asfortranarray(reduced, ">i2"), keys=str) == total

    with pytest.warns(kwise.Note, match="rounding_error"):
        unbounded = total.with_counters(reduced.astype("f4")) / 3
    assert unbounded.entry("a") == kwise.Estimate(2, -np.inf, np.inf)
    assert (unbounded.squared_norm().lower, unbounded.squared_norm().upper) == (0, np.inf)
    assert unbounded.dot(total).upper == np.inf
    bounded = total.with_counters(reduced * 1.0, 0.5)
    assert bounded.rounding_error == 0.5
    assert total.entry("a").upper < bounded.entry("a").upper < np.inf
    for cause, call in [
        ("integers or strings", lambda: total.empty_copy().with_counters(reduced)),
        ("string", lambda: total.with_counters(reduced, keys=int)),
        ("shape", lambda: total.with_counters(reduced.T)),
        ("NaN", lambda: total.with_counters(reduced * np.nan, 0)),
        ("negative", lambda: total.with_counters(reduced, -1)),
        ("overflow", lambda: total.with_counters(reduced.astype("u8"))),
        ("divisor", lambda: total / 0),
    ]:
        with refused(cause):
            call()
    for call in (lambda: 1 + total, lambda: total / total, lambda: total * "2"):
        with pytest.raises(TypeError):
            call()


def test_the_minimum_sketch_has_both_names() -> None:
    short = kwise.Sketch(4, kind="min")
    assert short == kwise.Sketch(4, kind="minimum")
    assert "minimum" in repr(short)


def test_progress_can_stop_a_file(tmp_path: Path) -> None:
    keys = np.arange(2**21)
    np.save(tmp_path / "keys.npy", keys)
    stopped, expected = kwise.Sketch(), kwise.Sketch()
    items = stopped.add_file(tmp_path / "keys.npy", progress=lambda *_: False, threads=1)
    expected.add(keys[:items])
    assert items < len(keys) and stopped == expected
    assert stopped.add_file(tmp_path / "keys.npy", progress=lambda *_: None) == len(keys)


def test_keys_that_the_callback_adds_are_kept(tmp_path: Path) -> None:
    np.save(tmp_path / "keys.npy", np.arange(9))
    sketch = kwise.Sketch()
    sketch.add_file(tmp_path / "keys.npy", progress=lambda *_: sketch.add([77]), threads=1)
    assert sketch == sketch_of([*range(9), 77])


def test_a_stored_sketch_tells_whether_its_seed_was_random():
    for kind in (kwise.Sketch, kwise.CountSketch):
        for seed in (0, 1, 2**64 - 1, 0x123456789ABCDEF, None):
            assert kind.from_bytes(kind(2, seed=seed).to_bytes()).proven == (seed is None)


def test_results_may_replace_their_keys_but_not_overlap_them():
    sketch, named = kwise.CountSketch(64), kwise.CountSketch(64)
    sketch.add_dense(np.arange(9))
    words = np.arange(10)
    with refused("overlap"):
        sketch.entries(words[:-1], words[1:].view(float))
    with refused("overlap"):
        sketch.entries(words.view(np.int32)[:10], words.view(float))
    assert np.array_equal(sketch.entries(words, words.view(float)), sketch.entries(range(10)))

    offsets, data = np.array([0, 8, 16, 0]), np.zeros(2, np.uint64)
    strings = pa.Array.from_buffers(
        pa.large_binary(), 2, [None, *map(pa.py_buffer, (offsets, data))]
    )
    for out in (data, offsets[1:3].view(np.uint64)):
        with refused("overlap"):
            named.entries(strings, out.view(float))
        with refused("overlap"):
            kwise.Generator(seed=1).hash(strings, out)


def test_a_signal_stops_a_minimum_sketch_between_its_keys():
    def interrupt(*_):
        raise KeyboardInterrupt

    sketch = kwise.Sketch(4096, kind="minimum")
    keys = np.arange(2**23)
    earlier = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            sketch.add(keys, threads=1)
    finally:
        signal.signal(signal.SIGVTALRM, earlier)
    assert 0 < kwise.Sketch.from_bytes(sketch.to_bytes()).count().value < len(keys) / 2


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_refuses_a_sketch_that_was_being_changed():
    changed, read = sketch_of([1]), kwise.CountSketch(8)
    inside, may_leave = threading.Barrier(3), threading.Event()

    def slow_keys():
        inside.wait()
        may_leave.wait()
        yield 2

    workers = [
        threading.Thread(target=call, args=[slow_keys()]) for call in (changed.add, read.entries)
    ]
    for worker in workers:
        worker.start()
    inside.wait()
    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            with pytest.raises(kwise.BackendError, match="forked"):
                changed.count()
            read.add([1])
            os._exit(0)
        finally:
            os._exit(1)
    may_leave.set()
    for worker in workers:
        worker.join()
    assert os.waitpid(child, 0)[1] == 0
    assert changed.count().value == 2
