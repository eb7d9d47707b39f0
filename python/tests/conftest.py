"""The tests run against the installed wheel; .ci/wheel builds one."""

import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

# A shell starts background jobs with SIGINT ignored, and the tests of Ctrl-C would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def no_temporary_file_is_left(tmp_path_factory, tmp_path, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.chdir(tmp_path)
    yield
    assert list(folder.iterdir()) == []


@pytest.fixture
def command():
    """The `tessera` that the wheel has put beside the interpreter."""
    return lambda *words: subprocess.run([Path(sys.executable).with_name("tessera"), *words], check=True, capture_output=True, text=True).stdout


@pytest.fixture
def repository():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def angles():
    return (np.where(np.arange(24) < 12, 1, 2.5) + np.random.default_rng(1).normal(0, 0.2, (20, 24))).astype(np.float32)
