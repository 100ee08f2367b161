"""Counts the machine code of each hot kernel, and models what bounds it on an A100 and an H100."""

import re
import sys
import tempfile
from pathlib import Path

from common import ROOT, output, print_table

# Multiprocessors, boost clock and memory bandwidth that the model assumes.
DEVICES = {"sm_80": (108, 1.41e9, 2039e9), "sm_90": (132, 1.98e9, 3350e9)}
INTEGER_LANES = 64  # results a clock in each multiprocessor

# The work, its source and kernel, and the bytes that one turn of its loop moves.
KERNELS = [
    ("cuRAND Philox4x32-10", "benchmarks/user_kernels.cu", "draw_philox", 16),
    ("`fill` and `table`, k ≤ 3", "kernels/cuda/walk.cu", "walk_tilesILj1E", 128),
    ("the same, k ≤ 7", "kernels/cuda/walk.cu", "walk_tilesILj2E", 128),
    ("the same, k ≤ 15", "kernels/cuda/walk.cu", "walk_tilesILj3E", 128),
    ("`table`, numbered", "kernels/cuda/periods.cu", "xor_sumELNS1_8row_modeE0", 16),
    ("product in GF(2^64)", "benchmarks/user_kernels.cu", "multiply_words", 0),
    ("`hash`, k = 4", "kernels/cuda/hash.cu", "cubic_hasherILj64EEEm", 16),
    ("`hash` of 32-bit keys, GF(2^32)", "kernels/cuda/hash.cu", "cubic_hasherILj32EEEj", 8),
]


def inner_loop(listing: str, kernel: str) -> int:
    """The instructions that a backward branch spans, whether they run or not.

    That is the longest loop, except in a walk, whose shortest writer is the one for aligned rows.
    """
    body = next(part for part in listing.split("Function : ")[1:] if kernel in part.split()[0])
    code = re.findall(r"/\*[0-9a-f]{4,}\*/ +([^;]*);", body)
    # The handlers for divergence come after the last exit, and also branch backwards.
    end = max(index for index, text in enumerate(code) if "EXIT" in text) + 2
    targets = [re.search(r"BRA .*0x([0-9a-f]+)", text) for text in code[:end]]
    loops = [code[int(found[1], 16) // 16 : at + 1] for at, found in enumerate(targets) if found]
    if kernel.startswith("walk_tiles"):
        return min(len(loop) for loop in loops if sum("STG.E.128" in text for text in loop) >= 8)
    return max(map(len, loops))


def main(tools: Path) -> None:
    listings: dict[tuple[str, str], str] = {}
    with tempfile.NamedTemporaryFile(suffix=".cubin") as cubin:
        for source in {kernel[1] for kernel in KERNELS}:
            for device in DEVICES:
                flags = ["-std=c++20", "-O3", "-DNDEBUG", f"-I{ROOT}", f"-I{ROOT}/include"]
                output(
                    ["nvcc", *flags, "-cubin", f"-arch={device}", ROOT / source, "-o", cubin.name]
                )
                listings[source, device] = output([tools / "cuobjdump", "-sass", cubin.name])

    rows = []
    for work, source, kernel, moved in KERNELS:
        row: list[object] = [work, moved or ""]
        for device, (processors, clock, bandwidth) in DEVICES.items():
            count = inner_loop(listings[source, device], kernel)
            load = count * bandwidth / (processors * clock * INTEGER_LANES) / max(moved, 1)
            bound = f"{'arithmetic' if load > 1 else 'memory'} ({load:.1f})"
            row += [count, bound if moved else ""]
        rows.append(row)
    print_table(["loop", "bytes", "sm_80", "A100 model", "sm_90", "H100 model"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
