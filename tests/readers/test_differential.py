"""
Tessera reads the same values and position as the library that wrote a file, or refuses it by the name of a feature. That
library reads Tessera's copy with the same description. TESSERA_DRAWN_SEEDS=1-10000 tries other files than the usual ones.
"""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from drawn import hdf5, rasters, stores
from drawn.common import Dice

SERVER = Path(__file__).resolve().parents[2] / "bench/bin/Release/net10.0/Tessera.Bench"
WRITERS = [
    hdf5.by_h5py,
    hdf5.by_netcdf4,
    stores.by_zarr,
    stores.by_ome,
    stores.by_xarray,
    rasters.by_gdal,
    rasters.by_tifffile,
    rasters.by_nibabel,
    hdf5.by_h5py,
]
FIRST, LAST = map(int, os.environ.get("TESSERA_DRAWN_SEEDS", "1-450").split("-"))

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def command():
    """Runs commands in one process, which is fifty times as fast as starting one for each."""
    with subprocess.Popen([SERVER, "commands"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=SERVER.parent) as server:

        def run(*arguments, code=0):
            print(json.dumps(arguments), file=server.stdin, flush=True)
            found, printed = json.loads(server.stdout.readline())
            assert found == code, printed
            return " ".join(printed.split())

        yield run


def assert_same(ours, theirs, channel, tolerance):
    orders = [theirs] if channel is None else [theirs, np.moveaxis(theirs, channel, -1)]
    assert any(
        ours.squeeze().shape == order.squeeze().shape and np.allclose(ours.squeeze(), order.squeeze(), rtol=1e-6, atol=tolerance, equal_nan=True)
        for order in orders
    ), f"{ours.shape} differs from {theirs.shape}"


@pytest.mark.parametrize("seed", range(FIRST, LAST + 1), ids=lambda seed: f"{WRITERS[seed % len(WRITERS)].__name__}-{seed}")
def test_a_drawn_file(seed, command, tmp_path):
    drawn = WRITERS[seed % len(WRITERS)](Dice(seed), tmp_path)
    values, description = drawn.read(drawn.path)
    choice = drawn.options if "--dataset" in drawn.options else []
    if drawn.refusal:
        assert drawn.refusal in command("convert", drawn.path, f"{tmp_path}/seen.npy", *choice, code=2)
        return

    kind = [] if "--manifold" in drawn.options else ["--manifold", "circle" if np.iscomplexobj(values) else "euclidean"]
    command("convert", drawn.path, f"{tmp_path}/seen.npy", *choice, *([] if "--batch" in drawn.options else kind))
    assert_same(np.load(tmp_path / "seen.npy"), values, drawn.channel, 0)

    if drawn.position:
        ending, place = drawn.position
        command("convert", drawn.path, f"{tmp_path}/moved{ending}", *choice, *([] if "--batch" in drawn.options else kind))
        assert place(f"{tmp_path}/moved{ending}") == place(drawn.path)

    copy = drawn.path.replace("/in.", "/out.")
    for target in copy, f"{tmp_path}/restored.npy":
        command("denoise", drawn.path, target, *drawn.options, *kind, "--alpha", "2", "--iterations", "4", "--threads", "1")
    restored, kept = drawn.read(copy)
    assert kept == description
    assert np.array_equal(np.isnan(restored), np.isnan(values))
    assert_same(np.load(tmp_path / "restored.npy"), restored, drawn.channel, drawn.rounding + 1e-4)
    assert values.size < 100 or not np.array_equal(restored, values, equal_nan=True)
