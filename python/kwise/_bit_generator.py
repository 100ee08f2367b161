"""`poly-mixed` as a source for NumPy's distributions."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import SeedSequence

from . import _core
from ._errors import InputError, warn, whole
from ._generators import Generator

NAME = "kwise.BitGenerator"
DEFAULT_K = 4
LOST_K = (
    "; numpy.random.seed makes such a state, so to keep k give numpy.random.set_bit_generator"
    " a new BitGenerator(seed, k)"
)


class SequenceWithK(SeedSequence):
    """A view of a SeedSequence that passes a k on to its children.

    SciPy makes new generators as `type(old)(child)`, so only the child can tell them the k. The
    view spawns from the sequence itself, so that the two never give the same child.
    """

    def __init__(self, plain: SeedSequence, k: int) -> None:
        super().__init__(plain.entropy, spawn_key=plain.spawn_key, pool_size=plain.pool_size)
        self.plain, self.k = plain, k

    @property
    def n_children_spawned(self) -> int:  # type: ignore[override]
        return self.plain.n_children_spawned

    def spawn(self, n_children: int) -> list[Any]:
        return [SequenceWithK(child, self.k) for child in self.plain.spawn(n_children)]

    def __reduce__(self) -> tuple[Any, ...]:
        # This names only the public class, so the pickle outlives the private modules.
        return getattr, (BitGenerator(self), "seed_seq")


class BitGenerator(np.random.BitGenerator):
    """The values of `Generator("poly-mixed", k=k)` from position 0, for `numpy.random.Generator`.

    An integer below 2^64 is the generator's `seed`. With None, its words come from the system's
    entropy. Any other seed goes through a SeedSequence, which gives the words. Only k of the 64-bit
    values are proven independent, and one draw from a distribution may use several.

    The default k is 4. A `seed_seq` of another BitGenerator, or a child of one, brings its own.
    """

    def __init__(
        self, seed: int | Sequence[int] | SeedSequence | None = None, k: int | None = None
    ) -> None:
        if isinstance(seed, SequenceWithK):
            k = seed.k if k is None else k
            seed = seed.plain
        k = DEFAULT_K if k is None else k
        number = seed if isinstance(seed, int | np.integer) and 0 <= int(seed) < 2**64 else None
        h = Generator("poly-mixed", k=k, seed=None if number is None else int(number))
        try:
            super().__init__(seed)
        except (TypeError, ValueError) as failure:
            raise InputError(f"the seed cannot be used: {failure}") from None
        if seed is not None and number is None:
            words = self._sequence.generate_state(h.independence, np.uint64)
            h = Generator("poly-mixed", k=k, seed_words=words.tolist())
        # A second call keeps the stream and its lock, since a numpy.random.Generator may hold them.
        if not hasattr(self, "_stream"):
            self._stream = _core.BitStream(h._core)
            self._stream_lock = threading.RLock()
        self._move_to(h, 0, None)
        self._stream.serve(self.capsule)

    def _move_to(self, h: Generator, position: int, half: int | None) -> None:
        with self.lock:
            self._stream.move_to(h._core, position, half)
            self._generator = h

    @property
    def lock(self) -> Any:  # type: ignore[override]
        """The lock that draws hold. Unlike NumPy's before 2.4, its holder may take it again."""
        return self._stream_lock

    def random_raw(self, size: Any = None, output: Any = True) -> Any:
        """The next 64-bit values, as in NumPy."""
        # NumPy's method takes the lock that it made itself, which other draws do not hold.
        with self.lock:
            return super().random_raw(size, output)

    @property
    def _sequence(self) -> Any:
        return super()._seed_seq  # type: ignore[misc]

    @property
    def seed_seq(self) -> Any:
        """The SeedSequence. A BitGenerator that is made from it, or from a child, has this k."""
        k = self._generator.independence
        is_plain = k == DEFAULT_K or not isinstance(self._sequence, SeedSequence)
        return self._sequence if is_plain else SequenceWithK(self._sequence, k)

    # SciPy reads the sequence under NumPy's older name.
    _seed_seq = seed_seq

    @property
    def state(self) -> dict[str, Any]:
        """The seed's words, the next position, and any half that is left of the last value."""
        with self.lock:
            h, position, half = self._generator, self._stream.position, self._stream.half
        return {
            "bit_generator": NAME,
            "state": {"seed_words": h.seed_words, "position": position},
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
        position, k = whole("position", value["state"]["position"]), self._generator.independence
        if h.independence < k:
            warn([f"this state lowers k from {k} to {h.independence}{LOST_K}"])
        self._move_to(h, position, half)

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
        return [type(self)(child) if k == DEFAULT_K else type(self)(child, k) for child in children]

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
