"""A file that stands where a cache folder should go blocks it as a read-only install does, even for root."""

import os
import subprocess
import sys

import pytest

MODULE = """
from lockscape.engine.core.kernels import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it sets the user's cache folder the Linux way")


def run_installed(folder, user_cache):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["XDG_CACHE_HOME"] = str(user_cache)
    return subprocess.check_output([sys.executable, folder / "module.py"], env=environment, text=True).split()


@pytest.fixture
def install(tmp_path):
    (tmp_path / "module.py").write_text(MODULE)
    (tmp_path / "__pycache__").touch()
    return tmp_path


def test_a_read_only_install_caches_in_the_users_folder(install):
    assert [run_installed(install, install / "home") for _ in range(2)] == [["42", "0"], ["42", "1"]]


def test_kernels_run_with_nowhere_to_cache(install):
    assert run_installed(install, install / "__pycache__") == ["42", "0"]
