"""Helper processes save time, and change nothing else."""

import os
import signal
import subprocess
import threading
import time
from contextlib import closing

import pytest

import roughwave as rw
from roughwave.run.backends import choice
from roughwave.run.backends.helpers import Helpers


@pytest.fixture
def helpers():
    with closing(Helpers(2, 1, lambda stop: None)) as backend:
        yield backend


def where(backend):
    tasks = [lambda stop: time.sleep(0.02) or os.getpid()] * 8
    return {pid for _, pid in backend.each(tasks)}


def started(backend):
    """The helper's process, once it takes batches."""
    deadline = time.monotonic() + 60
    while not (others := where(backend) - {os.getpid()}):
        assert time.monotonic() < deadline
    return others.pop()


def test_the_work_is_shared_and_a_lost_helper_costs_only_time(helpers):
    helper = started(helpers)
    assert where(helpers) == {os.getpid(), helper}
    os.kill(helper, signal.SIGKILL)
    assert where(helpers) == {os.getpid()}


def test_a_tasks_own_error_comes_back_from_either_place(helpers):
    started(helpers)
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            helpers.run(lambda stop: 1 / 0, threading.Event())


def test_threads_do_the_work_where_no_process_can_start(monkeypatch):
    def refused(*_, **__):
        raise OSError("no more processes")

    monkeypatch.setattr(subprocess, "Popen", refused)
    with closing(Helpers(2, 1, lambda stop: None)) as backend:
        assert where(backend) == {os.getpid()}


def test_a_run_with_a_helper_gives_the_bits_of_one_worker(monkeypatch):
    def awaited(*arguments):
        started(backend := Helpers(*arguments))
        return backend

    monkeypatch.setattr(choice, "MANY_CHECKS", 1)
    monkeypatch.setattr(choice, "Helpers", awaited)
    only = ["linearization.bound", "solution.mean"]
    two, one = (rw.verify(profile="quick", only=only, workers=n).checks for n in (2, 1))
    assert [check.measurements for check in two] == [check.measurements for check in one]
