"""Progress, as a callback or a bar."""

from __future__ import annotations

import json
import sys
from typing import Callable, NamedTuple, Union


class Round(NamedTuple):
    """How a job stands after a round of iterations."""

    iteration: int
    energy: float
    gap: float | None = None
    """The solver's estimate of the energy above the minimum, if it has one."""
    share: float = 0
    """An estimate of the share of the iterations that is done; 0 while there is none."""


Progress = Union[Callable[[Round], object], bool, str, None]


class Display:
    """Shows rounds and notices. The bar redraws one line of plain text, which terminals and notebooks both show."""

    _WIDTH = 24

    def __init__(self, progress: Progress) -> None:
        styles: dict[object, Callable[[Round], object]] = {True: self._draw, "auto": self._draw, "json": self._log}
        if not (callable(progress) or progress in (*styles, None, False, "none")):
            raise ValueError(f'progress is a function, True, False, "auto", "json" or "none", and not {progress!r}.')
        self.show = progress if callable(progress) else styles.get(progress, lambda _: None)
        self._drawn = 0

    def tell(self, text: str) -> None:
        self.clear()
        print(text, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn, end="\r", file=sys.stderr, flush=True)
        self._drawn = 0

    def _draw(self, now: Round) -> None:
        line = f"[{'#' * int(now.share * self._WIDTH):{self._WIDTH}}] iteration {now.iteration}, energy {now.energy:.8g}"
        print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
        self._drawn = max(self._drawn, len(line))

    def _log(self, now: Round) -> None:
        self.tell(json.dumps(now._asdict()))
