"""Searches from a given start, of degenerate problems, and under penalties."""

import dimod
import numpy as np
import pytest

import kwise


def test_a_start_is_never_made_worse():
    matrix = np.random.default_rng(1).integers(-50, 50, (300, 300))
    good = kwise.qubo(matrix, effort=100)
    assert kwise.qubo(matrix, time=1e-6).value > good.value
    assert kwise.qubo(matrix, time=1e-6, start=good.assignment).value <= good.value


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ({"x": 1}, "no value for the variable 'y'"),
        ([0, 1, 1], "3"),
        ([0, 2], "0 or 1"),
        ([[0, 1]], "shape"),
    ],
)
def test_a_wrong_start_is_refused(start, cause):
    with pytest.raises(kwise.InputError, match=cause):
        kwise.qubo({("x", "y"): 1}, start=start)


def test_each_initial_state_has_a_read_that_is_no_worse():
    model = dimod.generators.ran_r(9, 200, seed=1)
    sampler = kwise.dimod.Sampler()
    states = sampler.sample(model, num_reads=3, effort=50)
    binary = states.change_vartype("BINARY", inplace=False)
    reads = sampler.sample(model, initial_states=binary, time=1e-6)
    assert len(reads) == 3
    assert (reads.record.energy <= states.record.energy).all()


def test_reads_give_every_ground_state_of_a_frustrated_triangle():
    model = dimod.BQM({}, dict.fromkeys(["ab", "bc", "ca"], 1), 0, "SPIN")
    reads = kwise.dimod.Sampler().sample(model, num_reads=60).aggregate()
    assert len(reads) == 6
    assert set(reads.record.energy) == {-1}


def test_a_knapsack_too_large_to_enumerate():
    random = np.random.default_rng(2)
    sizes = random.integers(1, 20, 18)
    penalty = np.outer(sizes, sizes) - 2 * (sizes.sum() // 3) * np.diag(sizes)
    matrix = np.triu(random.integers(-20, 20, (18, 18))) + 1000 * penalty
    every = (np.arange(2**18)[:, None] >> np.arange(18) & 1).astype(float)
    assert kwise.qubo(matrix).value == (every @ matrix * every).sum(axis=1).min()


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_the_pair_from_to_qubo_keeps_its_offset(vartype):
    model = dimod.BQM({"a": -1, "b": 0.5}, {("a", "b"): 2}, 3, vartype)
    found = kwise.qubo(model.to_qubo(), effort=5)
    assert found.value == dimod.ExactSolver().sample(model).first.energy
    assert found.assignment.keys() == {"a", "b"}
    for cause, call in [
        ("from_ising", lambda: kwise.qubo(model.to_ising())),
        ("from_ising", lambda: kwise.qubo(model.to_ising()[:2], ising=True)),
        ("ising=True contradicts", lambda: kwise.qubo(model.to_qubo(), ising=True)),
        ("kwise.qubo solves", lambda: kwise.maxcut(model.to_qubo())),
    ]:
        with pytest.raises(kwise.InputError, match=cause):
            call()
