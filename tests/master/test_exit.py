"""A script that used the sparse solver ends as it should. SuperLU lives on a thread of its own."""

import signal
import subprocess
import sys

import pytest

TOWN = """
from extinction_lib import Model, master
town = Model("0 -> S : 15\\nS -> 0 : S/4\\nI -> 0 : I/4\\nI -> S : 0.75*I\\nS + I -> 2 I : S*I/30")
"""

# Every factor stays alive to the end, which otherwise happens only now and then.
KEPT = """
from extinction_lib.chains import factors
kept, make = [], factors.SparseFactor.__init__
factors.SparseFactor.__init__ = lambda self, *a, **k: kept.append(self) or make(self, *a, **k)
"""

# Ctrl-C comes when SuperLU holds memory, and has some seconds of work left.
INTERRUPTED = """
import os, signal, time
from extinction_lib.chains import factors
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
def slow(*arguments, splu=factors.splu, **options):
    factor = splu(*arguments, **options)
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep({seconds})
    return factor
factors.splu = slow
try:
    master.extinction_time(town, dict(S=30, I=30), "I")
except {caught}:
    print("interrupted")
"""

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="It sends itself SIGINT.")


def run(script):
    command = [sys.executable, "-c", TOWN + script]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_a_script_with_a_factor_still_alive_exits_with_status_0():
    done = run(KEPT + 'master.quasi_stationary(town, {"S": 30, "I": 30}, "I"); assert kept')
    assert (done.returncode, done.stderr) == (0, "")


@needs_signals
def test_a_script_that_catches_ctrl_c_exits_with_status_0():
    done = run(INTERRUPTED.format(seconds=2, caught="KeyboardInterrupt"))
    assert (done.returncode, done.stdout, done.stderr) == (0, "interrupted\n", "")


@needs_signals
def test_ctrl_c_ends_a_script_without_waiting_for_the_factor():
    done = run(INTERRUPTED.format(seconds=10**6, caught="ValueError"))
    assert done.returncode == -signal.SIGINT
    assert "\nKeyboardInterrupt\n" in done.stderr
