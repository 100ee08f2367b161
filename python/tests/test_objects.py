"""Graphs, problems, formulas and matrices in the containers that people hold them in."""

import collections
import decimal
import itertools
import warnings

import dimod
import mypy.api
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

import kwise
from support import ROOT, refused

pytestmark = pytest.mark.filterwarnings("error::kwise.Note")
SPARSE = [sp.coo_array, sp.csr_matrix, sp.csc_array, sp.dok_array, sp.lil_array, sp.bsr_array]
TRIANGLE = np.array([[0, 5, 2], [5, 0, 3], [2, 3, 0]])
ENDS = {"source": [0, 1, 0], "target": [1, 2, 2]}


def cut(graph, **options):
    return kwise.maxcut(graph, effort=5, **options).cut


def tables(columns):
    frame = pd.DataFrame(columns)
    made = [frame, frame.convert_dtypes(), frame.to_records(index=False), columns]
    return [*made, pl.DataFrame(columns), pa.table(columns), pa.record_batch(columns)]


def matrices(matrix):
    frames = [pd.DataFrame(matrix), pl.DataFrame(matrix, orient="row")]
    dense = [matrix, matrix * 1.0, np.asfortranarray(matrix), matrix.tolist()]
    return dense + frames + [form(matrix) for form in SPARSE]


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", kwise.Note)
        return call(*arguments, **options)


@pytest.mark.parametrize("seed", range(6))
def test_one_graph_in_every_container(seed):
    random, size = np.random.default_rng(seed), 4 + seed
    upper = np.triu(random.integers(-3, 9, (size, size)), 1)
    matrix = upper + upper.T
    best = max(
        (x := np.array(bits)) @ matrix @ (1 - x) for bits in itertools.product((0, 1), repeat=size)
    )
    names = [list(range(size)), list("abcdefghi"), [2**62 + v for v in range(size)]][seed % 3]
    rows = [(names[a], names[b], int(upper[a, b])) for a, b in np.argwhere(upper)]
    source, target, weight = map(list, zip(*rows, strict=True))
    columns = {"Weight": weight, "target": target, "source": source}
    graph, multi = nx.Graph(), nx.MultiGraph()
    graph.add_weighted_edges_from(rows)
    multi.add_weighted_edges_from(rows)
    square = pd.DataFrame(matrix, names[:size], names[:size])
    labelled = [rows, iter(rows), {(a, b): w for a, b, w in rows}, *tables(columns)]
    labelled += [pd.DataFrame(rows), pd.DataFrame(columns).to_dict("records")]
    labelled += [pd.DataFrame(columns).itertuples(), list(graph.edges(data=True))]
    labelled += [graph, graph.edges, graph.edges(data=True), graph.edges(data="weight")]
    labelled += [
        multi.edges,
        multi.edges(keys=True, data=True),
        multi.edges.data("weight", keys=True),
    ]
    labelled += [square, square.iloc[:, random.permutation(size)], square.reset_index()]
    for forms, labels in [(labelled, names), (matrices(matrix), range(size))]:
        for form in forms:
            found = quietly(kwise.maxcut, form, effort=5)
            sides = {name: found.sides[labels[names.index(name)]] for name in source + target}
            assert found.cut == best == sum(w for a, b, w in rows if sides[a] != sides[b]), form
            assert found.guarantee == upper.sum() / 2


@pytest.mark.parametrize("seed", range(3))
def test_one_matrix_in_every_container(seed):
    random = np.random.default_rng(seed)
    q = random.integers(-9, 9, (5, 5))
    least = min(np.array(x) @ q @ x for x in itertools.product((0, 1), repeat=5))
    named = pd.DataFrame(q, list("abcde"), list("abcde"))
    shuffled = named[list("cabed")]
    for form in [*matrices(q), named, shuffled, pl.from_pandas(shuffled.reset_index())]:
        found = quietly(kwise.qubo, form, effort=5)
        assert found.value == found.assignment @ q @ found.assignment == least
    for form in matrices(q):
        assert kwise.freivalds(form, form, q @ q) and not kwise.freivalds(form, form, (q @ q).T)
    bits = random.integers(0, 2, (8, 4))
    for form in matrices(bits):
        assert kwise.verify_matrix(form) == kwise.verify_matrix(bits)
        assert kwise.verify_table(form, claim=2) == kwise.verify_table(bits, claim=2)


def test_options_choose_columns():
    for table in tables(ENDS | {"cost": [5, 2, 3], "kind": list("xyz")}):
        with pytest.warns(kwise.Note, match="not used: column 4 'kind'"):
            assert cut(table, weight="cost") == 8
        assert quietly(cut, table, ends=("kind", 1), weight=3) == 10
        with refused("no column 'costs'"):
            cut(table, weight="costs")
    rows = np.array([[0.5, 0, 1], [0.25, 1, 2]])
    assert kwise.maxcut(rows, effort=1, ends=(2, 3), weight=1).sides.shape == (3,)
    assert cut(pa.table(ENDS | {"weight": [decimal.Decimal("1.5")] * 3}).to_reader()) == 3


def test_missing_cells_are_refused():
    for name, cells in [
        ("target", [1, None, 2]),
        ("target", ["b", None, "c"]),
        ("weight", [1, None, 2]),
    ]:
        for table in tables(ENDS | {name: cells}):
            with refused("missing or not finite in 1 of 3 rows, first in row 1"):
                cut(table)


def test_ends_become_labels_past_the_limit():
    for rows in ([(5, 2**31 - 1)], np.array([[5, 2**64 - 1]], "u8"), np.array([[5, 1e12, 0.5]])):
        assert kwise.maxcut(rows, effort=1).sides.keys() == {5, rows[0][1]}
    assert kwise.maxcut([(5, 99)], effort=1).sides.shape == (100,)


def test_the_format_settles_small_squares():
    for form in (TRIANGLE, TRIANGLE.tolist(), pd.DataFrame(TRIANGLE)):
        with pytest.warns(kwise.Note, match="format='matrix'"):
            assert cut(form) == cut(form, format="edges") == 5
        assert cut(form, format="matrix") == 8
    assert cut(TRIANGLE / 2) == 4 and cut(TRIANGLE > 0) == cut([(0, 1), (1, 2)]) == 2


def test_notes_point_at_the_call(tmp_path):
    (tmp_path / "g").write_text("a b\nb c\n")
    costs = nx.Graph([("a", "b", {"cost": 5})])
    swapped = pd.DataFrame([[2, -1], [-3, 0]], ["x", "y"], ["y", "x"])
    for words, call, answer in [
        ("'year' is read as the weight", lambda: cut(pd.DataFrame(ENDS | {"year": [5, 2, 3]})), 8),
        ("'costs'.*'cost'", lambda: cut(costs, weight="costs"), 1),
        ("'cost'", lambda: cut(costs), 1),
        ("1 of 2 edges", lambda: cut([(0, 1, {"weight": 4}), (1, 2, {})]), 5),
        ("weight= has no effect", lambda: cut(sp.csr_array(TRIANGLE), weight="cost"), 8),
        ("header= has no effect", lambda: cut([(0, 1)], header=True), 1),
        ("vertices= has no effect", lambda: cut(tmp_path / "g", vertices=9), 2),
        ("seed= has no effect", lambda: kwise.maxcut([(0, 1)], method="greedy", seed=1).cut, 1),
        ("2 and '2'", lambda: cut([(1, "2"), (2, "3")]), 2),
        ("index .'id'", lambda: cut(pd.DataFrame(ENDS).rename_axis("id")), 2),
        ("not symmetric", lambda: cut(sp.csr_array([[0, 1], [2, 0]])), 3),
        ("format= has no effect", lambda: kwise.qubo([[-1]], effort=1, format="coo").value, -1),
        ("by label", lambda: kwise.qubo(swapped, effort=1).value, -3),
        ("by position", lambda: bool(kwise.freivalds(swapped, swapped, np.eye(2))), False),
    ]:
        with pytest.warns(kwise.Note, match=words) as notes:
            assert call() == answer
        assert {note.filename for note in notes} == {__file__}


def test_faults_have_causes(tmp_path):
    for cause, call in [
        ("header must be", lambda: cut(tmp_path, header=3)),
        ("delimiter must be", lambda: cut(tmp_path, delimiter=9)),
        ("format must be", lambda: kwise.qubo(tmp_path, format=1)),
        ("rounded", lambda: cut(pd.DataFrame({"source": [1.5e18], "target": [1.0]}))),
        ("adjacency list", lambda: cut({"a": ["b"], "b": ["a"]})),
        ("collect", lambda: cut(pl.LazyFrame(ENDS))),
        ("kwise.qubo", lambda: cut(dimod.BQM("SPIN"))),
        ("contradicts", lambda: kwise.qubo(dimod.BQM("BINARY"), ising=True)),
        ("no binary quadratic", lambda: kwise.qubo(dimod.Integer("i"))),
        ("not a mapping", lambda: kwise.maxsat([[1], [2]], weights={1: 5, 2: 7})),
        ("not a sparse", lambda: kwise.maxsat(sp.csr_array(TRIANGLE))),
    ]:
        with refused(cause):
            call()


def test_formulas_in_containers():
    clauses = [(1, 2), (-1, 2), (1, -2), (-1, -2)]
    weights = [2, 3, 4, 5]
    columns = {"a": [1, -1, 1, -1], "weight": weights, "b": [2, 2, -2, -2]}
    for form in [*tables(columns), collections.Counter(dict(zip(clauses, weights, strict=True)))]:
        assert quietly(kwise.maxsat, form).satisfied == 12
    for form in (np.array(clauses), pa.array(clauses), pl.Series([list(c) for c in clauses])):
        assert kwise.maxsat(form, pa.array(weights)).satisfied == 12


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_model_brings_its_vartype_and_offset(vartype):
    model = dimod.generators.gnp_random_bqm(list("fedcba"), 0.6, vartype, random_state=1)
    model.offset = 7.1
    energies = dimod.ExactSolver().sample(model).record.energy
    found = kwise.qubo(model, effort=5, bound=True)
    assert found.value == pytest.approx(model.energy(found.assignment))
    assert (found.value, found.guarantee) == pytest.approx((energies.min(), energies.mean()))
    assert found.value - 3 < found.bound <= found.value


def test_reads_have_seeds_of_their_own(monkeypatch):
    seeds, problems, solve = [], [], kwise.dimod.solve_problem

    def spy(problem, place, seed, **options):
        seeds.append(seed)
        problems.append(problem.core)
        return solve(problem, place, seed=seed, **options)

    monkeypatch.setattr(kwise.dimod, "solve_problem", spy)
    for seed in (0, 1, 2**64 - 1, None, None, 0):
        kwise.dimod.Sampler().sample_ising({"a": 1}, {}, num_reads=3, effort=1, seed=seed)
    assert len(set(seeds)) == 15 and seeds[:3] == seeds[-3:]
    assert problems[0] is problems[2]


def test_results_have_precise_types(tmp_path):
    program = """
from typing import Any
from typing_extensions import assert_type
import numpy as np
from numpy.typing import NDArray
import kwise
assert_type(kwise.maxcut([(0, 1)]).sides, NDArray[np.uint8])
assert_type(kwise.maxcut(np.ones((5, 5)), effort=1).sides, NDArray[np.uint8])
assert_type(kwise.maxcut([("a", "b", 2)]).sides, dict[Any, int])
assert_type(kwise.maxcut("graph.txt", header=True).sides, dict[Any, int])
assert_type(kwise.qubo([[1]]).assignment, NDArray[np.int8])
assert_type(kwise.qubo({("a", "b"): 1}).assignment, dict[Any, int])
released: kwise.CutResult = kwise.maxcut("graph.txt")
kwise.maxcut("graph.txt", efort=1)  # type: ignore[call-overload]
"""
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nstrict=True\nmypy_path={ROOT}/python\n")
    settings = [f"--config-file={tmp_path}/mypy.ini", f"--cache-dir={tmp_path}"]
    report, _, status = mypy.api.run([*settings, "--follow-imports=silent", "-c", program])
    assert status == 0, report


def test_views_and_records_keep_their_meaning():
    both_ways = nx.DiGraph([(0, 1, {"weight": 3}), (1, 0, {"weight": 3})])
    assert cut(both_ways.edges(data="weight")) == 6
    assert cut(nx.MultiGraph([(0, 1), (0, 1), (1, 2)]).edges()) == 3
    frame = pd.DataFrame({"weight": [5, 9], "source": [0, 1], "target": [1, 2]})
    assert cut(list(frame.to_records(index=False))) == 14
    assert cut([row for _, row in frame.iterrows()]) == 14
    assert cut([(np.array(a), np.array(b)) for a, b in ["ab", "bc", "ca"]]) == 2
    costs = pd.DataFrame({"a": [0, 1], "b": [1, 2], "cost": [decimal.Decimal(5)] * 2})
    with pytest.warns(kwise.Note, match="read as the weight"):
        assert cut(costs) == 10
    with refused("not a string"):
        cut(["ab", "bc"])
    with pytest.warns(kwise.Note, match="read as keys"):
        kwise.CountSketch(8).add(frame.groupby("source").size())


def test_times_that_differ_in_their_nanoseconds_are_different_vertices():
    for kind in (pa.time64("ns"), pa.duration("ns"), pa.timestamp("ns")):
        ends = {"source": pa.array([1000, 2000], kind), "target": pa.array([1001, 1000], kind)}
        table = pa.table(ends)
        for form in (table, pl.DataFrame(table), table.to_pandas(types_mapper=pd.ArrowDtype)):
            found = kwise.maxcut(form, effort=5)
            assert (found.cut, len(found.sides)) == (2, 3)


def test_an_index_that_pandas_wrote_hides_no_weights(tmp_path):
    path = tmp_path / "edges.csv"
    pd.DataFrame([(0, 1, 5), (1, 2, 2), (0, 2, 3), (2, 3, 7), (3, 4, 1)]).to_csv(path)
    for form in (pd.read_csv(path), pl.read_csv(path)):
        with refused("an index that pandas wrote"):
            cut(form)
        assert quietly(cut, form, ends=("0", "1"), weight="2") == 16
    with refused("weight=4 or weight=None"):
        cut(path)
    assert quietly(cut, path, weight=4) == 16
    path.write_text(path.read_text().replace(",0,1,2\n", ",0,1,cost\n", 1))
    with pytest.raises(kwise.InputError, match=r"header=True and ends=\(2, 3\)"):
        cut(path)
    assert quietly(cut, path, header=True, ends=(2, 3), weight=4) == 16
