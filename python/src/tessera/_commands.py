"""The restoring commands as functions."""

from __future__ import annotations

import difflib
import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._files import image_file, is_nibabel, is_nifti, load_nifti, table_file
from ._options import IMAGES, KEYWORDS, TABLES, DeconvolveOptions, DenoiseOptions, FitOptions, Image, InpaintOptions, PathLike, words_of
from ._program import run, work_folder
from ._progress import Display, Progress
from ._result import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack


def denoise(image: Image, output: PathLike | None = None, *, progress: Progress = None, **options: Unpack[DenoiseOptions]) -> Result:
    """Removes noise and repairs damaged voxels.

    image is an array, a nibabel image or a path. output names a file, in any format; without it the result stays in memory.
    progress is a function that takes a Round, or True for a bar. options are those of `tessera denoise --help`, such as
    manifold="spd", alpha=0.3 or local_nodes=2. Unusable input raises ValueError, and a failure while running RuntimeError.
    """
    return _restore("denoise", image, output, progress, options)


def inpaint(image: Image, output: PathLike | None = None, *, progress: Progress = None, **options: Unpack[InpaintOptions]) -> Result:
    """Fills holes, and leaves the known voxels as they are. The arguments are as for denoise."""
    return _restore("inpaint", image, output, progress, options)


def deconvolve(image: Image, output: PathLike | None = None, *, progress: Progress = None, **options: Unpack[DeconvolveOptions]) -> Result:
    """Undoes a blur, given as kernel="gaussian:1" or as an array. The other arguments are as for denoise."""
    return _restore("deconvolve", image, output, progress, options)


def fit(image: Image, output: PathLike | None = None, *, progress: Progress = None, **options: Unpack[FitOptions]) -> Result:
    """Fits tensors to a diffusion scan, and restores them. bvals and bvecs are arrays or paths; the rest is as for denoise."""
    return _restore("fit", image, output, progress, options)


def _restore(command: str, image: Image, output: PathLike | None, progress: Progress, options: Mapping[str, Any]) -> Result:
    for keyword in options.keys() - KEYWORDS[command]:
        similar = "".join(f" Did you mean {name}?" for name in difflib.get_close_matches(keyword, KEYWORDS[command], 1))
        raise TypeError(f"{command}() has no option {keyword!r}.{similar}")
    given = {keyword: value for keyword, value in options.items() if value is not None}
    display = Display(progress)
    with work_folder(given.get("scratch")) as folder:
        source = _absolute(image_file(image, folder / "image"))
        target = _absolute(folder / ("result.nii" if is_nifti(source) else "result.npy") if output is None else output)
        given.setdefault("report", folder / "report.json")
        words = [word for keyword, value in given.items() for word in words_of(keyword, _on_disk(keyword, value, folder))]
        run([command, source, target, *words, "--progress=json", "--started-by-program"], folder, display)

        result = Result(partial(_read, target, is_nibabel(image), given), json.loads(Path(given["report"]).read_text(encoding="utf-8")))
        if output is None:
            _ = result.values
        return result


def _absolute(path: PathLike) -> str:
    """Unlike os.path.abspath, this keeps "link/..", which the system resolves from where the link leads."""
    return str(Path(path).absolute())


def _on_disk(keyword: str, value: Any, folder: Path) -> Any:
    if keyword == "noise" and np.isscalar(value):
        return value
    return image_file(value, folder / keyword) if keyword in IMAGES else table_file(value, folder / keyword) if keyword in TABLES else value


def _read(path: str, as_nibabel: bool, options: Mapping[str, Any]) -> Any:
    if is_nifti(path):
        image = load_nifti(path)
        return image if as_nibabel else np.asarray(image.dataobj)
    if path.lower().endswith(".npy") and not as_nibabel:
        return np.load(path)
    with work_folder(options.get("scratch")) as folder:
        copy = str(folder / ("result.nii" if as_nibabel else "result.npy"))
        is_table = "column" in options and path.lower().endswith((".csv", ".tsv", ".txt", ".dat"))
        columns = words_of("column", options["column"]) if is_table else []
        run(["convert", path, copy, *columns], folder, Display(None))
        return _read(copy, as_nibabel, options)
