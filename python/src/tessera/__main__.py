"""The `tessera` command."""

import os
import subprocess
import sys

from ._program import PROGRAM


def main() -> None:
    if sys.platform == "win32":
        sys.exit(subprocess.call([PROGRAM, *sys.argv[1:]]))
    os.execv(PROGRAM, [PROGRAM, *sys.argv[1:]])


if __name__ == "__main__":
    main()
