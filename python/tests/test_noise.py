"""Signs, stochastic rounding and the BitGenerator, beside their definitions in NumPy."""

import copy
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import ml_dtypes
import numpy as np
import pytest
from scipy.stats import qmc

import kwise
from support import refused

H = kwise.Generator("poly-mixed", seed=3)


def pieces(h, first, count, bits):
    numbers = first + np.arange(count, dtype=np.uint64)
    places = numbers % np.uint64(64 // bits) * np.uint64(bits)
    return h.hash(numbers // np.uint64(64 // bits)) >> places & np.uint64(2**bits - 1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.float16, ml_dtypes.bfloat16])
@pytest.mark.parametrize("scale", [0.3, 3e-8, 1e-40, 40.0, 3e38, 0.0])
def test_signs_are_as_defined_for_every_kind_of_number(dtype, scale):
    size = np.dtype(dtype).itemsize
    words = np.arange(2**16).astype(f"u{size}") << (8 * size - 16)
    x, first = words.view(dtype), 2**40 - 77
    wide = np.float64 if size == 8 else np.float32
    signs = 1 - 2 * pieces(H, first, len(x), 1).astype(wide)
    expected = (x.astype(wide) + signs * wide(scale)).astype(dtype)
    is_nan = np.isnan(x.astype(wide))
    assert H.add_signs(x, scale, first) is x
    assert x[~is_nan].tobytes() == expected[~is_nan].tobytes()
    assert np.isnan(x[is_nan].astype(wide)).all()


def test_pieces_and_layouts_get_the_noise_of_the_whole():
    whole = H.add_signs(np.zeros((30, 7)), 1)
    parts = np.zeros(210)
    for start, end in [(0, 1), (1, 67), (67, 210)]:
        H.add_signs(parts[start:end], 1, first=start)
    assert np.array_equal(parts, whole.ravel())
    for other in (np.zeros((30, 7), order="F"), np.zeros((30, 14), ">f4")[:, ::2]):
        assert np.array_equal(H.add_signs(other, np.float32(1)), whole)


def test_rounding_is_as_defined():
    bits = kwise.Generator(bits=32, seed=1).fill(10_001)
    bits[:4] = 0x7F800000, 0xFF800001, 0x7F7FFFFF, 1
    x = bits.view(np.float32)
    expected = np.where(np.isnan(x), bits >> 16 | 0x40, (bits + pieces(H, 7, len(x), 16)) >> 16)
    assert H.round_stochastic(x, 7).dtype == np.uint16
    out = np.empty(len(x), ml_dtypes.bfloat16)
    assert H.round_stochastic(x, first=7, out=out) is out
    assert np.array_equal(out.view(np.uint16), expected)


def test_errors_have_the_mean_and_variance_of_the_proof():
    """The positions are the corners of a cube, where the family's linearity would show first."""
    seeds, places = 6000, np.arange(8)
    g, x = np.zeros(512), np.ones(512, np.float32)
    g[64 * places] = [3, -1, 2, 2, 1, 1, -2, 4]
    chances = np.array([1, 2, 3, 5, 8, 11, 13, 15]) / 16
    x[4 * places] += chances * 2.0**-7
    estimates, errors = [], []
    for seed in range(seeds):
        h = kwise.Generator(seed=seed)
        z = h.add_signs(np.zeros(512), 1)
        estimates.append((z @ g) * z[64 * places])
        rounded = h.round_stochastic(x, out=np.empty(512, ml_dtypes.bfloat16))
        errors.append([(rounded.astype(np.float64) - x).sum() * 2**7])
    for values, mean, variance in [
        (estimates, g[64 * places], g @ g - g[64 * places] ** 2),
        (errors, 0, (chances * (1 - chances)).sum()),
    ]:
        assert (abs(np.mean(values, 0) - mean) < 4 * np.sqrt(variance / seeds)).all()
        assert np.allclose(np.var(values, 0), variance, rtol=0.08)
    total = ((np.array(estimates) - g[64 * places]) ** 2).sum(1)
    fourth = 3 * (g @ g) ** 2 - 2 * (g**4).sum()
    assert np.isclose(total.mean(), 7 * (g @ g), rtol=0.08)
    assert np.isclose((np.array(estimates)[:, 0] ** 4).mean(), fourth, rtol=0.15)


def test_what_cannot_be_done_is_refused_before_any_write():
    x = np.ones(200, np.float32)
    fixed = x.view()
    fixed.flags.writeable = False
    window = np.lib.stride_tricks.as_strided(x, (9, 9), (4, 4))
    for cause, call in [
        ("64-bit values", lambda: kwise.Generator(bits=32).add_signs(x, 1)),
        ("read-only", lambda: H.add_signs(fixed, 1)),
        ("overlap each other", lambda: H.add_signs(window, 1)),
        ("overlap", lambda: H.round_stochastic(x, out=x.view(np.uint16)[:200])),
        ("overlap", lambda: H.round_stochastic(x[::2], out=x.view(np.uint16)[:100])),
        ("past the end", lambda: H.add_signs(x, 1, first=2**64 - 199)),
        ("past the end", lambda: kwise.Generator("matrix", bits=64, dim=1).add_signs(x, 1)),
        ("finite float", lambda: H.add_signs(x, 1e39)),
        ("must be an array", lambda: H.add_signs([1.0], 1)),
        ("not int64", lambda: H.add_signs(np.arange(3), 1)),
        ("must be float32", lambda: H.round_stochastic(np.ones(3))),
        ("cannot hold", lambda: H.round_stochastic(x, out=np.empty(200, np.float16))),
    ]:
        with refused(cause):
            call()
    assert (x == 1).all()


def test_a_bit_generator_gives_the_values_of_poly_mixed():
    values = H.fill(9000)
    assert np.array_equal(kwise.BitGenerator(3).random_raw(9000), values)
    random = np.random.default_rng(kwise.BitGenerator(3))
    assert np.array_equal(random.integers(2**32, size=3, dtype=np.uint32), values.view("u4")[:3])
    assert random.random() == H.fill(3, dtype=np.float64)[2]
    assert random.bit_generator.advance(5000).random_raw() == values[5003]
    assert kwise.BitGenerator(3).advance(-1).random_raw(2).tolist() == [H(2**64 - 1), H(0)]
    words = np.random.SeedSequence(9).generate_state(5, np.uint64)
    made = kwise.BitGenerator(np.random.SeedSequence(9), k=5)
    assert made.random_raw() == kwise.Generator("poly-mixed", k=5, seed_words=words)(0)
    assert kwise.BitGenerator().random_raw() != kwise.BitGenerator().random_raw()


def test_a_bit_generator_keeps_numpys_conventions():
    random = np.random.Generator(kwise.BitGenerator(k=6))
    random.random(3, np.float32)
    state, twins = (
        random.bit_generator.state,
        [pickle.loads(pickle.dumps(random)), copy.deepcopy(random)],
    )
    drawn = random.random(9, np.float32)
    random.bit_generator.state = state
    for twin in (random, *twins):
        assert np.array_equal(twin.random(9, np.float32), drawn)
    children = [
        [child.state["state"] for child in one.bit_generator.spawn(2)] for one in (random, twins[0])
    ]
    assert children[0] == children[1] and children[0][0] != children[0][1]
    assert len(children[0][0]["seed_words"]) == 6 and b"kwise._" not in pickle.dumps(random)
    with refused("state must be for"):
        random.bit_generator.state = np.random.PCG64().state

    shared = kwise.BitGenerator(3)
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(shared.random_raw, [50_000] * 8))
    assert np.array_equal(np.sort(np.concatenate(parts)), np.sort(H.fill(400_000)))


def k_of(bits):
    return len(bits.state["state"]["seed_words"])


@pytest.mark.filterwarnings("error::kwise.Note")
def test_a_bit_generator_that_is_rebuilt_from_its_type_keeps_its_k():
    made, restored = kwise.BitGenerator(1, k=16), kwise.BitGenerator(2)
    restored.state = made.state
    for bits in (made, restored, pickle.loads(pickle.dumps(made)), made.spawn(1)[0]):
        assert k_of(qmc.LatinHypercube(2, seed=np.random.Generator(bits)).rng.bit_generator) == 16
        child = bits.seed_seq.spawn(1)[0]
        assert b"kwise._" not in (stored := pickle.dumps(child))
        assert type(bits)(pickle.loads(stored)).state == type(bits)(child).state
        assert (k_of(type(bits)(child)), k_of(type(bits)(child, k=5))) == (16, 5)

    sequence = np.random.SeedSequence(9)
    view = kwise.BitGenerator(sequence, k=6).seed_seq
    children = [*view.spawn(1), *sequence.spawn(1), *view.spawn(1)]
    assert [child.spawn_key for child in children] == [(0,), (1,), (2,)]
    assert view.n_children_spawned == 3 and k_of(kwise.BitGenerator(children[1])) == 4
    plain = np.random.SeedSequence(9, spawn_key=(0,))
    assert kwise.BitGenerator(children[0]).state == kwise.BitGenerator(plain, k=6).state
    assert np.random.PCG64(children[0]).state == np.random.PCG64(plain).state


def test_numpys_global_seed_lowers_k_with_a_note():
    usual = np.random.get_bit_generator()
    try:
        np.random.set_bit_generator(kwise.BitGenerator(1, k=16))
        with pytest.warns(kwise.Note, match="lowers k from 16 to 4"):
            np.random.seed(7)
    finally:
        np.random.set_bit_generator(usual)


def test_the_holder_of_a_bit_generators_lock_may_use_it(monkeypatch):
    # NumPy before 2.4 made a lock that its holder could not take again.
    monkeypatch.setattr(np.random.bit_generator, "RLock", threading.Lock, raising=False)
    bits = kwise.BitGenerator(3)
    assert np.random.Generator(bits).bit_generator.lock is bits.lock
    with ThreadPoolExecutor(1) as pool, bits.lock:
        assert bits.lock.acquire(blocking=False)
        bits.lock.release()
        waiting = pool.submit(bits.random_raw)
        bits.state = bits.advance(5).state
        assert bits.random_raw() == H(5)
    assert waiting.result() == H(6)
