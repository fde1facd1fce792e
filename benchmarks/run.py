"""Prints the tables of docs/performance.md. --no-growth leaves out the slowest."""

import os
import platform
import sys

# Before NumPy loads: one thread each, here and in every process that is started.
os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"))

import baselines
import buckets
import cyclic
import growth
import overheads
import postprocessing
import protocols
import reading
import screening
from fairolh.kernel.backend import backend_name
from fairolh.machine import cpu_model
from measure import table


def main() -> None:
    if backend_name() == "numpy":
        sys.exit("The benchmarks need the compiled kernel. Install a C compiler, and unset FAIROLH_BACKEND.")
    print(f"{cpu_model()}, {os.cpu_count()} cores, {backend_name()} kernel, Python {platform.python_version()}.\n")
    parts = (
        protocols.olh_beside_peers,
        baselines.beside_peers,
        protocols.search_beside_its_bounds,
        buckets.search_by_domain,
        cyclic.variances,
        cyclic.servers,
        cyclic.cold_start,
        cyclic.clients,
        screening.beside_the_plain_estimate,
        reading.privatize_beside_pandas,
        overheads.job_start_up,
        overheads.whole_paper,
    )
    header = ["Work", "fairolh", "Beside", "Ratio"]
    print("## Side by side\n", table(header, [row for part in parts for row in part()]), sep="\n", flush=True)
    print("## Many buckets\n", buckets.many_buckets(), sep="\n", flush=True)
    print("## Memory of wide reports\n", baselines.memory(), sep="\n", flush=True)
    print("## OLH by stage\n", protocols.olh_stages(), sep="\n", flush=True)
    print("## Back ends\n", protocols.back_ends(), protocols.threads(), sep="\n", flush=True)
    print("## Post-processing\n", postprocessing.tables(), sep="\n", flush=True)
    print("## Where the paper's time goes\n", overheads.time_by_rule(), sep="\n", flush=True)
    if "--no-growth" not in sys.argv:
        print("## Growth\n", cyclic.growth(), growth.growth(), screening.growth(), reading.growth(), sep="\n")


if __name__ == "__main__":
    main()
