"""Files pass between Tessera and the programs that its users have. docs/architecture.md says how to run this."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

BUILT = Path(__file__).resolve().parents[2] / "src/Cli/bin/Release/net10.0/tessera"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tessera():
    """Runs a command, and returns all that it printed."""

    def run(line, code=0):
        done = subprocess.run([os.environ.get("TESSERA", BUILT), *shlex.split(line)], capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stderr
        return " ".join((done.stdout + done.stderr).split())

    return run


@pytest.fixture
def read(tessera):
    """What Tessera finds in a file."""

    def run(path, manifold="euclidean"):
        tessera(f"convert {path} seen.npy --manifold {manifold}")
        return np.load("seen.npy")

    return run


@pytest.fixture
def ramp():
    return (np.arange(40 * 36).reshape(40, 36) % 97 + 1).astype("f4")
