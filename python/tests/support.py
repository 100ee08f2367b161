import contextlib
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kwise

ROOT = Path(__file__).resolve().parents[2]
VECTORS = json.loads((ROOT / "tests/data/vectors.json").read_text())


@contextlib.contextmanager
def refused(cause):
    with pytest.raises(kwise.InputError, match=re.escape(cause)):
        yield


def misaligned(array):
    """A copy at an odd address, as the loader of a checkpoint may leave one."""
    return np.frombuffer(bytearray(b"-" + array.tobytes()), array.dtype, offset=1).reshape(
        array.shape
    )


def command(*arguments):
    line = [sys.executable, "-m", "kwise", "--json", *map(str, arguments)]
    return json.loads(subprocess.run(line, check=True, capture_output=True).stdout)


def check_known_answers(backend):
    for row in VECTORS:
        h = kwise.Generator(row["family"], seed_words=row["seed_words"], **row["params"])
        positions = range(row["start"], row["start"] + len(row["values"]))
        assert h(row["start"]) == row["values"][0]
        assert h.fill(len(row["values"]), row["start"], backend=backend).tolist() == row["values"]
        assert h.hash(positions, backend=backend).tolist() == row["values"]
        rows = kwise.table(
            row["family"],
            seeds=[h.seed_words],
            positions=positions,
            backend=backend,
            **row["params"],
        )
        assert rows.tolist() == [row["values"]]
