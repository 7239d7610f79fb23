import pytest

from benchmarks import runs


@pytest.fixture
def no_compiling(monkeypatch):
    """A runner's first step takes seconds, and only matters to its times."""
    monkeypatch.setattr(runs, "compile_kernels", lambda: runs.Run(0, 0))
