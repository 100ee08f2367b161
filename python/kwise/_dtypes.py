"""The types of elements, as NumPy, DLPack and the binding name them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

# NumPy has no bfloat16. This type holds the bits, and no arithmetic takes them for integers.
BFLOAT16 = np.dtype([("bfloat16", np.uint16)], align=True)

# These are in the order of the library's `real_format`.
REAL_FORMATS = (np.dtype(np.float64), np.dtype(np.float32), np.dtype(np.float16), BFLOAT16)

DLPACK_KINDS = {0: "i", 1: "u", 2: "f", 6: "b"}
DLPACK_BFLOAT = 4


def is_half(dtype: np.dtype[Any]) -> bool:
    """Whether the type is float16 or bfloat16, which the binding gets as 16-bit words."""
    return dtype.itemsize == 2 and (dtype.kind == "f" or dtype == BFLOAT16)


def dtype_name(dtype: np.dtype[Any]) -> str:
    return "bfloat16" if dtype == BFLOAT16 else str(dtype)


def in_native_order(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return dtype if dtype.isnative else dtype.newbyteorder("=")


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


class HostMemory:
    """Shows NumPy memory that `owner` keeps alive. NumPy's own readers refuse bfloat16."""

    def __init__(
        self,
        owner: object,
        address: int,
        shape: tuple[int, ...],
        strides: tuple[int, ...],
        dtype: np.dtype[Any],
        is_writable: bool,
    ) -> None:
        self._owner = owner
        self._is_bfloat16 = dtype == BFLOAT16
        self.__array_interface__ = {
            "version": 3,
            "shape": shape,
            "strides": strides,
            "typestr": "=u2" if self._is_bfloat16 else dtype.str,
            "data": bytearray() if 0 in shape else (address, not is_writable),
        }

    def array(self) -> NDArray[Any]:
        return np.asarray(self).view(BFLOAT16) if self._is_bfloat16 else np.asarray(self)
