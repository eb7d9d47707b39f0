"""Restores images and volumes whose values lie on a manifold, by running the `tessera` program that this package carries."""

from ._commands import deconvolve, denoise, fit, inpaint
from ._program import TesseraWarning
from ._progress import Round
from ._result import Result

__all__ = ["Result", "Round", "TesseraWarning", "deconvolve", "denoise", "fit", "inpaint"]
