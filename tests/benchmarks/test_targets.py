"""The manual's figures of speed and memory. Each is a ratio within one run, or megabytes.

A test only records its figures. The session fails if one misses its bound in `gate.TARGETS`.
"""

import runpy
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np

import roughwave as rw
from roughwave.solver.mesh import lattice
from roughwave.solver.wave.cone import cone_of
from roughwave.solver.wave.job import batch_size
from tests.benchmarks.references import MESH, MODEL, STEPS
from tests.benchmarks.timing import in_fresh_process, in_turns, paired, peak_megabytes
from tests.faults.examples import FOLDER
from tests.faults.examples import example as load_example
from tests.faults.more_terms import PROBLEMS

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


def speed_up(loop, rival, workers, clock):
    count = BATCH * workers
    ours(1)()
    return count / PLAIN_PATHS / paired(ours(count, workers), rival, ROUNDS, loop, clock)


def test_one_worker_against_the_example(loop, target):
    target("one-worker", speed_up(loop, example(), 1, time.process_time))


def test_two_workers_against_the_example(loop, target):
    target("two-workers", speed_up(loop, example(), 2, time.perf_counter))


def test_time_per_noise_value_at_ten_times_the_steps(loop, target):
    count = batch_size(FINE_MESH)
    ratio = paired(ours(count, mesh=FINE_MESH), ours(4 * BATCH), 3, loop)
    target("steps", ratio * (4 * BATCH * STEPS**2) / (count * lattice(FINE_MESH)[3] ** 2))


def bytes_beside_the_output(draw):
    """The most that `draw()` allocates at one time, less the paths that it returns.

    The peak of the whole process would not do: Python and the compiler hold far more than a path.
    A first call is not counted. It compiles, and it fills the cache of the noise's spectra. That
    cache holds at most 256 rows of O(N) values, but a longer path fills more of those rows.
    """
    draw()
    tracemalloc.start()
    paths = draw()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak - paths.nbytes


def test_memory_of_one_path_at_ten_times_the_steps(loop, target):
    usual = bytes_beside_the_output(ours(1))
    target("path-memory", loop(lambda: bytes_beside_the_output(ours(1, mesh=FINE_MESH))) / usual)


def test_time_per_noise_value_between_walls_at_ten_times_the_steps(loop, target):
    fine, usual = cone_of(WALLED, 10 * SUBSTEPS), cone_of(WALLED, SUBSTEPS)
    count = batch_size(fine)
    ratio = paired(walled(count, 10 * SUBSTEPS), walled(4 * BATCH), 3, loop)
    target("walls-steps", ratio * (4 * BATCH * usual.noise_values) / (count * fine.noise_values))


def test_memory_between_walls_at_ten_times_the_steps(loop, target):
    def memory(substeps):
        return bytes_beside_the_output(walled(1, substeps, drift=np.sin, damping=0.2))

    usual = memory(SUBSTEPS)
    target("walls-memory", loop(lambda: memory(10 * SUBSTEPS)) / usual)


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


def heat_memory(steps):
    grid = rw.Grid(1, 65, steps / 4096, 1 / 64, boundary="neumann")
    rw.simulate(rw.Heat(drift="-20*sin(u)"), grid, 64, seed=1, workers=1)
    return peak_megabytes()


def test_memory_of_the_heat_equation_at_ten_times_the_steps(loop, target):
    usual = in_fresh_process(heat_memory, 2000)
    target("heat-steps", loop(lambda: in_fresh_process(heat_memory, 20_000)) / usual)


def test_time_of_a_solver_in_batches(loop, target):
    many_paths = load_example("burgers", "many_paths")

    def seconds_in_the_solver(batch):
        spent = []

        def timed(grid, dW):
            started = time.process_time()
            u = many_paths(grid, dW) if batch else many_paths(grid, dW[None])[0]
            spent.append(time.process_time() - started)
            return u

        rw.converge(timed, batch=batch, profile="quick", workers=1, **PROBLEMS["Burgers"])
        return sum(spent)

    one_at_a_time = seconds_in_the_solver(batch=False)
    target("batch", loop(lambda: seconds_in_the_solver(batch=True)) / one_at_a_time)


def test_quick_studies(loop, target, tmp_path):
    """Whole commands on two workers. They take turns, so all meet the same changes of speed."""
    both = ["--boundary", "dirichlet", "--theta", "0.5", "--u0", "sin(pi*x)", "--workers", "2"]
    wave = ["--solver", f"{FOLDER / 'sine_gordon.py'}:solve", "--drift=-sin(u)"]
    heat = ["--solver", f"{FOLDER / 'allen_cahn.py'}:solve", "--drift", "u - u^3"]
    studies = {
        "readme": wave,
        "white": [*wave, "--hurst", "0.5"],
        "eigenvalues": [*wave, "--eigenvalues", "lam**-1"],
        "covariance": [*wave, "--covariance", "exp(-r/0.1)"],
        "heat": [*heat, "--equation", "heat", "--diffusivity", "0.1"],
    }
    converge = [sys.executable, "-m", "roughwave", "converge", "--profile", "quick", *both]
    commands = [[*converge, *flags, "--out", name] for name, flags in studies.items()]
    quietly = {"cwd": tmp_path, "stdout": subprocess.DEVNULL}
    subprocess.run(commands[0], check=True, **quietly)  # or a timed run would compile
    found = loop(lambda: in_turns(commands, [0.3] * len(commands), **quietly))
    seconds, megabytes = (
        dict(zip(studies, each, strict=True)) for each in zip(*found, strict=True)
    )
    for name, usual in {"eigenvalues": "white", "covariance": "white", "heat": "readme"}.items():
        target(f"study-{name}", seconds[name] / seconds[usual])
        target(f"memory-{name}", megabytes[name])
    target("readme-memory", megabytes["readme"])
