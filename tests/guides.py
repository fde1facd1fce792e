"""Runs the commands of a page of the docs. Blocks marked `bash` are run; those marked `sh` are only shown."""

import os
import re
import subprocess
import sys
from pathlib import Path

from checkout import ROOT


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def run_guide(page, folder, first=None, **environment):
    """With `first`, only so many blocks."""
    assert blocks(page, "bash")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["bash", "-euo", "pipefail", "-c", "\n".join(blocks(page, "bash")[:first])]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    result = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path} | environment, **options)
    assert result.returncode == 0, result.stdout[-5000:]
    return result.stdout
