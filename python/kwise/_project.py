"""Projections by a random matrix with one or a few nonzeros in each column."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Array, Call, is_by_columns
from ._dtypes import REAL_FORMATS, in_native_order, is_half
from ._errors import InputError, unsigned, whole, whole_number, yes_or_no
from ._generators import Generator
from ._matrices import held_numbers
from ._objects import Kind, kind_of
from ._tensors import note_lost_gradient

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


class Options(NamedTuple):
    first: int
    nonzeros: int
    axis: int
    accumulate: bool = False


def other_axes(shape: tuple[int, ...], axis: int) -> tuple[bool, tuple[int, ...]]:
    """Whether the projected axis is the last of several, and the lengths of the other axes."""
    if not shape:
        raise InputError("a projection needs a vector or a matrix, not one number")
    number = whole_number("axis", axis)
    if number in (0, -len(shape)):
        return False, shape[1:]
    if number not in (-1, len(shape) - 1):
        raise InputError(f"axis must be the first or the last of the {len(shape)}, not {number}")
    return len(shape) > 1, shape[:-1]


def sparse_form(source: Any, axis: int, transposed: bool) -> tuple[Any, Compressed | None]:
    """Compresses a sparse matrix, or makes it dense if it is a vector that is short enough."""
    if kind_of(source) is not Kind.SPARSE:
        return source, None
    if transposed or len(source.shape) > 2:
        raise InputError("only `project` takes a sparse matrix, and of two axes; make it dense")
    _, others = other_axes(tuple(source.shape), axis)
    if math.prod(others) == 1 and math.prod(source.shape) <= MOST_ROWS_OF_A_VECTOR:
        return source.toarray() if hasattr(source, "toarray") else source.to_dense(), None
    return source, compressed(source)


def apply_matrix(
    call: Call, source: Any, length: int, h: Generator, options: Options, out: Any, transposed: bool
) -> Any:
    """Multiplies by S or its transpose, which gives the projected axis this length."""
    note_lost_gradient(source, "use kwise.torch.project, or give the tensor's detach()")
    source, sparse = sparse_form(source, options.axis, transposed)
    entries = source if sparse is None else sparse.values
    array = held_numbers(call, "the matrix", entries, sparse is None and not transposed)
    structure = [] if sparse is None else [call.view(sparse.offsets), call.view(sparse.indices)]
    given_shape = array.shape if sparse is None else tuple(source.shape)
    is_last, others = other_axes(given_shape, options.axis)
    if array.dtype.kind != "f" and not is_half(array.dtype):
        array = call.fetched(array).astype(np.float64)
    dtype = np.dtype(np.float32) if is_half(array.dtype) else in_native_order(array.dtype)
    shape = (*others, length) if is_last else (length, *others)
    by_columns = len(shape) == 2 and is_by_columns(array) if sparse is None else sparse.by_columns
    # A new result has the order of what the caller gave, whatever that was converted to.
    is_converted = sparse is not None and getattr(source, "format", None) != "csc"
    if out is None and by_columns and not is_converted and isinstance(array, np.ndarray):
        out = np.empty(shape, dtype, "F")
    result, values = call.result(out, shape, dtype, lambda other: in_native_order(other) == dtype)
    to_columns = len(shape) == 2 and is_by_columns(values)

    def matrix(argument: Any, view: Array, extent: int, is_by_columns: bool) -> _core.Matrix:
        rows, columns = (math.prod(others), extent) if is_last else (extent, math.prod(others))
        real_format = REAL_FORMATS.index(in_native_order(view.dtype))
        return _core.Matrix(argument, rows, columns, is_by_columns, real_format)

    settings = _core.ProjectionOptions(
        first=whole("first", options.first),
        nonzeros=unsigned("nonzeros", options.nonzeros, 1),
        axis=int(is_last),
        accumulate=options.accumulate,
    )
    read = call.read(array, by_columns, any_address=sparse is None and not transposed)
    written = (call.update if options.accumulate else call.write)(values, to_columns)
    given = matrix(read, array, given_shape[-1 if is_last else 0], by_columns)
    made = matrix(written, values, length, to_columns)
    if sparse is None:
        _core.project(call.place, h._core, given, made, settings, transposed)
    else:
        offsets, indices = map(call.read, structure)
        _core.project_sparse(call.place, h._core, given, offsets, indices, made, settings)
    return call.finish(result)


def projection_generator(seed: int | Generator | None) -> Generator:
    if isinstance(seed, Generator):
        return seed
    return Generator(seed=None if seed is None else whole("seed", seed))


def project(
    a: Any,
    width: int,
    seed: int | Generator | None = 1,
    *,
    nonzeros: int = 1,
    axis: int = 0,
    first: int = 0,
    out: Any = None,
    accumulate: bool = False,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
) -> Any:
    """Computes S @ a, for a random matrix S with `width` rows and `nonzeros` in each column.

    S is never stored. It acts on the first axis of `a`, or with `axis=-1` on the last. Its entries
    are +-1 / sqrt(nonzeros), and 4 of them are far safer than 1 if a few rows of `a` dominate.

    `a` may be a table, or a sparse matrix of SciPy, CuPy or PyTorch. The result is dense, and is
    float32 for float16 and bfloat16. To project an array in pieces, give each the number of its
    `first` row, and add them into `out` with `accumulate=True`.

    For a proven result, give `None` as the seed, or `Generator()` to use S again. The proof is for
    exact sums, and these are rounded in the type of the result, so use float64 for least squares.
    """
    options = Options(first, nonzeros, axis, bool(yes_or_no("accumulate", accumulate)))
    if seed is None and (whole("first", first) != 0 or accumulate):
        raise InputError(
            "seed=None draws a new matrix in each call, so it cannot go with first= or accumulate=;"
            " make one Generator() and give it for every piece"
        )
    if accumulate and out is None:
        raise InputError("accumulate=True needs an out to add to")
    call, rows = Call(backend, threads, stream), whole("width", width, 1, MOST_WIDTH)
    return apply_matrix(call, a, rows, projection_generator(seed), options, out, False)


def project_transpose(
    sketched: Any,
    rows: int,
    seed: int | Generator = 1,
    *,
    nonzeros: int = 1,
    axis: int = 0,
    first: int = 0,
    out: Any = None,
    backend: str | None = None,
    threads: int | None = 0,
    stream: Any = None,
) -> Any:
    """Computes S.T @ sketched, for the S of `project`. The result has `rows` along the axis."""
    if seed is None:
        raise InputError(
            "the transpose needs the seed of its projection, so give both a Generator()"
        )
    call, h = Call(backend, threads, stream), projection_generator(seed)
    options = Options(first, nonzeros, axis)
    return apply_matrix(call, sketched, whole("rows", rows), h, options, out, True)
