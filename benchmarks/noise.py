"""add_signs and round_stochastic on one thread, and the BitGenerator, beside their peers."""

import importlib.util
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import median_and_range, print_table

import kwise

Work = Callable[[], object]
COUNT = 2**24


def comparisons() -> Iterator[tuple[str, Work, str, Work]]:
    h = kwise.Generator("poly-mixed", seed=1)
    x, rounded = np.ones(COUNT, np.float32), np.zeros(COUNT, np.uint16)
    signs = partial(h.add_signs, x, 1e-3, 12_345, threads=1)
    rounding = partial(h.round_stochastic, x, 12_345, rounded, threads=1)
    plain = partial(np.add, x, np.float32(1e-3), out=x)
    yield "`add_signs`", signs, "a plain addition in place", plain
    yield "`round_stochastic`", rounding, "a plain addition in place", plain
    ours, theirs = (
        np.random.Generator(bits) for bits in (kwise.BitGenerator(1), np.random.PCG64(1))
    )
    yield (
        "`standard_normal`",
        partial(ours.standard_normal, 2**20),
        "PCG64",
        partial(theirs.standard_normal, 2**20),
    )
    if importlib.util.find_spec("torch") is None:
        return
    torch: Any = importlib.import_module("torch")
    torch.set_num_threads(1)
    for dtype in (torch.float32, torch.bfloat16, torch.float16):
        weights = torch.ones(COUNT, dtype=dtype)

        def usual_signs(weights: Any = weights) -> None:
            weights.add_(torch.randint_like(weights, 2).mul_(2).sub_(1), alpha=1e-3)

        signs = partial(h.add_signs, weights, 1e-3, threads=1)
        yield f"`add_signs`, {dtype}", signs, "PyTorch's `randint_like` and `add_`", usual_signs
    floats, out = torch.from_numpy(x), torch.zeros(COUNT, dtype=torch.bfloat16)

    def usual_rounding() -> None:
        bits = torch.randint_like(floats, 2**16, dtype=torch.int32).add_(floats.view(torch.int32))
        out.copy_(bits.bitwise_and_(-65536).view(torch.float32))

    rounding = partial(h.round_stochastic, floats, out=out, threads=1)
    yield "`round_stochastic`", rounding, "PyTorch's `randint_like`, mask and copy", usual_rounding


def main() -> None:
    rows = []
    for name, ours, peer, theirs in comparisons():
        ratios = [timeit.timeit(ours, number=2) / timeit.timeit(theirs, number=2) for _ in range(9)]
        rows.append([name, peer, median_and_range(ratios)])
    print_table(["work", "peer", "share of the peer's time"], rows)


if __name__ == "__main__":
    main()
