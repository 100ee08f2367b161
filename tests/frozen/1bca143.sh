#!/bin/sh
# A script written against release 1bca143, which uses the values and keys that it added to the
# command. It must pass with every later release, so it is never edited: 1bca143.sh KWISE tests/data
set -eu
command=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$2"/version-1/graph.txt "$2"/version-1/bottom.sketch "$2"/version-2/* "$work"
cd "$work"
kwise() { "$command" "$@"; }

# expect CONDITION ARGUMENT...: the condition is Python, over the keys of the JSON.
expect() {
  condition=$1
  shift
  kwise "$@" --json --quiet >answer.json
  python3 -c 'import json, sys; assert eval("(" + sys.argv[1] + ")", {}, json.load(open("answer.json"))), open("answer.json").read()' "$condition"
}

expect 'values == [0x873399A5ADB1BC9A, 0xCF2AA79D84B80A0B] and independence == 4' generate --family poly-mixed --seed 1 --count 2
echo 2 >two.txt
expect 'values == [11508996822079139008]' hash two.txt --family poly-mixed --k 6 --seed 1
expect 'values == [[39, 137], [115, 235]]' generate --bits 8 --seed 1 --seeds 2 --start 4 --count 2

printf 'a b 2\nb c 3\n' >chain.txt
expect 'reached is True and cut == upper_bound == 5' maxcut chain.txt --bound --effort 1
printf 'p qubo 0 1 1 0\n0 0 -1\n' >one.qubo
expect 'reached is True and value == bound == -1' qubo one.qubo --bound --effort 1
printf '@f(1) b\n' >labels.txt
kwise maxcut labels.txt --method greedy --output sides.tsv --quiet >/dev/null
[ "$(cut -f 1 sides.tsv)" = "$(printf '%s\n' '\x40f(1)' b)" ]

long='maxcut graph.txt --method sweep --k 10 --top 2 --histogram'
expect '(cut, seed) == (49, 825365)' $long --checkpoint cut.checkpoint
expect 'proven is True and cut == 49' $long --shard 1/2
mv answer.json cut-1-of-2.json
expect '(cut, seed, best_shard) == (49, 825365, 0)' merge cut-0-of-2.json cut-1-of-2.json
expect 'proven is False and cut == 0' maxcut chain.txt --k 2 --shard 0/4
expect 'proven is (satisfied >= guarantee)' maxsat formula.cnf --shard 1/2
mv answer.json formula-1-of-2.json
expect '(value, guarantee) == (5, 4.25)' merge saved-0-of-2.json formula-1-of-2.json

expect '(problem, name, sampled, tried, reached, mean) == ("scores", "ends", True, 3000, False, 765371 / 3000) and
  [(one["score"], one["seed"]) for one in best] == [(503, 2778), (501, 451)] and
  (histogram["low"], histogram["high"], histogram["below"], histogram["seeds"], histogram["above"]) == (100, 400, 228, [659, 1097, 733], 283)' \
  merge sampled-0-of-2.json sampled-1-of-2.json
expect '(name, sampled, tried, best[0]["score"], best[0]["seed"]) == ("bumps", False, 30011, 3.875, 4294962964)' merge scores-0.json scores-1.json
expect 'reached is True and (tried, best[0]["score"], best[0]["seed"]) == (179, "inf", 178)' merge reached.json

seq 3 >three.txt
expect 'proven is False and estimate == 3' distinct three.txt
expect 'proven is True and estimate == 3' distinct three.txt --seed random --save random.sketch
expect 'proven is True' sketch show random.sketch
expect 'proven is False' sketch show bottom.sketch
expect 'proven is True and lower <= estimate == 3 <= upper' sketch intersect random.sketch random.sketch
kwise distinct three.txt --sketch min --save short.sketch --quiet >/dev/null
kwise distinct three.txt --sketch minimum --save long.sketch --quiet >/dev/null
cmp short.sketch long.sketch
