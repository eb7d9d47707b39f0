"""Runs the program, and turns what it says into rounds, warnings and exceptions."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import DEVNULL, PIPE

from ._options import with_keywords
from ._progress import Display, Round

PROGRAM = str(Path(__file__).parent / "program" / ("tessera.exe" if sys.platform == "win32" else "tessera"))
_REFUSED, _INTERRUPTED = 2, 130
_ROUND = re.compile(r'\{"iteration": \d+, ')


class TesseraWarning(UserWarning):
    """What the command prints as a warning, such as that it has not converged."""


@contextmanager
def work_folder(scratch: str | os.PathLike[str] | None) -> Iterator[Path]:
    if scratch is not None and not os.path.isdir(scratch):
        raise ValueError(f"scratch {os.fspath(scratch)!r} is not a folder. Create it first.")
    parent = None if scratch is None else os.path.realpath(scratch)
    with tempfile.TemporaryDirectory(prefix="tessera-", dir=parent) as folder:
        yield Path(folder).resolve()


def run(arguments: list[str], folder: Path, display: Display) -> None:
    """Whatever ends this call ends the program too.

    Messages name options by their keywords, and the files in the folder by their role alone.
    """
    failure: list[str] = []
    # A process that is killed would leave the pipes of .NET's debugger in TMPDIR.
    environment = {"DOTNET_EnableDiagnostics": "0", **os.environ}
    with subprocess.Popen([PROGRAM, *arguments], stdin=PIPE, stdout=DEVNULL, stderr=PIPE, env=environment, encoding="utf-8", errors="replace") as child:
        assert child.stderr is not None
        try:
            for raw in child.stderr:
                line = re.sub(re.escape(f"{folder}{os.sep}") + r"(\w+)\.\w+", r"<\1>", raw.rstrip("\n"))
                line = with_keywords(line, arguments)
                if failure or line.startswith(("error: ", "Unhandled exception")):
                    failure.append(line.removeprefix("error: "))
                elif _ROUND.match(line):
                    display.show(_round_of(line))
                elif line.startswith("warning: "):
                    display.clear()
                    warnings.warn(line.removeprefix("warning: "), TesseraWarning, stacklevel=4)
                else:
                    display.tell(line)
            child.wait()
        finally:
            _stop(child)
            display.clear()
    if child.returncode == _INTERRUPTED:
        raise KeyboardInterrupt
    if child.returncode != 0:
        raise (ValueError if child.returncode == _REFUSED else RuntimeError)("\n".join(failure) or f"tessera ended with code {child.returncode}.")


def _round_of(line: str) -> Round:
    fields = json.loads(line)
    return Round(fields["iteration"], fields["energy"], fields.get("gap"), fields["share"])


def _stop(child: subprocess.Popen[str]) -> None:
    """Closing its input is a Ctrl-C that cannot count twice: it saves a checkpoint and cleans up. Another interrupt kills it."""
    try:
        child.communicate()
    finally:
        child.kill()
        child.wait()
