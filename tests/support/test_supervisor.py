"""Starting, measuring and killing a tree of processes."""

import os
import sys
from contextlib import closing

import pytest

from constellation_opt.support.clock import Clock
from constellation_opt.support.supervisor import Child, PythonChild
from tests.studies.compare.support import wait_until_dead

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs sessions")


def starting_a_sleeper(how, then, **options):
    code = f"""
import subprocess, sys, time
words = [sys.executable, "-c", "import time; time.sleep(120)"]
print(subprocess.Popen(words, stdout=subprocess.DEVNULL, {how}).pid, flush=True)
{then}
"""
    child = Child([sys.executable, "-c", code], read=iter, **options)
    return child, int(next(child.messages(Clock(60))))


def test_closing_kills_a_descendant_that_has_left_the_group():
    child, sleeper = starting_a_sleeper("start_new_session=True", "time.sleep(120)")
    with closing(child):
        assert not child.wait(Clock(0.1))
    wait_until_dead([child.process.pid, sleeper])


@posix
def test_closing_kills_an_orphan_in_the_session():
    child, sleeper = starting_a_sleeper("process_group=0", "sys.exit(3)", start_new_session=True)
    child.process.wait(60)
    assert child.close() == 3
    wait_until_dead([sleeper])


def test_printing_does_not_disturb_messages_and_the_folder_goes(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(
        "import tempfile\n"
        "from constellation_opt.support.supervisor import Parent\n"
        "def serve(word):\n"
        "    parent = Parent()\n"
        "    for message in parent.messages():\n"
        "        print('noise', flush=True)\n"
        "        parent.send((word, message, tempfile.mkdtemp()))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with closing(PythonChild("echo", "Zürich's")) as child:
        child.send({1: 2})
        word, message, folder = next(child.messages(Clock(60)))
        assert (word, message, os.path.isdir(folder)) == ("Zürich's", {1: 2}, True)
    assert not os.path.exists(folder)
