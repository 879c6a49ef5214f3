import inspect
import os
import re
import signal

import pytest
from support.clocks import FakeTime

from inventory_mip.runtime.clock import RUNNING_TIME
from inventory_mip.runtime.compile_ahead import AHEAD

_POSIX_ONLY = re.compile(r"SIGKILL|SIGSTOP|pthread_kill|killpg|symlink_to|run_shell")
collect_ignore = ["cli/test_processes.py", "benchmarking/test_bench.py"] * (os.name != "posix")
# As `filterwarnings` in pyproject.toml does here, for the processes that tests start.
os.environ["PYTHONWARNINGS"] = "error:A plan beats the bound"
AHEAD.enabled = False  # The tests fill all cores themselves.


def pytest_runtest_setup(item):
    if os.name != "posix" and _POSIX_ONLY.search(inspect.getsource(item.function)):
        pytest.skip("needs POSIX signals, links or a shell")


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A shell's background job ignores SIGINT, and hands that on to the processes it starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def fake_time(monkeypatch):
    """Time stands still for every clock in this process, until the test moves it."""
    time = FakeTime()
    monkeypatch.setattr(RUNNING_TIME, "now", time.now)
    return time
