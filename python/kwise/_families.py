"""The names of the families, and their parameters."""

import inspect
from collections.abc import Mapping
from typing import Any, Literal, TypedDict, TypeVar, cast

from . import _core
from ._errors import InputError, whole

T = TypeVar("T")

FamilyName = Literal[
    "poly",
    "poly-mixed",
    "grid",
    "inner-product",
    "affine-bit",
    "bch",
    "subset-sum",
    "matrix",
    "toeplitz",
    "multiply-shift",
    "affine",
    "poly-symbols",
    "bch-symbols",
]


class Parameters(TypedDict, total=False):
    bits: int | None
    order: int | None
    dim: int | None
    degree: int | None
    k: int | None
    modulus: int | None


PARAMETERS = tuple(Parameters.__annotations__)
LISTING = """
The families, and their parameters:

    poly            bits=64 or order, k=4   a polynomial over a finite field
    poly-mixed      k=4                     64-bit values that also look random
    grid            (none)                  pairwise independent noise at row * 2**32 + column
    inner-product   bits                    pairwise independent bits
    affine-bit      bits                    3-wise independent bits
    bch             bits, k                 bits from the shortest seed
    subset-sum      order, dim              pairwise independent values below any order
    matrix          bits, dim               3-wise hashes of dim bits
    toeplitz        bits, dim               pairwise hashes of dim bits, from a shorter seed
    multiply-shift  bits, dim               pairwise hashes of dim bits, at the least cost
    affine          order, dim              pairwise independent elements of a field
    poly-symbols    order, degree, k        the digits of a polynomial over an extension field
    bch-symbols     order, degree, k        residues of a prime order, from a short seed

`modulus` chooses another irreducible polynomial for a family's field.
"""


def families() -> list[FamilyName]:
    """The names that `Generator`, `table` and `verify` take."""
    return cast(list[FamilyName], _core.Family.names())


def listing_families(documented: T) -> T:
    """Ends the help of a function or class with the families."""
    documented.__doc__ = inspect.cleandoc(documented.__doc__ or "") + "\n" + LISTING
    return documented


def checked(family: object, parameters: Mapping[str, Any]) -> dict[str, int]:
    """The parameters that are given, and the family's defaults."""
    if not isinstance(family, str):
        raise InputError(
            f"the family must be a name such as 'poly', not {family!r}; a seed is given as seed="
        )
    for name in parameters.keys() - PARAMETERS:
        raise InputError(f"a family has no parameter {name!r}; there are {', '.join(PARAMETERS)}")
    given = {
        name: whole(name, value, high=2 ** (128 if name in ("order", "modulus") else 64) - 1)
        for name, value in parameters.items()
        if value is not None
    }
    if family == "poly" and "order" not in given:
        return {"k": 4, "bits": 64} | given
    return {"k": 4} | given if family in ("poly", "poly-mixed") else given
