"""Helper processes save time, and change nothing else."""

import os
import signal
import subprocess
import threading
import time
from contextlib import closing

import psutil
import pytest

import roughwave as rw
from roughwave.checks.engine.experiments import Batch
from roughwave.cli import main
from roughwave.run.backends import choice
from roughwave.run.backends.helpers import Helpers
from roughwave.run.processes.worker import Lost


@pytest.fixture
def helpers():
    with closing(Helpers(2, 1, lambda stop: None)) as backend:
        yield backend


def where(backend):
    tasks = [lambda stop: time.sleep(0.02) or os.getpid()] * 8
    return {pid for _, pid in backend.each(tasks)}


def test_the_work_is_shared_and_a_lost_helper_costs_only_time(helpers):
    helper = helpers.aside(lambda stop: os.getpid())
    assert where(helpers) == {os.getpid(), helper}
    os.kill(helper, signal.SIGKILL)
    assert where(helpers) == {os.getpid()}
    with pytest.raises(Lost):
        helpers.aside(lambda stop: None)


def test_a_tasks_own_error_comes_back_from_either_place(helpers):
    helpers.aside(lambda stop: None)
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
    sent, on, start = [], Helpers._on, Helpers._start

    def counted(self, helper, task, stop):
        sent.append(task)
        return on(self, helper, task, stop)

    def awaited(self, prepare):
        start(self, prepare)
        self.aside(lambda stop: None)

    monkeypatch.setattr(choice, "_MANY_CHECKS", 1)
    monkeypatch.setattr(Helpers, "_on", counted)
    monkeypatch.setattr(Helpers, "_start", awaited)
    only = ["linearization.bound", "solution.mean"]
    two, one = (rw.verify(profile="quick", only=only, workers=n).checks for n in (2, 1))
    assert any(isinstance(task, Batch) for task in sent)
    assert [check.measurements for check in two] == [check.measurements for check in one]


def test_workers_that_were_started_early_end_with_bad_input(tmp_path):
    before = set(psutil.Process().children(recursive=True))
    flags = ["--solver", "missing.py:solve", "--only", "no-such-check", "--out", str(tmp_path)]
    assert main(["converge", *flags]) == 2
    assert set(psutil.Process().children(recursive=True)) <= before
