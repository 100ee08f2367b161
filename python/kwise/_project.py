"""One row of a CountSketch as a projection."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Call, is_by_columns, numbers
from ._errors import InputError, whole
from ._generators import Generator
from ._objects import Kind, kind_of

# The library sums a dense vector as integers, so a sparse one is made dense for the same bits.
MOST_ROWS_OF_A_VECTOR = 2**27
# The library checks this limit too, but only after the result has been allocated.
MOST_WIDTH = 2**30


class Compressed(NamedTuple):
    offsets: Any
    indices: Any
    values: Any
    by_columns: bool


def compressed(matrix: Any) -> Compressed:
    """Converts a matrix of SciPy, CuPy or PyTorch to CSR or CSC, sorted and without duplicates."""
    if not hasattr(matrix, "tocsr"):
        rows = matrix.detach()
        if rows.dense_dim():
            raise InputError("the sparse tensor has dense rows; give its to_dense()")
        rows = (rows.to_sparse_coo() if "bs" in str(rows.layout) else rows).to_sparse_csr()
        return Compressed(rows.crow_indices(), rows.col_indices(), rows.values(), False)
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    used = slice(matrix.nnz)
    return Compressed(
        matrix.indptr, matrix.indices[used], matrix.data[used], matrix.format == "csc"
    )


def apply_row(
    call: Call,
    source: Any,
    rows: int,
    seed: int | Generator,
    first: int,
    out: Any,
    transposed: bool,
) -> Any:
    h = seed if isinstance(seed, Generator) else Generator(seed=whole("seed", seed))
    sparse = None
    if kind_of(source) is Kind.SPARSE:
        if transposed or len(source.shape) > 2:
            raise InputError("only `project` takes a sparse matrix, and of two axes; make it dense")
        if (
            len(source.shape) == 1
            or source.shape[1] == 1
            and source.shape[0] <= MOST_ROWS_OF_A_VECTOR
        ):
            source = source.toarray() if hasattr(source, "toarray") else source.to_dense()
        else:
            sparse = compressed(source)
    array = numbers(call, "the matrix", source if sparse is None else sparse.values)
    structure = [] if sparse is None else [call.view(sparse.offsets), call.view(sparse.indices)]
    if not array.shape:
        raise InputError("a projection needs a vector or a matrix, not one number")
    if array.dtype.kind != "f":
        array = call.fetched(array).astype(np.float64)
    dtype = array.dtype.newbyteorder("=")
    height, *others = array.shape if sparse is None else source.shape
    shape = (rows, *others)
    by_columns = len(shape) == 2 and (is_by_columns(array) if sparse is None else sparse.by_columns)
    if out is None and by_columns and isinstance(array, np.ndarray):
        out = np.empty(shape, dtype, "F")
    result, values = call.result(out, shape, dtype, lambda other: other.newbyteorder("=") == dtype)
    to_columns = len(shape) == 2 and is_by_columns(values)
    columns, first = math.prod(others), whole("first", first)
    given = _core.Matrix(
        call.read(array, by_columns), rows=height, columns=columns, by_columns=by_columns
    )
    made = _core.Matrix(
        call.write(values, to_columns), rows=rows, columns=columns, by_columns=to_columns
    )
    if sparse is None:
        _core.project(call.place, h._core, given, made, first, transposed)
    else:
        offsets, indices = map(call.read, structure)
        _core.project_sparse(call.place, h._core, given, offsets, indices, made, first)
    return call.finish(result)


def project(
    a: Any,
    width: int,
    seed: int | Generator = 1,
    *,
    first: int = 0,
    out: Any = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
) -> Any:
    """Computes S @ a, for a random matrix S with `width` rows and one +1 or -1 in each column.

    S is one row of a CountSketch, and is never stored. It acts on the first axis of `a`.

    `a` may be a sparse matrix of SciPy, CuPy or PyTorch. The result is dense.

    Row i has the key first + i. For a proven result, give `Generator()` as the seed. The proof is
    for exact sums, and these are rounded in the type of `a`, so use float64 for least squares.
    """
    return apply_row(
        Call(backend, threads, stream),
        a,
        whole("width", width, 1, MOST_WIDTH),
        seed,
        first,
        out,
        False,
    )


def project_transpose(
    sketched: Any,
    rows: int,
    seed: int | Generator = 1,
    *,
    first: int = 0,
    out: Any = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
) -> Any:
    """Computes S.T @ sketched, for the matrix S of `project`. The result has `rows` rows."""
    return apply_row(
        Call(backend, threads, stream), sketched, whole("rows", rows), seed, first, out, True
    )
