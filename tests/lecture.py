"""`lagfield present`, running for the length of a test."""

import contextlib
import re
import signal
import subprocess
import sys


def command(path):
    return [sys.executable, "-m", "lagfield", "present", "--no-browser", str(path)]


@contextlib.contextmanager
def presenting(path):
    with subprocess.Popen(command(path), stdout=subprocess.PIPE, text=True) as server:
        try:
            server.stdout.readline()
            yield re.search(r"http\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGTERM)
