import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import tifffile
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal, osr
from PIL import Image

gdal.UseExceptions()
GREY = "--manifold euclidean"
UTM, DEGREES = (32633, (500000, 30, 0, 4000000, 0, -30)), (4326, (10, 0.01, 0, 50, 0, -0.01))


def write(path, values, options=(), driver="GTiff", place=UTM, nodata=None):
    kinds = {"uint8": "Byte", "complex64": "CFloat32"}
    kind = gdal.GetDataTypeByName(kinds.get(values.dtype.name, values.dtype.name))
    source = gdal.GetDriverByName("MEM").Create("", values.shape[1], values.shape[0], 1, kind)
    system = osr.SpatialReference()
    system.ImportFromEPSG(place[0])
    source.SetSpatialRef(system)
    source.SetGeoTransform(place[1])
    source.GetRasterBand(1).WriteArray(values)
    if nodata is not None:
        source.GetRasterBand(1).SetNoDataValue(nodata)
    gdal.GetDriverByName(driver).CreateCopy(path, source, options=list(options))


def code_of(raster):
    system = raster.GetSpatialRef()
    return int(((system.GetAuthorityCode(None) and system) or system.FindMatches()[0][0]).GetAuthorityCode(None))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("f4", "COMPRESS=LZW PREDICTOR=3"),
        ("f8", "COMPRESS=ZSTD PREDICTOR=3 TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16"),
        ("i2", "COMPRESS=DEFLATE PREDICTOR=2 ENDIANNESS=BIG"),
        ("u2", "COMPRESS=ZSTD PREDICTOR=2 BIGTIFF=YES ENDIANNESS=BIG"),
        ("f4", "COMPRESS=DEFLATE PREDICTOR=2"),
        ("f4", "COMPRESS=DEFLATE PREDICTOR=3 ENDIANNESS=BIG"),
        ("f4", "COMPRESS=PACKBITS"),
        ("f4", "NBITS=16"),
        ("u1", "NBITS=7"),
        ("u2", "NBITS=12"),
        ("u1", "COMPRESS=JPEG"),
        ("u1", "COMPRESS=JPEG TILED=YES"),
    ],
)
def test_tiff_reads_as_gdal_does_and_returns_to_it(tessera, read, ramp, kind, options):
    write("in.tif", ramp.astype(kind), options.split())
    expected = gdal.Open("in.tif").ReadAsArray()
    assert_allclose(read("in.tif"), expected, atol=1 if "JPEG" in options else 0)
    tessera(f"denoise in.tif out.tif {GREY} --alpha 0")
    result = gdal.Open("out.tif")
    assert_allclose(result.ReadAsArray(), expected, atol=1 if "JPEG" in options else 0)
    assert (result.GetGeoTransform(), code_of(result)) == (UTM[1], UTM[0])


@pytest.mark.parametrize("packing", ["NONE", "CCITTFAX4", "CCITTFAX3", "PACKBITS"])
def test_one_bit_masks(tessera, ramp, packing):
    np.save("in.npy", ramp)
    write("mask.tif", (ramp > 30).astype("u1"), ["NBITS=1", f"COMPRESS={packing}"])
    tessera(f"denoise in.npy out.npy {GREY} --alpha 1e4 --mask mask.tif")
    assert_array_equal(np.load("out.npy")[ramp <= 30], ramp[ramp <= 30])
    assert (np.load("out.npy") != ramp)[ramp > 30].mean() > 0.9


@pytest.mark.parametrize("place", [UTM, DEGREES])
@pytest.mark.parametrize("target", ["out.tif", "out.img", "out.nc", "out.zarr/height"])
def test_a_map_keeps_its_place_and_holes(tessera, ramp, target, place):
    ramp[3:6, 4:9] = -9999
    write("in.tif", ramp, place=place, nodata=-9999)
    tessera(f"convert in.tif {target} {GREY}")
    result = gdal.Open('ZARR:"out.zarr":/height' if "zarr" in target else target)
    assert_allclose(result.GetGeoTransform(), place[1], atol=1e-9)
    assert code_of(result) == place[0]
    values = result.ReadAsArray()
    assert_array_equal(np.isnan(values) | (values == result.GetRasterBand(1).GetNoDataValue()), ramp < 0)
    assert_array_equal(values[ramp > 0], ramp[ramp > 0])


@pytest.mark.parametrize("target", ["out.nc", "out.zarr/image"])
def test_xarray_finds_the_coordinates(tessera, ramp, target):
    write("in.tif", ramp)
    tessera(f"convert in.tif {target} {GREY}")
    image = (xarray.open_zarr("out.zarr") if "zarr" in target else xarray.open_dataset(target))["image"]
    assert (image.dims, float(image.x[0]), float(image.y[1])) == (("y", "x"), 500015, 3999955)
    assert_array_equal(image, ramp)


@pytest.mark.parametrize(
    ("driver", "name", "place"),
    [
        ("ENVI", "in.img", UTM),
        ("ENVI", "in.img", DEGREES),
        ("ISCE", "in.int", DEGREES),
        ("ROI_PAC", "in.int", DEGREES),
        ("netCDF", "in.nc", UTM),
        ("netCDF", "in.nc", DEGREES),
        ("Zarr", "in.zarr", UTM),
    ],
)
def test_gdals_other_formats(tessera, ramp, driver, name, place):
    values = np.exp(1j * ramp).astype("c8") if name.endswith(".int") else ramp
    write(name, values, ["FORMAT=NC4"] if driver == "netCDF" else [], driver, place)
    tessera(f"convert {name} out.tif {'' if name.endswith('.int') else GREY}")
    result = gdal.Open("out.tif")
    (x, dx, _, y, _, dy), found = result.GetGeoTransform(), result.ReadAsArray()
    if dy > 0:  # GDAL writes netCDF from the south up.
        y, dy, found = y + dy * len(found), -dy, found[::-1]
    assert_allclose((x, dx, 0, y, 0, dy), place[1], atol=1e-8)
    assert_array_equal(found, values)
    assert code_of(result) == place[0]


def test_an_interferogram_opens_as_isce(tessera, ramp):
    values = np.exp(1j * ramp).astype("c8")
    write("in.tif", values, place=DEGREES)
    tessera("convert in.tif out.int")
    result = gdal.Open("out.int")
    assert_array_equal(result.ReadAsArray(), values)
    assert_allclose(result.GetGeoTransform(), DEGREES[1], atol=1e-9)


@pytest.mark.parametrize("name", ["in.zarr", "in.nc"])
@pytest.mark.parametrize("target", ["out.zarr", "out.nc"])
def test_packed_variables_return_to_xarray(tessera, ramp, name, target):
    values = ramp / 100 + 270
    values[2, 3] = np.nan
    data = xarray.Dataset({"t": (("lat", "lon"), values, {"units": "K"})}, {"lat": 50 - 0.5 * np.arange(40), "lon": 0.25 * np.arange(36)})
    packing = {"t": {"dtype": "i2", "scale_factor": 0.01, "add_offset": 270, "_FillValue": -32767}}
    (data.to_zarr if "zarr" in name else data.to_netcdf)(name, encoding=packing)
    tessera(f"denoise {name} {target}{'/t' if (name, target) == ('in.nc', 'out.zarr') else ''} {GREY} --alpha 0")
    result = (xarray.open_zarr if "zarr" in target else xarray.open_dataset)(target)["t"]
    assert_allclose(result, values, atol=1e-4)
    assert_allclose(result[result.dims[0]], data.lat)
    assert result.attrs["units"] == "K"


def test_netcdf_opens_an_array_without_coordinates(tessera, ramp):
    np.save("in.npy", np.stack([ramp, ramp + 1], -1))
    tessera("convert in.npy out.nc --manifold euclidean:2")
    with netCDF4.Dataset("out.nc") as result:
        assert list(result.variables) == ["image"]
        assert_array_equal(result["image"][..., 1], ramp + 1)


@pytest.mark.parametrize("settings", [{}, {"imagej": True, "metadata": {"axes": "ZYX"}}, {"compression": "zlib"}, {"byteorder": ">", "bigtiff": True}])
def test_stacks(tessera, ramp, settings):
    volume = np.stack([ramp + k for k in range(5)])
    tifffile.imwrite("in.tif", volume, photometric="minisblack", **settings)
    tessera(f"denoise in.tif out.tif {GREY} --alpha 0")
    assert_array_equal(tifffile.imread("out.tif"), volume)


def test_sixteen_bits_reach_pillow(tessera, ramp):
    tifffile.imwrite("in.tif", (ramp * 600).astype("u2"))
    tessera(f"convert in.tif out.png {GREY}")
    assert_array_equal(Image.open("out.png"), ramp * 600)


def test_the_list_of_epsg_codes_agrees_with_proj():
    listed = Path(__file__).resolve().parents[2] / "src/Imaging/Arrays/EpsgCodes.txt"
    words = re.sub(r"#.*", "", listed.read_text()).split()
    kinds = {}
    for word in words:
        if not word[0].isdigit():
            is_geographic = word == "geographic"
            continue
        ends = [int(end) for end in word.split("-")]
        kinds.update(dict.fromkeys(range(ends[0], ends[-1] + 1), is_geographic))
    known = [system for system in osr.GetCRSInfoListFromDatabase("EPSG") if int(system.code) in kinds]
    geographic = osr.OSR_CRS_TYPE_GEOGRAPHIC_2D, osr.OSR_CRS_TYPE_GEOGRAPHIC_3D
    assert len(known) > 5000
    assert [system.code for system in known if kinds[int(system.code)] != (system.type in geographic)] == []
