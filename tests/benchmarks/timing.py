"""Timing on a machine whose speed changes from one second to the next."""

import multiprocessing
import os
import statistics
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest import mock

import psutil

_SAMPLE_EVERY = 0.1  # seconds; well under the time for which a shared machine keeps one speed


def seconds(work, clock=time.process_time):
    start = clock()
    work()
    return clock() - start


def slowed(work, factor, clock=time.process_time):
    """`work`, followed by enough spinning to make it cost `factor` times as much."""

    def slow():
        end = (factor - 1) * seconds(work, clock) + clock()
        while clock() < end:
            pass

    return slow


def repeat(work, *, setup=lambda: None, rounds=1):
    """The loop of `benchmark.pedantic`, which a test may call only once."""
    for _ in range(rounds):
        setup()
        result = work()
    return result


def paired(work, reference, rounds, loop=repeat, clock=time.process_time):
    """The median over rounds of work's time over that of the references on either side of it."""
    references, times = [], []

    def time_reference():
        references.append(seconds(reference, clock))

    loop(lambda: times.append(seconds(work, clock)), setup=time_reference, rounds=rounds)
    time_reference()
    return statistics.median(2 * t / sum(references[k : k + 2]) for k, t in enumerate(times))


def sampled(work, reference, slowdown=1.0):
    """The CPU time of one long `work`, in units of a reference that is timed all through it."""
    samples, done = [], threading.Event()

    def sample():
        while not done.wait(_SAMPLE_EVERY):
            samples.append(seconds(reference, time.thread_time))

    def clock():
        return time.process_time() - sum(samples)

    reference()
    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        total = seconds(slowed(work, slowdown, clock), clock)
    finally:
        done.set()
        sampler.join()
    return total / statistics.harmonic_mean(samples)


def in_fresh_process(function, *arguments, **environment):
    """Call `function` where nothing is imported, compiled or cached in memory yet."""
    # Idle BLAS threads spin, so that CPU time would grow with the number of cores.
    environment |= {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    with (
        mock.patch.dict(os.environ, environment),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        return pool.submit(function, *arguments).result()


def peak_megabytes():
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux ru_maxrss starts from the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def in_turns(commands, turns, **options):
    """The wall time and the peak megabytes of each command, with all its descendants.

    Each runs for its number of seconds while the others are paused, so all meet the same changes
    of the machine's speed. A page that several processes share counts once, on Linux.
    """
    runs, figures = {}, [[0.0, 0.0] for _ in commands]
    try:
        while not runs or any(run.poll() is None for run in runs.values()):
            for k, (command, turn) in enumerate(zip(commands, turns, strict=True)):
                started = time.perf_counter()
                if k not in runs:
                    runs[k] = psutil.Popen(command, **options)
                elif runs[k].poll() is not None:
                    continue
                _for_family(runs[k], psutil.Process.resume)
                with suppress(psutil.TimeoutExpired):
                    runs[k].wait(turn)
                _for_family(runs[k], psutil.Process.suspend)
                figures[k][0] += time.perf_counter() - started
                held = _for_family(runs[k], psutil.Process.memory_full_info)
                memory = sum(getattr(each, "pss", each.rss) for each in held) / 1e6
                figures[k][1] = max(figures[k][1], memory)
    finally:
        for run in runs.values():
            _for_family(run, psutil.Process.kill)
    assert [run.wait() for run in runs.values()] == [0] * len(commands)
    return figures


def _for_family(process, action):
    results = []
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                results.append(action(member))
    return results
