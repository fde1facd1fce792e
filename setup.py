"""Builds the C kernel where a compiler exists, and packs the workflow into the wheel."""

import runpy
import shutil
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_py import build_py

KERNEL = Path("workflow/src/fairolh/kernel")
WORKFLOW_PARTS = ["Snakefile", "clients/js/fairolh.js", "config", "profiles", "resources", "workflow"]
kernel = runpy.run_path(str(KERNEL / "sources.py"))
# A free-threaded Python has no stable ABI, so there the kernel is built for that version alone.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


class BuildWithWorkflow(build_py):
    def run(self) -> None:
        super().run()
        if self.editable_mode:
            return
        target = Path(self.build_lib, "fairolh", "_project")
        shutil.rmtree(target, ignore_errors=True)
        target.mkdir()
        for part in map(Path, WORKFLOW_PARTS):
            if part.is_dir():
                shutil.copytree(part, target / part, ignore=shutil.ignore_patterns("src", "downloads"))
            else:
                (target / part).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(part, target / part)


setup(
    cmdclass={"build_py": BuildWithWorkflow},
    ext_modules=[
        Extension(
            "fairolh.kernel._kernel",
            sources=sorted(path.as_posix() for path in KERNEL.glob("c/*.c")),
            depends=sorted(path.as_posix() for path in KERNEL.glob("c/*.h")),
            extra_compile_args=kernel["compiler_flags"](),
            py_limited_api=STABLE_ABI,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
