"""Real PyTorch on the CPU. `.ci/run` installs it."""

import contextlib
import logging
import weakref

import numpy as np
import pytest

import kwise
from kwise._arrays import Call
from kwise._dtypes import BFLOAT16
from support import refused

torch = pytest.importorskip("torch")
H = kwise.Generator(seed=1)
halves = pytest.mark.parametrize("half", [torch.bfloat16, torch.float16])


def test_torch_takes_every_result():
    results = [
        H.fill(4),
        H.fill(70000),
        H.hash([1]),
        kwise.table("poly", seeds=[H.seed_words], positions=2),
    ]
    kwise.try_seeds(lambda table: results.append(table) or [0], seeds=kwise.sampled(1), positions=2)
    assert [torch.from_numpy(result).dtype for result in results] == [torch.uint64] * 5


def test_tensors_as_keys_and_out():
    keys = torch.arange(-6, 6).reshape(3, 4)
    for view in (keys, keys.T, keys[:, 1], keys[0, 0], keys[:0], keys.int(), keys.bfloat16()):
        expected = H.hash(view.long().numpy().copy())
        assert np.array_equal(H.hash(view), expected)
        out = torch.empty_like(view, dtype=torch.int64)
        assert H.hash(view, out) is out and np.array_equal(out.numpy().view(np.uint64), expected)
    out = torch.empty(4, 3).T
    assert np.array_equal(H.fill(out=out).ravel(), H.fill(12, dtype=np.float32))
    with refused("shape"):
        H.hash(keys, torch.empty(4, 3, dtype=torch.int64))
    with refused("bfloat16"):
        H.fill(out=torch.empty(3, dtype=torch.bfloat16))
    with refused("overlap each other"):
        H.fill(out=torch.zeros(1).expand(4))
    with refused("no array"):
        H.fill(out=torch.ones(3).to_sparse())


def test_a_small_call_takes_the_short_way(monkeypatch):
    monkeypatch.setattr(kwise._generators, "Call", None)
    keys = torch.arange(8).reshape(2, 4)
    assert H.hash(keys).ravel().tolist() == H.fill(8).tolist()
    assert torch.equal(H.hash(keys, torch.empty_like(keys)), H.fill(out=torch.empty_like(keys)))


@halves
def test_halves_are_read_exactly(half):
    matrix = (torch.from_numpy(H.fill(40, dtype=np.float32)).reshape(10, 4) - 0.5).to(half)
    for view in (matrix, matrix.T, torch.nn.Parameter(matrix)):
        with torch.no_grad():
            assert np.array_equal(kwise.project(view, 3), kwise.project(view.float(), 3))


@halves
def test_a_parameter_is_viewed_where_it_lies(half):
    weights = torch.nn.Parameter(torch.ones(3, 4, dtype=half))
    view = Call(None, 0, None).target("x", weights)
    assert view.dtype == (BFLOAT16 if half is torch.bfloat16 else np.float16)
    assert view.ctypes.data == weights.data_ptr()


def test_the_bfloat16_of_ml_dtypes():
    values = np.array([1.5, -3e38, 1e-40], pytest.importorskip("ml_dtypes").bfloat16)
    call = Call(None, 0, None)
    view = call.view(values)
    assert view.dtype == BFLOAT16 and np.shares_memory(view, values)
    assert np.array_equal(call.fetched(view), values.astype(np.float32))


@pytest.mark.parametrize("dtype", ["float64", "float32", "float16", "bfloat16"])
def test_noise_changes_parameters_in_place(dtype):
    h = kwise.Generator(seed=1)
    weight = torch.nn.Linear(9, 7, dtype=getattr(torch, dtype)).weight
    signs = torch.from_numpy(h.add_signs(np.zeros((7, 9)), 0.125, first=3))
    expected = (weight.detach() + signs).to(weight.dtype)
    h.add_signs(weight, torch.tensor(0.125), first=3)
    assert torch.equal(weight.detach(), expected)
    with pytest.raises(kwise.InputError, match="overlap"):
        h.add_signs(torch.zeros(3).expand(2, 3), 1)


def test_rounding_gives_a_bfloat16_tensor():
    h, x = kwise.Generator(seed=1), torch.nn.Parameter(torch.linspace(-2, 2, 99))
    with pytest.warns(kwise.Note, match="no gradient will pass"):
        rounded = h.round_stochastic(x)
    assert rounded.dtype == torch.bfloat16
    assert np.array_equal(rounded.view(torch.uint16), h.round_stochastic(x.detach().numpy()))


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("rows", [6, 2**22, 2**56])
def test_sparse_tensors_take_no_memory_for_their_rows(rows):
    places, values = [[rows - 1, 1, 0, 1], [1, 0, 1, 0]], torch.tensor([6.0, 2, 5, 1])
    expected = kwise.project(np.array([[0, 5], [3, 0]], "f4"), 9)
    expected += kwise.project(np.array([[0, 6]], "f4"), 9, first=rows - 1)
    matrix = torch.sparse_coo_tensor(places, values, (rows, 2))
    entries = torch.tensor([3.0, 5, 6])
    blocks = torch.tensor([[[0.0, 5], [3, 0]], [[0, 0], [0, 6]]])
    forms = [
        matrix,
        matrix.bfloat16(),
        torch.sparse_csc_tensor([0, 1, 3], [1, 0, rows - 1], entries, (rows, 2)),
        torch.sparse_bsc_tensor([0, 2], [0, rows // 2 - 1], blocks, (rows, 2)),
    ]
    if rows < 2**56:  # These layouts have an offset for each row themselves.
        forms += [matrix.to_sparse_csr(), matrix.to_sparse_bsr((2, 2))]
    for form in forms:
        assert np.array_equal(kwise.project(form, 9), expected), form.layout
    vector = torch.sparse_coo_tensor([[rows - 1, 0]], [6.0, 5], (rows,))
    assert np.array_equal(kwise.project(vector, 9), expected[:, 1])


def sketched(keys):
    counter = kwise.Sketch()
    counter.add(keys)
    return counter.count().value


def counted(x):
    counts = kwise.CountSketch(width=8, rows=1)
    counts.add_dense(x)
    counts.add(x.long(), x)
    return counts.entries(range(4))


# Each call takes a float32 tensor of 0 to 7.
READS = {
    "project": lambda x: kwise.project(x, 4),
    "project_transpose": lambda x: kwise.project_transpose(x, 4),
    "round_stochastic": lambda x: H.round_stochastic(x).float(),
    "hash": lambda x: H.hash(x),
    "one key": lambda x: H.hash([x[1], x[2]]),
    "scales": lambda x: kwise.add_signs(np.zeros(3), range(8), x),
    "a list of rows": lambda x: kwise.project([list(x[:4]), x[4:]], 4),
    "a list of weights": lambda x: kwise.CountSketch(width=8, rows=1).add([1, 2], list(x[:2])) or 0,
    "a seed": lambda x: kwise.Generator(seed=x[1].long()).fill(2),
    "Sketch": sketched,
    "CountSketch": counted,
    "edges": lambda x: kwise.maxcut(x.view(4, 2), effort=1).cut,
    "columns": lambda x: kwise.maxcut({"source": x[:4], "target": x[4:]}, effort=1).cut,
    "qubo": lambda x: kwise.qubo(x[:4].view(2, 2), effort=1).value,
}
WRITES = {
    "add_signs": lambda x: kwise.Generator("poly-mixed", seed=7).add_signs(x, 0.5),
    "a sum": lambda x: kwise.add_signs(x, [1, 2], [1, 2]),
    "a sum into": lambda x: kwise.add_signs(torch.ones(8), 1, 1, out=x),
    "fill": lambda x: H.fill(out=x),
    "fill, the long way": lambda x: H.fill(out=x, backend="cpu"),
    "hash": lambda x: H.hash(torch.arange(4), x.detach().view(torch.int64)),
    "round_stochastic": lambda x: H.round_stochastic(
        torch.ones(16), out=x.detach().view(torch.bfloat16)
    ).float(),
    "project": lambda x: kwise.project(torch.ones(20), 8, out=x),
    "entries": lambda x: kwise.CountSketch(width=8, rows=1).entries(range(8), out=x),
}
every_call = pytest.mark.parametrize(
    "call", [*READS.values(), *WRITES.values()], ids=[*READS, *WRITES]
)


@every_call
@pytest.mark.filterwarnings("ignore::kwise.Note")
def test_a_call_leaves_the_storage_free(call):
    x = torch.arange(8.0)
    call(x)
    x.untyped_storage().resize_(0)
    kept = weakref.ref(x)
    del x
    assert kept() is None


@every_call
@pytest.mark.filterwarnings("ignore::kwise.Note")
def test_a_call_works_in_a_compiled_function(call, caplog):
    def step(x):
        result = call(x)
        return x + 1, result

    # The compiler warns in its log if it has to compile one function many times.
    logging.getLogger("torch._dynamo").addHandler(caplog.handler)
    found, expected = (
        torch.compile(step, backend="aot_eager")(torch.arange(8.0)),
        step(torch.arange(8.0)),
    )
    logging.getLogger("torch._dynamo").removeHandler(caplog.handler)
    assert not [one.getMessage() for one in caplog.records if one.levelno >= logging.WARNING]
    assert torch.equal(found[0], expected[0])
    assert np.asarray(found[1]).tobytes() == np.asarray(expected[1]).tobytes()
    torch._dynamo.reset_code(step.__code__)


@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_autograd_is_told_of_a_write(write):
    for written in (torch.arange(8.0), torch.arange(8.0, requires_grad=True)):
        loss = (torch.ones(8, requires_grad=True) * written).sum()
        write(written)
        with pytest.raises(RuntimeError, match="inplace"):
            loss.backward()


def test_a_lost_gradient_gets_a_note():
    x = torch.ones(8, requires_grad=True)
    with pytest.warns(kwise.Note, match="no gradient will pass") as notes:
        kwise.project(x, 4)
    assert notes[0].filename == __file__
    with pytest.warns(kwise.Note, match="what it held before"):
        H.fill(out=2 * x)


def test_a_tensor_without_plain_memory_is_refused():
    freed = torch.ones(8)
    freed.untyped_storage().resize_(0)
    for cause, tensor in {
        "has been freed": freed,
        "no plain, dense memory": torch.ones(8, device="meta"),
        "resolve_neg": torch.ones(8, dtype=torch.cfloat).conj().imag,
        "no type for a tensor of float8": torch.ones(8).to(torch.float8_e5m2),
    }.items():
        with refused(cause):
            H.add_signs(tensor, 1)
    with refused("torch.func"):
        torch.vmap(lambda row: H.add_signs(row, 1))(torch.ones(2, 8))


def test_a_tensor_is_lent_while_pytorch_has_its_gpu_current(monkeypatch):
    """PyTorch compares with its own record of the current device, so this stands in for cuda:1."""
    current = [0]

    @contextlib.contextmanager
    def visit(index):
        current.append(index)
        yield
        current.pop()

    class OnSecondGpu(torch.Tensor):
        is_cpu = False

        def __dlpack_device__(self):
            return 2, 1

        def __dlpack__(self, **options):
            assert current[-1] == 1
            return torch.ones(3).__dlpack__()

    monkeypatch.setattr(torch.cuda, "device", visit)
    monkeypatch.setattr(kwise._core, "visit_device", lambda device, work: work())
    assert Call(None, 0, None).view(torch.ones(3).as_subclass(OnSecondGpu)).device == 1
