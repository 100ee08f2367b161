"""A matrix product in Triton that rounds its float32 sums stochastically to bfloat16.

The seed is in device memory, so a CUDA graph that redraws it gets new noise at each replay. Without
a GPU, run this with TRITON_INTERPRET=1.
"""

import torch
import triton
import triton.language as tl

from kwise.triton import grid_bits, round_bfloat16


@triton.jit
def noise(
    seed: tl.tensor, rows: tl.tensor, quads: tl.tensor, ROWS: tl.constexpr, COLUMNS: tl.constexpr
) -> tl.tensor:
    """Returns 16 bits for each element of a tile, in the low half of a word.

    A tensor core spreads each row of its result over four threads. In every run of 16 columns, the
    first thread holds columns 0, 1, 8 and 9, the second holds 2, 3, 10 and 11, and so on. We call
    one thread's four columns a quad. A quad takes the four parts of one value, so that the thread
    which makes a value uses all of it. Quads are numbered along the whole row, whatever the tiling.
    """
    low, high = grid_bits(seed, rows, quads)
    # The axes are the row, the run of 16 columns, the thread, and the half of the value.
    by_thread = tl.reshape(tl.join(low, high), ROWS, COLUMNS // 16, 4, 2)
    # In the order of the columns, the four low halves of a run come before its four high ones.
    pairs = tl.reshape(tl.permute(by_thread, 0, 1, 3, 2), ROWS, COLUMNS // 2)
    return tl.interleave(pairs, pairs >> 16)


@triton.jit
def product_kernel(
    a: tl.tensor,
    b: tl.tensor,
    out: tl.tensor,
    seed: tl.tensor,
    height: tl.tensor,
    width: tl.tensor,
    depth: tl.tensor,
    TILE_ROWS: tl.constexpr,
    TILE_COLUMNS: tl.constexpr,
    TILE_DEPTH: tl.constexpr,
) -> None:
    rows = (tl.program_id(0) * TILE_ROWS + tl.arange(0, TILE_ROWS))[:, None]
    columns = (tl.program_id(1) * TILE_COLUMNS + tl.arange(0, TILE_COLUMNS))[None, :]
    sums = tl.zeros((TILE_ROWS, TILE_COLUMNS), tl.float32)
    for start in range(0, depth, TILE_DEPTH):
        inner = start + tl.arange(0, TILE_DEPTH)
        across, down = inner[None, :], inner[:, None]
        left = tl.load(a + rows * depth + across, (rows < height) & (across < depth), 0)
        right = tl.load(b + down * width + columns, (down < depth) & (columns < width), 0)
        sums = tl.dot(left, right, sums)

    quads = tl.program_id(1) * (TILE_COLUMNS // 4) + tl.arange(0, TILE_COLUMNS // 4)
    rounded = round_bfloat16(sums, noise(seed, rows, quads[None, :], TILE_ROWS, TILE_COLUMNS))
    tl.store(out + rows * width + columns, rounded, (rows < height) & (columns < width))


def product(
    a: torch.Tensor, b: torch.Tensor, seed: torch.Tensor, tile: tuple[int, int, int] = (64, 64, 32)
) -> torch.Tensor:
    """Multiplies float16 matrices of fewer than 2**31 elements each, into bfloat16."""
    (height, depth), width = a.shape, b.shape[1]
    out = a.new_empty((height, width), dtype=torch.bfloat16)
    blocks = triton.cdiv(height, tile[0]), triton.cdiv(width, tile[1])
    product_kernel[blocks](a.contiguous(), b.contiguous(), out, seed, height, width, depth, *tile)
    return out


def main() -> None:
    device = "cuda" if torch.cuda.is_available() else "cpu"
    # Every exact sum is 257, and the nearest bfloat16 numbers are 256 and 258.
    a = torch.ones(100, 257, dtype=torch.float16, device=device)
    seed = torch.empty(6, dtype=torch.int64, device=device)
    for step in range(3):
        # A bare random_() would never set the top bit of a word.
        seed.random_(-(2**63), None)
        mean = product(a, a.T, seed).float().mean()
        print(f"step {step}: the mean is {mean:.2f}, where rounding to nearest gives 256")


if __name__ == "__main__":
    main()
