"""One of two processes that compare sharded tensors with whole ones: two_ranks.py FILE RANK."""

import copy
import datetime
import os
import sys

import pytest
import torch
from torch.distributed.device_mesh import init_device_mesh
from torch.distributed.fsdp import fully_shard
from torch.distributed.tensor import DTensor, Partial, Replicate, Shard, distribute_tensor

import kwise
from kwise.torch import add_signs_, perturbed, project, round_stochastic
from support import refused

SEEDS, SCALES = [1, 2, 3], [0.3, -0.01, 1e-4]


def check_layout(mesh, placement):
    # The sizes are odd, and one process has no part of the second tensor.
    wholes = [torch.randn(shape).bfloat16() for shape in [(37, 21), (1, 1), (5, 3, 4)]]
    parts = [distribute_tensor(whole.clone(), mesh, [placement]) for whole in wholes]
    plain = torch.randn(9)
    for update in (add_signs_, torch.compile(add_signs_, fullgraph=True, backend="aot_eager")):
        mixed = [*parts, parts[0], plain.clone()]
        add_signs_([*wholes, plain], SEEDS, SCALES, rounding=7)
        update(mixed, SEEDS, SCALES, rounding=7)
        assert all(map(torch.equal, wholes, [part.full_tensor() for part in parts]))
        assert torch.equal(plain, mixed[-1])

    for function in (project, torch.compile(project, fullgraph=True, backend="aot_eager")):
        torch.testing.assert_close(
            function([*parts, plain], 16, 5, 4), project([*wholes, plain], 16, 5, 4)
        )
    whole, part = wholes[0].float() / 3, parts[0].float() / 3
    torch.testing.assert_close(project(part, 16, 5, 2, 1), project(whole, 16, 5, 2, 1))
    assert torch.equal(
        perturbed(part, SEEDS, SCALES, 9).full_tensor(), perturbed(whole, SEEDS, SCALES, 9)
    )
    assert torch.equal(round_stochastic(part, 4, 9).full_tensor(), round_stochastic(whole, 4, 9))
    assert torch.equal(
        round_stochastic(part, 4, out=parts[0]).full_tensor(), round_stochastic(whole, 4)
    )

    for tensor in (whole.requires_grad_(), part.requires_grad_()):
        project(tensor, 16, 5, 4).square().sum().backward()
    torch.testing.assert_close(part.grad.full_tensor(), whole.grad)
    loss = (part * part).sum()
    add_signs_(part, 1, 0.5)
    with pytest.raises(RuntimeError, match="inplace"):
        loss.backward()


def check_partial_sums(mesh):
    term = torch.randn(40)
    twice = DTensor.from_local(term, mesh, [Partial()])
    torch.testing.assert_close(project(twice, 8, 1), project(2 * term, 8, 1))
    with refused("partial sums"):
        add_signs_(twice, 1, 1.0)
    with refused("share one seed"):
        project(twice, 8, None)
    with refused("to_local()"):
        kwise.add_signs(twice, 1, 1.0)


def check_fsdp(mesh):
    whole = torch.nn.Sequential(torch.nn.Linear(7, 5), torch.nn.Linear(5, 3))
    sharded, inputs = copy.deepcopy(whole), torch.randn(3, 7)
    for module in (sharded[0], sharded):
        fully_shard(module, mesh=mesh)
    for step in range(2):
        sharded.reshard()
        for model in (whole, sharded):
            add_signs_(model.parameters(), step, 0.25)
        with torch.no_grad():
            assert torch.equal(sharded(inputs), whole(inputs))
    # The forward pass has left the root's parameters gathered.
    with pytest.warns(kwise.Note, match="reshard"):
        add_signs_(sharded.parameters(), 5, 0.25)


def main(path, rank):
    os.environ["GLOO_SOCKET_IFNAME"] = "lo"
    patience = datetime.timedelta(minutes=2)
    torch.distributed.init_process_group(
        "gloo", f"file://{path}", patience, world_size=2, rank=rank
    )
    torch.manual_seed(0)
    mesh = init_device_mesh("cpu", (2,))
    for placement in (Shard(0), Shard(1), Replicate()):
        check_layout(mesh, placement)
    check_partial_sums(mesh)
    check_fsdp(mesh)
    torch.distributed.destroy_process_group()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
