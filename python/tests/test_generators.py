import warnings

import numpy as np
import pytest

import kwise
from support import check_known_answers, refused

H = kwise.Generator("poly", bits=64, k=4, seed=1)


@pytest.mark.parametrize("backend", [None, "reference"])
def test_known_answers(backend):
    check_known_answers(backend)


def test_keys_of_any_layout_and_sign():
    keys = np.arange(-6, 6).reshape(3, 4)
    expected = np.array([[H(int(key)) for key in row] for row in keys], np.uint64)
    frozen = keys.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"-" + keys.tobytes(), keys.dtype, offset=1)
    for form in (
        keys.astype("i1"),
        keys.astype(">i4"),
        np.asfortranarray(keys),
        frozen,
        keys * 1.0,
    ):
        assert np.array_equal(H.hash(form), expected)
    assert np.array_equal(H.hash(unaligned), expected.ravel())
    assert np.array_equal(H.hash(keys.ravel()[::-2]), expected.ravel()[::-2])
    assert H.hash([-1, 2**64 - 1]).tolist() == [H(-1)] * 2
    assert H.hash(np.empty((0, 2), int)).shape == (0, 2)


def test_out_of_any_layout():
    expected = H.fill(6, 2**32 - 3)
    room = np.zeros(12, np.uint64)
    for out in (room[::2], np.zeros(6, ">u8"), np.zeros((2, 3), np.uint64, "F"), np.zeros(6, int)):
        assert H.fill(first=2**32 - 3, out=out) is out
        assert np.array_equal(out.astype(np.uint64).ravel(), expected)
    assert not room[1::2].any()
    assert np.array_equal(H.fill(6, 2**32 - 3, dtype=float), (expected >> 11) / 2**53)
    keys = np.arange(5, dtype=np.uint64)
    assert np.array_equal(H.hash(keys, keys), H.fill(5))


def test_a_wrong_out_stays_as_it_was():
    frozen = np.zeros(4, np.uint64)
    frozen.flags.writeable = False
    small = kwise.Generator(bits=8, seed=1)
    for cause, out, call in [
        ("read-only", frozen, lambda out: H.fill(out=out)),
        ("narrow", np.zeros(4, np.uint32), lambda out: H.fill(out=out)),
        ("cannot hold", np.zeros(4, np.int8), lambda out: small.fill(out=out)),
        ("cannot hold", np.zeros(4, complex), lambda out: H.fill(out=out)),
        ("cannot hold", np.zeros(2, float), lambda out: H.hash(np.arange(2), out)),
        ("shape", np.zeros(5, np.uint64), lambda out: H.fill(4, out=out)),
        ("shape", np.zeros(5, np.uint64), lambda out: H.hash(np.arange(4), out)),
        ("past the end", np.zeros(9, np.uint8), lambda out: small.fill(first=250, out=out)),
        ("past the end", np.zeros(2, np.uint8), lambda out: small.hash(np.array([1, -1]), out)),
        ("must be an array", [0], lambda out: H.fill(out=out)),
    ]:
        with refused(cause):
            call(out)
        assert not np.any(out)


def test_tables():
    rows = kwise.table("inner-product", bits=3, seeds=range(8), positions=range(7))
    assert rows.tolist() == [[(s & i).bit_count() % 2 for i in range(1, 8)] for s in range(8)]
    packed = kwise.table("inner-product", bits=3, seeds=[5, 2], positions=7, packed=True)
    assert np.array_equal(packed, np.packbits(rows[[5, 2]], axis=1, bitorder="little"))
    bits = kwise.Generator("bch", bits=10, k=4, seed=2)
    assert np.array_equal(bits.fill(77, packed=True), np.packbits(bits.fill(77), bitorder="little"))
    assert kwise.table("poly", seeds=range(0), positions=3).shape == (0, 3)


def test_bad_arguments_are_named():
    for cause, call in [
        ("no family", lambda: kwise.Generator("cubic")),
        ("no parameter 'bit'", lambda: kwise.Generator(bit=3)),
        ("not both", lambda: kwise.Generator(seed=1, seed_words=[1])),
        ("seed must be from 0", lambda: kwise.Generator(seed=-1)),
        ("whole number", lambda: H(0.5)),
        ("whole number", lambda: H.hash(np.array([0.5]))),
        ("count must be", lambda: H.fill(-1)),
        ("first must be", lambda: H.fill(1, -1)),
        ("backend must be", lambda: H.fill(1, backend="gpu")),
        ("index 1 is missing", lambda: H.hash(["a", None])),
        ("masked", lambda: H.hash(np.ma.array([1, 2], mask=[0, 1]))),
        ("consecutive", lambda: kwise.table("poly", seeds=2, positions=range(0, 9, 2))),
        ("a seed has 4 words", lambda: kwise.table("poly", seeds=[[1, 2]], positions=1)),
    ]:
        with refused(cause):
            call()
    assert kwise.Generator().seed_words != kwise.Generator().seed_words


def test_checks():
    assert kwise.verify("inner-product", bits=3).witness == [0, 1, 2]
    assert kwise.verify_matrix([[1, 0], [0, 1], [1, 1]]).independence == 2
    assert kwise.verify_table([[0, 0], [1, 1]], claim=2).distance == 0.5
    plan = kwise.plan(1000, 4)
    assert (plan.seed_bits, kwise.Generator(plan.family, **plan.parameters).independence) == (20, 4)
    a = np.arange(12).reshape(3, 4)
    assert kwise.freivalds(a, a.T, a @ a.T)
    assert not kwise.freivalds(a, a.T, a @ a.T + np.eye(3))
    with refused("whole"):
        kwise.freivalds([[1]], [[1]], [[1.5]])
    assert kwise.chebyshev_bound(1, 2) == 0.25


def test_a_random_generator_notes_the_public_string_point():
    h = kwise.Generator()
    with pytest.warns(kwise.Note, match="public point"):
        values = h.hash(["ann"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert h.hash(["ann"], string_seed=0) == values
        h.hash([1])
        H.hash(["ann"])


def test_values_have_the_usual_unsigned_types():
    assert kwise.Generator().fill(4).dtype.type is np.uint64
    assert kwise.Generator(bits=20).hash([4]).dtype.type is np.uint32


def test_a_number_is_no_family():
    with refused("seed="):
        kwise.Generator(42)


def test_floats_from_few_values_get_a_note():
    h = kwise.Generator("bch", bits=10, k=4)
    for options in ({"dtype": np.float32}, {"out": np.empty(8)}):
        with pytest.warns(kwise.Note, match=r"multiples of 0\.5"):
            h.fill(8, **options)


def test_an_array_that_has_only_dlpack():
    class Lender:
        def __init__(self, array):
            self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__

    h, keys = kwise.Generator(seed=1), np.arange(-6, 6).reshape(3, 4)
    for view in (keys, keys[::-1, ::2], keys[:0], keys > 0):
        assert np.array_equal(h.hash(Lender(view)), h.hash(view))
    h.fill(out=Lender(keys))
    assert np.array_equal(keys.view(np.uint64).ravel(), h.fill(12))


@pytest.mark.filterwarnings("error::kwise.Note")
def test_a_dtype_that_contradicts_out_gets_a_note():
    h, seeds = kwise.Generator(bits=32, seed=1), kwise.sampled(1)
    for call in (
        h.fill,
        lambda **options: h.hash(np.array([[1, 2]]), **options),
        lambda **options: kwise.table("poly", bits=32, seeds=seeds, positions=2, **options),
    ):
        for agreeing in (np.uint32, "u4", ">u4"):
            call(out=np.empty((1, 2), np.uint32), dtype=agreeing)
        for other in (np.float32, np.int64):
            with pytest.warns(kwise.Note, match=f"dtype={other.__name__} has no effect.*uint32"):
                call(out=np.empty((1, 2), np.uint32), dtype=other)


def test_only_grid_takes_a_row_and_a_column():
    h = kwise.Generator("grid", seed=1)
    assert h(np.int32(3), np.int32(70)) == h(3 * 2**32 + 70)
    with refused("column must be from 0 to 4294967295"):
        h(0, 2**32)
    with refused("only grid"):
        kwise.Generator(seed=1)(3, 70)
    with pytest.warns(kwise.Note, match="equal rows"):
        kwise.table("grid", seeds=3, positions=3)
