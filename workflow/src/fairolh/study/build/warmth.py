"""Starts and stops the process from which a local session forks its runs."""

import os
import subprocess
import sys
import tempfile

from fairolh.study.build.launch import SERVE, WARM_ADDRESS
from fairolh.study.project import LAUNCHER

FEWEST_JOBS = 100
"""For fewer it gains too little. Runs start by themselves whenever it is not there."""


class WarmProcess:
    def __init__(self, modules: list[str]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="fairolh-")  # Only its owner can reach a socket in there.
        address = os.environ[WARM_ADDRESS] = f"{self._folder.name}/warm"
        command = [sys.executable, "-P", str(LAUNCHER), SERVE, address, *modules]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def stop(self) -> None:
        os.environ.pop(WARM_ADDRESS, None)
        self._process.communicate()
        self._folder.cleanup()
