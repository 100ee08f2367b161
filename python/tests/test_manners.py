import inspect
import itertools
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import kwise
from support import ROOT, refused

RING = [(i, (i * step + 1) % 500) for i in range(500) for step in (1, 2, 7, 12)]


def objects():
    sketch, counted, objective = kwise.Sketch(), kwise.CountSketch(8), kwise.ParitySum(3)
    sketch.add(["a", "b"])
    counted.add(4, 0.5)
    objective.add(2, [0, 1])
    results = [
        sketch.count(),
        kwise.sweep(objective),
        kwise.maxcut([(0, 1)]),
        kwise.qubo([[1]]),
        kwise.maxsat([[1]]),
        kwise.plan(9, 2),
    ]
    return [
        kwise.Generator("bch", bits=9, k=3),
        sketch,
        counted,
        objective,
        kwise.InputError("why"),
        *results,
    ]


def test_objects_pickle_and_show_themselves():
    for thing in objects():
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)
        assert type(thing).__name__ in repr(thing) and "0x" not in repr(thing)
        assert b"kwise._" not in pickle.dumps(thing)
    h = kwise.Generator(order=101, k=2)
    assert eval(repr(h), vars(kwise)) == h


def counted_in_worker(h):
    sketch = kwise.Sketch()
    sketch.add(h.fill(2**20, threads=2), threads=2)
    return sketch


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers(method):
    h = kwise.Generator(seed=1)
    expected = counted_in_worker(h)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(counted_in_worker, (h,)).get(60) == expected


def endless_sweep():
    objective = kwise.ParitySum(500)
    for edge in RING:
        objective.add(1, edge)
    kwise.sweep(objective, k=12, force=True, backend="cpu")


def interrupt_after_some_work():
    enough = time.process_time() + 0.3
    while time.process_time() < enough:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)


# The signal comes from a thread, which runs only if the call has let go of the interpreter.
@pytest.mark.parametrize(
    "call",
    [
        lambda: kwise.maxcut(RING, effort=2**32),
        endless_sweep,
        lambda: kwise.verify("bch", bits=12, k=12, budget=2**60),
        lambda: kwise.freivalds(*[np.eye(300, dtype=int)] * 3, rounds=2**31),
        lambda: [kwise.maxcut(RING, bound=True, effort=1) for _ in itertools.count()],
    ],
)
def test_ctrl_c(call):
    threads = threading.active_count()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        (sender := threading.Thread(target=interrupt_after_some_work)).start()
        call()
    sender.join()
    assert threading.active_count() == threads
    signal.signal(signal.SIGINT, previous)


PRIME = {"order": 2**64 - 59, "k": 4000}
SLOW_FIELD = {"order": 3**40, "k": 300}
WIDE = kwise.Generator(k=4000, seed=1)


# Each call would take from several seconds to hours. It writes all of `out` only if it ends.
@pytest.mark.parametrize(
    ("size", "call"),
    [
        (2**21, lambda out: table_into(out.reshape(1, -1), **PRIME)),
        (2**15, lambda out: table_into(out.reshape(2, -1), **SLOW_FIELD)),
        (2**15, lambda out: table_into(out.reshape(-1, 2), **SLOW_FIELD)),
        (2**15, lambda out: kwise.Generator(seed=1, **SLOW_FIELD).fill(out=out)),
        (2**15, lambda out: kwise.Generator(seed=1, **SLOW_FIELD).hash(out + 2**60, out)),
        (2**15, lambda out: kwise.Generator(seed=1, **SLOW_FIELD).hash(["a"] * out.size, out)),
        (2**14, lambda out: WIDE.fill(out=out, backend="reference")),
        (2**14, lambda out: WIDE.add_signs(out.view("f8"), 1, backend="reference")),
        (
            2**12,
            lambda out: WIDE.round_stochastic(
                np.ones(4 * out.size, "f4"), out=out.view("u2"), backend="reference"
            ),
        ),
    ],
)
def test_ctrl_c_comes_before_the_end_of_costly_values(size, call):
    out = np.zeros(size, np.uint64)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt_after_a_write():
        while not out.any():
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        (sender := threading.Thread(target=interrupt_after_a_write, daemon=True)).start()
        call(out)
        sender.join()
    signal.signal(signal.SIGINT, previous)
    assert not out.all()


def table_into(out, **parameters):
    seeds = kwise.sampled(len(out))
    kwise.table("poly", seeds=seeds, positions=out.shape[1], out=out, threads=2, **parameters)


def test_stretches_give_the_values_of_one_call():
    # The reference starts with stretches of a few values, and the CPU takes these calls at once.
    h, bits = kwise.Generator(k=1024, seed=1), {"bits": 12, "k": 1024}
    floats, words = np.linspace(1, 2, 99, dtype="f4"), [str(n) for n in range(99)]
    for call in (
        lambda **where: h.fill(99, 5, **where),
        lambda **where: h.hash(words, string_seed=1, **where),
        lambda **where: h.add_signs(np.zeros(99), 1, 5, **where),
        lambda **where: h.round_stochastic(floats, 5, **where),
        lambda **where: kwise.table(
            "poly", k=1024, seeds=[h.seed_words] * 2, positions=41, **where
        ),
        lambda **where: kwise.table("poly", k=1024, seeds=kwise.sampled(41), positions=2, **where),
        lambda **where: kwise.table(
            "bch", seeds=kwise.sampled(2), positions=range(3, 102), packed=True, **bits, **where
        ),
    ):
        assert np.array_equal(call(backend="reference"), call(backend="cpu"))
    # At this k, the CPU's first stretch has 2^14 values, for 2^16 roundings.
    floats = np.linspace(1, 2, 2**16 + 9, dtype="f4")
    halves = [WIDE.round_stochastic(floats[:99], 5), WIDE.round_stochastic(floats[99:], 104)]
    assert np.array_equal(WIDE.round_stochastic(floats, 5), np.concatenate(halves))
    keys = np.arange(20_000)
    keys[[9_000, 19_000]] = -1, 3**9
    with refused("index 9000 is past the end"):
        kwise.Generator(order=3**9, seed=1).hash(keys, keys)
    assert keys[-1] == 19_999
    seeds, out = np.ones((5000, 4), np.uint64), np.zeros((5000, 2), np.uint64)
    seeds[0, 0] = 3**9
    with refused("word"):
        kwise.table("poly", order=3**9, seeds=seeds, positions=2, out=out)
    assert not out.any()
    with refused("past the end"):
        h.add_signs(np.zeros(99), 1, 2**64 - 90, backend="reference")


EXIT_BESIDE_A_DAEMON = """
import threading, kwise
busy = threading.Event()
def work():
    while True:
        kwise.maxcut([(v, (3 * v + 1) % 200) for v in range(200)], effort=1, bound=True)
        busy.set()
threading.Thread(target=work, daemon=True).start()
busy.wait()
"""
IMPORT_AFTER_A_FORK = """
import ctypes, os, signal
gomp = ctypes.CDLL("libgomp.so.1")
gomp.GOMP_parallel(ctypes.CDLL(None).getpid, None, 2, 0)
for generation in range(2):
    if child := os.fork():
        os._exit(os.waitpid(child, 0)[1] != 0)
    signal.alarm(60)
    import kwise
    h = kwise.Generator(seed=1)
    assert h.fill(2**21, threads=2)[-1] == h(2**21 - 1)
"""
NO_ROOM_FOR_THREADS = """
import resource, kwise, numpy
h, out = kwise.Generator(seed=1), numpy.zeros(2**23, "u8")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 20 * 2**20, -1))
assert h.fill(out=out, threads=1000)[-1] == h(2**23 - 1)
"""


@pytest.mark.parametrize(
    "program",
    [EXIT_BESIDE_A_DAEMON, IMPORT_AFTER_A_FORK, NO_ROOM_FOR_THREADS],
    ids=["exit", "fork", "threads"],
)
def test_the_process_survives(program):
    subprocess.run([sys.executable, "-c", program], check=True, timeout=100)


def test_progress_stops_or_raises():
    assert kwise.maxcut(RING[:50], k=4, bound=True, progress=lambda *_: False).upper_bound > 25
    assert kwise.maxcut(RING, effort=1, progress=lambda *both: np.array(both)).complete
    assert not kwise.maxcut(
        RING, effort=2**30, progress=lambda done, _: np.uint64(done) == 0
    ).complete
    assert kwise.maxcut(RING, effort=1, progress=lambda done, _: 0).complete
    stopped = kwise.maxcut(RING, effort=2**30, progress=lambda done, total: done == 0)
    assert (stopped.complete, stopped.effort) == (False, None)
    assert stopped.cut > stopped.search.value
    with pytest.raises(ZeroDivisionError):
        kwise.maxcut(RING, effort=2**30, progress=lambda done, total: 1 / 0)


def test_threads_share_a_sketch():
    shared, alone = kwise.Sketch(), kwise.Sketch()
    parts = np.arange(400_000).reshape(40, -1)
    threads = [threading.Thread(target=shared.add, args=(part,)) for part in parts]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    alone.add(parts)
    assert shared == alone


def test_errors_are_the_usual_kinds(tmp_path):
    assert issubclass(kwise.InputError, ValueError) and issubclass(kwise.BackendError, RuntimeError)
    with pytest.raises(kwise.BackendError, match="No space"):
        kwise.Sketch().save("/dev/full")


def test_the_limits_of_the_library_are_input_errors():
    objective, h = kwise.ParitySum(3), kwise.Generator(seed=1)
    for cause, call in [
        ("k must be from 1 to 1024, not 1025", lambda: kwise.sweep(objective, 1025)),
        ("k must be from 1 to 1024", lambda: kwise.descend(objective, 1025)),
        ("k must be from 1 to 1024", lambda: kwise.maxsat([[1]], k=1025, method="descent")),
        ("k must be from 1 to 1024", lambda: kwise.maxcut([(0, 1)], k=2**32 - 1)),
        ("k must be at least 1", lambda: kwise.sweep(objective, 0)),
        ("k is too large", lambda: kwise.sweep(objective, 2**32 + 2)),
        ("top must be from 1 to 1024", lambda: kwise.maxcut([(0, 1)], top=0)),
        (
            "top must be from 1 to 1024",
            lambda: kwise.try_seeds(len, seeds=kwise.sampled(2), positions=2, top=0),
        ),
        ("2, 4 or 8, not 9", lambda: kwise.Sketch(k=9)),
        ("2, 4 or 8, not 9", lambda: kwise.Sketch.size_for(0.1, k=9)),
        ("a literal names a variable", lambda: kwise.maxsat([[-(2**31)]])),
        # These results would not fit in memory, so the refusal must come before they are allocated.
        ("past the end", lambda: h.fill(2**60, first=2**64 - 5)),
        ("width must be", lambda: kwise.project([1.0], 2**60)),
    ]:
        with refused(cause):
            call()


@pytest.mark.filterwarnings("ignore::kwise.Note")
def test_a_call_in_several_stretches_cannot_wrap_around():
    h = kwise.Generator(k=1024, seed=1)
    out = np.zeros(2**18 + 8, np.uint64)
    with refused("past the end"):
        h.fill(first=2**64 - 5, out=out)
    seeds = range(2**64 - 1, 2**64 + 1)
    for given in (seeds, kwise.sampled(seeds)):
        with refused("past the end"):
            kwise.table("poly", k=1024, seeds=given, positions=2**18)
    assert not out.any()


def test_everything_public_is_documented():
    for name in kwise.__all__:
        thing = getattr(kwise, name)
        methods = [
            value
            for key, value in vars(thing).items()
            if key[0] != "_" and inspect.isfunction(value)
        ]
        assert all(one.__doc__ for one in [thing, *methods]), name


def test_the_stub_lists_the_module():
    stub = (ROOT / "python/kwise/_core.pyi").read_text()
    listed = set(re.findall(r"^(?:def |class )?([A-Za-z]\w*)[(:]", stub, re.MULTILINE))
    assert listed == {name for name in dir(kwise._core) if name[0] != "_"}


def test_the_manual_quotes_the_sample_of_a_block_for_each_seed():
    quote = re.findall(r"```c\+\+\n(.*?)```", (ROOT / "docs/sweeps.md").read_text(), re.DOTALL)[0]
    sample = (ROOT / "samples/luby_independent_set.cu").read_text()
    assert "try_tables" in quote and " ".join(quote.split()) in " ".join(sample.split())


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/sweeps.md", "docs/noise.md"])
def test_the_examples_of_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert examples
    exec("\n".join(examples), {})
