#!/bin/sh
# A script written against release 54f2730, which uses the commands, flags and keys that it added. It
# must pass with every later release, so it is never edited: 54f2730.sh KWISE tests/data/version-1
set -eu
command=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$2"/graph.txt "$2"/bottom.sketch "$work"
cd "$work"
kwise() { "$command" "$@"; }

# expect CONDITION ARGUMENT...: the condition is Python, over the keys of the JSON.
expect() {
  condition=$1
  shift
  kwise "$@" --json --quiet >answer.json
  python3 -c 'import json, sys; assert eval("(" + sys.argv[1] + ")", {}, json.load(open("answer.json"))), open("answer.json").read()' "$condition"
}

expect 'table_bytes_per_second > 0' --demo
expect 'compiler and (not built_with_cuda or float(cuda_version) >= 12) and (not devices or float(cuda_driver) > 0)' info
expect 'passed and backend == "cpu" and not simulator and carryless_instruction in (False, True) and version and devices is not None and
  checks[0]["name"] and checks[0]["passed"] and not checks[0]["failure"] and rates[0]["name"] and rates[0]["per_second"] > 0 and rates[0]["unit"]' \
  selftest --quick --backend cpu --threads 1

expect 'values == [6, 0, 2, 3, 5, 7] and independence == 2' generate --family multiply-shift --bits 3 --dim 4 --seed-words 14,11 --start 3 --count 6
printf '[16,\n 1]\n' >seed.txt
expect 'values == [17, 18]' generate --bits 8 --k 2 --seed-words @seed.txt --start 1 --count 2
expect 'len(seed_words) == 4' generate --seed random --count 1
expect 'len(values) == len(seed_words) == 2 and len(seed_words[0]) == 4' generate --seed random --seeds 2 --count 1
seq 3 >three.txt
expect 'len(values) == 3' hash three.txt --seed random
kwise generate --seed 1 --count 100 --output keys.npy
expect 'estimate == 100' distinct keys.npy --format npy

expect 'guarantee <= cut <= upper_bound <= total_weight and upper_bound >= 49 and seconds["bound"] >= 0 and polish_seed >= 0' \
  maxcut graph.txt --bound --effort 2 --seed random
printf 'w|p|q\n1|a|b\n2|b|c\n3|c|a\n' >bars.txt
expect '(total_weight, cut) == (6, 5)' maxcut bars.txt --delimiter '|' --quotes yes --header yes --ends p,3 --weight w --method sweep --k 3
expect '(total_weight, cut) == (3, 2)' maxcut bars.txt --delimiter pipe --ends 2,q --weight none --method sweep --k 3
for pair in 'tab:\t' '\t:\t' 'space: ' 'comma:,' 'semicolon:;'; do
  tr '|' "${pair#*:}" <bars.txt >cells.txt
  expect 'total_weight == 6' maxcut cells.txt --delimiter "${pair%:*}" --ends p,q --weight 1 --method greedy
done
printf '0 2\n2 0\n' >square.txt
expect '(format, vertices, cut) == ("matrix", 2, 2)' maxcut square.txt --format matrix --method sweep
printf 'p cnf 2 2\n1 0\n-2 0\n' >formula.cnf
expect 'notes == []' maxsat formula.cnf

printf 'p qubo 0 2 2 1\n0 0 -1\n1 1 -2\n0 1 4\n' >pair.qubo
expect '(problem, format, variables, terms, maximize, notes, method, backend) == ("qubo", "qbsolv", 2, 3, False, [], "polish", "cpu") and
  bound <= -2 <= value <= sweep_value <= guarantee == -0.5 and (effort, polish_seed, interrupted, k) == (2, 3, False, 2) and seed_bits and seed_words and seed >= 0 and
  min(seconds["read"], seconds["sweep"], seconds["polish"], seconds["bound"]) >= 0' \
  qubo pair.qubo --method polish --effort 2 --seed 3 --bound --backend cpu --threads 1
expect 'value == -2' qubo pair.qubo --format qbsolv --method sweep --k 3 --checkpoint q.checkpoint --checkpoint-seconds 1 --force --output values.tsv
[ "$(cat values.tsv)" = "$(printf '0\t0\n1\t1')" ]
expect 'maximize and value == 1' qubo --maximize --method sweep -k 3 <pair.qubo
expect 'value <= guarantee' qubo pair.qubo --time 0.05 --seed random
expect 'value <= guarantee' qubo pair.qubo --method descent
expect 'value <= guarantee' qubo pair.qubo --method greedy
printf '1;2\n0;0\n' >spins.txt
expect '(problem, value, guarantee) == ("ising", -3, 0)' qubo spins.txt --format matrix --delimiter ';' --ising --method sweep --k 3 -o values.tsv
[ "$(cut -f 2 values.tsv)" = "$(printf -- '-1\n1')" ]
printf '2 1\n1 2 -4\n' >twice.txt
expect 'value == -8' qubo twice.txt --format biqmac --method sweep --k 3
printf '0 1 -4\n' >once.txt
expect 'value == -4' qubo once.txt --format coo --method sweep --k 3

printf 'x;y\n1;"a"\n2;a\n3;\n' >table.txt
expect '(items, estimate) == (2, 2)' distinct table.txt --column y --delimiter ';' --quotes no --skip-empty
expect '(items, estimate) == (3, 2)' distinct table.txt --column y --delimiter ';' --quotes yes
expect '(k, len(seed_words), estimate, confidence) == (8, 9, 3, 0.9) and size > 100' distinct three.txt --k 8 --error 5% --confidence 90%
expect 'confidence == 0.5' sketch show bottom.sketch --confidence 50%

expect 'independent_bits == 1000' plan --positions 1000 --k 4 --order 2
expect 'independence >= 2' verify --family multiply-shift --bits 2 --dim 3
printf 'a;b\n"0";1\n1;0\n' >swap.txt
printf 'a;b\n1;0\n0;1\n' >identity.txt
expect 'independence == 2 and notes == []' verify --matrix swap.txt --order 2 --header yes --delimiter ';' --quotes yes
expect 'equal and notes == []' freivalds swap.txt swap.txt identity.txt --header yes --delimiter ';' --quotes yes
