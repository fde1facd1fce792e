import fcntl
import os
import shutil

import pytest

from checkout import Checkout
from offline_pages import offline_browser
from parent import AsModule


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The tiny config and a user's dataset, built once for all workers. Tests that change it take `copy`."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = shared / "a checkout with spaces"
    with (shared / "built.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "terminal.txt").exists():
            shutil.rmtree(folder, ignore_errors=True)
            checkout = Checkout.create(folder)
            checkout.add_own_dataset()
            (folder / "terminal.txt").write_text(checkout.run())
    return Checkout(folder)


@pytest.fixture
def copy(built, tmp_path):
    return built.copy(tmp_path / "copy")


@pytest.fixture
def module(copy):
    return AsModule.around(copy)


@pytest.fixture
def fresh(tmp_path):
    return Checkout.create(tmp_path / "fresh")


@pytest.fixture(scope="module")
def browser():
    with offline_browser() as running:
        yield running
