"""Counts the machine instructions that a thread executes in the kernels that users would write."""

import sys
import tempfile
from pathlib import Path
from statistics import mean

from common import ROOT, output, print_table
from sass_trace import Kernel, Launch, executed, read_kernels

LAUNCH = Launch(threads=256, blocks=64)
BLOCK = 45
GENERATORS = {
    "kwise": "`poly-mixed`",
    "philox10": "Philox-10",
    "philox7": "Philox-7",
    "philox5": "Philox-5",
}
# The float4s, and so the 64-bit values, that a thread takes.
SHAPES = {8: "in a tile", 16: "in a tile", 64: "in a tile", 256: "in a grid-stride loop"}
FRAGMENTS = {
    "grid": "`grid`",
    "philox5": "Philox-5",
    "philox7": "Philox-7",
    "philox10": "Philox-10",
    "walk": "a walk of `poly-mixed`",
}
CALLS = {
    "short_multiply_shift": "`multiply-shift`, 32 bits to 32",
    "multiply_shift": "`multiply-shift`, 64 bits to 64",
    "grid": "`grid`",
    "mersenne_4": "`poly` modulo 2^61 − 1, k = 4",
    "prime_4": "`poly` modulo 2^64 − 59, k = 4",
    "prime_5": "`poly` modulo 2^64 − 59, k = 5",
    "binary_4": "`poly` over GF(2^64), k = 4, prepared",
    "mixed_4": "`poly-mixed`, k = 4, prepared",
    "walk_start": "the start of its `for_each`",
    "strided_walk_start": "the start of its `for_each` with a stride",
}


def instructions(kernel: Kernel) -> float:
    """The mean over a block's warps, each of which is followed in another of its lanes."""
    threads = [32 * warp + (11 * warp + 5) % 32 for warp in range(LAUNCH.threads // 32)]
    return mean(executed(kernel, LAUNCH, BLOCK, thread) for thread in threads)


def cost(kernel: Kernel, items: int) -> str:
    stack = f", and {kernel.stack} bytes of stack" if kernel.stack else ""
    return f"{instructions(kernel) / (4 * items):.1f} ({kernel.registers}{stack})"


def kernels_of(source: str, tools: Path) -> dict[str, Kernel]:
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        flags = ["-std=c++20", "-O3", "-DNDEBUG", f"-I{ROOT}", f"-I{ROOT}/include", "-arch=sm_80"]
        output(["nvcc", *flags, "-cubin", ROOT / "benchmarks" / source, "-o", cubin.name])
        return read_kernels(output([tools / "cuobjdump", "-sass", "-res-usage", cubin.name]))


def print_noise(tools: Path) -> None:
    kernels = kernels_of("noise.cu", tools)
    shapes = [
        ("`add_signs`, below 2^25 elements", "short_signs", 16),
        ("`add_signs`, from there on", "long_signs", 256),
        ("`round_stochastic`, below 2^22", "short_rounding", 4),
        ("`round_stochastic`, from there on", "long_rounding", 32),
    ]
    rows = [
        [work, *(cost(kernels[f"{name}_{source}"], items) for source in ("kwise", "philox"))]
        for work, name, items in shapes
    ]
    rows.append(["signs by a call for each `float4`", "", cost(kernels["usual_signs"], 16)])
    print_table(["on floats", "`poly-mixed`", "Philox-7"], rows)


def print_beyond_none(source: str, heading: str, names: dict[str, str], tools: Path) -> None:
    """Prints what each kernel executes beyond the one called `none`."""
    kernels = kernels_of(source, tools)
    overhead = instructions(kernels["none"])
    rows = [
        [work, f"{instructions(kernels[name]) - overhead:.0f}", kernels[name].stack]
        for name, work in names.items()
    ]
    print_table([heading, "instructions", "bytes of local memory"], rows)


def main(tools: Path) -> None:
    print_beyond_none("fragments.cu", "32 values of a fragment", FRAGMENTS, tools)
    print_beyond_none("calls.cu", "one value", CALLS, tools)
    kernels = kernels_of("dropout.cu", tools)
    rows = [
        [f"{items}, {shape}", *(cost(kernels[f"{name}_{items}"], items) for name in GENERATORS)]
        for items, shape in SHAPES.items()
    ]
    print_table(["64-bit values a thread", *GENERATORS.values()], rows)
    print_noise(tools)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
