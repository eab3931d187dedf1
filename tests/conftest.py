"""What holds for every test."""

import os

import pytest
from hypothesis import HealthCheck, settings

from genodb._app.runtime import parallel
from tests.api.access.guarded import crowded
from tests.api.serving import server, writable
from tests.operations.archive_samples import archive

__all__ = ["archive", "crowded", "server", "writable"]

# A developer's own settings must not point a test at a real archive.
for variable in list(os.environ):
    if variable.startswith("GENODB_") and not variable.startswith("GENODB_TEST_"):
        del os.environ[variable]

# The same examples on every run, and no verdict that depends on the machine's speed.
settings.register_profile(
    "genodb", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("genodb")


@pytest.fixture(autouse=True)
def threads_for_small_genomes(monkeypatch):
    """So that small samples take the path of large genomes. Commands and servers still take the other."""
    monkeypatch.setattr(parallel, "SMALL_GENOME", 0)
