"""`kwise.triton` beside the library. Without a GPU its kernels run in Triton's interpreter."""

import ast
import json
import os
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

import kwise
from support import ROOT, VECTORS

torch = pytest.importorskip("torch")
DEVICE = "cuda" if torch.cuda.is_available() else "cpu"
if DEVICE == "cpu":
    os.environ["TRITON_INTERPRET"] = "1"  # Triton reads this as it is imported.
triton = pytest.importorskip("triton")

import triton.language as tl  # noqa: E402

from kwise.triton import grid_bits, grid_uniform, round_bfloat16  # noqa: E402

EXAMPLE = ROOT / "python/examples/triton_matmul.py"


def on_device(array):
    return torch.from_numpy(np.ascontiguousarray(array)).to(DEVICE)


def seed_of(h, dtype=np.int64):
    return on_device(np.array(h.seed_words, np.uint64).view(dtype))


def values_of(halves):
    return halves.cpu().numpy().view(np.uint64)[..., 0]


@triton.jit
def write_tile(seed, row_list, column_list, halves, floats, SIDE: tl.constexpr):
    i = tl.arange(0, SIDE)
    rows, columns = tl.load(row_list + i)[:, None], tl.load(column_list + i)[None, :]
    low, high = grid_bits(seed, rows, columns)
    tl.static_assert(low.dtype == tl.uint32 and high.dtype == tl.uint32)
    places = i[:, None] * SIDE + i[None, :]
    tl.store(halves + 2 * places, low)
    tl.store(halves + 2 * places + 1, high)
    tl.store(floats + places, grid_uniform(seed, rows, columns))


@triton.jit
def write_flat(seed, positions, halves, ROW: tl.constexpr):
    offsets = tl.load(positions + tl.program_id(0))
    low, high = grid_bits(seed, offsets >> 32 if ROW is None else ROW, offsets)
    tl.store(halves + 2 * tl.program_id(0), low)
    tl.store(halves + 2 * tl.program_id(0) + 1, high)


@triton.jit
def round_all(x, bits, out, COUNT: tl.constexpr):
    i = tl.arange(0, COUNT)
    tl.store(out + i, round_bfloat16(tl.load(x + i), tl.load(bits + i)))


def flat_values(seed, positions, row=None):
    halves = torch.empty(len(positions), 2, dtype=torch.int32, device=DEVICE)
    given = on_device(np.array(positions, np.uint64).view(np.int64))
    write_flat[(len(positions),)](seed, given, halves, row)
    return values_of(halves).tolist()


def test_the_known_answers():
    rows = [row for row in VECTORS if row["family"] == "grid"]
    assert rows
    for row in rows:
        seed = seed_of(kwise.Generator("grid", seed_words=row["seed_words"]))
        positions = range(row["start"], row["start"] + len(row["values"]))
        assert flat_values(seed, list(positions)) == row["values"]


@pytest.mark.parametrize("index_type", [np.int32, np.uint32, np.int64])
@pytest.mark.parametrize("word_type", [np.int64, np.uint64])
def test_a_tile_has_the_librarys_bits_and_floats(index_type, word_type):
    side, random = 32, np.random.default_rng(1)
    for number in range(3):
        h = kwise.Generator("grid", seed=number)
        rows, columns = random.integers(2**32, size=(2, side), dtype=np.uint64)
        rows[:4] = columns[:4] = [0, 2**31 - 1, 2**31, 2**32 - 1]
        halves = torch.empty(side, side, 2, dtype=torch.int32, device=DEVICE)
        floats = torch.empty(side, side, device=DEVICE)
        indices = [on_device(axis.astype(index_type)) for axis in (rows, columns)]
        write_tile[(1,)](seed_of(h, word_type), *indices, halves, floats, side)
        positions = rows[:, None] << np.uint64(32) | columns
        assert np.array_equal(values_of(halves), h.hash(positions, backend="reference"))
        expected = [h.fill(1, int(position), dtype=np.float32)[0] for position in positions.flat]
        assert floats.flatten().tolist() == expected


@pytest.mark.parametrize("row", [0, 1, 2**32 - 1])
def test_a_row_may_be_a_constant(row):
    h = kwise.Generator("grid", seed=5)
    assert flat_values(seed_of(h), [3, 4], row) == h.fill(2, row << 32 | 3).tolist()


def test_rounding_is_the_librarys_for_any_float():
    count, h = 4096, kwise.Generator("grid", seed=2)
    words = np.random.default_rng(2).integers(2**32, size=count, dtype=np.uint32)
    # These are zeros, the least and the largest floats, infinities, and NaNs.
    edges = [0, 1, 0x7F7F0000, 0x7F7FFFFF, 0x7F800000, 0x7F800001, 0x7FFFFFFF]
    words[: 2 * len(edges)] = edges + [edge | 2**31 for edge in edges]
    x = words.view(np.float32)
    ignored_bits = np.uint32(0xABCD0000)
    bits = h.fill(count // 4).view(np.uint16) | ignored_bits
    out = torch.empty(count, dtype=torch.bfloat16, device=DEVICE)
    round_all[(1,)](on_device(x), on_device(bits.view(np.int32)), out, count)
    assert np.array_equal(out.cpu().view(torch.uint16), h.round_stochastic(x, backend="reference"))


@triton.jit
def write_uniform(seed, column, out):
    tl.store(out, grid_uniform(seed, 0, column))


def test_wrong_types_are_refused():
    floats, words = torch.zeros(12, device=DEVICE), torch.zeros(6, dtype=torch.int64, device=DEVICE)
    for seed in (floats, floats.int(), 1234, 1):
        with pytest.raises(Exception, match="a pointer to six 64-bit integers"):
            write_uniform[(1,)](seed, 5, floats)
    with pytest.raises(Exception, match="must be integers"):
        write_uniform[(1,)](words, 0.5, floats)
    with pytest.raises(Exception, match="rounds float32"):
        round_all[(1,)](floats.double(), words, floats.bfloat16(), 4)
    for bits in (floats, floats.to(torch.uint8)):
        with pytest.raises(Exception, match="integers of 16 bits or more"):
            round_all[(1,)](floats, bits, floats.bfloat16(), 4)


@pytest.mark.parametrize("tile", [(64, 64, 32), (16, 32, 16)])
def test_the_example_takes_the_same_noise_in_any_tiling(tile):
    # Small integers make every float32 sum exact, in any order.
    random, h = np.random.default_rng(3), kwise.Generator("grid", seed=3)
    a, b = (random.integers(30, size=shape).astype(np.float16) for shape in [(37, 50), (50, 71)])
    found = runpy.run_path(EXAMPLE)["product"](on_device(a), on_device(b), seed_of(h), tile)
    sums = a.astype(np.float32) @ b.astype(np.float32)
    rows, columns = np.indices(sums.shape)
    values = h.hash(rows << 32 | columns // 16 * 4 + columns // 2 % 4)
    parts = (columns % 2 + columns // 8 % 2 * 2).astype(np.uint64)
    expected = sums.view(np.uint32) + (values >> 16 * parts & 0xFFFF) >> 16
    assert np.array_equal(found.cpu().view(torch.uint16), expected)


def test_the_example_keeps_the_mean(capsys):
    torch.manual_seed(0)
    runpy.run_path(EXAMPLE)["main"]()
    means = [float(line.split()[5][:-1]) for line in capsys.readouterr().out.splitlines()]
    assert means == pytest.approx([257] * 3, abs=0.05)


COMPILE = """
import json, runpy, sys, triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

path, name, types, constants, architecture = json.loads(sys.argv[1])
kernel = runpy.run_path(path)[name]
signature = dict(zip(kernel.arg_names, types + ["constexpr"] * len(constants)))
source = ASTSource(kernel, signature, dict(zip(kernel.arg_names[len(types) :], constants)))
print(triton.compile(source, target=GPUTarget("cuda", architecture, 32)).asm["sass"])
"""


def machine_code(folder, *arguments):
    environment = os.environ | {"TRITON_INTERPRET": "0", "TRITON_CACHE_DIR": str(folder)}
    line = [sys.executable, "-c", COMPILE, json.dumps(arguments, default=str)]
    return subprocess.run(
        line, env=environment, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def manual_examples():
    return "\n".join(
        re.findall(r"```py\n(.*?)```", (ROOT / "docs/kernels.md").read_text(), re.DOTALL)
    )


@pytest.mark.parametrize("architecture", [80, 90])
def test_the_examples_compile_without_local_memory(architecture, tmp_path):
    types = ["*fp16", "*fp16", "*bf16", "*i64", "i32", "i32", "i32"]
    product = machine_code(tmp_path, EXAMPLE, "product_kernel", types, [64, 64, 32], architecture)
    (tmp_path / "manual.py").write_text(manual_examples().partition("device =")[0])
    types = ["*fp32", "*bf16", "*i64", "i32"]
    dropout = machine_code(
        tmp_path, tmp_path / "manual.py", "drop_and_round", types, [1024], architecture
    )
    assert "MMA" in product
    for code in (product, dropout):
        assert f"{0xD256D193 - 2**32:#x}" in code and "STL" not in code


def test_the_module_imports_only_triton():
    tree = ast.parse((ROOT / "python/kwise/triton.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {ast.unparse(node).split()[1].partition(".")[0] for node in imports} == {"triton"}


def test_the_examples_of_the_manual(tmp_path):
    # Triton reads a kernel's source from its file.
    (tmp_path / "manual.py").write_text(manual_examples())
    torch.manual_seed(0)
    names = runpy.run_path(tmp_path / "manual.py")
    assert flat_values(names["seed"], [5 << 32 | 7]) == [names["h"](5, 7)]
