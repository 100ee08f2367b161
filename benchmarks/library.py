"""The library beside its peers, as ratios from one run."""

import json
from itertools import pairwise

from common import BIN, output, print_table

# The work, the peer, and the benchmarks whose rates are divided.
RATIOS = [
    ("`fill`, k = 4, in cache", "Philox4x64-10", "fill/in cache", "fill/philox"),
    ("`fill`, k = 4, in cache", "the AES counter", "fill/in cache", "fill/aes"),
    ("`fill` of `poly-mixed`, in cache", "Philox4x64-10", "fill/mixed", "fill/philox"),
    ("`fill` of `grid`, in cache", "Philox4x64-10", "fill/grid", "fill/philox"),
    ("`fill`, k = 4, 4 KB", "256 KB", "fill/4 KB", "fill/in cache"),
    ("`fill`, k = 1024", "Philox4x64-10", "fill/poly/64/1024", "fill/philox"),
    ("`fill`, k = 1024", "k = 32", "fill/poly/64/1024", "fill/poly/64/32"),
    ("`fill`, k = 4, 64 values", "Philox4x64-10", "fill/64 values", "fill/philox"),
    ("`fill`, k = 4, 1 GB", "`memset`", "fill/1 GB", "fill/memset"),
    ("the same on all threads", "`memset`", "fill/1 GB, all threads", "fill/memset, all threads"),
    ("`table` of 2^18 numbered rows of 7 bits", "Philox4x64-10", "table/tiny rows", "fill/philox"),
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
    *(
        (f"fullest bin, {seeds} seeds", f"Philox, {bits} bits a key", f"search/{seeds}", theirs)
        for seeds in ("numbered", "sampled")
        for bits, theirs in ((bits, f"search/philox {bits}") for bits in (32, 8, 4))
    ),
    ("`table` of sampled seeds, 64 values each", "given seeds", "table/sampled", "table/given"),
    ("block transform and search", "a radix-2 loop", "transform/kwise", "transform/plain"),
    ("`freivalds`, n = 2048", "multiplying", "freivalds/check", "freivalds/multiply"),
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


def main() -> None:
    target, rates = best_rates()
    short_keys = [
        ("`hash` of 32-bit keys, " + name.removeprefix("short/"), "XXH3", name, "short/xxh3")
        for name in sorted(rates)
        if name.startswith("short/") and name != "short/xxh3"
    ]
    rows = [
        (work, peer, f"{rates[ours] / rates[theirs]:,.2f}")
        for work, peer, ours, theirs in RATIOS + short_keys
        if ours in rates
    ]
    print_table([f"work, on {target}", "peer", "times the peer's speed"], rows)

    sizes = [2**exponent for exponent in range(11)]
    by_width = []
    for bits in (8, 16, 32, 64):
        row = [rates.get(f"fill/poly/{bits}/{k}") for k in sizes]
        steepest = max(a / b for a, b in pairwise(row) if a and b)
        by_width.append([bits, *(f"{r / 1e9:.3g}" if r else "" for r in row), f"{steepest:.1f}"])
    print_table(
        ["bits", *(f"k = {k}" if k == 1 else str(k) for k in sizes), "worst doubling"], by_width
    )


if __name__ == "__main__":
    main()
