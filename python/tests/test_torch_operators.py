"""`kwise.torch` on real PyTorch, on the CPU and on a GPU if there is one."""

import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

import kwise
from support import ROOT, refused

torch = pytest.importorskip("torch")

from kwise import _operators  # noqa: E402
from kwise.torch import add_signs_, perturbed, project, round_stochastic  # noqa: E402

DEVICE = "cuda" if torch.cuda.is_available() else "cpu"
SEEDS, SCALES = [3, 2**64 - 1, kwise.Generator("poly-mixed", seed=9)], [0.5, -0.03, 1e-3]
all_types = pytest.mark.parametrize(
    "dtype", [torch.float64, torch.float32, torch.half, torch.bfloat16]
)


def normals(*shape, dtype=torch.float32):
    source = torch.Generator().manual_seed(sum(shape))
    return torch.randn(shape, generator=source).to(DEVICE, dtype)


def model_tensors(dtype=torch.float32):
    """These are dense, transposed, without axes, empty, strided, and with their channels last."""
    dense = [
        normals(*shape, dtype=dtype)
        for shape in [(7, 33), (20, 9), (), (0, 3), (90,), (2, 3, 4, 5)]
    ]
    dense[1], dense[4] = dense[1].T, dense[4][::3]
    return [*dense[:5], dense[5].contiguous(memory_format=torch.channels_last)]


def flat(tensors):
    return torch.cat([tensor.detach().reshape(-1) for tensor in tensors]).cpu()


@pytest.fixture(params=[2**22, 50, 7])
def any_slabs(request, monkeypatch):
    monkeypatch.setattr(_operators, "SLAB_ELEMENTS", request.param)


@all_types
def test_a_model_gets_the_noise_of_one_long_array(dtype, any_slabs):
    tensors = [torch.nn.Parameter(tensor) for tensor in model_tensors(dtype)]
    rounding = 5 if dtype is torch.bfloat16 else None
    expected = kwise.add_signs(flat(tensors), SEEDS, SCALES, 0, rounding, backend="reference")
    nearest = kwise.add_signs(flat(tensors), SEEDS, SCALES, backend="reference")
    firsts = np.cumsum([0] + [tensor.numel() for tensor in tensors[:-1]])
    copies = [perturbed(x, SEEDS, SCALES, first) for x, first in zip(tensors, firsts, strict=True)]
    assert torch.equal(flat(copies), nearest)
    add_signs_(iter(tensors), SEEDS, torch.tensor(SCALES, dtype=torch.float64), rounding)
    assert torch.equal(flat(tensors), expected)


def test_tied_weights_count_once():
    model = torch.nn.Sequential(*(torch.nn.Linear(5, 5) for _ in range(3))).to(DEVICE)
    model[1].weight = model[0].weight
    named = dict(model.named_parameters(remove_duplicate=False))
    for tensors in (named, list(named.values()), model.state_dict()):
        expected = kwise.add_signs(flat(model.parameters()), 1, 0.25)
        add_signs_(tensors, 1, 0.25)
        assert torch.equal(flat(model.parameters()), expected)
    assert torch.equal(project(named, 8, 1), project(model.parameters(), 8, 1))
    # Gradients that share memory look like the tied weights of a state_dict.
    with pytest.warns(kwise.Note, match="clone them"):
        assert torch.equal(project(model.state_dict(), 8, 1), project(named, 8, 1))


def test_bfloat16_receives_all_of_a_small_update_in_the_mean():
    count, seeds, scales = 2**18, range(30), np.random.default_rng(1).normal(0, 2e-5, 30)
    update = perturbed(torch.zeros(count, device=DEVICE), seeds, scales)

    def share(rounding):
        weights = torch.full((count,), 0.3, dtype=torch.bfloat16, device=DEVICE)
        before, others = weights.float(), torch.zeros(3, device=DEVICE)
        add_signs_([weights, others], seeds, scales, rounding)
        return float((weights - before) @ update / (update @ update))

    assert share(None) < 0.01
    assert share(rounding=99) == pytest.approx(1, abs=0.03)


def test_rounding_is_the_librarys(any_slabs):
    h = kwise.Generator("grid", seed=1)
    for x in model_tensors():
        expected = h.round_stochastic(x.cpu().contiguous(), 2**40 + 1)
        assert torch.equal(round_stochastic(x, h, 2**40 + 1).cpu(), expected)
        out = torch.nn.Parameter(torch.empty_like(x, dtype=torch.bfloat16))
        assert round_stochastic(x, h, 2**40 + 1, out) is out and torch.equal(out.cpu(), expected)


@all_types
@pytest.mark.parametrize("nonzeros", [1, 3])
def test_a_projection_is_that_of_one_long_vector(dtype, nonzeros, any_slabs):
    tensors = model_tensors(dtype)
    expected = kwise.project(flat(tensors).double(), 12, 4, nonzeros=nonzeros)
    found = project(tensors, 12, 4, nonzeros)
    assert found.dtype is torch.float32
    np.testing.assert_allclose(found.cpu(), expected, atol=1e-5)
    factors = torch.tensor([[1, 2, -4], [0, 0.5, 1]], device=DEVICE, dtype=dtype)
    batches = [factors.view(2, 3, *[1] * x.ndim) * x for x in tensors]
    found = project(batches, 12, 4, nonzeros, batch_dims=2)
    np.testing.assert_allclose(
        found.cpu(), factors.cpu().double().numpy()[..., None] * expected, atol=1e-4
    )


def test_gradients(any_slabs):
    x, gains = normals(9, 4).T.requires_grad_(), normals(4, 9).bfloat16().float()
    for result in (perturbed(x, 1, 0.5), round_stochastic(x, 1)):
        assert torch.equal(torch.autograd.grad((result * gains).sum(), x)[0], gains)
    weights = normals(4, 6)
    (gradient,) = torch.autograd.grad((project(x, 6, 2, 2, batch_dims=1) * weights).sum(), x)
    expected = kwise.project_transpose(weights.cpu(), 9, 2, nonzeros=2, axis=1)
    assert np.array_equal(gradient.cpu(), expected)


def test_transforms_work_or_are_refused():
    x = normals(9, 4, 3)
    found = torch.vmap(lambda one: project([one, 2 * one], 6, 2), in_dims=1)(x)
    batch = x.movedim(1, 0)
    assert torch.equal(found, project([batch, 2 * batch], 6, 2, batch_dims=1))
    for function in (lambda x: perturbed(x, 1, 0.5), lambda x: project(x, 4, 1)):
        with refused("no forward-mode"):
            torch.func.jacfwd(function)(x)
    with pytest.warns(kwise.Note, match="the scales' detach"):
        perturbed(x, 1, torch.ones((), requires_grad=True))


def test_autograd_is_told_of_writes():
    ones = torch.ones(4, device=DEVICE)
    for write in (lambda w: add_signs_(w, 1, 0.5), lambda w: round_stochastic(ones, 1, out=w)):
        weights = torch.nn.Parameter(ones.bfloat16())
        loss = (weights * weights).sum()
        write(weights)
        with pytest.raises(RuntimeError, match="inplace"):
            loss.backward()


def test_each_operator_passes_opcheck():
    seed, scales = ("number", [5]), torch.tensor([0.25])
    for whole in ([6, 5], [9, 8]):
        x, out = normals(6, 5), normals(6, 5).bfloat16()
        followed = x.clone().requires_grad_()
        for name, arguments in {
            "add_signs_": (out, whole, 3, *seed, scales, *seed),
            "perturbed": (followed, whole, 3, *seed, scales),
            "round_stochastic": (followed, whole, 3, *seed),
            "round_stochastic_into": (x, whole, 3, *seed, out),
            "project": (followed, whole, 3, *seed, 2, 8),
            "project_transpose": (normals(8), whole, 3, *seed, 2, [6, 5]),
        }.items():
            results = torch.library.opcheck(getattr(torch.ops.kwise, name), arguments)
            assert set(results.values()) == {"SUCCESS"}, name


def step(weights, master, seeds, scales, rounding):
    add_signs_(weights, seeds, scales, rounding)
    round_stochastic(master, rounding, out=weights["copy"])
    moved = perturbed(master, seeds, scales, 3) + round_stochastic(master, rounding)
    return project([moved, *weights.values()], 8, 7, nonzeros=2)


@pytest.mark.parametrize("backend", ["aot_eager", "inductor"])
def test_a_step_compiles_whole(backend):
    def run(function):
        weights = {name: torch.nn.Parameter(normals(5, 7).bfloat16()) for name in ("own", "copy")}
        weights["tied"] = weights["own"]
        master = normals(5, 7).requires_grad_()
        result = function(weights, master, SEEDS, SCALES, 4)
        result.sum().backward()
        return flat([result, *weights.values()]), master.grad

    torch.compiler.reset()
    found, expected = run(torch.compile(step, fullgraph=True, backend=backend)), run(step)
    assert torch.equal(found[0], expected[0])
    # Inductor does not round the gradient to bfloat16 on its way.
    torch.testing.assert_close(found[1], expected[1], rtol=0.01, atol=0)


@pytest.mark.parametrize("as_generators", [False, True])
@pytest.mark.parametrize("as_tensor", [False, True])
def test_new_seeds_and_scales_do_not_compile_again(as_generators, as_tensor):
    torch.compiler.reset()
    compiled = torch.compile(add_signs_, fullgraph=True, backend="aot_eager")
    found, expected = normals(70).bfloat16(), normals(70).bfloat16()
    for turn in range(2, 12):
        seeds = np.random.default_rng(turn).integers(2**64, size=3, dtype=np.uint64).tolist()
        if as_generators:
            seeds = [kwise.Generator("poly-mixed", seed=seed) for seed in seeds]
        scales = [0.1 * turn, -0.37 / turn]
        arguments = seeds[:2], torch.tensor(scales) if as_tensor else scales, seeds[2]
        with torch.compiler.set_stance("default" if turn < 5 else "fail_on_recompile"):
            compiled(found, *arguments)
        add_signs_(expected, *arguments)
        assert torch.equal(found, expected)


def test_bad_input_is_refused_before_any_write():
    good = torch.zeros(3, device=DEVICE)
    for cause, tensors, seeds, scales in [
        ("the entry 'steps' must be a dense tensor", {"w": good, "steps": good.long()}, 1, 1.0),
        ("the entry 1 must be a tensor, not NoneType", [good, None], 1, 1.0),
        ("as a dict", torch.nn.Linear(1, 1).named_parameters(), 1, 1.0),
        ("overlap each other", [good, torch.zeros(5).unfold(0, 3, 1)], 1, 1.0),
        ("not a set", {good}, 1, 1.0),
        ("not a Linear", torch.nn.Linear(1, 1), 1, 1.0),
        ("works only once", iter([]), 1, 1.0),
        ("there are 2 seeds", good, [1, 2], 1.0),
        ("a seed must be from 0", good, -1, 1.0),
        ("scale 1 must be a finite", good, [1, 2], [1, float("nan")]),
        ("of one family", good, [1, kwise.Generator("grid")], [1, 1]),
    ]:
        with refused(cause):
            add_signs_(tensors, seeds, scales)
    for cause, rounding in {"not False": False, "64-bit": kwise.Generator(bits=32)}.items():
        with refused(cause):
            add_signs_([good, good.bfloat16()], 1, 1.0, rounding)
    assert not good.any()
    with refused("must be a multiple of nonzeros"):
        project(good, 10, 1, 4)
    with refused("the batch has the shape (3,)"):
        project([good, torch.zeros(4)], 8, 1, batch_dims=1)
    with refused("out must be bfloat16"):
        round_stochastic(good, 1, out=good)
    with pytest.warns(kwise.Note, match="no effect on float16"):
        add_signs_(good.half(), 1, 1.0, rounding=2)


def test_two_processes_match_one(tmp_path):
    program = [sys.executable, ROOT / "python/tests/two_ranks.py", tmp_path / "meeting"]
    ranks = [subprocess.Popen([*program, str(rank)]) for rank in range(2)]
    try:
        assert [rank.wait(timeout=300) for rank in ranks] == [0, 0]
    finally:
        for rank in ranks:
            rank.kill()


@pytest.mark.parametrize("rows", [18, 16, 13])
def test_shards_on_a_mesh_of_two_axes(rows):
    """Each rank is played in turn, in PyTorch's process group that talks to nobody."""
    from torch.distributed.device_mesh import init_device_mesh
    from torch.distributed.tensor import Replicate, Shard, distribute_tensor
    from torch.distributed.tensor.placement_types import _StridedShard
    from torch.testing._internal.distributed.fake_pg import FakeStore

    whole = normals(rows, 7).cpu()
    expected = perturbed(whole, 1, 0.5)
    layouts = [[Shard(0), Shard(0)], [Shard(1), Shard(0)], [Replicate(), Shard(1)]]
    layouts.append([_StridedShard(0, split_factor=3), Shard(0)])  # FSDP over tensor parallelism
    for rank in range(6):
        torch.distributed.init_process_group("fake", rank=rank, world_size=6, store=FakeStore())
        try:
            mesh = init_device_mesh("cpu", (2, 3))
            for layout in layouts:
                x, wanted = (
                    distribute_tensor(one, mesh, layout, src_data_rank=None)
                    for one in (whole, expected)
                )
                assert torch.equal(perturbed(x, 1, 0.5).to_local(), wanted.to_local()), layout
        finally:
            torch.distributed.destroy_process_group()


def test_the_example_trains_without_drift():
    example = runpy.run_path(ROOT / "python/examples/evolution_strategies.py")
    before, after = example["train"]()
    assert after < before / 10
    before, after = example["train"](rate=0, steps=5)
    assert after == before


def test_the_examples_of_the_manual():
    for page in ("README.md", "docs/noise.md", "docs/count-sketch.md"):
        examples = re.findall(r"```py\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
        assert examples, page
        exec("\n".join(examples), {})


def test_torch_is_imported_only_on_request():
    program = "import sys, kwise; assert 'torch' not in sys.modules; kwise.torch.add_signs_"
    subprocess.run([sys.executable, "-c", program], check=True)
