"""Passes arrays and nibabel images to the program and back, through files."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._options import is_path

if TYPE_CHECKING:
    from numpy.typing import NDArray


def is_nibabel(value: object) -> bool:
    # Importing nibabel takes longer than a small job, and whoever has such an image has done it.
    images = sys.modules.get("nibabel.spatialimages")
    return images is not None and isinstance(value, images.SpatialImage)


def is_nifti(path: str) -> bool:
    return path.lower().endswith((".nii", ".nii.gz"))


def image_file(image: Any, stem: Path) -> str:
    """A path as it is, or else a file that holds exactly these numbers."""
    if is_path(image):
        return str(os.fspath(image))
    if is_nibabel(image):
        return _own_file(image) or _save_nifti(image, f"{stem}.nii")
    np.save(f"{stem}.npy", _numbers(image, stem.name))
    return f"{stem}.npy"


def table_file(table: Any, stem: Path) -> str:
    if is_path(table):
        return str(os.fspath(table))
    np.savetxt(f"{stem}.txt", np.atleast_2d(_numbers(table, stem.name)), fmt="%.17g")
    return f"{stem}.txt"


def load_nifti(path: str) -> Any:
    """Wholly in memory, so that its file may go."""
    import nibabel

    stored: Any = nibabel.load(path, mmap=False)
    return type(stored)(np.asanyarray(stored.dataobj), stored.affine, stored.header)


def _numbers(values: Any, name: str) -> NDArray[Any]:
    array: NDArray[Any] = np.asanyarray(values)
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise ValueError(f"{name} must be a path, a nibabel image or an array of numbers, and not {type(values).__name__} of {array.dtype}.")
    if isinstance(array, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(array), np.nan, array.data.astype(np.result_type(array.dtype, np.float32)))
    return np.asarray(array)


def _own_file(image: Any) -> str | None:
    """The file of an image that is still as it was loaded. That spares a copy, and a scan's gradient table lies beside it."""
    import nibabel

    path = getattr(image.dataobj, "file_like", None)
    if not isinstance(path, str) or not is_nifti(path) or image.in_memory:
        return None
    stored: Any = nibabel.load(path)
    return path if stored.header == image.header and stored.shape == image.dataobj.shape and np.array_equal(stored.affine, image.affine) else None


def _save_nifti(image: Any, path: str) -> str:
    import nibabel

    # What get_fdata has cached is what the user sees, and may have changed.
    cached = getattr(image, "_fdata_cache", None)
    values = _numbers(image.dataobj, Path(path).stem)
    if cached is not None and not np.array_equal(cached, values.astype(cached.dtype), equal_nan=True):
        values = cached
    values = values.astype({"bool": "uint8", "float16": "float32"}.get(values.dtype.name, values.dtype), copy=False)
    kind: Any = nibabel.Nifti2Image if isinstance(image.header, nibabel.Nifti2Header) else nibabel.Nifti1Image
    # Under the header's own type, nibabel would round floats to fit it.
    header = kind.header_class.from_header(image.header)
    header.set_data_dtype(values.dtype)
    kind(values, image.affine, header).to_filename(path)
    return path
