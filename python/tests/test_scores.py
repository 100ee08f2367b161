"""Sweeps of any objective, beside plain loops and exact fractions."""

import dataclasses
import math
import pickle
import shutil
import subprocess
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest

import kwise
from support import ROOT, command, refused

SMALL = {"bits": 8, "k": 2, "seeds": range(100, 20_000), "positions": range(3, 40)}


def spread(table):
    return (table % 7).sum(axis=1, dtype=np.int64) - 100


def try_listed(scores, **options):
    numbers = iter(scores)
    return kwise.try_seeds(
        lambda table: [next(numbers) for _ in table],
        "inner-product",
        bits=20,
        seeds=len(scores),
        positions=1,
        **options,
    )


def test_a_sweep_equals_a_plain_loop():
    scores = spread(kwise.table("poly", **SMALL))
    found = kwise.try_seeds(spread, **SMALL, top=5, bins=(0, 20, 10))
    order = np.argsort(-scores, kind="stable")[:5]
    assert found.best == [(scores[i], 100 + i) for i in order]
    assert type(found.best[0][0]) is int
    assert (found.tried, found.mean, found.complete) == (len(scores), scores.mean(), True)
    assert found.histogram == np.bincount(scores[(scores >= 0) & (scores < 20)] // 2).tolist()
    assert (found.below, found.above) == ((scores < 0).sum(), (scores >= 20).sum())
    first = kwise.try_seeds(spread, **SMALL, top=5, stop_at=40, backend="reference")
    index = int(np.argmax(scores >= 40))
    assert (first.best, first.tried) == ([(scores[index], 100 + index)], index + 1)


@pytest.mark.filterwarnings("ignore:the scores are unsigned")
def test_the_mean_is_the_exact_one_rounded_once():
    random = np.random.default_rng(1)
    for _ in range(300):
        count, low = random.integers(1, 9), random.integers(-1080, 1000)
        powers = random.integers(low, min(low + random.choice([2, 60, 2000]), 1019), count)
        sizes = random.integers(-9, 10, count) if random.random() < 0.5 else random.random(count)
        scores = np.ldexp(sizes, powers).tolist()
        assert try_listed(scores).mean == float(sum(map(Fraction, scores)) / count), scores
    large = [2**64 - 3, 2**64 - 2, 2**64 - 1]
    assert try_listed(large, stop_at=2**64 - 2).best == [(2**64 - 2, 1)]
    assert try_listed([1, *large]).best == [(2**64 - 1, 3)]
    assert try_listed([-math.inf, True]).mean == -math.inf


def test_sampled_seeds_are_those_of_generators():
    rows = kwise.table("poly", seeds=kwise.sampled(range(40, 43)), positions=5)
    assert rows.tolist() == [kwise.Generator(seed=n).fill(5).tolist() for n in range(40, 43)]
    found = kwise.try_seeds(lambda table: table[:, 4], seeds=kwise.sampled(50), positions=5)
    assert found.best == [max((kwise.Generator(seed=n)(4), n) for n in range(50))]


@pytest.mark.filterwarnings("ignore:the scores are unsigned")
def test_the_lowest_score_wins_with_minimize():
    costs = kwise.table("poly", **SMALL).sum(axis=1)
    found = kwise.try_seeds(lambda table: table.sum(axis=1), **SMALL, top=4, minimize=True)
    assert found.best == [(costs[i], 100 + i) for i in np.argsort(costs, kind="stable")[:4]]
    assert (found.mean, found.minimize) == (costs.mean(), True)
    assert try_listed([5, -(2**63), 2**63 - 1], minimize=True).best == [(-(2**63), 1)]
    early = try_listed([2**64 - 1, 2**64 - 2, 0], minimize=True, stop_at=2**64 - 2)
    assert (early.best, early.tried, early.reached) == ([(2**64 - 2, 1)], 2, True)


@pytest.mark.parametrize("seeds", [range(300, 2000), kwise.sampled(1700)])
def test_a_result_gives_back_its_generators(seeds, tmp_path):
    found = kwise.try_seeds(spread, bits=8, k=3, seeds=seeds, positions=40, top=3)
    found.save(tmp_path / "shard")
    stored = kwise.merge([tmp_path / "shard"])
    is_sampled = isinstance(seeds, kwise.sampled)
    assert found.sampled == stored.sampled == is_sampled
    assert f"sampled={is_sampled}" in repr(stored)
    for i, (score, _) in enumerate(found.best):
        assert spread(found.generator(i).fill(40)[None]) == [score]
        assert stored.generator(i, "poly", bits=8, k=3) == found.generator(i)
    for copy in (pickle.loads(pickle.dumps(found)), kwise.merge([found])):
        assert copy.generator() == stored.generator(bits=8, k=3)
    with refused("stored without its family"):
        stored.generator()
    with refused("not the family that was swept"):
        found.generator(0, "poly", bits=8, k=4)
    with refused("there is no best[3]"):
        found.generator(3)


def test_results_of_earlier_releases_know_their_kind_of_seed():
    old = pickle.loads((ROOT / "tests/data/version-2/1bca143.pickle").read_bytes())["TryResult"]
    for found in (old, kwise.TryResult(*dataclasses.astuple(old))):
        assert (found.sampled, found.minimize) == (True, False)
        assert found.generator(0, bits=8, k=4) == kwise.Generator(bits=8, k=4, seed=2778)
    assert "sampled" not in repr(dataclasses.replace(old, record=b""))


def test_tables_have_the_rows_of_a_batch():
    def heights(**options):
        rows = []
        kwise.try_seeds(lambda table: rows.append(len(table)) or table[:, 0], **options)
        return rows

    assert heights(**SMALL, batch=3000) == [3000] * 6 + [1900]
    assert min(heights(seeds=kwise.sampled(256), positions=20_000, bits=32)) >= 32


def test_constant_seeds_are_pointed_out():
    for seeds in ([42, 43], range(9), 3):
        with pytest.warns(kwise.Note, match="sampled"):
            kwise.table("poly", seeds=seeds, positions=2)
    with refused("use sampled seeds"):
        kwise.try_seeds(spread, seeds=range(1000), positions=8)


def test_bad_scores_and_options_are_refused():
    with refused("the score of seed 2 is NaN"):
        try_listed([1, 2, math.nan, math.nan])
    for score, cause in [
        (lambda table: None, "returned None"),
        (np.sum, "a number for each row"),
        (lambda table: table.sum(axis=0), "a number for each row"),
        (lambda table: ["high"] * len(table), "integers or reals"),
    ]:
        with refused(cause):
            kwise.try_seeds(score, **SMALL)
    for options, cause in [
        ({"bins": 10}, "(low, high, count)"),
        ({"group": 2}, "mpi4py"),
        ({"minimize": "no"}, "minimize must be True"),
        ({"batch": 0}, "batch must be at least 1"),
        ({"batch": 10**9}, "batch must be at most"),
    ]:
        with refused(cause):
            kwise.try_seeds(spread, **SMALL, **options)


def test_a_scorer_may_keep_its_tables():
    kept = []
    kwise.try_seeds(lambda table: kept.append(table) or table[:, 0], **SMALL)
    assert len(kept) > 1
    assert np.array_equal(np.concatenate(kept), kwise.table("poly", **SMALL))


def test_shards_and_checkpoints_give_one_result(tmp_path):
    options = SMALL | {"top": 3, "bins": (0, 20, 4), "name": "spread"}
    whole = kwise.try_seeds(spread, **options)
    paths = [tmp_path / f"{i}.json" for i in range(3)]
    parts = [kwise.try_seeds(spread, **options, shard=(i, 3)) for i in range(3)]
    for part, path in zip(parts, paths, strict=True):
        part.save(path)
    assert kwise.merge([paths[2], pickle.loads(pickle.dumps(parts[0])), parts[1]]) == whole
    merged = command("merge", *paths)
    assert [(one["score"], one["seed"]) for one in merged["best"]] == whole.best
    assert (merged["mean"], merged["histogram"]["seeds"]) == (whole.mean, whole.histogram)
    with refused("different kinds"):
        kwise.merge([parts[0], kwise.sweep(kwise.ParitySum(2))])

    rows = []

    def interrupted(table):
        rows.append(len(table))
        if len(rows) == 3:
            raise KeyboardInterrupt
        return spread(table)

    with pytest.raises(KeyboardInterrupt):
        kwise.try_seeds(interrupted, **options, checkpoint=tmp_path / "state")
    assert kwise.try_seeds(interrupted, **options, checkpoint=tmp_path / "state") == whole
    assert sum(rows) <= whole.tried + rows[1] + rows[2] + 2 * len(whole.best)
    with refused("another objective"):
        kwise.try_seeds(lambda table: spread(table) + 1, **options, checkpoint=tmp_path / "state")


@pytest.mark.parametrize(
    "score, is_wrapped",
    [
        (lambda table: -table.sum(axis=1), True),
        (lambda table: table[:, :4].sum(axis=1) - table[:, 4:].sum(axis=1), True),
        (lambda table: list(-table[:, 0].astype(np.uint64)), True),
        (lambda table: -table[:, 0].astype(np.uint32), True),
        (lambda table: table.sum(axis=1), False),
        (lambda table: -table.sum(axis=1, dtype=np.int64), False),
        (lambda table: table.max(axis=1), False),
        (lambda table: table.view(np.uint64)[:, 0], False),
    ],
)
def test_scores_that_have_wrapped_around_get_a_note(score, is_wrapped):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        kwise.try_seeds(score, bits=8, k=2, seeds=range(4096), positions=8)
    assert ["wrapped around" in str(note.message) for note in notes] == [True] * is_wrapped


def test_shards_without_a_name_are_merged_with_a_note():
    options = {"bits": 8, "k": 2, "seeds": 1000, "positions": 1}
    parts = [kwise.try_seeds(lambda table: table[:, 0], **options, shard=(i, 2)) for i in (0, 1)]
    with pytest.warns(kwise.Note, match="no name"):
        kwise.merge(parts)


def test_a_merge_names_what_it_was_given_in_place_of_shards(tmp_path):
    found = kwise.try_seeds(spread, **SMALL, checkpoint=tmp_path / "state")
    for alone in (found, "found.json"):
        with refused("takes a list"):
            kwise.merge(alone)
    with refused("is a checkpoint"):
        kwise.merge([tmp_path / "state"])


def test_the_lowest_integer_score_stays_an_integer():
    assert type(try_listed([-(2**63)]).best[0][0]) is int


HOLDER = """
import os, sys, kwise
def score(table):
    if os.fork() == 0:
        sys.stdin.read()
        os._exit(0)
    print(flush=True)
    sys.stdin.read()
kwise.try_seeds(score, seeds=kwise.sampled(9), positions=1, checkpoint=sys.argv[1])
"""


@pytest.mark.parametrize("name", ["state", "long" * 62])
def test_a_checkpoint_is_locked_only_while_its_process_lives(tmp_path, name):
    options = {"seeds": kwise.sampled(9), "positions": 1, "checkpoint": tmp_path / name}
    line = [sys.executable, "-c", HOLDER, tmp_path / name]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with refused("in use by another sweep"):
            kwise.try_seeds(spread, **options)
        holder.kill()
        holder.wait()
        # The holder's forked child lives on until its input is closed.
        assert kwise.try_seeds(spread, **options).complete
    assert [one.name for one in tmp_path.iterdir()] == [name]


SHARED = """
import kwise
import pytest
from mpi4py.MPI import COMM_WORLD as world
rows = []
def score(table):
    rows.append(len(table))
    return table.std(axis=1)
options = {"seeds": kwise.sampled(5000), "positions": 9, "top": 4}
shared = kwise.try_seeds(score, **options, group=world)
assert 0 < sum(rows) < 5000 and shared == kwise.try_seeds(score, **options)
edges = [(v, (7 * v + 1) % 50) for v in range(50)]
cuts = [kwise.maxcut(edges, method="sweep", k=4, group=one).sides for one in (world, None)]
assert (cuts[0] == cuts[1]).all()

def on_second(good, bad):
    return bad if world.rank == 1 else good
def tired(done, total):
    if world.rank == 1:
        raise KeyError("tired")
def undecodable(*arguments):
    if world.rank == 1:
        raise ValueError("no data in " + b"caf\\xe9".decode(errors="surrogateescape"))
    return arguments[0][:, 0] if len(arguments) == 1 else None
objective = kwise.ParitySum(9)
failing = {
    "nowhere": lambda: kwise.sweep(objective, backend=on_second("cpu", "nowhere"), group=world),
    "no such graph": lambda: kwise.maxcut(on_second(edges, "no such graph"), group=world),
    "no such formula": lambda: kwise.maxsat(on_second([[1, 2]], "no such formula"), group=world),
    "batch": lambda: kwise.try_seeds(score, **options, batch=on_second(9, 2**25), group=world),
    "tired": lambda: kwise.maxcut(edges, method="sweep", progress=tired, group=world),
    "KeyError|tired": lambda: kwise.try_seeds(score, **options, progress=tired, group=world),
    "no data": lambda: kwise.try_seeds(undecodable, **options, group=world),
    "data in caf": lambda: kwise.sweep(objective, progress=undecodable, group=world),
}
for cause, call in failing.items():
    with pytest.raises(Exception, match=on_second(f"process 1 failed: .*({cause})", cause)):
        call()
assert shared == kwise.try_seeds(score, **options, group=world)
"""


@pytest.mark.skipif(not shutil.which("mpirun"), reason="there is no MPI")
def test_the_ranks_of_mpi4py_share_a_sweep():
    subprocess.run(
        [ROOT / "tests/mpi/launch", "2", sys.executable, "-m", "mpi4py", "-c", SHARED],
        check=True,
        timeout=100,
    )
