import gc
import os
import sys
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace

import pytest

from constellation_opt.cli.main import main
from constellation_opt.solvers.catalogue import SOLVERS, find

SHARED_ROOT = Path(__file__).resolve().parents[2] / "shared"
SHARED = SHARED_ROOT / "data"
# With every library loaded, frequent collections walk a large heap and find little.
gc.set_threshold(100_000)


def pytest_runtest_setup(item):
    if sys.platform == "win32" and item.get_closest_marker("posix"):
        pytest.skip("needs the signals, shell or file names of POSIX")


def need(present, reason, promise="CONSTELLATION_OPT_ALL_TOOLS"):
    """Skip a test that lacks something, or fail it if the variable `promise` is set.

    The variables are the project's own, because hosted runners set CI whatever they have.
    """
    if not present:
        (pytest.fail if os.environ.get(promise) else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared_root():
    """The folder ../shared, which is not ours to distribute."""
    # Ask for data/, so that an unrelated folder of the same name is not taken for it.
    need(SHARED.is_dir(), "the folder ../shared/data is absent", "CONSTELLATION_OPT_SHARED_DATA")
    return SHARED_ROOT


@pytest.fixture(scope="session")
def shared(shared_root):
    return shared_root / "data"


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives .code, .out and .err."""

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


def need_solver(name):
    need(find(name).installed, f"the solver {name} is not installed")
    return name


@pytest.fixture(params=SOLVERS)
def solver(request):
    return need_solver(request.param)


@pytest.fixture(scope="session")
def example_csv():
    return Path(str(files("constellation_opt") / "data" / "example.csv"))
