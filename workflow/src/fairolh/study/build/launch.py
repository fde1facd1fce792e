"""The script that every rule calls, as `python -S -P launch.py`.

It loads the package that it lies in, and nothing else from beside it. So it needs no PYTHONPATH, which Snakemake
removes from jobs under conda, and leaves the environment's own NumPy in place.
"""

import posix
import sys

WARM_ADDRESS, SERVE = "FAIROLH_WARM", "--serve"
TABLE_JOBS = ("tabulate", "join", "describe", "judge", "typeset", "plot", "report")


def warm_variable(job: str) -> str:
    """The environment variable with the address of the warm process, if there is one for this job."""
    return f"{WARM_ADDRESS}_{'TABLES' if job in TABLE_JOBS else job.upper()}"


def hand_over(address: bytes) -> int | None:
    """The exit status from the warm process, or None if there is none. It imports nothing that takes time."""
    import _socket

    client = _socket.socket(_socket.AF_UNIX)
    request = "\0".join(sys.argv[1:]).encode(sys.getfilesystemencoding(), "surrogateescape")
    streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (0, 1, 2))
    try:
        client.connect(address)
    except OSError:
        return None
    sent = client.sendmsg([request], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
    client.sendall(request[sent:])
    client.shutdown(_socket.SHUT_WR)
    return (client.recv(1) or b"\1")[0]  # Nothing comes back if the run was killed.


def run_here() -> int:
    import gc
    import os
    import site
    from importlib.util import module_from_spec, spec_from_file_location

    gc.disable()  # Imports make many objects and no garbage.
    if sys.flags.no_site:
        site.main()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # A timing job holds every core, and must use one.
    package = __file__.removesuffix("/study/build/launch.py")
    spec = spec_from_file_location("fairolh", f"{package}/__init__.py", submodule_search_locations=[package])
    assert spec and spec.loader
    sys.modules["fairolh"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["fairolh"])
    if sys.argv[1] == SERVE:
        from fairolh.study.build.warm import serve

        serve(sys.argv[2], sys.argv[3:])
        return 0
    from fairolh.study.build.execution import main

    return main(sys.argv[1:])


if __name__ == "__main__":
    warm = posix.environ.get(warm_variable(sys.argv[1]).encode())
    status = hand_over(warm) if warm else None
    status = run_here() if status is None else status
    sys.stdout.flush()
    sys.stderr.flush()
    posix._exit(status)  # Every file is closed, and tearing NumPy down only adds to a short job.
