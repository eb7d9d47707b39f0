from dataclasses import dataclass, field
from typing import Callable, Optional

import numpy as np

REALS = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]

# Axes as files name them. The last is the only one with more than three that count voxels.
AXES = [
    ("y", "x"), ("lat", "lon"), ("lon", "lat"), ("time", "lat", "lon"), ("z", "y", "x"), ("pair", "y", "x"), ("band", "y", "x"),
    ("y", "x", "band"), ("time", "band", "lat", "lon"), ("member", "time", "lat", "lon"), ("time", "level", "lat", "lon"),
]  # fmt: skip


@dataclass
class Drawn:
    """A file, and how its own library sees it."""

    path: str
    # From a path to the values, with NaN where they are missing, and to all else that a copy must keep.
    read: Callable
    options: list = field(default_factory=list)
    # The axis of channels, which Tessera may move behind the others.
    channel: Optional[int] = None
    # A word that the refusal must hold, if the file has a feature that Tessera lacks.
    refusal: Optional[str] = None
    # The ending of another format, and a function that finds the same position in both files.
    position: Optional[tuple] = None
    # How far a copy may round its values.
    rounding: float = 0


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def chance(self, share=0.5):
        return bool(self.random.random() < share)

    def between(self, low, high):
        return int(self.random.integers(low, high + 1))

    def shape(self, rank, longest=24):
        return tuple(self.between(2, 4 if axis < rank - 2 else longest) for axis in range(rank))

    def chunks(self, shape):
        return tuple(self.between(1, length) for length in shape)

    def values(self, shape, dtype):
        """Numbers that every type holds exactly. Some repeat, so that compressors find matches."""
        dtype = np.dtype(dtype)
        whole = self.random.integers(-100 if dtype.kind in "ifc" else 1, 101, shape)
        if self.chance(0.3):
            whole[..., : shape[-1] // 2] = 5
        if dtype.kind == "c":
            return (whole + 1j * self.random.integers(1, 50, shape)).astype(dtype)
        return (whole / 4 if dtype.kind == "f" else whole).astype(dtype)

    def coordinates(self, name, length):
        steps = np.arange(length)
        return {
            "time": (np.cumsum(self.random.integers(1, 9, length)).astype(self.pick("i4", "f8")), {"units": "hours since 2020-01-01", "calendar": "standard"}),
            "lat": ((50 + self.pick(0.25, -0.5) * steps).astype(self.pick("f4", "f8")), {"units": "degrees_north"}),
            "lon": (self.pick(10 + steps / 4, steps * 360 / length), {"units": "degrees_east"}),
            "level": (1000.0 - 50 * steps**2, {"units": "hPa", "positive": "down"}),
        }.get(name, (3.0 + 2 * steps, {"units": "mm"} if name in "xyz" else {}))


def plain(value):
    """Something that compares by its type and content."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (np.ndarray, np.generic)):
        return (str(value.dtype), value.shape, repr(value.tolist()))
    return repr(value)


def floats(values):
    """The values of an array, masked or not, with NaN for what is missing."""
    return np.ma.filled(np.ma.asarray(values).astype(complex if np.iscomplexobj(values) else float), np.nan)
