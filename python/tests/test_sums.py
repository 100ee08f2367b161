"""The sum over seeds, beside its definition in exact arithmetic."""

import itertools
import math
import tracemalloc
from fractions import Fraction

import ml_dtypes
import numpy as np
import pytest

import kwise
from support import misaligned, refused

TYPES = [np.float64, np.float32, np.float16, ml_dtypes.bfloat16]


def signs_of(seed, first, count):
    h = kwise.Generator("poly-mixed", seed=seed)
    return [-1 if h(n // 64) >> n % 64 & 1 else 1 for n in range(first, first + count)]


def defined_terms(seeds, scales, first, count, wide):
    exact = [Fraction(float(wide(scale))) for scale in scales]
    exponent = math.frexp(max(map(abs, exact)))[1]
    bits = (62 if wide is np.float64 else 30) - math.ceil(math.log2(len(seeds)))
    weights = [round(scale * Fraction(2) ** (bits - exponent)) for scale in exact]
    signs = np.array([signs_of(seed, first, count) for seed in seeds])
    return np.ldexp((np.array(weights) @ signs).astype(wide), exponent - bits)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("count", [1, 2, 3, 32, 33])
@pytest.mark.parametrize("size", [1, 1e-4, 1e-42])
def test_sums_are_as_defined(dtype, count, size):
    random, first = np.random.default_rng(count), 2**40 - 77
    seeds = random.integers(2**64, size=count, dtype=np.uint64)
    scales = size * random.standard_normal(count) * 2.0 ** -random.integers(30, size=count)
    x = (size * random.standard_normal(150)).astype(dtype)
    wide = np.float64 if dtype is np.float64 else np.float32
    sums = x.astype(wide) + defined_terms(seeds.tolist(), scales, first, len(x), wide)
    before, out = x.copy(), np.empty_like(x)
    assert kwise.add_signs(x, seeds, scales, first, out=out) is out
    assert out.tobytes() == sums.astype(dtype).tobytes() and x.tobytes() == before.tobytes()
    if dtype is ml_dtypes.bfloat16:
        kwise.add_signs(x, seeds, scales, first, rounding=5, out=out)
        expected = kwise.Generator("poly-mixed", seed=5).round_stochastic(sums, first)
        assert out.tobytes() == expected.tobytes()
    assert kwise.add_signs(x, seeds[::-1], scales[::-1], first) is x
    assert x.tobytes() == sums.astype(dtype).tobytes()


def test_the_rounding_of_the_scales_is_within_its_bound():
    count = 4096
    scales = np.random.default_rng(1).uniform(-1, 1, count).astype(np.float32)
    found = kwise.add_signs(np.zeros(20, np.float32), range(count), scales)
    exact = scales.astype(float) @ np.array([signs_of(seed, 0, 20) for seed in range(count)])
    bound = count**2 * 2.0**-29 * abs(scales).max()
    assert (abs(found - exact) <= bound + 2.0**-24 * abs(found)).all()


def test_any_layout_gets_the_noise_of_its_rows():
    x = np.arange(210, dtype=np.float32).reshape(30, 7)
    expected = kwise.add_signs(x.copy(), [1, 2], [0.5, 0.125])

    def layouts():
        return [x.copy(), np.asfortranarray(x), x.astype(">f4"), misaligned(x)]

    for source, out in itertools.product(layouts(), layouts()):
        assert np.array_equal(kwise.add_signs(source, [1, 2], [0.5, 0.125], out=out), expected)
    for both in layouts():
        assert np.array_equal(kwise.add_signs(both, [1, 2], [0.5, 0.125], out=both[...]), expected)


@pytest.mark.parametrize("dtype", [np.float32, ml_dtypes.bfloat16])
def test_misaligned_weights_are_not_copied(dtype):
    x, h = misaligned(np.ones(2**20, dtype)), kwise.Generator("poly-mixed", seed=1)
    rounded = misaligned(np.ones(x.size, np.uint16))
    tracemalloc.start()
    h.add_signs(x, 0.5)
    kwise.add_signs(x, [1, 2], [1, 2])
    sketched = kwise.project(x, 16, nonzeros=2)
    if dtype is np.float32:
        h.round_stochastic(x, out=rounded)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10
    expected = kwise.add_signs(h.add_signs(np.ones(x.size, dtype), 0.5), [1, 2], [1, 2])
    assert x.tobytes() == expected.tobytes()
    assert np.array_equal(sketched, kwise.project(expected.astype(np.float32), 16, nonzeros=2))


def test_bad_sums_are_refused_before_any_write():
    x = np.zeros(10, np.float32)
    for cause, arguments in {
        "there are 1 scales for 2 seeds": ([1, 2], 0.5),
        "at least one seed": ([], []),
        "from 1 to 4096, not 4097": (range(4097), [1] * 4097),
        "in order, as in a list": ({1, 2}, [1, 2]),
        "a seed must be a whole number": (None, 1),
        "scale must be a number": ([1], [[1]]),
        "of one family": ([1, kwise.Generator("poly-mixed", k=5)], [1, 1]),
        "64-bit values": (kwise.Generator(bits=8), 1),
        "past the end": (1, 1, 2**64 - 9),
        "out has the type float64": (1, 1, 0, None, np.zeros(10)),
        "out has the shape": (1, 1, 0, None, np.zeros(9, np.float32)),
        "overlap": (1, 1, 0, None, x[::-1]),
    }.items():
        with refused(cause):
            kwise.add_signs(x, *arguments)
    assert not x.any()
    with pytest.warns(kwise.Note, match="rounding= has no effect on float32"):
        kwise.add_signs(x, 1, 1, rounding=2)
