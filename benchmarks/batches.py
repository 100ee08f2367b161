"""The default `batch` of `try_seeds` beside others, on work drawn at random: batches.py [SEED]

Times are processor time on one thread. Set OPENBLAS_NUM_THREADS=1 to hold NumPy to one too.
"""

import math
import secrets
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import median_and_range, print_table

import kwise

Scorer = Callable[[Any], Any]

DRAWS_PER_SCORER = 12
SHORTEST_ROW, LONGEST_ROW = 16, 2**17
# A sweep has about this many values, so that it takes some hundredths of a second.
SWEEP_VALUES = 2**23
FEWEST_SEEDS, MOST_SEEDS = 256, 2**16
BATCHES = (1, 4, 16, 64, 256, 1024, 4096)
# Tables with fewer bytes than this only measure Python's calls, and take long to do so.
SMALLEST_TABLE = 2**13
LOOP_ROWS = 256
MATRIX_COLUMNS = 128
TURNS = 3


def scorers(length: int, random: np.random.Generator) -> dict[str, Scorer]:
    matrix = random.standard_normal((length, MATRIX_COLUMNS), np.float32)
    ends = random.integers(0, length, (2, length))
    return {
        "a sum": lambda table: table.sum(axis=1),
        "a standard deviation": lambda table: table.std(axis=1),
        "a sort": lambda table: np.sort(table, axis=1, kind="stable")[:, 2],
        "the cut of a graph": lambda table: ((table[:, ends[0]] ^ table[:, ends[1]]) & 1).sum(1),
        "a product with a matrix": lambda table: ((table & 1).astype(np.float32) @ matrix).max(1),
    }


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def plain_loop(score: Scorer, seeds: int, shape: dict[str, Any]) -> None:
    for first in range(0, seeds, LOOP_ROWS):
        rows = kwise.sampled(range(first, min(first + LOOP_ROWS, seeds)))
        score(kwise.table("poly", seeds=rows, **shape)).argmax()


def speeds(name: str, random: np.random.Generator) -> tuple[float, float]:
    """The default's speed, as a multiple of the best batch's and of a plain loop's."""
    length = round(math.exp(random.uniform(math.log(SHORTEST_ROW), math.log(LONGEST_ROW))))
    bits = int(random.choice([bits for bits in (8, 16, 32, 64) if length <= 2**bits]))
    seeds = min(max(SWEEP_VALUES // length, FEWEST_SEEDS), MOST_SEEDS)
    shape: dict[str, Any] = {"bits": bits, "k": 4, "positions": length, "threads": 1}
    score = scorers(length, random)[name]
    sweep = partial(kwise.try_seeds, score, seeds=kwise.sampled(seeds), **shape)
    batches = [one for one in BATCHES if one <= seeds and one * length * bits >= 8 * SMALLEST_TABLE]
    works: list[Callable[[], object]] = [sweep, partial(plain_loop, score, seeds, shape)]
    works += [partial(sweep, batch=batch) for batch in batches]
    turns = [[seconds(work) for work in works] for _ in range(TURNS)]
    default, loop, *others = map(min, zip(*turns, strict=True))
    return min(others) / default, loop / default


def main() -> None:
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else secrets.randbits(16)
    random = np.random.default_rng(seed)
    rows = []
    for name in scorers(1, random):
        draws = [speeds(name, random) for _ in range(DRAWS_PER_SCORER)]
        columns = zip(*draws, strict=True)
        rows.append((name, *(median_and_range(ratios, ".2f") for ratios in columns)))
    print_table([f"Python, seed {seed}", "times the best batch", "times a plain loop"], rows)


if __name__ == "__main__":
    main()
