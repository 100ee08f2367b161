"""A sampler for dimod's binary quadratic models. It needs the package dimod."""

from typing import Any

import dimod
import numpy as np

from ._cuts import qubo
from ._errors import whole


class Sampler(dimod.Sampler):  # type: ignore[misc]
    """Solves a model with `kwise.qubo`. Each read is a search of its own, with the next seed."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        return {name: [] for name in ("num_reads", "time", "effort", "seed", "backend", "threads")}

    @property
    def properties(self) -> dict[str, Any]:
        """It has none."""
        return {}

    def sample(self, bqm: Any, num_reads: int = 1, seed: int | None = 0, **options: Any) -> Any:
        """A sample set. `time` or `effort` is for each read."""
        options = self.remove_unknown_kwargs(**options)
        labels = list(bqm.variables)
        terms = {(label, label): float(bqm.get_linear(label)) for label in labels}
        terms |= {(u, v): float(bias) for u, v, bias in bqm.iter_quadratic()}
        reads = [
            qubo(terms, ising=bqm.vartype is dimod.SPIN, seed=(seed or 0) + read, **options)
            for read in range(whole("num_reads", num_reads, 1))
        ]
        samples = np.array(
            [[read.assignment[label] for label in labels] for read in reads], np.int8
        )
        info = {"guarantee": reads[0].guarantee + float(bqm.offset)}
        return dimod.SampleSet.from_samples_bqm((samples, labels), bqm, info=info)

    def __repr__(self) -> str:
        return "kwise.dimod.Sampler()"
