"""Counts the machine instructions of `grid` and of Philox-7 in Triton. It needs no GPU.

The kernels have no branches, so a thread executes each instruction once. The count of a kernel that
draws no random bits is taken off.
"""

import re
from typing import Any

import triton
import triton.language as tl
from common import print_table
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

from kwise.triton import grid_bits, round_bfloat16

ARCHITECTURES = (80, 90)
WARP_SIZE = 32
PHILOX_ROUNDS = tl.constexpr(7)
PITCH = tl.constexpr(2**14)
DEPTH = tl.constexpr(32)


@triton.jit
def flat(
    out: tl.tensor, seed: tl.tensor, row: tl.tensor, SOURCE: tl.constexpr, COUNT: tl.constexpr
) -> None:
    """Stores 128 bits for each of `COUNT` offsets."""
    offsets = tl.program_id(0) * COUNT + tl.arange(0, COUNT)
    if SOURCE == "grid":
        first, second = grid_bits(seed, row, 2 * offsets)
        third, fourth = grid_bits(seed, row, 2 * offsets + 1)
    elif SOURCE == "philox":
        first, second, third, fourth = tl.randint4x(tl.load(seed), offsets, PHILOX_ROUNDS)
    else:
        first, second, third, fourth = offsets, offsets, offsets, offsets
    tl.store(out + offsets, first)
    tl.store(out + offsets + PITCH * PITCH, second)
    tl.store(out + offsets + 2 * PITCH * PITCH, third)
    tl.store(out + offsets + 3 * PITCH * PITCH, fourth)


@triton.jit
def spread(
    draws: tl.tensor, ROWS: tl.constexpr, COLUMNS: tl.constexpr, WORDS: tl.constexpr
) -> tl.tensor:
    """Gives each draw of `WORDS` 32-bit words to columns that one thread of a tensor core holds."""
    by_thread = tl.reshape(draws, ROWS, COLUMNS // (8 * WORDS), 4, WORDS)
    pairs = tl.reshape(tl.permute(by_thread, 0, 1, 3, 2), ROWS, COLUMNS // 2)
    return tl.interleave(pairs, pairs >> 16)


@triton.jit
def epilogue(
    a: tl.tensor,
    b: tl.tensor,
    out: tl.tensor,
    seed: tl.tensor,
    SOURCE: tl.constexpr,
    ROWS: tl.constexpr,
    COLUMNS: tl.constexpr,
) -> None:
    """Rounds the accumulator of `tl.dot` with 16 bits for each element, and wastes no bits."""
    rows = (tl.program_id(0) * ROWS + tl.arange(0, ROWS))[:, None]
    columns = (tl.program_id(1) * COLUMNS + tl.arange(0, COLUMNS))[None, :]
    inner = tl.arange(0, DEPTH)
    left = tl.load(a + rows * PITCH + inner[None, :])
    sums = tl.dot(left, tl.load(b + inner[:, None] * PITCH + columns))
    if SOURCE == "grid":
        quads = tl.program_id(1) * (COLUMNS // 4) + tl.arange(0, COLUMNS // 4)
        low, high = grid_bits(seed, rows, quads[None, :])
        bits = spread(tl.join(low, high), ROWS, COLUMNS, 2)
    elif SOURCE == "philox":
        octets = tl.program_id(1) * (COLUMNS // 8) + tl.arange(0, COLUMNS // 8)
        offsets = rows * PITCH + octets[None, :]
        first, second, third, fourth = tl.randint4x(tl.load(seed), offsets, PHILOX_ROUNDS)
        bits = spread(tl.join(tl.join(first, second), tl.join(third, fourth)), ROWS, COLUMNS, 4)
    else:
        bits = 0x8000
    tl.store(out + rows * PITCH + columns, round_bfloat16(sums, bits))


def instructions(
    kernel: Any, types: list[str], constants: list[object], warps: int, architecture: int
) -> int:
    names = kernel.arg_names
    signature = dict(zip(names, types + ["constexpr"] * len(constants), strict=True))
    aligned = {(i,): [["tt.divisibility", 16]] for i, kind in enumerate(types) if kind[0] == "*"}
    values = dict(zip(names[len(types) :], constants, strict=True))
    target = GPUTarget("cuda", architecture, WARP_SIZE)
    source = ASTSource(kernel, signature, values, aligned)
    code = triton.compile(source, target=target, options={"num_warps": warps}).asm["sass"]
    return len(re.findall(r"^\S+:\S+\t(?!NOP)", code, re.MULTILINE))


def row_of(work: str, kernel: Any, types: list[str], shape: list[int], warps: int) -> list[str]:
    cells = [work]
    for architecture in ARCHITECTURES:
        none, grid, philox = (
            instructions(kernel, types, [source, *shape], warps, architecture)
            for source in ("none", "grid", "philox")
        )
        cells.append(f"{grid - none} / {philox - none} = {(grid - none) / (philox - none):.2f}")
    return cells


def main() -> None:
    rows = []
    warps = 4
    for values in (2, 4, 8, 16, 32):
        shape = [values // 2 * warps * WARP_SIZE]
        work = f"flat offsets, {values} values a thread"
        rows.append(row_of(work, flat, ["*u32", "*i64", "i32"], shape, warps))
    for height, width, warps in [(64, 64, 4), (128, 64, 4), (128, 128, 8), (128, 256, 8)]:
        work = f"`tl.dot`, {height} × {width} on {warps} warps"
        types = ["*fp16", "*fp16", "*bf16", "*i64"]
        rows.append(row_of(work, epilogue, types, [height, width], warps))
    print_table(["`grid` / Philox-7", *(f"sm_{number}" for number in ARCHITECTURES)], rows)


if __name__ == "__main__":
    main()
