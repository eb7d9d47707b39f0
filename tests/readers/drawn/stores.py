import numcodecs
import numpy as np
import xarray
import zarr

from .common import AXES, REALS, Drawn, floats, plain

HAS_VERSION_3 = int(zarr.__version__.split(".")[0]) >= 3


def create(dice, path, shape, dtype, fill):
    """An array in either version, and the word that its refusal must hold."""
    chunks = dice.chunks(shape)
    if HAS_VERSION_3 and dice.chance(0.7):
        codecs = zarr.codecs
        packer = dice.pick(
            None, codecs.ZstdCodec(checksum=dice.chance()), codecs.GzipCodec(),
            codecs.BloscCodec(cname=dice.pick("lz4", "zstd", "blosclz", "zlib"), shuffle=dice.pick("noshuffle", "shuffle", "bitshuffle")),
        )  # fmt: skip
        return zarr.create_array(
            path, shape=shape, dtype=dtype, chunks=chunks, fill_value=fill,
            shards=tuple(length * dice.between(1, 3) for length in chunks) if dice.chance(0.3) else None,
            filters=[codecs.TransposeCodec(order=dice.random.permutation(len(shape)).tolist())] if dice.chance(0.3) else [],
            serializer=codecs.BytesCodec(endian=dice.pick("little", "big")),
            compressors=[one for one in (packer, codecs.Crc32cCodec() if dice.chance(0.2) else None) if one],
            chunk_key_encoding={"name": dice.pick("default", "v2"), "separator": dice.pick("/", ".")},
        ), None  # fmt: skip
    packer = dice.pick(
        None, numcodecs.Zlib(), numcodecs.GZip(), numcodecs.BZ2(), numcodecs.LZ4(), numcodecs.Zstd(), numcodecs.LZMA(),
        numcodecs.Blosc(dice.pick("lz4", "lz4hc", "zstd", "blosclz", "zlib"), shuffle=dice.pick(0, 1, 2)),
    )  # fmt: skip
    settings = {"zarr_format": 2} if HAS_VERSION_3 else {}
    array = zarr.create(
        shape, store=path, chunks=chunks, dtype=np.dtype(dtype).newbyteorder(dice.pick("<", ">")), compressor=packer, fill_value=fill,
        order=dice.pick("C", "F"), dimension_separator=dice.pick(".", "/"), **settings,
    )  # fmt: skip
    return array, "lzma" if isinstance(packer, numcodecs.LZMA) else None


def by_zarr(dice, folder):
    path, shape, dtype = f"{folder}/in.zarr", dice.shape(dice.pick(2, 3)), dice.pick(*REALS, "f2", "c8", "c16")
    array, refusal = create(dice, path, shape, dtype, dice.pick(0, 7))
    written = slice(None) if dice.chance(0.7) else slice(0, shape[0] // 2)
    array[written] = dice.values(shape, dtype)[written]
    array.attrs.update({"nested": {"list": [1, 2.5, None], "text": "Zürich"}})

    def read(path):
        array = zarr.open(path, mode="r")
        return floats(array[...]), (array.chunks, getattr(array, "shards", None), dict(array.attrs), str(array.dtype) if dtype[0] in "fc" else None)

    return Drawn(path, read, refusal=refusal, rounding=0.01 * (dtype == "f2"))


def by_ome(dice, folder):
    path, axes, levels = f"{folder}/in.zarr", dice.pick("yx", "zyx", "cyx", "tyx", "czyx", "tzyx", "tczyx"), dice.pick(["0", "1"], ["s0/image", "s1/image"])
    shape, dtype = dice.shape(len(axes)), dice.pick("u1", "u2", "f4")
    scale = [dice.pick(0.5, 2.0, 3.0) if axis in "zyx" else 1.0 for axis in axes]
    shift = [dice.pick(0.0, 10.0, -4.0) if axis in "zyx" and "t" not in axes else 0.0 for axis in axes]
    is_new = HAS_VERSION_3 and dice.chance()
    group = zarr.open_group(path, mode="w", **({"zarr_format": 3 if is_new else 2} if HAS_VERSION_3 else {}))
    for level in levels:
        make = group.create_array if HAS_VERSION_3 else group.create
        make(level, shape=shape, chunks=dice.chunks(shape), dtype=dtype, fill_value=0)[...] = dice.values(shape, dtype) // 9
    steps = [{"type": "scale", "scale": scale}, {"type": "translation", "translation": shift}]
    named = [{"name": axis, "type": {"c": "channel", "t": "time"}.get(axis, "space"), **({"unit": "micrometer"} if axis in "zyx" else {})} for axis in axes]
    image = {"multiscales": [{"version": "0.4", "axes": named, "datasets": [{"path": level, "coordinateTransformations": steps} for level in levels]}]}
    group.attrs.update({"ome": {"version": "0.5", **image}} if is_new else image)

    def finest(path):
        group = zarr.open_group(path, mode="r")
        image = group.attrs.get("ome", group.attrs)["multiscales"][0]
        return group[image["datasets"][0]["path"]], image["axes"], image["datasets"][0]

    def read(path):
        array, axes, level = finest(path)
        return floats(array[...]), (axes, level, array.chunks)

    def place(path):
        array, axes, level = finest(path.removesuffix("/a"))
        return {axis["name"]: (axis, *rest) for axis, *rest in zip(axes, array.shape, *(step[step["type"]] for step in level["coordinateTransformations"]))}

    return Drawn(path, read, channel=axes.find("c") if "c" in axes else None, position=None if axes[0] == "t" and "z" in axes else (".zarr/a", place))


def by_xarray(dice, folder):
    axes, ending = dice.pick(*AXES), dice.pick(".nc", ".zarr")
    path, shape = f"{folder}/in{ending}", dice.shape(len(axes))
    values = dice.values(shape, dice.pick("f4", "f8"))
    values[dice.random.random(shape) < 0.05] = np.nan
    coordinates = {axis: (axis, *dice.coordinates(axis, length)) for axis, length in zip(axes, shape) if dice.chance(0.9)}
    data = xarray.decode_cf(xarray.Dataset({"a": (axes, values, {"long_name": "é", "units": "K"}), "b": (axes[-1], np.arange(shape[-1]))}, coordinates))
    encoding = {"a": dice.pick({}, {"dtype": "i2", "scale_factor": 0.25, "add_offset": 1.0, "_FillValue": -9999}, {"_FillValue": -9999.0})}
    if ending == ".nc":
        data.to_netcdf(path, encoding=encoding)
    else:
        data.to_zarr(path, encoding=encoding, consolidated=dice.chance(), **({"zarr_format": dice.pick(2, 3)} if HAS_VERSION_3 else {}))

    def load(path):
        with xarray.open_zarr(path.removesuffix("/a"), chunks=None) if ".zarr" in path else xarray.open_dataset(path) as data:
            return data.load()

    def read(path):
        data = load(path)
        return floats(data.a.values), (data.a.dims, plain(data.a.attrs), place(path), plain(data.b.values))

    def place(path):
        array = load(path).a
        return {axis: (plain(array[axis].values), plain(array[axis].attrs)) if axis in coordinates else None for axis in array.dims}

    return Drawn(path, read, ["--dataset", "a"], axes.index("band") if "band" in axes else None, position=(dice.pick(".nc", ".zarr/a"), place))
