"""The labels of vertices and variables, and their numbers."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Labels = list[Any] | None


def file_labels(texts: list[str]) -> list[Any]:
    """Converts a file's labels to integers, if all are written as Python writes integers."""
    is_plain = all(text.isascii() and text.isdigit() and str(int(text)) == text for text in texts)
    return [int(text) for text in texts] if is_plain else texts


def unwrapped(label: Any) -> Any:
    """Takes the value out of a tensor without axes, which would be hashed by its address."""
    if type(label) in (int, str, float) or isinstance(label, np.generic):
        return label
    return label.item() if getattr(label, "ndim", None) == 0 else label


def numbered(
    pairs: Iterable[tuple[Hashable, Hashable]], known: Iterable[Hashable] = ()
) -> tuple[list[Any], NDArray[np.int64], NDArray[np.int64]]:
    """The labels in the order of their appearance, and the numbers of each pair."""
    index = {unwrapped(label): number for number, label in enumerate(known)}
    try:
        ends = [
            index.setdefault(unwrapped(label), len(index)) for a, b in pairs for label in (a, b)
        ]
    except TypeError as failure:
        raise InputError(f"a label must be hashable: {failure}") from None
    return list(index), np.array(ends[0::2], np.int64), np.array(ends[1::2], np.int64)


def labelled(values: NDArray[Any], labels: Labels) -> NDArray[Any] | dict[Any, int]:
    if labels is None or len(labels) != len(values):
        return values
    return dict(zip(labels, values.tolist(), strict=True))
