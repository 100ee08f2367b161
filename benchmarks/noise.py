"""Noise, projections and the BitGenerator on one thread, beside their peers."""

import importlib.util
import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import median_and_range, output, print_table

import kwise

Work = Callable[[], object]
COUNT = 2**24
POPULATION = 30
WIDTH, NONZEROS = 4096, 4


def comparisons() -> Iterator[tuple[str, Work, str, Work]]:
    h = kwise.Generator("poly-mixed", seed=1)
    x, rounded = np.ones(COUNT, np.float32), np.zeros(COUNT, np.uint16)
    signs = partial(h.add_signs, x, 1e-3, 12_345, threads=1)
    rounding = partial(h.round_stochastic, x, 12_345, rounded, threads=1)
    plain = partial(np.add, x, np.float32(1e-3), out=x)
    yield "`add_signs`", signs, "a plain addition in place", plain
    yield "`round_stochastic`", rounding, "a plain addition in place", plain
    members = [kwise.Generator("poly-mixed") for _ in range(POPULATION)]
    scales = np.random.default_rng().normal(0, 1e-3, POPULATION)

    def one_by_one() -> None:
        for member, scale in zip(members, scales, strict=True):
            member.add_signs(x, scale, threads=1)

    summed = partial(kwise.add_signs, x, members, scales, threads=1)
    yield "30 seeds added to floats", summed, "30 calls of `add_signs`", one_by_one
    projection = partial(kwise.project, x, WIDTH, None, threads=1)
    yield "`project`, 4 nonzeros", partial(projection, nonzeros=NONZEROS), "1 nonzero", projection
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

    def usual_update() -> None:
        total = torch.zeros(COUNT)
        for scale in scales:
            total.add_(torch.randn(COUNT), alpha=scale)
        out.add_(total)

    update = partial(kwise.torch.add_signs_, out, members, scales, rounding=1)
    yield "`add_signs_`, 30 seeds, bfloat16", update, "30 calls of `randn` and `add_`", usual_update
    trial = partial(kwise.torch.perturbed, out, members[0], 1e-2)
    yield (
        "`perturbed`, bfloat16",
        trial,
        "`randn_like` and `add`",
        lambda: out.add(torch.randn_like(out), alpha=1e-2),
    )
    stored = [
        (torch.randint(WIDTH, (COUNT,)), torch.randint(2, (COUNT,), dtype=torch.int8) * 2 - 1)
        for _ in range(NONZEROS)
    ]

    def usual_projection() -> None:
        sums = torch.zeros(WIDTH)
        for buckets, stored_signs in stored:
            sums.index_add_(0, buckets, floats * stored_signs)

    for name, tensor in [("floats", floats), ("bfloat16", out)]:
        projection = partial(kwise.torch.project, tensor, WIDTH, None, NONZEROS)
        yield (
            f"`project`, 4 nonzeros, {name}",
            projection,
            "4 calls of `index_add_`",
            usual_projection,
        )


def print_memory() -> None:
    """The growth of the peak resident size in a fresh process, for two sizes of the array."""
    calls = {
        "30 seeds added to floats": "kwise.add_signs(x, range(30), [0.1] * 30, threads=1)",
        "`project`, 4 nonzeros": "kwise.project(x, 4096, nonzeros=4, threads=1)",
        "the same on halves": "kwise.project(x.view(np.float16), 4096, nonzeros=4, threads=1)",
    }
    program = (
        "import kwise, numpy as np, resource; x = np.ones({}, np.float32);"
        "peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss;"
        "before = peak(); {}; print(f'{{(peak() - before) / 1024:.1f}}')"
    )
    rows = [
        [
            name,
            *(
                output([sys.executable, "-c", program.format(n, call)]).strip()
                for n in (COUNT, 8 * COUNT)
            ),
        ]
        for name, call in calls.items()
    ]
    print_table(["extra memory in MB", "for 64 MB", "for 512 MB"], rows)


def print_conditioning() -> None:
    """Projects orthonormal columns, of which each has nearly all its weight in one row."""
    rows, columns, seeds = 20_000, 100, 21
    random, width = np.random.default_rng(), 4 * columns
    coherent = np.linalg.qr(np.eye(rows, columns) + random.normal(0, 1e-5, (rows, columns)))[0]
    sketches: dict[str, Callable[[], Any]] = {
        f"`nonzeros={count}`": partial(kwise.project, coherent, width, None, nonzeros=count)
        for count in (1, 2, 4, 8)
    }
    sketches["a Gaussian matrix"] = lambda: random.standard_normal((width, rows)) @ coherent
    table = [
        [name, median_and_range([np.linalg.cond(sketch()) for _ in range(seeds)])]
        for name, sketch in sketches.items()
    ]
    print_table(["projection", "condition number"], table)


def main() -> None:
    # A child inherits the peak size of its parent, so memory is measured while this one is small.
    print_memory()
    rows = []
    for name, ours, peer, theirs in comparisons():
        ratios = [timeit.timeit(ours, number=2) / timeit.timeit(theirs, number=2) for _ in range(9)]
        rows.append([name, peer, median_and_range(ratios)])
    print_table(["work", "peer", "share of the peer's time"], rows)
    print_conditioning()


if __name__ == "__main__":
    main()
