"""Writes tests/Tessera.Tests/Fixtures/foreign: one ramp, as other programs store it."""

import bz2
import gzip
import os
import shutil
from pathlib import Path

import h5py
import netCDF4
import nibabel
import numcodecs
import numpy as np
import tifffile
import xarray
import zarr
from osgeo import gdal
from PIL import Image
from test_rasters import write

FOLDER = Path(__file__).resolve().parents[1] / "Tessera.Tests/Fixtures/foreign"
RAMP = np.arange(1, 121, dtype="f4").reshape(12, 10)
HOLED = np.where(RAMP == 14, -9999, RAMP)
STACK = np.stack([RAMP, RAMP + 120])


def tiffs():
    write("big.tif", RAMP, ["BIGTIFF=YES", "ENDIANNESS=BIG"])
    write("zstd.tif", RAMP, ["COMPRESS=ZSTD", "PREDICTOR=3", "TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"])
    write("jpeg.tif", RAMP.astype("u1"), ["COMPRESS=JPEG", "JPEG_QUALITY=100"])
    write("bits12.tif", RAMP.astype("u2"), ["NBITS=12", "COMPRESS=LZW"])
    write("bits1.tif", (RAMP > 60).astype("u1"), ["NBITS=1", "COMPRESS=CCITTFAX4"])
    write("scaled.tif", (4 * RAMP - 8).astype("i2"))
    write("masked.tif", RAMP)
    scaled, masked = gdal.Open("scaled.tif", gdal.GA_Update), gdal.Open("masked.tif", gdal.GA_Update)
    scaled.GetRasterBand(1).SetScale(0.25)
    scaled.GetRasterBand(1).SetOffset(2)
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    masked.CreateMaskBand(gdal.GMF_PER_DATASET)
    masked.GetRasterBand(1).GetMaskBand().WriteArray((HOLED > 0) * 255)
    write("sidecar.tif", HOLED, ["PROFILE=BASELINE"], nodata=-9999)
    tifffile.imwrite("pages.tif", STACK, photometric="minisblack")
    tifffile.imwrite("imagej.tif", STACK, imagej=True, resolution=(2, 2), metadata={"axes": "ZYX", "spacing": 3, "unit": "um"})
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 3}
    tifffile.imwrite("stack.ome.tif", STACK, photometric="minisblack", metadata={"axes": "ZYX", **sizes})
    palette = Image.fromarray(RAMP.astype("u1"), "P")
    palette.putpalette([7 * k % 256 for k in range(768)])
    palette.save("palette.tif")


def containers():
    for codec, shuffle in ("zstd", 2), ("blosclz", 1), ("zlib", 0):
        zarr.array(RAMP, store=f"{codec}.zarr", compressor=numcodecs.Blosc(codec, 9, shuffle))
    data = xarray.Dataset(
        {"t": (("lat", "lon"), np.where(HOLED > 0, RAMP, np.nan))}, {"lat": 49.995 - 0.01 * np.arange(12), "lon": 10.005 + 0.01 * np.arange(10)}
    )
    packing = {"t": {"dtype": "i2", "scale_factor": 0.25, "add_offset": 2, "_FillValue": -32767}}
    data.to_zarr("packed.zarr", encoding=packing, consolidated=False)
    data.to_netcdf("packed.nc", encoding=packing)
    write("gdal.nc", HOLED, ["FORMAT=NC4", "WRITE_BOTTOMUP=NO", "WRITE_GDAL_HISTORY=NO"], "netCDF", nodata=-9999)
    group = zarr.open_group("ome.zarr")
    group.array("0", STACK[None, None])
    axes = [{"name": "t", "type": "time"}, {"name": "c", "type": "channel"}, *({"name": name, "type": "space", "unit": "micrometer"} for name in "zyx")]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1, 3, 0.5, 0.5]}]}
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    with h5py.File("two.h5", "w") as file:
        file.create_dataset("grids/phase", data=RAMP, chunks=(8, 8), compression="gzip", shuffle=True)
        file["grids/other"] = RAMP + 1
    with h5py.File("lzf.h5", "w") as file:
        file.create_dataset("phase", data=RAMP.astype("f8"), compression="lzf", shuffle=True, fletcher32=True)
    with h5py.File("big-endian.h5", "w") as file:
        file["phase"] = RAMP.astype(">f4")
    np.savez_compressed("one.npz", phase=RAMP)


def hdf5_layouts():
    layouts = {
        "fixed-array": {"chunks": (8, 5), "maxshape": (24, 40)},
        "extensible-array": {"chunks": (1, 2), "maxshape": (12, None)},
        "btree2": {"chunks": (2, 2), "maxshape": (None, None), "compression": "gzip"},
        "scaleoffset": {"scaleoffset": 2},
    }
    for name, layout in layouts.items():
        with h5py.File(f"{name}.h5", "w", libver="latest") as file:
            array = file.create_dataset("a", data=RAMP, **layout)
            array.attrs.update({f"note {number}": "Zürich" for number in range(10)})
    with h5py.File("unfiltered.h5", "w") as file:
        array = file.create_dataset("a", RAMP.shape, "f4", chunks=RAMP.shape, compression="lzf")
        array.id.write_direct_chunk((0, 0), RAMP.tobytes(), filter_mask=1)
    with h5py.File("virtual.h5", "w") as file:
        layout = h5py.VirtualLayout(RAMP.shape, "f4")
        layout[:] = h5py.VirtualSource("unfiltered.h5", "a", RAMP.shape)
        file.create_virtual_dataset("a", layout)
    with h5py.File("mintpy.h5", "w") as file:
        file["wrapPhase"] = STACK
        file.attrs.update(FILE_TYPE="ifgramStack", LENGTH="12", WIDTH="10")
        file.attrs.update(EPSG="4547", X_FIRST="500000", X_STEP="30", Y_FIRST="3400000", Y_STEP="-30")


def named_axes():
    coordinates = {
        "time": ("time", [6, 18], {"units": "hours since 2020-01-01"}),
        "latitude": ("latitude", 60 - np.arange(12) / 4, {"units": "degrees_north"}),
        "longitude": ("longitude", 36.0 * np.arange(10), {"units": "degrees_east"}),
    }
    globe = xarray.Dataset({"a": (tuple(coordinates), STACK)}, coordinates)
    globe.to_netcdf("globe.nc")
    globe.to_netcdf("classic.nc", format="NETCDF3_64BIT", unlimited_dims=["time"])
    globe.to_zarr("globe.zarr", consolidated=True)
    with netCDF4.Dataset("unwritten.nc", "w") as file:
        file.createDimension("row", 12)
        file.createDimension("column", 10)
        file.createVariable("a", "i2", ("row", "column"))[:] = np.where(HOLED > 0, RAMP, -32767)
    channels = {"axes": "CZYX", "Channel": {"Name": ["nuclei", "actin"]}}
    tifffile.imwrite("channels.ome.tif", np.stack([STACK, STACK + 240]).astype("u2"), metadata=channels)
    tifffile.imwrite("colour.tif", np.stack([RAMP, RAMP + 60, RAMP + 120], -1).astype("u1"), photometric="rgb")
    bands = 100 * np.stack([np.cos(RAMP), np.sin(RAMP)])
    tifffile.imwrite("iq.tif", bands, photometric="minisblack", planarconfig="separate")
    write("unit.tif", RAMP, place=(3413, (1000, 30, 0, -2e6, 0, -30)))
    raster = gdal.Open("unit.tif", gdal.GA_Update)
    raster.GetRasterBand(1).SetUnitType("°C")
    raster.FlushCache()
    gdal.Warp("alpha.tif", "unit.tif", dstAlpha=True)


def others():
    write("envi.img", HOLED, driver="ENVI", nodata=-9999)
    os.remove("envi.img.aux.xml")
    np.stack([RAMP + 900, RAMP], 1).tofile("roipac.cor")
    Path("roipac.cor.rsc").write_text("WIDTH 10\nFILE_LENGTH 12\nX_FIRST 10\nY_FIRST 50\nX_STEP 0.01\nY_STEP -0.01\nPROJECTION LL\n")
    RAMP.astype(">f4").tofile("gamma.cc")
    Path("gamma.cc.par").write_text("range_samples: 10\nazimuth_lines: 12\nimage_format: FLOAT\n")
    Image.fromarray(RAMP.astype("u2")).save("wide.png")
    exif = Image.Exif()
    exif[0x112] = 6
    Image.fromarray(np.rot90(RAMP).astype("u1")).save("turned.png", exif=exif)
    Path("padded.nii.gz").write_bytes(gzip.compress(nibabel.Nifti1Image(RAMP, np.eye(4)).to_bytes() + bytes(512), mtime=0))
    header = "NRRD0004\ntype: Float\ndimension: 2\nsizes: 12 10\nspacings: 1 4\nendian: little\nencoding: {}\n\n"
    Path("text.nrrd").write_text(header.format("ASCII") + " ".join(f"{value:g}" for value in RAMP.T.flat))
    Path("bzip2.nrrd").write_bytes(header.format("bzip2").encode() + bz2.compress(RAMP.T.tobytes()))


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    os.chdir(FOLDER)
    tiffs()
    containers()
    hdf5_layouts()
    named_axes()
    others()
