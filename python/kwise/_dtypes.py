"""The types of elements, as NumPy, DLPack and the binding name them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

# NumPy has no bfloat16. This type holds the bits, and no arithmetic takes them for integers.
BFLOAT16 = np.dtype([("bfloat16", np.uint16)], align=True)

DLPACK_KINDS = {0: "i", 1: "u", 2: "f", 6: "b"}
DLPACK_BFLOAT = 4


def is_half(dtype: np.dtype[Any]) -> bool:
    """Whether the type is float16 or bfloat16, which the binding gets as 16-bit words."""
    return dtype.itemsize == 2 and (dtype.kind == "f" or dtype == BFLOAT16)


def widened(halves: NDArray[Any]) -> NDArray[np.float32]:
    """Converts 16-bit reals to float32 exactly. A bfloat16 is the high half of a float32."""
    if halves.dtype != BFLOAT16:
        return halves.astype(np.float32)
    words = halves.view(np.uint16).astype(np.uint32)
    words <<= np.uint32(16)
    return words.view(np.float32)


def host_argument(array: NDArray[Any]) -> NDArray[Any]:
    return array.view(np.uint16) if is_half(array.dtype) else array


def dtype_of_dlpack(code: int, bits: int) -> np.dtype[Any]:
    if (code, bits) == (DLPACK_BFLOAT, 16):
        return BFLOAT16
    if code not in DLPACK_KINDS or bits not in (8, 16, 32, 64):
        raise InputError("the array's type is no integer or real of 16 to 64 bits; convert it")
    return np.dtype(f"{DLPACK_KINDS[code]}{bits // 8}")


def dlpack_code(dtype: np.dtype[Any]) -> int:
    if dtype == BFLOAT16:
        return DLPACK_BFLOAT
    return next(code for code, kind in DLPACK_KINDS.items() if kind == dtype.kind)
