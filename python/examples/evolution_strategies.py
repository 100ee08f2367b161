"""Trains a small bfloat16 network by evolution strategies, from values of its loss alone.

Each step tries the weights plus and minus EPSILON times the signs of many seeds, and then moves
them along all those signs at once. No noise is stored, and a trial never writes to the weights, so
rounding cannot make them drift.
"""

import torch
from torch.func import functional_call

import kwise.torch

EPSILON, POPULATION = 0.02, 16


def loss_near(
    model: torch.nn.Module, inputs: torch.Tensor, targets: torch.Tensor, seed: int, scale: float
) -> float:
    """The loss of a perturbed copy, whose tensors are numbered as `add_signs_` numbers them."""
    copies, first = {}, 0
    for name, weights in model.named_parameters():
        copies[name] = kwise.torch.perturbed(weights, seed, scale, first)
        first += weights.numel()
    return float((functional_call(model, copies, inputs).float() - targets).square().mean())


def train(rate: float = 0.05, steps: int = 150) -> tuple[float, float]:
    """Returns the loss before and after."""
    torch.manual_seed(0)
    inputs = torch.randn(128, 3).bfloat16()
    targets = (inputs[:, :1].sin() + inputs[:, 1:2] / 2).float()
    layers = torch.nn.Linear(3, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1)
    model = torch.nn.Sequential(*layers).bfloat16().requires_grad_(False)
    before = loss_near(model, inputs, targets, 0, 0)
    for step in range(steps):
        # Every step has seeds of its own. For a proof, make each a kwise.Generator("poly-mixed").
        rounding, *seeds = range(step * (POPULATION + 1), (step + 1) * (POPULATION + 1))
        scales = []
        for seed in seeds:
            ahead = loss_near(model, inputs, targets, seed, EPSILON)
            behind = loss_near(model, inputs, targets, seed, -EPSILON)
            scales.append(-rate * (ahead - behind) / (2 * EPSILON) / POPULATION)
        kwise.torch.add_signs_(model.parameters(), seeds, scales, rounding)
    return before, loss_near(model, inputs, targets, 0, 0)


if __name__ == "__main__":
    print("the loss fell from {:.3f} to {:.3f}".format(*train()))
