import gc
import importlib
import pkgutil
import uuid
from functools import cache

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

import modalspice
from modalspice.cli import app
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=10,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=40)
settings.load_profile("quick")  # .ci/run gives --hypothesis-profile thorough


@cache
def import_every_module():
    for module in pkgutil.walk_packages(modalspice.__path__, "modalspice."):
        if not module.name.endswith(("__main__", ".worker")):  # those are programs
            importlib.import_module(module.name)


def pytest_collection_finish():
    importlib.import_module("scipy.linalg")  # it has a BLAS of its own, whose idle threads spin
    threadpool_limits(1)
    gc.set_threshold(100_000)  # each full collection walks all modules and tests


def pytest_runtest_setup(item):
    """Hypothesis also draws the literals of imported modules, so no test may leave it others."""
    if item.get_closest_marker("hypothesis"):
        import_every_module()


@pytest.fixture(scope="session", autouse=True)
def shared_cache(tmp_path_factory):
    """No test uses the user's cache. Fixtures that outlast a test use this one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MODALSPICE_CACHE", str(folder := tmp_path_factory.mktemp("cache")))
        yield folder


@pytest.fixture(autouse=True)
def own_cache(shared_cache):
    """Each test starts with an empty one, so that a fault which it plants in the solver counts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MODALSPICE_CACHE", str(folder := shared_cache / uuid.uuid4().hex))
        yield folder


@pytest.fixture(scope="session")
def ngspice():
    """Runs cards through one analysis in the real ngspice, and returns its vectors."""
    with Pool(timeout=120) as pool:

        def run(cards, analysis):
            (outcome,) = pool.run([Job("\n".join(["test", *cards, ".end"]), (analysis,))])
            assert outcome.vectors[0], outcome.reason
            assert not outcome.singular
            return outcome.vectors[0]

        yield run


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)

    return run


@pytest.fixture
def saved(tmp_path):
    """Writes a file, and returns its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
