"""Whole commands against those of release 0.1, which is installed beside the checkout."""

import os
import subprocess
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.benchmarks.timing import by_the_wall, in_turns
from tests.faults.examples import FOLDER

RELEASE = "4cf4ec3"
STUDY = ["converge", "--profile", "quick", "--solver", f"{FOLDER / 'leapfrog.py'}:solve"]
run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def release(pytestconfig):
    """Its Python, with the same numerical libraries as ours. It stays in pytest's cache."""
    folder = pytestconfig.cache.mkdir(f"release-{RELEASE}")
    python, source = folder / "bin" / "python", folder / "source.tar"
    if not (folder / "bin" / "roughwave").exists():
        run([sys.executable, "-m", "venv", folder])
        run(["git", "archive", "-o", source, RELEASE], cwd=Path(__file__).parents[2])
        same = [f"{name}=={version(name)}" for name in ("numpy", "scipy", "numba", "matplotlib")]
        run([python, "-m", "pip", "install", "--quiet", source, *same])
    return python


def command(python, arguments, folder, cache=None):
    """A run on two workers. With `cache`, numba's compiled code is kept there."""

    def work():
        environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache())} if cache else {})
        run([python, "-m", "roughwave", *arguments, "--workers", "2"], cwd=folder, env=environment)

    return work


def test_a_quick_study(loop, target, release, tmp_path):
    ours, theirs = (command(python, STUDY, tmp_path) for python in (sys.executable, release))
    ours(), theirs()
    target("release-study", by_the_wall(ours, theirs, 5, loop))


def test_the_first_study_after_an_install(loop, target, release, tmp_path, tmp_path_factory):
    empty = partial(tmp_path_factory.mktemp, "numba")
    ours, theirs = (command(python, STUDY, tmp_path, empty) for python in (sys.executable, release))
    target("release-first", by_the_wall(ours, theirs, 2, loop))
    target("first-run", by_the_wall(ours, command(sys.executable, STUDY, tmp_path), 1))


def test_the_standard_verify(loop, target, release, tmp_path):
    """The turns are in the target's ratio, so the two commands end at about the same time."""
    pythons = sys.executable, release
    for python in pythons:
        command(python, ["verify", "--profile", "quick"], tmp_path)()
    verify = ["-m", "roughwave", "verify", "--workers", "2", "--out"]
    commands = [[python, *verify, tmp_path / str(k)] for k, python in enumerate(pythons)]
    both = partial(in_turns, commands, (0.6, 1.0), cwd=tmp_path, stdout=subprocess.DEVNULL)
    (ours, our_memory), (theirs, their_memory) = loop(both)
    target("release-verify", ours / theirs)
    target("release-memory", our_memory / their_memory)
