#!/bin/sh
# A script written against release 691f75f, which uses every command and flag of it. It must pass
# with every later release, so it is never edited: 691f75f.sh KWISE tests/data/version-1
set -eu
command=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$2"/* "$work"
cd "$work"
kwise() { "$command" "$@"; }

# expect CONDITION ARGUMENT...: the condition is Python, over the keys of the JSON.
expect() {
  condition=$1
  shift
  kwise "$@" --json --quiet >answer.json
  python3 -c 'import json, sys; assert eval("(" + sys.argv[1] + ")", {}, json.load(open("answer.json"))), open("answer.json").read()' "$condition"
}

kwise --version
expect 'guarantee < sweep_cut < cut and estimate and exact and bytes_per_second and backend' --demo
expect 'version and vector_target and threads == 1 and backend == "cpu" and built_with_cuda in (0, 1) and devices is not None' info --backend cpu --threads 1

expect 'values == [17, 18] and seed_words == [16, 1] and (family, independence, start, count) == ("poly", 2, 1, 2) and backend' \
  generate --family poly --bits 8 --modulus 0x11B -k 2 --seed-words 0x10,1 --start 1 -n 2 --backend reference
expect 'values == [6457827717110365317]' generate --seed 1234567 --count 1
expect 'values == [[1, 2], [2, 2]]' generate --family subset-sum --order 5 --dim 2 --seeds 2 --first-seed 11 --count 2 --backend auto
expect 'len(values) == 10' generate --family poly-symbols --order 3 --degree 2 --k 2
[ "$(kwise generate --bits 8 --k 1 --seed-words 65 --count 2 --format raw --unpacked)" = AA ]
[ "$(kwise generate --bits 8 --k 1 --seed-words 65 --count 1 --format hex)" = 0x41 ]
kwise generate --seed 1 --count 1e2 --format npy --output keys.npy
kwise generate --seed 1 --count 2^4 --format raw -o keys.raw
seq 3 >three.txt
expect 'values == [0, 3, 2] and seed_words == [1, 1]' hash three.txt --bits 8 --k 2 --seed-words 1,1
expect 'values == [48, 51, 50]' hash three.txt --strings --k 2 --seed-words 0,1,1

long='graph.txt --method sweep --k 10 --top 2 --histogram'
expect 'problem == "maxcut" and method == "sweep" and format == "gset" and (edges, self_loops, merged_entries, notes) == (30, 0, 0, []) and
  guarantee == total_weight / 2 and vertices and k == 10 and seed_bits and seed_words and seconds["read"] >= 0 and seconds["sweep"] >= 0 and
  best[0] == {"seed": seed, "value": cut} and histogram[-1]["low"] == histogram[-1]["high"] == cut and histogram[0]["seeds"] and (cut, seed) == (49, 825365)' \
  maxcut $long --checkpoint partial.checkpoint --checkpoint-seconds 1 --force --format gset
expect 'shard["index"] == 1 and shard["count"] == 2 and shard["format"]' maxcut $long --shard 1/2
mv answer.json second.json
expect '(cut, seed) == (49, 825365) and best_shard in (0, 1)' merge shard-0-of-2.json second.json
expect 'cut >= sweep_cut and (effort, polish_seed, interrupted) == (2, 3, False) and seconds["polish"] >= 0' \
  maxcut graph.txt --method polish --effort 2 --seed 3 --output sides.tsv
expect 'cut >= guarantee' maxcut --demo --time 0.05
printf 'x,y\na,b\n' >table.csv
expect 'cut == 1' maxcut table.csv --header yes --format csv --method greedy -o sides.tsv
[ "$(cat sides.tsv)" = "$(printf 'a\t0\nb\t1')" ]
expect 'cut >= guarantee' maxcut graph.txt --method descent --k 40
printf 'p cnf 2 2\n1 0\n-2 0\n' >formula.cnf
expect '(problem, variables, clauses, total_weight, guarantee, satisfied, seed_bits) == ("maxsat", 2, 2, 2, 1, 2, 2) and seed' \
  maxsat formula.cnf --method sweep --k 3 --top 2 --histogram --checkpoint f.checkpoint --force --output model.txt
[ "$(cat model.txt)" = 'v 1 -2 0' ]
expect 'satisfied == 2' maxsat formula.cnf --method descent

seq 1000 >thousand.txt
expect '(items, exact, estimate, is_exact, confidence, sketch, size, k, key_type, notes) == (1000, 1000, 1000, False, 0.9, "bottom", 16, 4, "string", []) and
  lower <= 1000 <= upper and typical_error and len(seed_words) == 5 and backend and seconds >= 0' \
  distinct thousand.txt --format lines --sketch bottom --size 16 --k 4 --seed 0 --confidence 0.9 --exact --save fresh.sketch
expect 'len(estimates) == 3 and median == sorted(estimates)[1] and histogram' distinct thousand.txt --seeds 3 --size 16
expect 'size == 4649' distinct --demo --error 0.05 --seed random
expect 'estimate == 1' distinct table.csv --column y --header yes --like bottom.sketch
expect 'estimate == 100' distinct keys.npy
expect 'estimate == 16' distinct keys.raw --format u64
expect 'sketch == "min" and estimate > 0' sketch show minimum.sketch
expect 'lower <= 1000 <= upper' sketch show difference.sketch --confidence 0.99
expect 'estimate == 1' sketch jaccard bottom.sketch fresh.sketch
expect 'estimate == 1733' sketch union bottom.sketch fresh.sketch --save union.sketch
expect 'estimate == 1733' sketch intersect bottom.sketch union.sketch
expect 'estimate == 0' sketch subtract bottom.sketch union.sketch

expect '(family, parameters, flags, seed_bits) == ("bch", {"bits": 10, "k": 4}, "--family bch --bits 10 --k 4", 20) and lower_bound_bits < 20' \
  plan --positions 1000 --k 4 --order 2
expect '(independence, len(witness), method, complete, claim, holds) == (4, 5, "dual-distance", True, 4, True)' \
  verify --family bch --bits 4 --k 4 --claim 4 --budget 1e6
printf '1 0 1\n0 1 1\n' >code.txt
expect 'independence == 2' verify --matrix code.txt --transpose --order 2
printf '0 1\n1 0\n' >swap.txt
expect 'distance == 0' verify --table swap.txt --claim 1
printf '0 1 1\n1 0 1\n' >swapped.txt
expect 'equal and error_bound < 0.01 and random_bits and rounds == 9 and vector == "bits"' \
  freivalds swap.txt code.txt swapped.txt --vector bits --order 101 --rounds 9
status=0
kwise freivalds swap.txt swap.txt swap.txt >/dev/null || status=$?
[ $status = 1 ]
kwise maxcut missing.txt 2>/dev/null || status=$?
[ $status = 2 ]
