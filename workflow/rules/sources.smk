# Puts the fairolh package that belongs to these rules on the path, whichever one is installed.

import hashlib
import sys
import tempfile
from pathlib import Path


def fetch_project():
    """For a module that is named by a URL or a git reference: Snakemake fetches only its rules."""
    names = Path(workflow.source_path("../files.txt")).read_text().splitlines()
    files = {name: Path(workflow.source_path(f"../../{name}")).read_bytes() for name in names}
    project = Path(".snakemake/fairolh", hashlib.sha256(repr(files).encode()).hexdigest()[:16]).absolute()
    if not project.exists():
        project.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=project.parent) as scratch:
            for name, content in files.items():
                Path(scratch, "project", name).parent.mkdir(parents=True, exist_ok=True)
                Path(scratch, "project", name).write_bytes(content)
            Path(scratch, "project").rename(project)
    return project


RULES = Path(str(workflow.current_basedir))
SOURCES = RULES.resolve().parent / "src" if RULES.is_dir() else fetch_project() / "workflow/src"
if SOURCES.is_dir():
    sys.path.insert(0, str(SOURCES))
    import fairolh

    # Python loads a package once, and a parent or another module may have been first.
    LOADED = Path(fairolh.__file__).resolve().parent
    if LOADED != (SOURCES / "fairolh").resolve():
        logger.warning(
            f"Note: These rules run the fairolh in {LOADED}, which was loaded first, and not that in {SOURCES}."
        )
