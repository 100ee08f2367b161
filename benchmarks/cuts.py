"""kwise beside D-Wave's simulated annealing: the median of five seeds, on one thread.

The graphs are those of $KWISE_DATA_DIR/graphs.tsv that have a best known cut.
"""

import csv
import os
import time
from pathlib import Path
from statistics import median

import dimod
from common import answer, print_table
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
    return [
        answer("maxcut", path, "--time", seconds, "--threads", 1, "--seed", seed)["cut"]
        for seed in SEEDS
    ]


def main() -> None:
    data = Path(os.environ["KWISE_DATA_DIR"])
    rows = []
    for row in csv.DictReader((data / "graphs.tsv").read_text().splitlines(), delimiter="\t"):
        if row["best_known"] != "-":
            path, best = data / row["file"], row["best_known"]
            long, short = polished(path, 1), polished(path, 0.1)
            worst = f"{min(long) / int(best):.2%}"
            rows.append(
                [
                    path.name.removesuffix(".txt"),
                    best,
                    median(long),
                    worst,
                    median(short),
                    f"{annealed(path):.0f}",
                ]
            )
    print_table(
        ["graph", "best known", "kwise, 1 s", "its worst seed", "kwise, 0.1 s", "D-Wave, 1 s"], rows
    )


if __name__ == "__main__":
    main()
