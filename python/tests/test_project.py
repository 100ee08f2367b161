"""Sparse matrices and tables project as their dense forms do."""

import itertools

import ml_dtypes
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

import kwise
from support import refused

FORMATS = [sp.csr_array, sp.csc_array, sp.coo_array, sp.dok_array, sp.lil_matrix, sp.bsr_array]


@pytest.mark.parametrize("held_as", FORMATS)
def test_every_sparse_format_gives_the_bits_of_the_dense_matrix(held_as):
    random = np.random.default_rng(1)
    for dtype in (np.float32, np.float64, np.int16, np.bool_):
        shape = random.integers(1, 200), random.choice([1, 2, 17])
        dense = (9 * random.standard_normal(shape) * (random.random(shape) < 0.2)).astype(dtype)
        found = kwise.project(held_as(dense), 7, first=2**32 - 9)
        assert found.tobytes() == kwise.project(dense, 7, first=2**32 - 9).tobytes()


def test_repeated_and_unsorted_entries_count_as_scipy_counts_them():
    matrix = sp.csc_array(([0.1, 1e9, 0.3, -1e9], [2, 0, 2, 0], [0, 4, 4]), shape=(3, 2))
    out = np.ones((1, 2))
    assert kwise.project(matrix, 1, out=out) is out
    assert np.array_equal(out, kwise.project(matrix.toarray(), 1))
    assert matrix.nnz == 4


def test_time_and_memory_do_not_follow_the_rows():
    rows = 2**56
    top = sp.dia_array(([[1.0, 2, 9], [3, 0, 9], [4, 5, 9]], [0, -5, 1]), shape=(7, 2))
    expected = kwise.project(top.toarray(), 9)
    diagonals = sp.dia_array((top.data, top.offsets), shape=(rows, 2))
    assert np.array_equal(kwise.project(diagonals, 9), expected)

    expected += kwise.project(np.array([[0, 6.0]]), 9, first=rows - 1)
    entries = [6.0, 3, 1, 2, 4, 1], ([rows - 1, 5, 0, 1, 0, 0], [1, 0, 0, 1, 1, 1])
    matrix = sp.coo_array(entries, shape=(rows, 2))
    for form in (matrix, matrix.tocsc(), matrix.copy().todok(), sp.coo_matrix(matrix)):
        assert np.array_equal(kwise.project(form, 9), expected)
    assert kwise.project(matrix, 9).flags.c_contiguous and matrix.nnz == 6
    vector = sp.coo_array(([6.0, 2, 5], ([rows - 1, 1, 0],)), shape=(rows,))
    for form in (vector, vector.tocsr(), vector.todok()):
        assert np.array_equal(kwise.project(form, 9), expected[:, 1])
    assert np.array_equal(kwise.project(vector.reshape((rows, 1)), 9), expected[:, 1:])


COLUMNS = {"size": [1.5, 2, 3], "count": [4, -5, 6], "flag": [True, False, True]}


def test_tables_with_boolean_or_nullable_columns_are_read_as_floats():
    frame, polars = pd.DataFrame(COLUMNS), pl.DataFrame(COLUMNS)
    plain = frame.to_numpy(float)
    forms = [frame, frame.convert_dtypes(), frame.convert_dtypes(dtype_backend="pyarrow")]
    forms += [frame.to_numpy(), frame.to_records(index=False), COLUMNS, pa.table(COLUMNS), polars]
    forms += [polars.cast({"count": kind}) for kind in (pl.Int128, pl.Decimal(9, 1))]
    expected = kwise.CountSketch(8)
    expected.add_dense(plain)
    for form in forms:
        assert np.array_equal(kwise.project(form, 2), kwise.project(plain, 2)), form
        assert np.array_equal(kwise.project_transpose(form, 5), kwise.project_transpose(plain, 5))
        sketch = kwise.CountSketch(8)
        sketch.add_dense(form)
        assert sketch == expected
    wide = polars.select(pl.col("count").cast(pl.Int128))
    assert np.array_equal(kwise.project(wide, 2), kwise.project(plain[:, 1:2], 2))
    assert np.array_equal(kwise.project(wide["count"], 2), kwise.project(plain[:, 1], 2))
    assert kwise.project(frame[["size", "flag"]].astype({"size": "f4"}), 2).dtype == np.float32


def test_a_column_that_cannot_be_projected_is_named():
    for cause, column in [
        ("column 'other' is missing or not finite in 1 of 3 rows", pd.array([1, None, 2])),
        ("column 'other' must be integers or reals", list("abc")),
    ]:
        with refused(cause):
            kwise.project(pd.DataFrame(COLUMNS | {"other": column}), 2)


def test_a_table_that_holds_nothing_yet_must_be_collected():
    with refused("collect it"):
        kwise.project(pl.LazyFrame(COLUMNS), 2)


def test_columns_that_are_probably_not_meant_get_a_note():
    frame = pd.DataFrame({"a": [1.0, 2.0, 3.0], "b": [4.0, 5.0, 6.0]})
    doubtful = {
        "index that pandas stored": pa.Table.from_pandas(frame.iloc[[2, 0, 1]]),
        "'b' has times": pl.DataFrame({"a": [1.0], "b": pl.Series([5], dtype=pl.Datetime)}),
        "different indexes": {"a": frame.a, "b": frame.b[::-1]},
    }
    for note, table in doubtful.items():
        with pytest.warns(kwise.Note, match=note):
            kwise.project(table, 4)


def test_what_cannot_be_projected_is_refused():
    with refused("integers or reals"):
        kwise.project(sp.csr_array(np.eye(3) * 1j), 2)
    with refused("dense"):
        kwise.project_transpose(sp.csr_array(np.eye(3)), 9)


def defined_matrix(h, width, rows, nonzeros, first=0):
    matrix, block_width = np.zeros((width, rows)), width // nonzeros
    for row, block in itertools.product(range(rows), range(nonzeros)):
        value = h((first + row) * nonzeros + block)
        matrix[block * block_width + ((value >> 1) * block_width >> 63), row] = (-1) ** (value % 2)
    return matrix / np.sqrt(nonzeros)


@pytest.mark.parametrize(("width", "nonzeros"), [(7, 1), (16, 4), (15, 3), (6, 6)])
def test_several_nonzeros_are_as_defined_on_either_axis(width, nonzeros):
    h, random = kwise.Generator(seed=2), np.random.default_rng(2)
    options = {"nonzeros": nonzeros, "first": 2**40 - 9}
    matrix = defined_matrix(h, width, 50, **options)
    for shape in [(50,), (50, 3), (50, 11), (50, 2, 3)]:
        tall = random.standard_normal(shape)
        expected = np.tensordot(matrix, tall, 1)
        back = np.tensordot(matrix.T, expected, 1)
        for form in (tall, tall.copy("F"), *([sp.csr_array(tall)] if tall.ndim == 2 else [])):
            assert np.allclose(kwise.project(form, width, h, **options), expected)
            assert np.allclose(kwise.project(form.T, width, h, axis=-1, **options), expected.T)
        assert np.allclose(kwise.project_transpose(expected, 50, h, **options), back)
        assert np.allclose(kwise.project_transpose(expected.T, 50, h, axis=-1, **options), back.T)


def test_more_nonzeros_keep_the_mean_and_the_variance_of_a_squared_length():
    x, width = np.array([3.0, 1, -2, 2, 1]), 8
    variance = 2 * ((x @ x) ** 2 - (x**4).sum()) / width
    lengths = [(kwise.project(x, width, seed, nonzeros=4) ** 2).sum() for seed in range(4000)]
    assert np.mean(lengths) == pytest.approx(x @ x, rel=0.025)
    assert np.var(lengths) == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize("dtype", [np.float16, ml_dtypes.bfloat16])
@pytest.mark.parametrize("size", [1, 1e-6, 1e-39])
def test_halves_project_as_their_floats_do(dtype, size):
    for shape in [(999,), (99, 3), (99, 20)]:
        halves = (size * np.random.default_rng(3).standard_normal(shape)).astype(dtype)
        found = kwise.project(halves, 10)
        assert found.tobytes() == kwise.project(halves.astype(np.float32), 10).tobytes()


def test_pieces_accumulate():
    tall = np.random.default_rng(4).integers(-9, 9, (100, 3)).astype(np.float32)
    for total in (np.ones((8, 3), np.float32), np.ones((8, 6), np.float32)[:, ::2]):
        for start, end in [(0, 1), (1, 1), (1, 67), (67, 100)]:
            kwise.project(tall[start:end], 8, nonzeros=4, first=start, out=total, accumulate=True)
        assert np.array_equal(total, 1 + kwise.project(tall, 8, nonzeros=4))


def test_entropy_is_refused_where_a_matrix_is_needed_twice():
    x = np.arange(100.0)
    assert not np.array_equal(kwise.project(x, 8, None), kwise.project(x, 8, None))
    for cause, options in {
        "cannot go with first=": {"seed": None, "first": 5},
        "or accumulate=": {"seed": None, "accumulate": True, "out": np.zeros(8)},
        "needs an out": {"accumulate": True},
        "multiple of nonzeros": {"nonzeros": 3},
        "the first or the last": {"axis": 1},
    }.items():
        with refused(cause):
            kwise.project(x, 8, **options)
    with refused("the seed of its projection"):
        kwise.project_transpose(x, 8, None)
