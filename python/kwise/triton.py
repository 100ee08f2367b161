"""The family `grid` for Triton kernels, with the same bits as `kwise::grid` in C++.

Any two of its values are independent if the seed is six uniform 64-bit words. This makes one on the
GPU, and each step of training needs a fresh one:

    seed = torch.empty(6, dtype=torch.int64, device="cuda").random_(-(2**63), None)

This file imports only Triton, so it may be copied into a project, under another name.
"""

import triton
import triton.language as tl
from triton.language import core  # Before Triton 3.6, `mul` is only here.

__all__ = ["grid_bits", "grid_uniform", "round_bfloat16"]

_MULTIPLIER = tl.constexpr(0xD256D193)
_ROUNDS = tl.constexpr(3)
_FLOAT_BITS = tl.constexpr(24)
_FLOAT_STEP = tl.constexpr(2.0**-24)
_QUIET_NAN_BIT = tl.constexpr(0x40)
_NO_SEED = tl.constexpr("a seed is a pointer to six 64-bit integers")


@triton.jit
def _as_tensor(value: tl.tensor) -> tl.tensor:
    """Gives a constant a type, and leaves the type of a tensor as it is."""
    return value + tl.full((), 0, tl.int1)


@triton.jit
def _axis_key(words: tl.tensor, index: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Returns the halves of an index's key, which is bits 32 to 95 of A * index + B.

    The words are the low 64 bits of A, those of B, and the top 32 bits of both.
    """
    a = tl.load(words).to(tl.uint64)
    b = tl.load(words + 1).to(tl.uint64)
    tops = tl.load(words + 2).to(tl.uint64)
    tl.static_assert(_as_tensor(index).dtype.is_int(), "rows and columns must be integers")
    x = tl.cast(index, tl.uint32)
    # This is long multiplication, in digits of 32 bits. Neither 64-bit sum can overflow.
    bottom = (a & 0xFFFFFFFF) * x + (b & 0xFFFFFFFF)
    middle = (a >> 32) * x + ((bottom >> 32) + (b >> 32))
    top = (tops * x + (tops >> 32)).to(tl.uint32)
    return middle.to(tl.uint32), tl.add((middle >> 32).to(tl.uint32), top, sanitize_overflow=False)


@triton.jit
def grid_bits(seed: tl.tensor, rows: tl.tensor, columns: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Returns the low and the high half of the value at each row and column, as uint32.

    `seed` points to six contiguous int64 or uint64 words. `rows` and `columns` are integers that
    broadcast, such as `rows[:, None]` and `columns[None, :]`, or a scalar and flat offsets. They
    count modulo 2**32.
    """
    tl.static_assert(isinstance(seed, tl.tensor) and seed.dtype.is_ptr(), _NO_SEED)
    word: tl.constexpr = seed.dtype.element_ty
    tl.static_assert(word == tl.int64 or word == tl.uint64, _NO_SEED)
    column_low, column_high = _axis_key(seed, columns)
    row_low, row_high = _axis_key(seed + 3, rows)
    low, high = column_low ^ row_low, column_high ^ row_high
    for _ in tl.static_range(_ROUNDS):
        product_low = core.mul(low, _MULTIPLIER, sanitize_overflow=False)
        low, high = tl.umulhi(low, _MULTIPLIER) ^ high, product_low
    return low, high


@triton.jit
def grid_uniform(seed: tl.tensor, rows: tl.tensor, columns: tl.tensor) -> tl.tensor:
    """Returns a float32 in [0, 1) for each row and column, from the top 24 bits of its `high`."""
    _, high = grid_bits(seed, rows, columns)
    return (high >> (32 - _FLOAT_BITS)).to(tl.float32) * _FLOAT_STEP


@triton.jit
def round_bfloat16(x: tl.tensor, bits: tl.tensor) -> tl.tensor:
    """Rounds float32 to one of the two nearest bfloat16 numbers, by the low 16 of `bits`.

    If those are uniform, the error has the mean 0. A NaN stays a NaN.
    """
    tl.static_assert(x.dtype == tl.float32, "round_bfloat16 rounds float32")
    kind: tl.constexpr = _as_tensor(bits).dtype
    tl.static_assert(
        kind.is_int() and kind.primitive_bitwidth >= 16, "bits must be integers of 16 bits or more"
    )
    word = x.to(tl.uint32, bitcast=True)
    noisy = tl.add(word, tl.cast(bits, tl.uint32) & 0xFFFF, sanitize_overflow=False)
    # Noise could carry a NaN's fraction into its sign, and a small fraction would be cut off.
    upper = tl.where(x != x, word >> 16 | _QUIET_NAN_BIT, noisy >> 16)
    return upper.to(tl.uint16).to(tl.bfloat16, bitcast=True)
