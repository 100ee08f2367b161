"""Counts the machine instructions that dropout.cu and noise.cu execute for an element."""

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


def cost(kernel: Kernel, items: int) -> str:
    """The mean over a block's warps, each of which is followed in another of its lanes."""
    threads = [32 * warp + (11 * warp + 5) % 32 for warp in range(LAUNCH.threads // 32)]
    instructions = mean(executed(kernel, LAUNCH, BLOCK, thread) for thread in threads)
    stack = f", and {kernel.stack} bytes of stack" if kernel.stack else ""
    return f"{instructions / (4 * items):.1f} ({kernel.registers}{stack})"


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


def main(tools: Path) -> None:
    kernels = kernels_of("dropout.cu", tools)
    rows = [
        [f"{items}, {shape}", *(cost(kernels[f"{name}_{items}"], items) for name in GENERATORS)]
        for items, shape in SHAPES.items()
    ]
    print_table(["64-bit values a thread", *GENERATORS.values()], rows)
    print_noise(tools)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
