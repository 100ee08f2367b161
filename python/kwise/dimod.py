"""A sampler for dimod's binary quadratic models. It needs the package dimod."""

import secrets
from itertools import chain, repeat
from typing import Any

import dimod
import numpy as np

from ._arrays import Call
from ._cuts import solve_problem
from ._errors import warn, whole
from ._problems import assignment_of, problem_of


def read_seeds(seed: int | None, reads: int) -> list[int]:
    """Returns a seed for each read: `seed` first, then scattered ones that no other seed shares."""
    first = secrets.randbits(64) if seed is None else whole("seed", seed)
    return [first, *np.random.SeedSequence(first).generate_state(reads - 1, np.uint64).tolist()]


def starts_in(states: Any, bqm: Any) -> list[Any]:
    """Converts initial states to the model's vartype and to the order of its variables."""
    values, labels = dimod.as_samples(states)
    low, other_low = (-1, 0) if bqm.vartype is dimod.SPIN else (0, -1)
    if np.isin(values, (other_low, 1)).all():
        values = np.where(values == 1, 1, low)
    variables = list(bqm.variables)
    return [assignment_of(dict(zip(labels, row, strict=True)), variables) for row in values]


class Sampler(dimod.Sampler):  # type: ignore[misc]
    """Solves a model with `kwise.qubo`. Each read is a search of its own."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        names = ("num_reads", "time", "effort", "seed", "initial_states", "backend", "threads")
        return {name: [] for name in names}

    @property
    def properties(self) -> dict[str, Any]:
        """The sampler has no properties, so this is empty."""
        return {}

    def sample(
        self,
        bqm: Any,
        num_reads: int | None = None,
        seed: int | None = 0,
        initial_states: Any = None,
        **options: Any,
    ) -> Any:
        """A sample set. `time` or `effort` is for each read, and `seed=None` takes entropy.

        Read i is no worse than initial state i. There is a read for each state, or else one, unless
        `num_reads` says otherwise.
        """
        options = self.remove_unknown_kwargs(**options)
        starts = [] if initial_states is None else starts_in(initial_states, bqm)
        seeds = read_seeds(
            seed, max(len(starts), 1) if num_reads is None else whole("num_reads", num_reads, 1)
        )
        if len(starts) > len(seeds):
            warn([f"only the first {len(seeds)} of {len(starts)} initial states have a read"])
        place = Call(options.pop("backend", None), options.pop("threads", 0), None).place
        problem = problem_of(bqm)
        unlabelled = problem._replace(labels=None)
        reads = [
            solve_problem(unlabelled, place, seed=one, start=start, **options)
            for one, start in zip(seeds, chain(starts, repeat(None)), strict=False)
        ]
        samples = np.array([read.assignment for read in reads], np.int8)
        info = {"guarantee": float(reads[0].guarantee)}
        return dimod.SampleSet.from_samples_bqm((samples, problem.labels), bqm, info=info)

    def __repr__(self) -> str:
        return "kwise.dimod.Sampler()"
