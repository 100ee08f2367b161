"""The package's exceptions, and the conversion of plain arguments.

These functions check only that an argument fits its type in C++. Its limits are the library's.
"""

import operator
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Rational, Real
from types import FrameType
from typing import Any

import numpy as np

Path = str | bytes | os.PathLike[str]
Progress = Callable[[int, int], object]


class Error(Exception):
    """The base of the errors of kwise."""


class InputError(Error, ValueError):
    """An argument or a file is wrong. The same call would fail on any machine."""


class BackendError(Error, RuntimeError):
    """The device, the memory or the disk failed."""


class Note(UserWarning):
    """A choice that kwise made about its input, and that you should know of."""


def described(cause: BaseException) -> bytes:
    """The type and the message of an exception in UTF-8, to send to other processes."""
    return "".join(traceback.format_exception_only(cause)).strip().encode(errors="backslashreplace")


def is_whole(value: Any) -> bool:
    if isinstance(value, Decimal):
        # Converting a decimal with a huge exponent to an integer would take minutes.
        is_modest = value.is_finite() and value.adjusted() <= sys.float_info.max_10_exp
        return is_modest and value == value.to_integral_value()
    if isinstance(value, Rational):
        return value.denominator == 1
    return hasattr(value, "is_integer") and bool(value.is_integer())


def whole_number(name: str, value: Any) -> int:
    """The value as an integer. A real number may stand for one that it equals."""
    try:
        return operator.index(value)
    except TypeError:
        if not is_whole(value):
            raise InputError(f"{name} must be a whole number, not {value!r}") from None
        return int(value)


def whole(name: str, value: Any, low: int = 0, high: int = 2**64 - 1) -> int:
    """The value as an integer in this range, which is usually that of its type in C++."""
    number = value if type(value) is int else whole_number(name, value)
    if not low <= number <= high:
        raise InputError(f"{name} must be from {low} to {high}, not {number}")
    return number


def unsigned(name: str, value: Any, low: int = 0) -> int:
    """The value as a C++ `unsigned`. The library has the upper limit, so no message names one here.

    Where the library reads 0 as "use the default", `low=1` refuses it.
    """
    number = whole_number(name, value)
    if number < low:
        raise InputError(f"{name} must be at least {low}, not {number}")
    if number >= 2**32:
        raise InputError(f"{name} is too large: {number}")
    return number


def real(name: str, value: Any) -> float:
    if not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{name} is too large") from None


def choice(name: str, value: Any, choices: Sequence[str]) -> int:
    """The index of the value among the choices."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices.index(value)


def consecutive(name: str, numbers: range | int) -> tuple[int, int]:
    """The first number and the length of a range. An integer stands for range(numbers)."""
    if isinstance(numbers, list | tuple):
        raise InputError(f"{name} must be a count or a range, and not a {type(numbers).__name__}")
    if not isinstance(numbers, range):
        return 0, whole(name, numbers)
    if numbers.step != 1:
        raise InputError(f"{name} must be consecutive, and {numbers} is not")
    return whole(name, numbers.start), whole(name, max(numbers.stop - numbers.start, 0))


def is_path(source: Any) -> bool:
    return isinstance(source, str | bytes | os.PathLike)


def encoded(path: Path) -> bytes:
    name = os.fsencode(path)
    if b"\0" in name:
        raise InputError("a path cannot hold a zero byte")
    return name


def yes_or_no(name: str, value: Any) -> bool | None:
    if not isinstance(value, bool | np.bool_ | None):
        raise InputError(f"{name} must be True, False or None, not {value!r}")
    return None if value is None else bool(value)


def text_option(name: str, value: Any) -> str:
    if value is not None and not (isinstance(value, str) and value.isascii()):
        raise InputError(f"{name} must be a name, not {value!r}")
    return value or ""


def one_character(delimiter: str | None) -> str | None:
    is_character = isinstance(delimiter, str) and len(delimiter) == 1 and delimiter.isascii()
    if delimiter is not None and not is_character:
        raise InputError(f"the delimiter must be one ASCII character, not {delimiter!r}")
    return delimiter


def spelled(name: str, value: str) -> str:
    """Spells an option that a message of the library names as a keyword argument."""
    if not value:
        return name.replace("-", "_") + (
            "=True" if name in ("force", "ising", "skip-empty") else "="
        )
    if name in ("ends", "weight") and value[0].isdigit():
        return f"ends=({value.replace(',', ', ')})" if name == "ends" else f"weight={value}"
    meanings = {"yes": True, "no": False, "none": None, "tab": "\t", "space": " "}
    return f"{name}={meanings.get(value, value)!r}"


def is_inside(frame: FrameType) -> bool:
    """Whether a frame is not the user's. dimod and PyTorch count, since their wrappers call us."""
    return str(frame.f_globals.get("__name__")).partition(".")[0] in ("kwise", "dimod", "torch")


def warn(notes: Iterable[str]) -> None:
    """Shows notes at the line that called the package."""
    for note in notes:
        frame, level = sys._getframe(), 1
        while frame.f_back is not None and is_inside(frame):
            frame, level = frame.f_back, level + 1
        warnings.warn(note, Note, stacklevel=level)


def warn_unused(options: Mapping[str, Any], subject: str) -> None:
    given = [name for name, value in options.items() if value is not None]
    warn(f"{name}= has no effect on {subject}" for name in given)
