import json
import re
import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
import tessera


def test_a_step_shrinks_by_its_closed_form():
    result = tessera.denoise([0.0, 0, 1, 1], manifold="euclidean", alpha=0.2, tolerance=1e-12)
    np.testing.assert_allclose(result.values, [0.1, 0.1, 0.9, 0.9], atol=1e-6)
    assert result.report["converged"]


def test_the_rows_of_a_batch_shrink_apart_and_their_ends_meet():
    steps = [[0.0, 0, 1, 1], [5, 5, 7, 7]]
    result = tessera.denoise(steps, manifold="euclidean", alpha=0.2, tolerance=1e-12, batch=1, periodic=[2], progress=True)
    np.testing.assert_allclose(result.values, [[0.2, 0.2, 0.8, 0.8], [5.2, 5.2, 6.8, 6.8]], atol=1e-5)
    assert len(result.report["slices"]) == 2


@pytest.mark.parametrize("where", [{}, {"local_nodes": 2, "tile": (8, 8)}])
def test_arrays_give_the_numbers_of_the_command(command, where):
    command("synth", "spd-image", "in.npy", "--size", "16")
    command("denoise", "in.npy", "out.npy", "--manifold", "spd", "--alpha", "0.3")
    result = tessera.denoise(np.asfortranarray(np.load("in.npy")), manifold="spd", alpha=0.3, **where)
    np.testing.assert_array_equal(result.values, np.load("out.npy"))
    assert (result.values.dtype, result.report["nodes"]) == (np.float32, where.get("local_nodes", 1))


def test_masks_weights_and_kernels_may_be_arrays(command, angles):
    mask, weights, kernel = np.indices(angles.shape)[0] > 2, np.linspace(0.2, 1, angles.size).reshape(angles.shape), np.ones((3, 3))
    for name, array in {"in": angles, "mask": mask, "weights": weights, "kernel": kernel}.items():
        np.save(name, array)
    line = "deconvolve in.npy out.npy --manifold circle --mask mask.npy --weights weights.npy --kernel kernel.npy --spacing 1,2 --isotropic"
    command(*line.split())
    result = tessera.deconvolve(angles, manifold="circle", mask=mask, weights=weights, kernel=kernel, spacing=(1, 2), isotropic=True, beta=None)
    np.testing.assert_array_equal(result.values, np.load("out.npy"))


def test_masked_entries_are_holes():
    signal = np.ma.array([2, 2, -9, 2], mask=[0, 0, 1, 0])
    np.testing.assert_allclose(tessera.inpaint(signal, manifold="euclidean").values, 2)


def test_a_nibabel_image_keeps_its_header(command, repository):
    command("denoise", repository / "samples/phantom.nii.gz", "out.nii")
    expected, image = nib.load("out.nii"), nib.load(repository / "samples/phantom.nii.gz")
    np.testing.assert_array_equal(tessera.denoise(image).values.get_fdata(), expected.get_fdata())
    np.testing.assert_array_equal(tessera.denoise(repository / "samples/phantom.nii.gz").values, expected.get_fdata())

    image.header["descrip"] = "subject 7"
    image.set_sform(image.affine + np.eye(4, k=3), code=4)
    result = tessera.denoise(image)
    assert (result.values.header["descrip"], result.values.header["sform_code"]) == (b"subject 7", 4)
    np.testing.assert_array_equal(result.values.affine, image.affine)
    np.testing.assert_array_equal(result.array, expected.get_fdata())


def test_floats_under_a_header_of_integers_are_not_rounded():
    header, values = nib.Nifti1Header(), np.random.default_rng(2).random((4, 5, 6))
    header.set_data_dtype(np.uint8)
    np.testing.assert_array_equal(tessera.denoise(nib.Nifti1Image(values, np.eye(4), header), manifold="euclidean", alpha=0).array, values)


def test_a_change_to_the_cached_values_of_a_loaded_image_counts():
    nib.Nifti1Image(np.ones((4, 5, 6), np.float32), np.eye(4)).to_filename("in.nii")
    image = nib.load("in.nii")
    image.get_fdata()[:] = 3
    np.testing.assert_allclose(tessera.denoise(image, manifold="euclidean", alpha=0.1).array, 3)


@pytest.mark.parametrize("output", ["--out; $(touch x).tif", "out.zarr", "out.h5", "out.npy"])
def test_named_files_are_written_and_read_back(tmp_path, angles, output):
    result = tessera.denoise(angles, output, manifold="circle", alpha=0.3, report=tmp_path / "--report.json")
    assert {path.name for path in tmp_path.iterdir()} == {output, "--report.json"}
    assert result.report == json.loads((tmp_path / "--report.json").read_text())
    np.testing.assert_array_equal(result.values, tessera.denoise(angles, manifold="circle", alpha=0.3).values)


@pytest.mark.parametrize("output", [None, "out.csv", "out.nc"])
def test_a_column_of_a_table_comes_back(tmp_path, output):
    (tmp_path / "wind.csv").write_text("hour,from\n1,10\n2,10\n3,50\n4,50\n")
    result = tessera.denoise("wind.csv", output, column="from", degrees=True, alpha=np.radians(2), tolerance=1e-10)
    np.testing.assert_allclose(result.values, [11, 11, 49, 49], atol=1e-2)


def test_the_dipy_script_of_the_manual_draws_the_true_anisotropy(repository):
    rng = np.random.default_rng(3)
    bvecs = np.vstack([np.zeros((2, 3)), rng.normal(size=(30, 3))])
    bvecs[2:] /= np.linalg.norm(bvecs[2:], axis=1, keepdims=True)
    bvals = np.r_[0, 0, [1000] * 30]
    x, y, z = np.indices((24, 24, 12))
    brain, tract = np.hypot(x - 12, y - 12) < 10, abs(y - 12) < 4
    fibre = np.array([1, 1, 0]) / np.sqrt(2)
    decay = np.where(tract[..., None], 3e-4 + 1.4e-3 * (bvecs @ fibre) ** 2, 8e-4)
    signal = 1000 * brain[..., None] * np.exp(-bvals * decay)
    nib.Nifti1Image(np.hypot(signal + rng.normal(0, 30, signal.shape), rng.normal(0, 30, signal.shape)), np.eye(4)).to_filename("dwi.nii.gz")
    np.savetxt("dwi.bval", bvals[None])
    np.savetxt("dwi.bvec", bvecs.T)

    script = re.search("```python\n(.*?)```", (repository / "docs/python.md").read_text(), re.S)[1]
    assert script.count("\n") == 10
    subprocess.run([sys.executable, "-c", script + "import numpy; numpy.savez('seen', fa=fa, tensors=tensors, png=plt.imread('fa.png'))"], check=True)
    seen = np.load("seen.npz")
    true_fa = 1.4 / np.sqrt(1.7**2 + 2 * 0.3**2)
    assert np.sqrt(np.mean((seen["fa"] - true_fa * (brain & tract)) ** 2)) < 0.02
    assert abs(np.linalg.eigh(seen["tensors"][12, 12, 6])[1][:, -1] @ fibre) > 0.999
    assert seen["png"][11, 12, 0] == pytest.approx(true_fa, abs=0.03)
    assert tessera.fit(nib.load("dwi.nii.gz"), mask=brain).values.shape == (*z.shape, 6)
    for noise in 32, np.full(z.shape, 32.0):
        assert tessera.fit(nib.load("dwi.nii.gz"), mask=brain, noise=noise).report["scan"]["noise"] == 32
