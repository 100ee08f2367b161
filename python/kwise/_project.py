"""One row of a CountSketch as a projection."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Call, is_by_columns
from ._errors import InputError, whole
from ._generators import Generator
from ._matrices import held_numbers
from ._objects import Kind, kind_of

# The library sums a dense vector as integers, so a sparse one is made dense for the same bits.
MOST_ROWS_OF_A_VECTOR = 2**27
# The offsets of CSR take memory and time for every row, which matters only past this many rows.
MOST_CHEAP_OFFSETS = 2**20
# The library checks this limit too, but only after the result has been allocated.
MOST_WIDTH = 2**30


class Compressed(NamedTuple):
    offsets: Any
    indices: Any
    values: Any
    by_columns: bool


def is_mostly_empty_rows(matrix: Any, entries: int) -> bool:
    """Whether CSR would spend more on the offsets of the rows than CSC does on everything."""
    return bool(matrix.shape[0] > max(MOST_CHEAP_OFFSETS, entries + matrix.shape[1]))


def compressed_tensor(tensor: Any) -> Compressed:
    """Converts a sparse tensor of PyTorch to CSR or CSC. A vector becomes one column."""
    if tensor.dense_dim():
        raise InputError("the sparse tensor has dense rows; give its to_dense()")
    by_columns = False
    if "csr" not in str(tensor.layout):
        tensor = tensor.unsqueeze(1) if tensor.ndim == 1 else tensor.to_sparse_coo()
        by_columns = is_mostly_empty_rows(tensor, tensor._nnz())
        # The CSR arrays of the transpose are the CSC arrays of the matrix.
        tensor = (tensor.t() if by_columns else tensor).to_sparse_csr()
    return Compressed(tensor.crow_indices(), tensor.col_indices(), tensor.values(), by_columns)


def diagonal_entries(matrix: Any) -> Any:
    """Converts SciPy's DIA format to COO. SciPy's own conversion goes through CSR."""
    values = matrix.data[:, : matrix.shape[1]]
    diagonals, columns = values.nonzero()
    rows = columns - matrix.offsets[diagonals]
    inside = (rows >= 0) & (rows < matrix.shape[0])
    entries = values[diagonals, columns][inside], (rows[inside], columns[inside])
    return sys.modules["scipy.sparse"].coo_array(entries, shape=matrix.shape)


def compressed(matrix: Any) -> Compressed:
    """Converts a matrix of SciPy, CuPy or PyTorch to CSR or CSC, sorted and without duplicates."""
    if not hasattr(matrix, "tocsr"):
        return compressed_tensor(matrix.detach())
    if len(matrix.shape) == 1:
        matrix = matrix.tocoo().reshape((matrix.shape[0], 1))
    if matrix.format not in ("csr", "csc"):
        if not is_mostly_empty_rows(matrix, matrix.nnz):
            matrix = matrix.tocsr()
        elif matrix.format == "dia" and isinstance(matrix.data, np.ndarray):
            matrix = diagonal_entries(matrix).tocsc()
        else:
            matrix = matrix.tocoo().tocsc()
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
        if math.prod(source.shape[1:]) == 1 and source.shape[0] <= MOST_ROWS_OF_A_VECTOR:
            source = source.toarray() if hasattr(source, "toarray") else source.to_dense()
        else:
            sparse = compressed(source)
    array = held_numbers(call, "the matrix", source if sparse is None else sparse.values)
    structure = [] if sparse is None else [call.view(sparse.offsets), call.view(sparse.indices)]
    if not array.shape:
        raise InputError("a projection needs a vector or a matrix, not one number")
    if array.dtype.kind != "f":
        array = call.fetched(array).astype(np.float64)
    dtype = array.dtype.newbyteorder("=")
    height, *others = array.shape if sparse is None else source.shape
    shape = (rows, *others)
    by_columns = len(shape) == 2 and is_by_columns(array) if sparse is None else sparse.by_columns
    # A new result has the order of what the caller gave, whatever that was converted to.
    is_converted = sparse is not None and getattr(source, "format", None) != "csc"
    if out is None and by_columns and not is_converted and isinstance(array, np.ndarray):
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

    `a` may be a table, or a sparse matrix of SciPy, CuPy or PyTorch. The result is dense.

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
