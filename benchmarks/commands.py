"""Whole commands beside the usual tools, and how they scale, on generated input."""

import json
import random
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

from common import KWISE, answer, best_seconds, print_table

Rows = Iterator[tuple[str, str]]
MPIRUN = (
    "mpirun --allow-run-as-root --oversubscribe --mca plm_rsh_agent false "
    "--mca pml ob1 --mca btl self,vader"
)


def measured(arguments: str, before: str = "") -> tuple[dict[str, Any], float]:
    """The command's JSON, and its peak memory in MB."""
    script = f"{before} /usr/bin/time -f %M {KWISE} {arguments} --backend cpu --json --quiet"
    done = subprocess.run(script, shell=True, check=True, capture_output=True, text=True)
    return json.loads(done.stdout), int(done.stderr.split()[-1]) / 1000


def write_edges(path: Path, vertices: int, edges: int) -> Path:
    draw = random.Random(1).randrange
    with path.open("w") as file:
        file.writelines(f"{draw(vertices)} {draw(vertices)}\n" for _ in range(edges))
    return path


def counting(folder: Path) -> Rows:
    lines = folder / "lines"
    with lines.open("w") as file:
        file.writelines(f"user{i * 7919 % 10**7}\n" for i in range(2 * 10**7))
    found, memory = measured(f"distinct {lines}")
    yield (
        "`distinct`, 10^7 distinct of 2 · 10^7 lines",
        f"off by {abs(found['estimate'] / 1e7 - 1):.1%}, in {memory:.0f} MB",
    )
    ours, counted = best_seconds(
        f"{KWISE} distinct --backend cpu {lines}", f"wc -l {lines}", repeats=15
    )
    (sorting,) = best_seconds(f"LC_ALL=C sort -u {lines} | wc -l", repeats=1)
    yield (
        "its time",
        f"{ours / counted:.1f} times `wc -l`; 1/{sorting / ours:.0f} of `sort -u` in the C locale",
    )

    def stream(count: int) -> tuple[dict[str, Any], float]:
        # A bijection, so every key is distinct.
        keys = f"{KWISE} generate --k 2 --seed 1 --count {count} --format raw --backend cpu |"
        return measured("distinct --format u64", keys)

    count = 2**32 + 10**6
    (found, memory), (_, least) = stream(count), stream(10**7)
    assert found["items"] == count
    yield (
        "`distinct`, 2^32 + 10^6 keys from a pipe",
        f"off by {abs(found['estimate'] / count - 1):.1%}, in {memory:.0f} MB; "
        f"10^7 keys take {least:.0f} MB",
    )


def generating() -> Rows:
    ours, zeros = best_seconds(
        f"{KWISE} generate --seed 1 --count 2^27 --format raw --backend cpu >/dev/null",
        "dd if=/dev/zero of=/dev/null bs=1M count=1024",
    )
    yield "`generate --format raw`, 1 GB", f"{ours / zeros:.1f} times `dd` of zeros"


def sweeping(folder: Path) -> Rows:
    def sweep(bits: int, k: int) -> str:
        """The same number of edges, on as many vertices as a field of these bits allows."""
        path, edges = folder / f"edges-{bits}", 10**4
        write_edges(path, 2**bits - 1, edges)
        rows = (map(int, line.split()) for line in path.read_text().splitlines())
        path.write_text(
            f"{2**bits - 1} {edges}\n" + "".join(f"{u + 1} {v + 1} 1\n" for u, v in rows)
        )
        return f"maxcut {path} --method sweep --k {k} --threads"

    # The short sweep runs 64 times, so that both take as long and meet as many busy moments.
    costs, peaks = [], []
    for line, repeats in ((sweep(14, 4), 64), (sweep(17, 4), 1)):
        runs = [measured(f"{line} 1") for _ in range(repeats)]
        costs.append(sum(run["seconds"]["sweep"] for run, _ in runs))
        peaks.append(runs[0][1])
    yield (
        "a seed's cost at 2^34 seeds",
        f"{costs[1] / costs[0]:.2f} times that at 2^28; {peaks[1]:.0f} and {peaks[0]:.0f} MB",
    )

    line = sweep(11, 6)
    beside = f"{KWISE} {line} 1 --backend cpu >/dev/null &"
    ways = [
        (f"{line} 1", ""),
        (f"{line} 2", ""),
        (f"{line} 1", f"{MPIRUN} -n 2"),
        (f"{line} 1", beside),
    ]
    turns = [[measured(*way)[0]["seconds"]["sweep"] for way in ways] for _ in range(5)]
    one, threads, ranks, shared = map(median, zip(*turns, strict=True))
    yield (
        "2^33 seeds on two threads, and on two ranks",
        f"{one / threads:.2f} and {one / ranks:.2f} times the speed of one; "
        f"two separate runs get {2 * one / shared:.2f}",
    )


def growing(folder: Path) -> Rows:
    totals = []
    for edges in (10**6, 10**7):
        path = write_edges(folder / "large", edges // 10, edges)
        runs = [measured(f"maxcut {path} --effort 4") for _ in range(3)]
        totals.append(min(sum(run["seconds"].values()) for run, _ in runs))
    yield (
        "`maxcut --effort 4`, from 10^6 to 10^7 edges",
        f"{totals[1] / totals[0]:.0f} times the time; {runs[0][1] / 10:.0f} bytes an edge",
    )
    reading = min(answer("maxcut", path, "--method", "greedy")["seconds"]["read"] for _ in range(3))
    (words,) = best_seconds(f"LC_ALL=C wc -w {path}", repeats=3)
    yield "reading those 10^7 edges", f"{reading / words:.1f} times `LC_ALL=C wc -w`"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [*counting(folder), *generating(), *sweeping(folder), *growing(folder)]
    print_table(["command", "result"], rows)


if __name__ == "__main__":
    main()
