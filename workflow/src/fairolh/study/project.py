"""Where the workflow's own files are: inside an installed package, or around a checkout's."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
PROJECT = PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parents[2]
LAUNCHER = PACKAGE / "study/build/launch.py"
RESOURCES = PROJECT / "resources"
CLIENT = PROJECT / "clients/js/fairolh.js"
LOCAL_CONFIG = Path("config/config.yaml")
"""Under PROJECT it holds the defaults; under the working folder, the user's changes to them."""
