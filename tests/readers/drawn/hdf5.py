import h5py
import netCDF4
import numpy as np

from .common import AXES, REALS, Drawn, floats, plain

# These take the type of their variable, which becomes a float in a copy of integers.
RETYPED = ("_FillValue", "missing_value", "valid_range")


def add_attributes(dice, owner):
    for number in range(dice.pick(0, 1, 3, 12, 60)):
        owner.attrs[f"note {number} é"] = dice.pick(
            "Zürich", np.bytes_(b"fixed"), np.int16(3), np.arange(4, dtype=">f4"), np.zeros(dice.pick(3, 900)), ["a", "bc"], h5py.Empty("f4"),
            np.array((1, 2.5), dtype=[("count", "i4"), ("size", "f8")]), True,
        )  # fmt: skip


def by_h5py(dice, folder):
    path, shape = f"{folder}/in.h5", dice.shape(dice.pick(2, 2, 3), dice.pick(24, 24, 70))
    dtype = np.dtype(dice.pick(*REALS, "f2", "f4", "c8", "c16")).newbyteorder(dice.pick("<", "<", ">"))
    values, name, refusal = dice.values(shape, dtype), dice.pick("a", "science/grids/a"), None
    settings = {"libver": dice.pick("earliest", ("v108", "latest"), ("v110", "latest"), "latest"), "track_order": dice.chance(0.3)}
    settings.update(dice.pick({}, {}, {}, {"userblock_size": 1024}, {"fs_strategy": "page", "fs_persist": dice.chance()}))
    layout, creation = {"track_order": dice.chance(0.3)}, h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    if dice.chance(0.75):
        layout["chunks"] = dice.pick(dice.chunks(shape), dice.chunks(shape), shape, (1,) * len(shape))
        if dice.chance():
            layout["maxshape"] = tuple(dice.pick(length, length + dice.between(1, 40), None) for length in shape)
        if dice.chance(0.6):
            layout.update(compression=dice.pick("gzip", "lzf", None), shuffle=dice.chance(), fletcher32=dice.chance(0.3))
        elif dice.chance(0.1) and dtype.kind in "iu":
            layout["scaleoffset"], refusal = 0, "scaleoffset"
        if dice.chance(0.2):
            creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    elif dice.chance(0.3) and values.nbytes < 30_000:
        creation.set_layout(h5py.h5d.COMPACT)
    elif dice.chance(0.1):
        layout["external"], refusal = [(f"{folder}/outside.bin", 0, values.nbytes)], "external"
    if dice.chance(0.3) and dtype.kind != "c":
        layout["fillvalue"] = 7

    with h5py.File(path, "w", **settings) as file:
        for number in range(dice.pick(0, 2, 30, 300) if dice.chance(0.4) else 0):
            file[f"other {number}"] = dice.pick(np.arange(5), "text")
        if dice.chance(0.1):
            file["named type"] = dtype
        array = file.create_dataset(name, shape, file.get("named type", dtype), dcpl=creation, **layout)
        written = slice(None) if dice.chance(0.7) or refusal else slice(0, max(1, shape[0] // 2))
        array[written] = values[written]
        add_attributes(dice, array)
        add_attributes(dice, file)
        if dice.chance(0.2):
            file["rows"] = np.arange(shape[0])
            file["rows"].make_scale("rows")
            array.dims[0].attach_scale(file["rows"])
        file["soft"] = h5py.SoftLink("/" + name)
        file["elsewhere"] = h5py.ExternalLink("missing.h5", "a")

    def read(path):
        with h5py.File(path) as file:
            array, everything = file[name], {}

            def note(key, item):
                attributes = {k: plain(v) for k, v in getattr(item, "attrs", {}).items() if k not in ("DIMENSION_LIST", "REFERENCE_LIST")}
                everything[key] = attributes, plain(item[()]) if isinstance(item, h5py.Dataset) and item != array else None

            file.visititems(note)
            note("/", file)
            storage = array.chunks, array.maxshape, array.compression, array.shuffle, array.fletcher32, complex(array.fillvalue)
            kept_type = str(array.dtype) if dtype.kind in "fc" else None
            return floats(array[()]), (everything, storage, kept_type, [list(axis.keys()) for axis in array.dims], file.userblock_size, list(file))

    return Drawn(path, read, ["--dataset", dice.pick(name, "soft")], refusal=refusal, rounding=0.01 * (dtype.char == "e"))


def by_netcdf4(dice, folder):
    path, axes = f"{folder}/in.nc", dice.pick(*AXES)
    model = dice.pick("NETCDF4", "NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA")
    shape, dtype = dice.shape(len(axes)), dice.pick(*(REALS[:6] + REALS[8:] if model in ("NETCDF4", "NETCDF3_64BIT_DATA") else ["i1", "i2", "i4", "f4", "f8"]))
    layout = {"fill_value": dice.pick(None, 111)}
    if model.startswith("NETCDF4") and dice.chance(0.7):
        layout.update(zlib=dice.chance(0.7), shuffle=dice.chance(), fletcher32=dice.chance(0.3), chunksizes=dice.chunks(shape))
    with netCDF4.Dataset(path, "w", format=model) as file:
        if "zlib" in layout and dice.chance(0.3):
            plugins = [name for name in ("zstd", "bzip2") if getattr(file, f"has_{name}_filter", bool)()]
            layout.update({"zlib": False, "compression": dice.pick(*plugins)} if plugins else {})
        grows, has_coordinates = dice.chance(0.4), dice.chance(0.8)
        for number, (axis, length) in enumerate(zip(axes, shape)):
            file.createDimension(axis, None if grows and number == 0 else length)
            if has_coordinates:
                steps, attributes = dice.coordinates(axis, length)
                file.createVariable(axis, steps.dtype, axis)[:] = steps
                file[axis].setncatts(attributes)
        file.setncatts({"title": "Zürich", "count": np.int16(3)})
        if dice.chance():
            file.createVariable("before", "i2", axes[0])[:] = np.arange(shape[0])
        array = file.createVariable("a", dtype, axes, **layout)
        array.set_auto_maskandscale(False)
        values = dice.values(shape, dtype)
        if layout["fill_value"] is not None or np.dtype(dtype).itemsize > 1:
            values[dice.random.random(shape) < 0.05] = layout["fill_value"] or netCDF4.default_fillvals[dtype]
        array[:] = values
        array.setncatts({f"note{number}": np.float32(number / 10) for number in range(dice.pick(0, 2, 12))})
        array.setncatts(
            dice.pick({}, {"scale_factor": 0.5, "add_offset": 3.0}, {"valid_range": np.array([2, 90], dtype)}, {"missing_value": np.array(5, dtype)})
        )
        if dice.chance():
            file.createVariable("after", "f8", axes[-1])[:] = np.arange(shape[-1])

    def read(path):
        with netCDF4.Dataset(path) as file:
            array = file["a"]
            others = {name: (one.dimensions, plain(one.__dict__), plain(np.asarray(one[:]))) for name, one in file.variables.items() if name != "a"}
            own = {key: plain(value) for key, value in array.__dict__.items() if key not in RETYPED or dtype[0] == "f"}
            assert all(np.asarray(value).dtype == array.dtype for key, value in array.__dict__.items() if key in RETYPED)
            storage = array.chunking(), array.filters(), [(name, len(axis), axis.isunlimited()) for name, axis in file.dimensions.items()]
            return floats(array[:]), (file.data_model, plain(file.__dict__), others, array.dimensions, own, storage, list(file.variables))

    def coordinates(path):
        with netCDF4.Dataset(path) as file:
            return {axis: (plain(np.asarray(file[axis][:])), plain(file[axis].__dict__)) if axis in file.variables else None for axis in file["a"].dimensions}

    return Drawn(path, read, ["--dataset", "a"], axes.index("band") if "band" in axes else None, position=(".nc", coordinates))
