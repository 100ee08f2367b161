"""kwise beside D-Wave's simulated annealing: the median of five seeds, on one thread.

The problems are those of gset.tsv and qubo.tsv in $KWISE_DATA_DIR.
"""

import csv
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import dimod
from common import answer, median_and_range, print_table
from dwave.samplers import SimulatedAnnealingSampler

SEEDS = range(1, 6)


def annealed(path: Path) -> float:
    """One read, with as many sweeps as fit a second."""
    rows = [line.split() for line in path.read_text().splitlines()[1:] if line.strip()]
    couplings = {(int(u), int(v)): float(weight) for u, v, weight in rows}
    model = dimod.BinaryQuadraticModel.from_ising({}, couplings)

    def run(sweeps: int, seed: int) -> tuple[float, float]:
        start = time.perf_counter()
        samples = SimulatedAnnealingSampler().sample(
            model, num_reads=1, num_sweeps=sweeps, seed=seed
        )
        return (sum(couplings.values()) - samples.first.energy) / 2, time.perf_counter() - start

    sweeps = 1000
    for _ in range(3):
        sweeps = round(sweeps / run(sweeps, 0)[1])
    return median(run(sweeps, seed)[0] for seed in SEEDS)


def polished(path: Path, seconds: float) -> list[float]:
    def run(seed: int) -> float:
        return float(
            answer("maxcut", path, "--time", seconds, "--threads", 1, "--seed", seed)["cut"]
        )

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(run, SEEDS))


def spread(cuts: list[float]) -> str:
    """The median, and the range if the cuts differ."""
    return median_and_range(cuts, ".0f") if min(cuts) != max(cuts) else f"{cuts[0]:.0f}"


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def two_threads(path: Path) -> float:
    """How many times as fast they reach one effort."""
    turns = [
        [
            answer("maxcut", path, "--effort", 2000, "--threads", threads)["seconds"]["polish"]
            for threads in (1, 2)
        ]
        for _ in range(5)
    ]
    return float(min(turn[0] for turn in turns) / min(turn[1] for turn in turns))


def main() -> None:
    data = Path(os.environ["KWISE_DATA_DIR"])
    rows = []
    for row in rows_of(data / "gset.tsv"):
        path = data / "gset" / f"{row['graph']}.txt"
        cuts = [spread(polished(path, 10)), spread(polished(path, 1)), f"{annealed(path):.0f}"]
        bounded = answer("maxcut", path, "--method", "greedy", "--bound")
        bound = f"{bounded['upper_bound']} in {bounded['seconds']['bound']:.1f} s"
        rows.append(
            [
                row["graph"],
                row["best_known"],
                *cuts,
                f"{two_threads(path):.2f}",
                bound,
            ]
        )
    print_table(
        ["graph", "best known", "kwise, 10 s", "kwise, 1 s", "D-Wave, 1 s", "two threads", "bound"],
        rows,
    )
    rows = []
    for row in rows_of(data / "qubo.tsv"):
        runs = [
            answer("qubo", data / row["file"], "--time", 0.1, "--threads", 1, "--seed", seed)
            for seed in SEEDS
        ]
        rows.append([Path(row["file"]).name, row["minimum"], max(run["value"] for run in runs)])
    print_table(["QUBO", "least known", "the worst seed in 0.1 s"], rows)


if __name__ == "__main__":
    main()
