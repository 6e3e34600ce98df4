"""Starts the command that the package carries. It is apart so as not to load the engine twice."""

import os
import signal
import sys


def main() -> None:
    # A signal that Python ignores would stay ignored.
    for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored, signal.SIG_DFL)
    os.execv(os.path.join(os.path.dirname(__file__), "mvdb/bin/mvdb"), ["mvdb", *sys.argv[1:]])
