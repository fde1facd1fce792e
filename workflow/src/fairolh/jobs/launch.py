"""The script that every rule calls.

It loads the package that it lies in, and nothing else from beside it. So it needs no PYTHONPATH, which Snakemake
removes from jobs under conda, and leaves the environment's own NumPy in place.
"""

import gc
import os
import sys
from importlib.util import module_from_spec, spec_from_file_location

if __name__ == "__main__":
    gc.disable()  # Imports make many objects and no garbage.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # A timing job holds every core, and must use one.
    package = __file__.removesuffix("/jobs/launch.py")
    spec = spec_from_file_location("fairolh", f"{package}/__init__.py", submodule_search_locations=[package])
    assert spec and spec.loader
    sys.modules["fairolh"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["fairolh"])

    from fairolh.jobs.execution import main

    status = main(sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)  # Every file is closed, and tearing NumPy down only adds to a short job.
