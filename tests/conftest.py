import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_ignore_collect(collection_path, config):
    """The tests in mpi/ run only under the launcher, which running/test_ranks.py starts."""
    return True if collection_path.name == "mpi" and not config.getoption("--with-mpi") else None


@pytest.fixture(autouse=True)
def in_scratch_folder(request, monkeypatch):
    if not request.node.get_closest_marker("mpi"):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
