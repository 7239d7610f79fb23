import contextlib
import multiprocessing
import signal
import sys
import threading
import time

import pytest

from constellation_opt.support import signals
from constellation_opt.support.clock import Clock, Stopped

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture
def on_sigterm():
    previous = signal.getsignal(signal.SIGTERM)
    yield lambda handler: signal.signal(signal.SIGTERM, handler)
    signal.signal(signal.SIGTERM, previous)


def test_the_programs_own_handler_gets_its_turn(on_sigterm):
    heard, clock = [], Clock()
    on_sigterm(lambda number, _frame: heard.append(number))
    with clock.catching_signals():
        signal.raise_signal(signal.SIGTERM)
    assert clock.interrupted and heard == [signal.SIGTERM]


def test_a_handlers_exit_waits_for_the_end_of_the_block(on_sigterm):
    on_sigterm(lambda *_: sys.exit(3))
    steps = []
    with pytest.raises(SystemExit, match="3"), Clock().catching_signals():
        signal.raise_signal(signal.SIGTERM)
        steps.append("cleaned up")
    assert steps


def test_an_ignored_sigterm_stays_ignored(on_sigterm):
    on_sigterm(signal.SIG_IGN)
    clock = Clock()
    with clock.catching_signals():
        signal.raise_signal(signal.SIGTERM)
    assert not clock.interrupted


def exit_code(work):
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    process.join()
    return process.exitcode


@pytest.mark.posix
def test_sigterm_ends_a_run_that_does_not_stop(monkeypatch):
    def stuck():
        with Clock().catching_signals():
            signal.raise_signal(signal.SIGTERM)
            time.sleep(20)

    monkeypatch.setattr(signals, "_CLEAN_UP_SECONDS", 0.05)
    assert exit_code(stuck) == 128 + signal.SIGTERM


@pytest.mark.posix
def test_a_child_forked_within_a_run_still_ends_on_sigterm():
    with signals.sigterm_as_ctrl_c(), Clock().catching_signals():
        assert exit_code(lambda: signal.raise_signal(signal.SIGTERM)) == -signal.SIGTERM


@pytest.mark.parametrize("seconds", [0.0, 0.0495, 0.05, 0.0502, 0.0505, 0.06])
def test_stopped_stays_within_its_block(seconds):
    """The watcher first looks after 0.05 s, which is just when these blocks end."""
    before = set(threading.enumerate())
    with contextlib.suppress(Stopped), Clock(0).enforced():
        time.sleep(seconds)
    assert set(threading.enumerate()) <= before
