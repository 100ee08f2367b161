"""k-wise independent generators, seed sweeps and sketches, on the CPU and the GPU.

Bulk calls take `backend` ("auto", "cpu", "cuda" or "reference"), `threads` and `stream`. Results
never depend on them.
"""

import importlib
import inspect
import os
from typing import TYPE_CHECKING, Any

from . import _core
from ._arrays import DeviceArray
from ._bit_generator import BitGenerator
from ._checks import (
    Plan,
    ProductCheck,
    Verdict,
    chebyshev_bound,
    freivalds,
    least_k,
    moment_bound,
    plan,
    verify,
    verify_matrix,
    verify_table,
)
from ._count_sketch import CountSketch
from ._cuts import CutResult, QuboResult, maxcut, qubo
from ._errors import BackendError, Error, InputError, Note
from ._generators import Generator, families
from ._project import project, project_transpose
from ._scores import TryResult, try_seeds
from ._sketch import Estimate, Sketch
from ._sums import add_signs
from ._sweeps import ParitySum, SatResult, SweepResult, descend, maxsat, merge, sweep
from ._tables import sampled, table
from ._tensors import outside_compiler

__all__ = [
    "BackendError",
    "BitGenerator",
    "CountSketch",
    "CutResult",
    "DeviceArray",
    "Error",
    "Estimate",
    "Generator",
    "InputError",
    "Note",
    "ParitySum",
    "Plan",
    "ProductCheck",
    "QuboResult",
    "SatResult",
    "Sketch",
    "SweepResult",
    "TryResult",
    "Verdict",
    "add_signs",
    "chebyshev_bound",
    "descend",
    "families",
    "freivalds",
    "get_include",
    "info",
    "least_k",
    "maxcut",
    "maxsat",
    "merge",
    "moment_bound",
    "plan",
    "project",
    "project_transpose",
    "qubo",
    "sampled",
    "sweep",
    "table",
    "try_seeds",
    "verify",
    "verify_matrix",
    "verify_table",
]
__version__: str = _core.version


def get_include() -> str:
    """The folder to give a compiler, so that a kernel can include <kwise/families.hpp>."""
    return os.path.join(os.path.dirname(__file__), "include")


def info() -> dict[str, Any]:
    """What this build finds on this machine. It starts CUDA if there is a driver."""
    return _core.system()


def _publish(name: str) -> None:
    public = globals()[name]
    # Pickles then name the public place, and so outlive the private modules.
    public.__module__ = __name__
    if inspect.isfunction(public):
        globals()[name] = outside_compiler(public)
        return
    for key, method in list(vars(public).items()):
        if inspect.isfunction(method) and (key == "__init__" or key[0] != "_"):
            setattr(public, key, outside_compiler(method))


for _name in __all__:
    _publish(_name)

if TYPE_CHECKING:
    from . import dimod as dimod
    from . import torch as torch
else:

    def __getattr__(name: str) -> Any:
        # These need other packages, and so are imported only on request.
        if name in ("dimod", "torch", "triton"):
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module 'kwise' has no attribute {name!r}")
