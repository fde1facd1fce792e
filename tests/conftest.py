import os
from pathlib import Path

import pytest
from hypothesis import settings

from fairolh.kernel.backend import available_backends, use_backend
from web import Server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(params=["avx512", "avx2", "portable", "numpy"])
def backend(request):
    if request.param not in available_backends():
        pytest.skip(f"this CPU or build has no {request.param} back end")
    with use_backend(request.param):
        yield request.param


@pytest.fixture(scope="session")
def mirror():
    folder = os.environ.get("FAIROLH_MIRROR")
    if not folder or not Path(folder, "adult.data").is_file():
        pytest.skip("needs the real data: set FAIROLH_MIRROR to a folder that holds it")
    return Path(folder).resolve()


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server() as running:
        yield running
