"""The library beside its peers, as ratios from one run, and the README's chart."""

import json
from itertools import pairwise

from common import BIN, ROOT, output, print_table

# The work, the peer, and the benchmarks whose rates are divided.
RATIOS = [
    ("`fill`, k = 4, in cache", "Philox4x64-10", "fill/in cache", "fill/philox"),
    ("`fill`, k = 1024", "Philox4x64-10", "fill/poly/64/1024", "fill/philox"),
    ("`fill`, k = 1024", "k = 32", "fill/poly/64/1024", "fill/poly/64/32"),
    ("`fill`, k = 4, 64 values", "Philox4x64-10", "fill/64 values", "fill/philox"),
    ("`fill`, k = 4, 1 GB", "`memset`", "fill/1 GB", "fill/memset"),
    ("the same on all threads", "`memset`", "fill/1 GB, all threads", "fill/memset, all threads"),
    *[
        (f"`fill` of `{name}`", "Philox4x64-10", f"fill/{name}", "fill/philox")
        for name in ("inner-product", "affine-bit", "matrix", "toeplitz")
    ],
    ("`fill` of `bch`, k = 7", "Philox4x64-10", "fill/bch", "fill/philox"),
    ("`fill` over 2^61−1", "Philox4x64-10", "fill/mersenne", "fill/philox"),
    ("`fill` of floats", "Philox4x64-10", "fill/floats", "fill/philox"),
    ("`prepared::for_each`", "Philox4x64-10", "fill/for_each", "fill/philox"),
    ("`h(key)`, built without `-march`", "a native build", "hash/call", "hash/native call"),
    ("`hash` of strings", "XXH3", "strings/hash", "strings/xxh3"),
    (
        "single keys into a sketch of 2^18",
        "in bulk",
        "sketch/large by single keys",
        "sketch/large in bulk",
    ),
    ("`hash`, k = 4", "XXH3", "hash/poly", "hash/xxh3"),
    ("`hash`, k = 4", "NTL's `GF2E`", "hash/poly", "hash/ntl"),
    ("`hash` over 2^61−1, k = 4", "NTL's `zz_p`", "hash/mersenne", "hash/ntl prime"),
    ("sketch update", "XXH3 alone", "sketch/update", "hash/xxh3"),
    ("256 sketches of 10^7 keys", "256 bulk hashes", "sketch/256 seeds", "hash/256 seeds"),
    ("sweep of G81", "the reference", "sweep/G81", "sweep/G81 reference"),
    ("all 2^20 seeds, 10 · 2^20 edges", "counting one cut", "sweep/large", "sweep/one cut"),
    ("block transform and search", "a radix-2 loop", "transform/kwise", "transform/plain"),
    ("`freivalds`, n = 2048", "multiplying", "freivalds/check", "freivalds/multiply"),
]
# Every benchmark whose name starts like this gets a row.
GROUPS = [
    ("table/", "`table`: ", "Philox4x64-10", "fill/philox"),
    ("short/", "`hash` of 32-bit keys, ", "XXH3", "short/xxh3"),
]


def best_rates() -> tuple[str, dict[str, float]]:
    options = ["format=json", "min_time=0.05", "repetitions=7", "enable_random_interleaving"]
    report = json.loads(output([BIN / "kwise_benchmarks", *(f"--benchmark_{o}" for o in options)]))
    rates: dict[str, float] = {}
    for run in report["benchmarks"]:
        if run["run_type"] == "iteration":
            name = run["run_name"].removesuffix("/real_time")
            rates[name] = max(rates.get(name, 0), run["items_per_second"])
    return report["context"]["vector_target"], rates


def draw_chart(target: str, rates: dict[str, float]) -> None:
    bars = [(f"kwise, k = {k}", rates[f"fill/poly/64/{k}"]) for k in (4, 16, 64, 1024)]
    bars.append(("Philox4x64-10", rates["fill/philox"]))
    longest = max(rate for _, rate in bars)
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="600" height="180" '
        'font-family="sans-serif" font-size="14">',
        '<rect width="600" height="180" fill="white"/>',
        f'<text x="10" y="22">64-bit values into 2 MB, on one {target} thread</text>',
    ]
    for row, (label, rate) in enumerate(bars):
        top, width = 36 + 28 * row, round(370 * rate / longest)
        colour = "#2a6fb0" if label.startswith("kwise") else "#999"
        parts += [
            f'<text x="130" y="{top + 15}" text-anchor="end">{label}</text>',
            f'<rect x="138" y="{top}" width="{width}" height="20" fill="{colour}"/>',
            f'<text x="{144 + width}" y="{top + 15}">{rate / 1e9:.1f} GB/s</text>',
        ]
    (ROOT / "docs" / "fill.svg").write_text("\n".join([*parts, "</svg>\n"]))


def main() -> None:
    target, rates = best_rates()
    shapes = [
        (title + name.removeprefix(group), peer, name, theirs)
        for group, title, peer, theirs in GROUPS
        for name in sorted(rates)
        if name.startswith(group) and name != theirs
    ]
    rows = [
        (work, peer, f"{rates[ours] / rates[theirs]:,.2f}")
        for work, peer, ours, theirs in RATIOS + shapes
        if ours in rates
    ]
    print_table([f"work, on {target}", "peer", "times the peer's speed"], rows)

    sizes = [2**exponent for exponent in range(11)]
    by_width = []
    for bits in (8, 16, 32, 64):
        row = [rates.get(f"fill/poly/{bits}/{k}") for k in sizes]
        steepest = max(a / b for a, b in pairwise(row) if a and b)
        by_width.append([bits, *(f"{r / 1e9:.2g}" if r else "" for r in row), f"{steepest:.1f}"])
    print_table(
        ["bits", *(f"k = {k}" if k == 1 else str(k) for k in sizes), "worst doubling"], by_width
    )
    draw_chart(target, rates)


if __name__ == "__main__":
    main()
