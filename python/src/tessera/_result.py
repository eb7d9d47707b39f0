"""What a job returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Callable

import numpy as np

from ._files import is_nibabel

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Result:
    """A restored image, and how its job ended."""

    def __init__(self, read: Callable[[], Any], report: dict[str, Any]) -> None:
        self._read = read
        self.report = report
        """All that --report writes, such as alpha, energy and converged."""

    @cached_property
    def values(self) -> Any:
        """A nibabel image with its header if the input was one, and otherwise an array. A named output is read on first use."""
        return self._read()

    @property
    def array(self) -> NDArray[Any]:
        """The values as an array, whatever the input was."""
        return np.asarray(self.values.dataobj if is_nibabel(self.values) else self.values)

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{name}={self.report[name]!r}' for name in ('recipe', 'alpha', 'iterations', 'converged'))})"
