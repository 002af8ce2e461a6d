"""Kills a supervisor's children once the supervisor is gone, even if by kill -9.

Each line of standard input lists the process groups that are alive. The pipe closes when its
writer dies. Run as a script, with nothing but the standard library.
"""

import os
import signal
import sys
from contextlib import suppress


def main() -> None:
    groups: list[str] = []
    for line in sys.stdin:
        groups = line.split()
    for group in groups:
        with suppress(OSError):
            os.killpg(int(group), signal.SIGKILL)


if __name__ == "__main__":
    main()
