import gc
import os
import sys
import warnings

import pytest
from _reference import REFERENCE_DATA
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from reference_folder import reference_folder

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MPLBACKEND"] = "Agg"
os.environ.pop("MLFLOW_TRACKING_URI", None)
# As the command does: the libraries hold so many objects that frequent collections cost a tenth of the time.
gc.set_threshold(100_000)

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    max_examples=25,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")
# Hypothesis would also draw the constants of whichever modules a worker has imported, which no seed repeats.
providers._get_local_constants = providers.Constants


# The slow files, in the order in which they run. The demo in test_docs.py compiles numba's kernels. The next
# six hardly use them, so a second worker does not compile the same kernels meanwhile; it also starts only one
# fork server for those that need it.
SLOW_FILES = [
    "test_docs.py",
    "test_accidents.py",
    "test_folders.py",
    "test_services.py",
    "test_resuming.py",
    "test_rates.py",
    "test_machines.py",
    "test_reference.py",
    "test_contract.py",
    "test_ppant.py",
]


def pytest_ignore_collect(collection_path):
    """The search for doctests would import each helper of the tests a second time."""
    is_helper = collection_path.suffix == ".py" and not collection_path.name.startswith("test_")
    return True if is_helper else None


def pytest_collection_modifyitems(items):
    """The slow files go first, so that the workers finish together."""
    ranks = {name: rank for rank, name in enumerate(SLOW_FILES)}
    items.sort(key=lambda item: ranks.get(item.path.name, len(ranks)))


def pytest_collection_finish():
    gc.freeze()  # what has been imported stays, so no collection need look at it again


@pytest.fixture(autouse=True)
def _undo_what_mlflow_sets():
    """Later tests must not inherit a tracking store, nor import the copy of msml that a loaded model brings."""
    path = sys.path.copy()
    yield
    sys.path[:] = path
    if "mlflow" in sys.modules:
        sys.modules["mlflow"].set_tracking_uri(None)


@pytest.fixture(autouse=True)
def _ignore_databases_of_earlier_tests():
    """The clients of MLflow and Optuna that a test makes stay connected until they are collected.

    Python 3.13 then warns, in whichever test is running, and that may be one in which warnings are errors.
    test_accidents.py checks that msml closes its own.
    """
    warnings.filterwarnings("ignore", "unclosed database", ResourceWarning)


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real public files, which the repository does not hold."""
    return reference_folder(REFERENCE_DATA)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """An mlflow.db to copy. Making one takes seconds, so the workers share it."""
    from msml.tuning._mlflow.embedded import create_if_absent

    folder = tmp_path_factory.getbasetemp()
    file = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "mlflow.db"
    create_if_absent(file)
    return file


@pytest.fixture(scope="session")
def _app():
    from msml.cli import make_app

    return make_app()


@pytest.fixture
def cli(_app, tmp_path, monkeypatch):
    """Run `msml ARGS` in this process, in an empty folder; the result has exit_code and output."""
    from typer.testing import CliRunner

    monkeypatch.chdir(tmp_path)
    return lambda *args: CliRunner().invoke(_app, [str(arg) for arg in args], catch_exceptions=False)
