import re

import nibabel
import numpy as np
import tifffile
from osgeo import gdal, gdal_array, osr

from .common import REALS, Drawn, floats, plain

gdal.UseExceptions()
gdal.PushErrorHandler("CPLQuietErrorHandler")


def place_on_earth(path):
    raster = gdal.Open(path)
    system = raster.GetSpatialRef()
    return np.round(raster.GetGeoTransform(), 7).tolist(), system and (system.IsLocal() or sorted(system.ExportToProj4().split()))


def by_gdal(dice, folder):
    driver = dice.pick("GTiff", "GTiff", "GTiff", "COG", "ENVI", "ISCE")
    path = f"{folder}/in" + {"ENVI": ".img", "ISCE": ".int"}.get(driver, ".tif")
    dtype = dice.pick("u1", "i2", "i4", "f4", "f8", "c8", *([] if driver == "ISCE" else ["u2", "u4"]))
    values = dice.values((dice.pick(1, 1, 1, 3, 5), dice.between(2, 40), dice.between(2, 40)), dtype)
    source, options, refusal = gdal_array.OpenArray(values), [], None
    if driver != "ISCE" and dice.chance(0.8):
        system = osr.SpatialReference()
        system.SetFromUserInput(
            dice.pick("EPSG:4326", "EPSG:32633", "EPSG:3413", "EPSG:4547", "EPSG:4269", "EPSG:7844", "+proj=laea +lat_0=47 +lon_0=8 +datum=WGS84")
        )
        source.SetSpatialRef(system)
        turn = 0.001 if driver == "GTiff" and dice.chance(0.2) else 0
        source.SetGeoTransform((10.5, 0.25, turn, 50.0, turn, -0.125))
    is_coded = driver != "ISCE" and dtype != "c8"
    marker, scale = (dice.pick(None, 5), dice.pick(None, 0.5)) if is_coded else (None, None)
    # A marker among bytes hides a pixel only if all bands have it, since a colour may have any level.
    marker = None if dtype == "u1" and len(values) > 1 else marker
    for number in range(len(values)):
        band = source.GetRasterBand(number + 1)
        band.SetDescription(f"band {number}")
        if marker is not None:
            band.SetNoDataValue(marker)
        if scale is not None:
            band.SetScale(scale * (number + 1))
            band.SetOffset(2)
    if driver in ("GTiff", "COG"):
        source.SetMetadata({"SITE": "Zürich", "TIFFTAG_SOFTWARE": "a scanner", "AREA_OR_POINT": dice.pick("Area", "Point")})
        packing = dice.pick("NONE", "LZW", "DEFLATE", "ZSTD", "LZMA", *(["PACKBITS"] if driver == "GTiff" else []))
        options, refusal = [f"COMPRESS={packing}", f"BIGTIFF={dice.pick('YES', 'NO')}"], "LZMA" if packing == "LZMA" else None
        if driver == "GTiff":
            options += [f"INTERLEAVE={dice.pick('PIXEL', 'BAND')}", f"ENDIANNESS={dice.pick('LITTLE', 'BIG')}", "PHOTOMETRIC=MINISBLACK"]
            options += dice.pick(["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=32"], [f"BLOCKYSIZE={dice.between(1, 9)}"], [])
            if packing in ("LZW", "DEFLATE", "ZSTD") and dtype != "c8" and "ENDIANNESS=LITTLE" in options:
                options.append(f"PREDICTOR={dice.pick(1, 2, 3 if dtype[0] == 'f' else 2)}")
    else:
        options = [f"{'INTERLEAVE' if driver == 'ENVI' else 'SCHEME'}={dice.pick('BSQ', 'BIL', 'BIP')}"]
    gdal.GetDriverByName(driver).CreateCopy(path, source, options=options)

    def read(path):
        raster = gdal.Open(path + ".vrt" if path.endswith("out.int") else path)
        bands = [raster.GetRasterBand(number + 1) for number in range(raster.RasterCount)]
        values = [
            np.where(band.GetMaskBand().ReadAsArray(), floats(band.ReadAsArray()) * (band.GetScale() or 1) + (band.GetOffset() or 0), np.nan) for band in bands
        ]
        if driver == "ISCE":
            return np.stack(values), None
        structure = {key: value for key, value in raster.GetMetadata("IMAGE_STRUCTURE").items() if key in ("COMPRESSION", "INTERLEAVE")}
        # GDAL cuts a long strip that is not compressed into blocks of its own choice.
        blocks = [band.GetBlockSize()[: 2 if "COMPRESSION" in structure else 1] for band in bands]
        return np.stack(values), (place_on_earth(path), raster.GetMetadata(), structure, [band.GetDescription() for band in bands], blocks)

    has_place = source.GetSpatialRef() is not None and not (driver in ("GTiff", "COG") and system.GetAuthorityCode(None) is None)
    position = (dice.pick(".tif", ".nc") if len(values) == 1 and dtype != "c8" and not turn else ".tif", place_on_earth) if has_place else None
    # GDAL calls three bands of bytes in a COG red, green and blue, and a picture keeps its bits.
    rounding = 0.5 if (driver, dtype, len(values)) == ("COG", "u1", 3) else 0
    return Drawn(path, read, ["--batch", "band"] if len(values) > 1 else [], 0, refusal, position, rounding)


def by_tifffile(dice, folder):
    style = dice.pick("shaped", "plain", "ome", "imagej", "picture")
    axes = {"plain": dice.pick("YX", "ZYX"), "picture": "YXS"}.get(style) or dice.pick("YX", "ZYX", "TYX", "CYX", "ZCYX", "TZYX", "TZCYX")
    axes = dice.pick(axes, axes.replace("ZC", "CZ")) if style in ("ome", "shaped") else axes
    dtype = dice.pick("u1", "u2") if style == "picture" else dice.pick("u1", "u2", "f4") if style == "imagej" else dice.pick(*REALS[:6], "f4", "f8")
    path = f"{folder}/in{'.ome' if style == 'ome' else ''}.tif"
    values = dice.values((*dice.shape(2), 3) if style == "picture" else dice.shape(len(axes)), dtype)
    settings = {"byteorder": dice.pick("<", ">"), "bigtiff": style != "imagej" and dice.chance(0.3), "imagej": style == "imagej"}
    if style != "imagej" and dice.chance(0.6):
        settings.update(dice.pick({"tile": (16, 16)}, {"rowsperstrip": dice.between(1, 5)}), compression="zlib", predictor=dtype[0] != "f" and dice.chance())
    metadata = None if style in ("plain", "picture") else {"axes": axes}
    if style == "ome":
        metadata.update(PhysicalSizeX=0.5, PhysicalSizeY=0.25, Description="Zürich")
    private = [(65000, "d", 2, (1.5, 2.5), True), (65001, "s", 0, "a note", True), (65002, "I", 3, (1, 2, 70000), True)]
    tifffile.imwrite(
        path, values, photometric="rgb" if style == "picture" else "minisblack", metadata=metadata, extratags=private, resolution=(2, 4), **settings
    )

    def read(path):
        with tifffile.TiffFile(path) as file:
            series, tags = file.series[0], file.pages[0].tags
            text = re.sub(r' (Type|SignificantBits)="\w+"', "", file.pages[0].description)
            kept = {code: plain(tags[code].value) for code in (259, 282, 283, 305, 65000, 65001, 65002)}
            kept_type = series.dtype.str[1:] if style == "picture" or dtype[0] == "f" else None
            return floats(series.asarray()), (series.axes, re.sub(r"(min|max)=.*\n", "", text), kept, kept_type, file.byteorder, file.is_bigtiff)

    options = ["--manifold", "euclidean:3"] if style == "picture" else []
    return Drawn(path, read, options, axes.find("C") if "C" in axes else None, rounding=0.5 if style == "picture" else 0)


def by_nibabel(dice, folder):
    path, dtype = f"{folder}/in.nii{dice.pick('', '.gz')}", np.dtype(dice.pick(*REALS, "c8"))
    kind, shape = dice.pick(nibabel.Nifti1Image, nibabel.Nifti2Image), (*dice.shape(3, 12)[::-1], *dice.pick((), (), (3,)))
    header = kind.header_class(endianness=dice.pick("<", ">"))
    header.set_data_dtype(dtype)
    image = kind(dice.values(shape, dtype), None, header)
    affine = np.eye(4)
    affine[:3] = np.c_[np.linalg.qr(dice.random.normal(size=(3, 3)))[0] * dice.random.uniform(1, 3, 3), dice.random.normal(0, 50, 3)]
    image.header.set_zooms((*np.linalg.norm(affine[:3, :3], axis=0), *(2.5,) * (len(shape) - 3)))
    for set_form in image.set_qform, image.set_sform:
        if dice.chance(0.6):
            set_form(affine, dice.pick(1, 2, 4))
    if dice.chance(0.3) and dtype.kind != "c":
        image.header.set_slope_inter(0.5, 3)
    if dice.chance(0.3):
        image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a remark"))
    image.header["descrip"] = b"a scan"
    nibabel.save(image, path)

    def place(path):
        image = nibabel.load(path)
        return (np.round(image.affine.astype("f4"), 2) + 0).tolist(), int(image.header["sform_code"]), int(image.header["qform_code"])

    def read(path):
        image = nibabel.load(path)
        kept = {key: plain(value) for key, value in image.header.items() if key not in ("datatype", "bitpix")}
        return floats(np.asarray(image.dataobj)), (kept, [one.get_content() for one in image.header.extensions])

    return Drawn(path, read, position=(".nii", place))
