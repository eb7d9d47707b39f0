"""The commands' options as keywords: --local-nodes is local_nodes. None leaves one out. docs/commands.md explains them."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Union

import numpy as np

if TYPE_CHECKING:
    from nibabel.spatialimages import SpatialImage
    from numpy.typing import ArrayLike

PathLike = Union[str, "os.PathLike[str]"]
Image = Union[PathLike, "ArrayLike", "SpatialImage"]


class Options(TypedDict, total=False):
    tensor_order: str | None
    mask: Image | None
    spacing: str | Sequence[float] | None
    dataset: str | int | None
    nodata: float | str | None

    recipe: str | None
    alpha: float | str | None
    beta: float | None
    regularizer: str | float | None
    huber: str | Sequence[float] | None
    diagonals: bool | None
    isotropic: bool | None
    transport: str | None
    wavelet: str | None
    levels: int | None
    level_weights: str | Sequence[float] | None
    exponent: float | None
    mixed: float | None

    solver: str | None
    precision: str | None
    step: float | None
    decay: float | None
    relaxation: float | None
    smoothing: float | None
    seed: int | None
    halve_every: int | None
    iterations: int | None
    tolerance: float | None

    threads: int | None
    tile: str | Sequence[int] | None
    local_nodes: int | None
    listen: str | None
    bind: str | None
    nodes: int | None
    credentials: PathLike | None
    insecure: bool | None
    config: PathLike | None
    failure_timeout: float | None
    status: str | None
    inject: str | Sequence[str] | None

    memory: str | int | None
    scratch: PathLike | None
    checkpoint: PathLike | None
    checkpoint_every: int | None
    resume: bool | None

    log: PathLike | None
    report: PathLike | None
    history: PathLike | None
    picture: PathLike | None
    verbose: bool | None


class InpaintOptions(Options, total=False):
    manifold: str | None
    column: str | int | Sequence[str | int] | None
    euler: str | None
    degrees: bool | None
    period: float | None
    batch: str | int | Sequence[str | int] | None
    periodic: str | int | Sequence[str | int] | None
    fill: Image | None
    weights: Image | None


class _WithDataTerm(InpaintOptions, total=False):
    data: str | float | None
    edges: PathLike | None
    labels: PathLike | None


class DenoiseOptions(_WithDataTerm, total=False):
    noise: Image | float | None
    maps: PathLike | None


class DeconvolveOptions(_WithDataTerm, total=False):
    kernel: Image | None
    operator: PathLike | None
    shape: str | Sequence[int] | None


class FitOptions(Options, total=False):
    bvals: PathLike | ArrayLike | None
    bvecs: PathLike | ArrayLike | None
    grad: PathLike | ArrayLike | None
    shells: str | Sequence[float] | None
    noise: Image | float | None
    maps: PathLike | None
    predicted: PathLike | None


KEYWORDS = {
    "denoise": DenoiseOptions.__optional_keys__,
    "inpaint": InpaintOptions.__optional_keys__,
    "deconvolve": DeconvolveOptions.__optional_keys__,
    "fit": FitOptions.__optional_keys__,
}
IMAGES = {"mask", "fill", "weights", "kernel", "noise"}
TABLES = {"bvals", "bvecs", "grad"}
SWITCHES = {"diagonals", "isotropic", "insecure", "resume", "verbose", "degrees"}
_SIZES = {"tile", "shape"}
_FLAGS = {"--" + keyword.replace("_", "-"): keyword for keyword in {"progress"}.union(*KEYWORDS.values())}
# Dashes in quotes, inside a path or before a file's extension belong to a value, and start no flag.
_FLAG = r"(?<![^\s(])--[a-z]+(?:-[a-z]+)*(?![\w/\\-]|\.\w)"


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def words_of(keyword: str, value: Any) -> list[str]:
    """An option as arguments. Its value is joined to it, so that none can pass for an option."""
    flag = "--" + keyword.replace("_", "-")
    if keyword in SWITCHES and isinstance(value, (bool, np.bool_)):
        return [flag] if value else []
    if keyword in SWITCHES:
        raise ValueError(f"{keyword} is True or False, and not {value!r}.")
    is_list = np.ndim(value) > 0
    parts = [os.fspath(part) if isinstance(part, os.PathLike) else str(part) for part in (value if is_list else [value])]
    if not parts or not all(parts):
        raise ValueError(f"{keyword} is empty. Give it a value, or None.")
    if keyword == "column":
        return [f"{flag}={part}" for part in parts]
    return [f"{flag}={('x' if keyword in _SIZES else ',').join(parts)}"]


def with_keywords(message: str, arguments: Sequence[str]) -> str:
    """A message of the program, with keywords in place of flags. What it repeats of the caller's values is kept."""
    options = [word.partition("=")[::2] if word.startswith("--") else ("", word) for word in arguments]
    # A message may name a neighbour of the caller's file, so each part of a path is kept on its own.
    names = {name for _, value in options for name in re.split(r"[/\\]", value) if "--" in name} - _FLAGS.keys()
    kept = [re.escape(name) for name in sorted(names, key=len, reverse=True)]
    # A value that is spelt exactly like a flag shows only by its place after its own option.
    kept += [f"(?<={flag} ){value}" for flag, value in options if value in _FLAGS]
    pattern = "".join(rf"{text}(?![\w-])|" for text in kept) + f"(?P<flag>{_FLAG})"
    message = re.sub(pattern, lambda found: _FLAGS.get(found["flag"], found[0]), message)
    # These two hints name flags that no keyword stands for.
    message = re.sub(r"^See tessera (\w+) --help\.$", r"See help(tessera.\1).", message)
    return message.replace("use convert --to.", "use the command `tessera convert`.")
