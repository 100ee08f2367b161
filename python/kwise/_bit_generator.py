"""`poly-mixed` as a source for NumPy's distributions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import SeedSequence

from . import _core
from ._errors import InputError, whole
from ._generators import Generator

NAME = "kwise.BitGenerator"


class BitGenerator(np.random.BitGenerator):
    """The values of `Generator("poly-mixed", k=k)` from position 0, for `numpy.random.Generator`.

    An integer below 2^64 is the generator's `seed`. With None, its words come from the system's
    entropy. Any other seed goes through a SeedSequence, which gives the words. Only k of the 64-bit
    values are proven independent, and one draw from a distribution may use several.
    """

    def __init__(self, seed: int | Sequence[int] | SeedSequence | None = None, k: int = 4) -> None:
        number = seed if isinstance(seed, int | np.integer) and 0 <= int(seed) < 2**64 else None
        h = Generator("poly-mixed", k=k, seed=None if number is None else int(number))
        try:
            super().__init__(seed)
        except (TypeError, ValueError) as failure:
            raise InputError(f"the seed cannot be used: {failure}") from None
        if seed is not None and number is None:
            words = self._sequence.generate_state(h.independence, np.uint64)
            h = Generator("poly-mixed", k=k, seed_words=words.tolist())
        self._generator = h
        # A second call keeps the stream, since a numpy.random.Generator may hold its address.
        if not hasattr(self, "_stream"):
            self._stream = _core.BitStream(h._core)
        self._stream.move_to(h._core, 0, None)
        self._stream.serve(self.capsule)

    @property
    def _sequence(self) -> Any:
        return getattr(self, "_seed_seq")  # noqa: B009

    @property
    def state(self) -> dict[str, Any]:
        """The seed's words, the next position, and any half that is left of the last value."""
        with self.lock:
            position, half = self._stream.position, self._stream.half
        return {
            "bit_generator": NAME,
            "state": {"seed_words": self._generator.seed_words, "position": position},
            "has_uint32": int(half is not None),
            "uinteger": half or 0,
        }

    @state.setter
    def state(self, value: Mapping[str, Any]) -> None:
        if not isinstance(value, Mapping):
            raise TypeError("state must be a dict")
        if value.get("bit_generator") != NAME:
            raise InputError(f"state must be for a {NAME}")
        words = list(value["state"]["seed_words"])
        h = Generator("poly-mixed", k=len(words), seed_words=words)
        half = whole("uinteger", value["uinteger"], high=2**32 - 1) if value["has_uint32"] else None
        position = whole("position", value["state"]["position"])
        with self.lock:
            self._stream.move_to(h._core, position, half)
            self._generator = h

    def advance(self, delta: int) -> "BitGenerator":
        """Skips this many 64-bit values, modulo 2^64, and any half that was left."""
        skipped = whole("delta", delta, -(2**256), 2**256)
        with self.lock:
            position = (self._stream.position + skipped) % 2**64
            self._stream.move_to(self._generator._core, position, None)
        return self

    def spawn(self, n_children: int) -> list["BitGenerator"]:
        """Generators with the same k, and with seeds from the children of the SeedSequence."""
        children = self._sequence.spawn(whole("n_children", n_children, high=2**32 - 1))
        k = self._generator.independence
        return [type(self)(child) if k == 4 else type(self)(child, k) for child in children]

    @classmethod
    def _from_sequence(cls, sequence: Any) -> "BitGenerator":
        # NumPy before 2.0 pickles a Generator by calling this with the name in the state.
        return cls(0 if isinstance(sequence, str) else sequence)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_sequence, (self._sequence,), self.state

    def __getstate__(self) -> Any:
        return self.state

    def __setstate__(self, state: Any) -> None:
        self.state = state
