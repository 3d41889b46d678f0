"""The tuning targets at the paper's size. Each is a ratio within one run, or megabytes."""

import multiprocessing
import runpy
import shutil
import subprocess
import sys
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.noise import NoisePath
from roughwave.checks.study.posing import Settings
from roughwave.checks.study.wave.defaults import default_problems
from roughwave.reports.stored.results_file import read_record
from roughwave.solver.cone import cone_of
from roughwave.solver.formula import read_formula
from roughwave.solver.functions import Coefficient
from roughwave.solver.mesh import lattice
from roughwave.solver.noise import strips, triangle_covariance
from roughwave.solver.paths import batch_size, stream
from roughwave.solver.squares import cut_squares
from tests.benchmarks import references
from tests.benchmarks.references import MESH, MODEL, STEPS
from tests.benchmarks.timing import by_the_wall, in_fresh_process, in_turns, paired, peak_megabytes
from tests.faults import declared
from tests.faults.examples import FOLDER, leapfrog

FINE_MESH = replace(MESH, substeps=10 * MESH.substeps)
BATCH = batch_size(MESH)
WALLED = rw.Grid(nt=50, nx=51, dt=0.02, dx=0.02, boundary="neumann")
SUBSTEPS = 4  # the lattice between the walls then has 400 steps in time, as MESH has 401
PLAIN_PATHS = 3  # on either side of a batch, they take about as long as it does
ROUNDS = 11
CHEAP_CHECKS = ["solver.independence", "variance.other-hurst"]


def ours(count, workers=1, mesh=MESH, scheme="corrected", **terms):
    model = replace(MODEL, **terms)
    return lambda: rw.simulate(model, mesh, count, seed=1, workers=workers, scheme=scheme)


def walled(count=BATCH, substeps=SUBSTEPS, **terms):
    model = replace(MODEL, **terms)
    return lambda: rw.simulate(model, WALLED, count, seed=1, workers=1, substeps=substeps)


def example():
    solve, rng = runpy.run_path(FOLDER / "numpy_solver.py")["solve"], np.random.default_rng(1)
    return lambda: [solve(MODEL, MESH, rng) for _ in range(PLAIN_PATHS)]


def plain(noise=references.fft_noise):
    rng = np.random.default_rng(1)
    return lambda: [references.plain_numpy(rng, noise) for _ in range(PLAIN_PATHS)]


def speed_up(loop, rival, workers, clock):
    count = BATCH * workers
    ours(1)()
    return count / PLAIN_PATHS / paired(ours(count, workers), rival, ROUNDS, loop, clock)


def test_one_worker_against_the_example(loop, target):
    target("one-worker", speed_up(loop, example(), 1, time.process_time))


def test_two_workers_against_the_example(loop, target):
    target("two-workers", speed_up(loop, example(), 2, time.perf_counter))


def one_batch(_):
    ours(BATCH)()


def test_two_workers_against_two_processes(loop, target):
    """These show what the machine can give: two of its cores may be the halves of one."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:

        def apart(rounds=1):
            list(pool.map(one_batch, range(2 * rounds)))

        apart(8), ours(1)()
        target("two-processes", by_the_wall(ours(2 * BATCH, 2), apart, 2 * ROUNDS, loop))


def test_the_cost_of_the_correction(loop, target):
    target("correction", paired(ours(BATCH), ours(BATCH, scheme="triangle"), 2 * ROUNDS, loop))


def test_one_worker_against_the_papers_rectangle(loop, target):
    target("rectangle", speed_up(loop, plain(), 1, time.process_time))


def test_one_worker_against_the_stochastic_package(loop, target):
    pytest.importorskip("stochastic.processes.noise", exc_type=ImportError)
    target("stochastic", speed_up(loop, plain(references.stochastic_noise), 1, time.process_time))


def test_one_worker_against_the_floor(loop, target):
    references.floor(1)
    target("floor", paired(ours(BATCH), lambda: references.floor(BATCH), ROUNDS, loop))


def test_one_worker_against_its_own_normals_and_ffts(loop, target):
    def noise():
        rng = stream(np.random.SeedSequence(1))
        deque(strips(triangle_covariance, MODEL.hurst, STEPS, BATCH, rng), 0)

    ours(1)()
    target("own-noise", paired(ours(BATCH), noise, 2 * ROUNDS, loop))


@pytest.mark.parametrize(
    ("name", "F"),
    [("family", Coefficient(0.9, 0.2, 0.5, 1.2, -0.3)), ("callable", lambda u: np.tanh(u))],
)
def test_the_cost_of_another_coefficient(loop, target, name, F):
    target(name, paired(ours(BATCH, F=F), ours(BATCH), ROUNDS, loop))


def test_the_cost_of_walls(loop, target):
    walled(1)()
    ratio = paired(walled(), ours(BATCH), ROUNDS, loop)
    target("walls", ratio * cone_of(MESH).noise_values / cone_of(WALLED, SUBSTEPS).noise_values)


@pytest.mark.parametrize(
    ("name", "drift"),
    [
        ("sine-drift", read_formula("--drift", "-sin(u)", "u")),
        ("cubic-drift", read_formula("--drift", "u - u^3", "u")),
        ("callable-drift", lambda u: -np.sin(u)),
    ],
)
def test_the_cost_of_a_drift_and_damping(loop, target, name, drift):
    walled(1, drift=drift, damping=0.2)()
    target(name, paired(walled(drift=drift, damping=0.2), walled(), ROUNDS, loop))


def test_the_cost_of_a_studys_reference(loop, target, monkeypatch):
    problem, asked = default_problems(MODEL.hurst, Settings(Fraction(1, 2), False))[-1], []
    ladder = problem.ladder

    def recorded(*arguments):
        asked[:] = arguments
        return cut_squares(*arguments)

    def pose():
        path = NoisePath(problem.equation.noise, ladder)
        problem.equation.reference(ladder, [ladder.height]).driven(path, np.random.default_rng(1))
        return [path.on(strides) for strides in ladder.strides[::-1]]

    monkeypatch.setattr("roughwave.checks.study.noise.cut_squares", recorded)
    pose()
    target("reference", paired(pose, lambda: deque(cut_squares(*asked), 0), ROUNDS, loop))


def test_time_per_noise_value_at_ten_times_the_steps(loop, target):
    count = batch_size(FINE_MESH)
    ratio = paired(ours(count, mesh=FINE_MESH), ours(4 * BATCH), 3, loop)
    target("steps", ratio * (4 * BATCH * STEPS**2) / (count * lattice(FINE_MESH)[3] ** 2))


def path_memory():
    path = rw.solve(MODEL, FINE_MESH, np.random.default_rng(1))
    return peak_megabytes() - path.nbytes / 1e6


def test_memory_of_one_path_at_ten_times_the_steps(loop, target):
    target("path-memory", loop(lambda: in_fresh_process(path_memory)))


def test_time_per_noise_value_between_walls_at_ten_times_the_steps(loop, target):
    fine, usual = cone_of(WALLED, 10 * SUBSTEPS), cone_of(WALLED, SUBSTEPS)
    count = batch_size(fine)
    ratio = paired(walled(count, 10 * SUBSTEPS), walled(4 * BATCH), 3, loop)
    target("walls-steps", ratio * (4 * BATCH * usual.noise_values) / (count * fine.noise_values))


def walled_memory():
    path = walled(1, 10 * SUBSTEPS, drift=np.sin, damping=0.2)()
    return peak_megabytes() - path.nbytes / 1e6


def test_memory_between_walls_at_ten_times_the_steps(loop, target):
    walled(1, drift=np.sin, damping=0.2)()  # or the fresh process would hold the compiler too
    target("walls-memory", loop(lambda: in_fresh_process(walled_memory)))


def verify_memory(effort):
    record = rw.verify(profile="quick", seed=1, only=CHEAP_CHECKS, workers=2, effort=effort)
    replicates = sum(m.replicates for check in record.checks for m in check.measurements)
    return peak_megabytes(), replicates


def test_memory_of_verify_at_ten_times_the_replicates(loop, target):
    ours(1)()  # or the first of the two would pay for compiling
    memory, replicates = in_fresh_process(verify_memory, 1)
    more_memory, more_replicates = loop(lambda: in_fresh_process(verify_memory, 10))
    assert more_replicates > 5 * replicates > 0  # not 10: the smaller run may have drawn twice
    target("verify-memory", more_memory / memory)


def commands(folder, *each):
    """Run them side by side, and return the numbers of the first."""
    verify = [sys.executable, "-m", "roughwave", "verify"]
    runs = [
        subprocess.Popen([*verify, *flags, "--out", folder / str(k)], stdout=subprocess.DEVNULL)
        for k, flags in enumerate(each)
    ]
    assert [run.wait() for run in runs] == [0] * len(runs)
    return [check.measurements for check in read_record(folder / "0" / "results.json").checks]


@pytest.mark.parametrize(
    ("name", "solver"), [("quick", "corrected"), ("numpy", f"{FOLDER / 'numpy_solver.py'}:solve")]
)
def test_two_workers_against_two_runs_side_by_side(loop, target, tmp_path, name, solver):
    ours(1)()
    one, two = (["--profile", "quick", "--solver", solver, "--workers", n] for n in "12")
    numbers, rounds = [], 3 if solver == "corrected" else 1  # the other takes minutes

    def running(*each):
        return lambda: numbers.append(commands(tmp_path, *each))

    target(f"cores-{name}", 0.5 / by_the_wall(running(two), running(one, one), rounds, loop))
    assert all(each == numbers[0] for each in numbers)


def test_the_four_commands(loop, target, tmp_path):
    """Each turn is about a sixtieth of its command's time, so all four end together."""
    solver = {"verify": "corrected", "converge": f"{FOLDER / 'leapfrog.py'}:solve"}
    turns = {
        ("verify", "quick"): 0.25,
        ("verify", "standard"): 2,
        ("converge", "quick"): 0.2,
        ("converge", "standard"): 1,
    }

    def words(verb, profile):
        flags = ["--solver", solver[verb], "--profile", profile, "--out", f"{verb}-{profile}"]
        return [sys.executable, "-m", "roughwave", verb, *flags, "--workers", "2"]

    quietly = {"cwd": tmp_path, "stdout": subprocess.DEVNULL}
    for verb in solver:  # or a timed run would compile
        subprocess.run(words(verb, "quick"), check=True, **quietly)
    figures = loop(lambda: in_turns([words(*each) for each in turns], turns.values(), **quietly))
    for (verb, profile), (seconds, megabytes) in zip(turns, figures, strict=True):
        target(f"{verb}-{profile}-time", seconds)
        target(f"{verb}-{profile}-memory", megabytes)


def whole_run(command, options):
    """Seconds by the wall clock, calls of the solver and peak megabytes."""
    calls = []

    def counted(model, grid, dW):
        calls.append(None)
        return leapfrog(model, grid, dW)

    arguments = [counted] if command == "converge" and "command" not in options else []
    record = getattr(rw, command)(*arguments, seed=1, **options)
    record.assert_passed()
    return record.seconds, len(calls), peak_megabytes()


@cache
def quick_verify_seconds():
    """The unit for studies. Where it is 22 s, their targets are 30 s and 3 minutes."""
    ours(1)()
    return in_fresh_process(whole_run, "verify", {"profile": "quick"})[0]


def study(loop, **options):
    unit = quick_verify_seconds()
    seconds, calls, memory = loop(lambda: in_fresh_process(whole_run, "converge", options))
    return seconds / unit, calls, memory


def test_a_quick_study(loop, target):
    ratio, calls, _ = study(loop, profile="quick")
    target("study-quick", ratio)
    target("study-calls", calls)


def harness_over_solver():
    spent = []

    def timed(model, grid, dW):
        started = time.thread_time()
        u = leapfrog(model, grid, dW)
        spent.append(time.thread_time() - started)
        return u

    started = time.process_time()
    rw.converge(timed, profile="quick", seed=1, workers=1).assert_passed()
    return (time.process_time() - started) / sum(spent)


def test_a_quick_study_against_the_solver_in_it(loop, target):
    target("study-harness", loop(lambda: in_fresh_process(harness_over_solver)))


@pytest.mark.parametrize("name", ["sine-Gordon", "Allen-Cahn"])
def test_a_quick_study_of_a_declared_problem(loop, target, name):
    """One leapfrog, which takes its terms from the model, solves both kinds of problem."""
    peaks, default = [], partial(in_fresh_process, study_of, None)
    ratio = by_the_wall(lambda: peaks.append(in_fresh_process(study_of, name)), default, 3, loop)
    target(f"declared-{name}", ratio)
    target(f"declared-memory-{name}", max(peaks))


def study_of(name):
    def solve(model, grid, dW):
        return declared.Solver(model, grid.boundary)(model, grid, dW)

    record = rw.converge(solve, profile="quick", seed=1, **declared.PROBLEMS.get(name, {}))
    record.assert_passed()
    return peak_megabytes()


def test_a_standard_study(loop, target):
    ratio, _, memory = study(loop, profile="standard")
    target("study-standard", ratio)
    target("study-memory", memory)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_a_quick_study_in_octave(loop, target):
    command = ["octave", str(FOLDER / "leapfrog.m")]
    target("study-octave", study(loop, profile="quick", command=command)[0])
