import subprocess
from itertools import product

import h5py
import nibabel
import numcodecs
import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

GREY = "--manifold euclidean"


def run(line):
    return subprocess.run(line.split(), capture_output=True, text=True, check=True).stdout


@pytest.fixture
def oblique(ramp):
    affine = np.eye(4)
    affine[:3] = np.c_[Rotation.from_rotvec([0.1, 0.2, -0.3]).as_matrix() * [1, 2, 3], [5, -6, 7]]
    image = nibabel.Nifti1Image(np.stack([ramp, ramp + 1, ramp + 2], -1), affine)
    nibabel.save(image, "in.nii")
    return image


@pytest.mark.parametrize("between", ["x.nrrd", "x.mif", "x.zarr", "x.zarr/0", "x.h5"])
def test_nibabel_finds_the_same_volume(tessera, oblique, between):
    tessera(f"convert in.nii {between} {GREY}")
    tessera(f"convert {between} out.nii.gz {GREY}")
    result = nibabel.load("out.nii.gz")
    assert_allclose(result.affine, oblique.affine, atol=1e-5)
    assert_array_equal(result.get_fdata(), oblique.get_fdata())


def test_mrtrix_finds_the_same_volume(tessera, oblique):
    tessera(f"convert in.nii out.mif {GREY}")
    run("mrconvert -quiet out.mif back.nii -strides 1,2,3")
    result = nibabel.load("back.nii")
    assert_allclose(result.affine, oblique.affine, atol=1e-4)
    assert_array_equal(result.get_fdata(), oblique.get_fdata())


@pytest.mark.parametrize(("encoding", "order"), [("ascii", "little"), *product(["raw", "gzip", "bzip2", "hex"], ["big", "little"])])
def test_teem_reads_ours_and_we_read_teems(tessera, oblique, encoding, order):
    tessera(f"convert in.nii ours.nrrd {GREY}")
    run(f"teem-unu save -i ours.nrrd -f nrrd -e {encoding} -en {order} -o teems.nrrd")
    tessera(f"denoise teems.nrrd again.nrrd {GREY} --alpha 0")
    run("teem-unu save -i again.nrrd -f nrrd -e raw -o last.nrrd")
    tessera(f"convert last.nrrd out.nii {GREY}")
    result = nibabel.load("out.nii")
    assert_allclose(result.affine, oblique.affine, atol=1e-5)
    assert_array_equal(result.get_fdata(), oblique.get_fdata())


@pytest.mark.parametrize("shuffle", [0, 1, 2])
@pytest.mark.parametrize("codec", ["blosclz", "lz4", "lz4hc", "zlib", "zstd"])
def test_blosc(tessera, read, ramp, codec, shuffle):
    values = np.tile(ramp, (5, 5))
    zarr.array(values, store="in.zarr", chunks=(150, 131), compressor=numcodecs.Blosc(codec, 5, shuffle))
    assert_array_equal(read("in.zarr"), values)
    tessera(f"denoise in.zarr out.zarr {GREY} --alpha 1 --iterations 5")
    assert_array_equal(zarr.open("out.zarr", "r")[:], read("out.zarr"))


@pytest.mark.parametrize("kind", ["f4", "f8", "i2", "u2", "f2", "c8"])
@pytest.mark.parametrize("storage", [{}, {"chunks": (7, 9), "compression": "gzip", "shuffle": True, "fletcher32": True}])
@pytest.mark.parametrize("version", ["earliest", "latest"])
def test_hdf5(tessera, ramp, kind, storage, version):
    values = (np.exp(1j * ramp) if "c" in kind else ramp).astype(kind)
    with h5py.File("in.h5", "w", libver=version) as file:
        file.create_dataset("a/b", data=values, **storage).attrs["note"] = [1.5, 2]
    tessera(f"denoise in.h5 out.h5 --alpha 0 {'' if 'c' in kind else GREY}")
    with h5py.File("out.h5") as file:
        assert_allclose(file["a/b"][:], values, atol=1e-6)
        assert_array_equal(file["a/b"].attrs["note"], [1.5, 2])


def test_big_endian_hdf5(read, ramp):
    with h5py.File("in.h5", "w") as file:
        file["a"] = ramp.astype(">f4")
    assert_array_equal(read("in.h5"), ramp)


def test_hdf5_chunks_that_were_never_written_hold_the_fill(read):
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("a", (8, 8), "f4", chunks=(4, 4), fillvalue=7)[:4, :4] = 1
        expected = file["a"][:]
    assert_array_equal(read("in.h5"), expected)


def test_numpy_opens_an_archive(tessera, oblique):
    tessera(f"convert in.nii out.npz {GREY}")
    assert_array_equal(*np.load("out.npz").values(), oblique.get_fdata())


@pytest.mark.parametrize("convention", ["ZYX", "xyz", "ZXZ", "yxy"])
def test_euler_angles_are_scipys(tessera, convention):
    angles = np.random.default_rng(1).normal([20, 50, -70], 8, (30, 3))
    np.savetxt("in.txt", angles, header="a b c")
    np.save("in.npy", Rotation.from_euler(convention, angles, degrees=True).as_matrix())
    tessera(f"denoise in.txt out.txt --manifold so3 --euler {convention} --degrees --column a --column b --column c --alpha .1")
    tessera("denoise in.npy out.npy --manifold so3 --alpha .1")
    assert_allclose(Rotation.from_euler(convention, np.loadtxt("out.txt"), degrees=True).as_matrix(), np.load("out.npy"), atol=1e-4)
