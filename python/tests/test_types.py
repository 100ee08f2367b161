"""What a type checker and `help` tell a user."""

import re
import subprocess
import sys
from typing import get_args

import pytest

import kwise
from kwise._families import FamilyName
from support import ROOT

# Under --strict an ignore that is not needed is an error, so these lines must fail.
PROGRAM = """
from typing import Any
import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_type
import kwise

Values = NDArray[np.unsignedinteger[Any]]

def use(h: kwise.Generator, floats: NDArray[np.float32], on_gpu: kwise.DeviceArray) -> None:
    assert_type(h.fill(4), Values)
    assert_type(h.fill(4, dtype=np.float32), NDArray[np.float32])
    assert_type(h.fill(out=floats), NDArray[np.float32])
    assert_type(h.fill(4, 0, on_gpu), kwise.DeviceArray)
    assert_type(h.hash(["a"]), Values)
    assert_type(h.hash(np.arange(3)), Values)
    assert_type(h.hash(range(3), dtype=np.int64), NDArray[np.int64])
    assert_type(h.hash(on_gpu), kwise.DeviceArray)
    assert_type(kwise.table("bch", bits=8, k=4, seeds=kwise.sampled(2), positions=3), Values)
    assert_type(kwise.table("poly", seeds=on_gpu, positions=3), kwise.DeviceArray)
    kwise.Generator(kwise.families()[0], bits=64)
    kwise.Generator("polly")  # type: ignore[arg-type]
    kwise.Generator("poly", bitz=64)  # type: ignore[call-arg]
    kwise.table("poly", bitz=64, seeds=2, positions=3)  # type: ignore[call-overload]
    h.fill(out=[0])  # type: ignore[call-overload]
"""


def test_mypy_knows_the_results_and_refuses_misspellings(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    line = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--cache-dir"]
    line += [ROOT / "build/lint/cache", tmp_path / "program.py"]
    checked = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout


@pytest.mark.parametrize("documented", [kwise.Generator, kwise.table, kwise.try_seeds])
def test_help_lists_the_parameters_that_each_family_takes(documented):
    assert sorted(get_args(FamilyName)) == sorted(kwise.families())
    for family in kwise.families():
        listed = re.search(rf"^    {family} +(.*?)  ", documented.__doc__, re.MULTILINE)[1]
        names = [re.match(r"\w+", part)[0] for part in listed.split(", ") if part != "(none)"]
        kwise.Generator(family, **{name: 5 for name in names})
