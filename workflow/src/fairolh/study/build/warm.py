"""A process that has loaded what some jobs need once, and forks a copy of itself for each of them.

Starting Python takes longer than most jobs do. `launch.py` hands a job over through a socket, with its standard
streams, and waits for the exit status.
"""

import gc
import os
import select
import signal
import socket
import sys
import traceback
from contextlib import suppress
from importlib import import_module

from fairolh.study.build.execution import main

LOADED_AHEAD = ("numpy.random", "numpy.fft", "numpy.ma", "xxhash", "fairolh.protocols.choice")
"""NumPy loads its parts on first use. `np.unique` needs `numpy.ma`."""


def serve(address: str, modules: list[str]) -> None:
    """Until standard input closes, which it does however the workflow ends."""
    from fairolh.kernel.backend import backend_name

    for name in (*LOADED_AHEAD, *modules):
        import_module(name)
    backend_name()
    gc.freeze()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(128)
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as client:
                if not os.fork():
                    _run_for(client)
            _reap(os.WNOHANG)
    _reap(0)


def _run_for(client: socket.socket) -> None:
    status = 1
    try:
        request, streams, _, _ = socket.recv_fds(client, 1 << 16, 3)
        while more := client.recv(1 << 16):
            request += more
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        status = main(os.fsdecode(request).split("\0"))
    except Exception:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            client.send(bytes([status]))
        os._exit(status)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass
