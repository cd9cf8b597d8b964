import os
import signal
import sys
import time

import psutil
import pytest

from pvar.common import forked
from pvar.common.forked import Forked

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="copies are made on Linux only")


@pytest.fixture
def own(monkeypatch):
    monkeypatch.setattr(forked, "_own", True)


def test_a_users_process_is_never_copied():
    assert Forked(os.getpid).result() == os.getpid()


def test_a_copy_prepares_then_works_and_is_gone(own):
    done = []
    work = Forked(lambda: (os.getpid(), done), lambda: done.append("prepared"))
    pid, seen = work.result()
    assert (seen, done) == (["prepared"], []) and pid != os.getpid()
    assert not psutil.pid_exists(pid)


def test_the_work_of_a_copy_that_fails_or_dies_is_done_here(own):
    with pytest.raises(ZeroDivisionError):
        Forked(lambda: 1 / 0).result()
    os.kill((work := Forked(os.getpid)).pid, signal.SIGKILL)
    assert work.result() == os.getpid()


def test_a_copy_leaves_ctrl_c_to_its_parent_and_clears_up_when_closed(own, tmp_path):
    os.kill(pid := (work := Forked(os.getpid)).pid, signal.SIGINT)
    assert work.result() == pid

    def write():
        try:
            (tmp_path / "scratch").touch()
            time.sleep(60)
        finally:
            (tmp_path / "scratch").rename(tmp_path / "cleared")

    pid = (work := Forked(write).start()).pid
    while not any(tmp_path.iterdir()):
        time.sleep(0.01)
    work.close()
    assert (tmp_path / "cleared").exists() and not psutil.pid_exists(pid)
