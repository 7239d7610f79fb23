"""The kernels load whatever has become of numba's cache, and beside other imports."""

import errno
import os
import subprocess
import sys
from importlib import util

import numba
import pytest

from constellation_opt.search.kernels import jit

SOURCE = """
from constellation_opt.search.kernels.jit import kernel

@kernel
def doubled(value):
    return 2 * value
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(jit, "_compiled", [])
    (tmp_path / "sample.py").write_text(SOURCE)
    return tmp_path / "cache"


def compiles(cache, value=21):
    """Call the kernel as a new process would, and say whether it had to be compiled."""
    spec = util.spec_from_file_location(__name__, cache.with_name("sample.py"))
    spec.loader.exec_module(module := util.module_from_spec(spec))
    before = jit.compilations()
    assert module.doubled(value) == 2 * value
    return jit.compilations() > before


def flipped(content):
    middle = len(content) // 4
    return content[:middle] + bytes(b ^ 255 for b in content[middle:][:8]) + content[middle + 8 :]


def fail_to_write(monkeypatch, suffix, code):
    replace = os.replace

    def failing(source, target):
        if str(target).endswith(suffix):
            raise OSError(code, os.strerror(code))
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda c: c[: len(c) // 2], lambda c: bytes(len(c)), flipped]
)
def test_a_damaged_file_is_replaced(cache, files, damage):
    assert compiles(cache)
    (path,) = cache.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert compiles(cache)
    assert not compiles(cache)


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced(cache, files):
    assert compiles(cache)
    (path,) = cache.rglob(files)
    path.unlink()
    path.mkdir()
    assert compiles(cache)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_disk_that_takes_nothing(cache, monkeypatch, suffix, code):
    fail_to_write(monkeypatch, suffix, code)
    assert compiles(cache) and compiles(cache)


def test_an_entry_for_other_types_is_not_used(cache, monkeypatch):
    assert compiles(cache, 21)
    next(cache.rglob("*.nbi")).unlink()
    fail_to_write(monkeypatch, ".nbc", errno.ENOSPC)
    assert compiles(cache, 0.25) and compiles(cache, 0.25)


def test_no_folder_can_be_made(cache, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    assert compiles(cache) and not cache.exists()


RACE = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
import pyomo.environ
from constellation_opt.search.kernels import loading

def use():
    import scipy
    return scipy.LowLevelCallable.__name__

def load():
    loading._import_scipy_unseen()
    return sys.modules["scipy"].LowLevelCallable.__name__

class Pause:
    # Holds the first thread in the middle of SciPy's import, while the second one starts.
    def find_spec(self, name, *_):
        if name == "scipy.version" and not halfway.is_set():
            halfway.set()
            threading.Event().wait(0.3)

halfway = threading.Event()
sys.meta_path.insert(0, Pause())
with ThreadPoolExecutor(1) as pool:
    first = pool.submit({})
    assert halfway.wait(60)
    print({}(), first.result())
"""


@pytest.mark.parametrize("order", [("load", "use"), ("use", "load")])
def test_another_thread_imports_scipy(order):
    command = [sys.executable, "-c", RACE.format(*order)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.split() == ["LowLevelCallable"] * 2, done.stderr
