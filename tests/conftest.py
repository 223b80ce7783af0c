import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from hypothesis.internal.constants_ast import Constants
from threadpoolctl import threadpool_limits
from typer.testing import CliRunner

from modalspice.cli import app
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws literals from whichever modules are imported, so the examples would depend
# on the tests that a worker ran before. It has no setting for this.
assert providers._get_local_constants
providers._get_local_constants = Constants
threadpool_limits(1)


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
