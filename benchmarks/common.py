"""What the benchmark scripts share."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("KWISE_BUILD_DIR", ROOT / "build" / "release")) / "bin"
KWISE = str(BIN / "kwise")


def output(command: Sequence[object]) -> str:
    arguments = [str(part) for part in command]
    return subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True).stdout


def answer(*arguments: object) -> dict[str, Any]:
    """The JSON of a kwise command on the CPU."""
    result: dict[str, Any] = json.loads(
        output([KWISE, *arguments, "--json", "--quiet", "--backend", "cpu"])
    )
    return result


def best_seconds(*scripts: str, repeats: int = 5) -> list[float]:
    """Runs shell commands in turns, so that a busy moment hits them alike."""
    best = [float("inf")] * len(scripts)
    for _ in range(repeats):
        for index, script in enumerate(scripts):
            start = time.perf_counter()
            subprocess.run(script, shell=True, check=True, capture_output=True)
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def median_and_range(values: Sequence[float], form: str = ".3g") -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def print_table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print()
    for row in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
