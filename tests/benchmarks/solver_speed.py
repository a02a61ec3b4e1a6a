"""Gl-QGMRES against SciPy's gmres and QuatIca's QGMRES."""

import itertools
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from measuring import timed
from oracles import DATA
from scipy.sparse.linalg import LinearOperator, gmres
from threadpoolctl import threadpool_limits

from quatdeblur.imaging import read_picture, score, to_quaternion
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.imaging.experiments.comparison import Comparison, scaled_down
from quatdeblur.imaging.experiments.experiment import PAPER_BLURS, Experiment
from quatdeblur.imaging.experiments.reproduction import LINEAR_CASES, example_system
from quatdeblur.imaging.experiments.running import run_solver
from quatdeblur.imaging.experiments.samples import sample
from quatdeblur.solvers import gl_qgmres, spectral_preconditioner
from quatdeblur.solvers.operators.explicit import MatrixOperator


def peppers(side, blur):
    X = to_quaternion(scaled_down(read_picture(DATA / "peppers.png"), side))
    A = blur.model(X.shape).operator(X.shape)
    return A, A @ X, X


def scipy_seconds(matrix, rhs, repeats, room):
    """Unrestarted and matrix-free, on real columns. `room` is for enough steps, but not so many as to slow it."""
    operator = LinearOperator((rhs.size,) * 2, lambda v: (matrix @ v.reshape(rhs.shape)).ravel(), dtype=float)
    times = []
    for threads in (1, None):  # it is timed at its best, which is often with one BLAS thread
        with threadpool_limits(threads):
            seconds, (_, failed) = timed(
                partial(gmres, operator, rhs.ravel(), rtol=1e-6, restart=room, maxiter=1), repeats
            )
        assert not failed
        times.append(seconds)
    return min(times)


def _first_solve(build, index, preconditioned):
    A, B = build(index)
    if isinstance(A, MatrixOperator) and A.is_real:
        A = A.matrix  # so that inspecting it is timed
    return timed(lambda: gl_qgmres(A, B, M=spectral_preconditioner(A) if preconditioned else None))


def in_fresh_process(build, index, preconditioned=False, repeats=5):
    """The median seconds of a process's first solve, set-up included, and its result."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = [pool.submit(_first_solve, build, index, preconditioned).result() for _ in range(repeats)]
    return np.median([seconds for seconds, _ in runs]), runs[0][1]


def blur_system(index):
    return peppers(128, PAPER_BLURS[index])[:2]


def linear_system(name):
    return example_system(DATA / "matrices" / f"{name}.mtx", LINEAR_CASES[name])


def blurs():
    for index, blur in enumerate(PAPER_BLURS):
        A, B, X = peppers(128, blur)
        real = (A.matrix.parts[0], np.hstack(B.parts[1:])) if A.is_real else (A.matrix.real_form(), np.vstack(B.parts))
        peer = scipy_seconds(*real, 5 if A.is_real else 1, 200 if A.is_real else 800)
        for name in ("plain", "preconditioned"):
            seconds, result = in_fresh_process(blur_system, index, name != "plain")
            quality = f"{result.iterations} steps, {score(X, result.x).psnr:.1f} dB, residual {result.residual:.0e}"
            print(f"{blur}, {name}: {quality}, {seconds:.4f} s, {peer / seconds:.1f} times SciPy's speed")


def two_passes(steps, entries, parts, rows):
    """The seconds of two bare products with the basis at each step, for `rows` real coefficients of each part."""
    basis = np.random.default_rng(0).random((steps * parts, entries))
    vectors = basis[:rows].copy()

    def run():
        for step in range(1, steps + 1):
            (vectors @ basis[: step * parts].T) @ basis[: step * parts]

    times = []
    for threads in (1, None):
        with threadpool_limits(threads):
            times.append(timed(run, 2)[0])
    return min(times)


def table1():
    for name, m in LINEAR_CASES.items():
        A, B = linear_system(name)
        seconds, result = in_fresh_process(linear_system, name, repeats=3)
        peer = scipy_seconds(A.real_form(), np.vstack(B.parts), 2 if m < 9 else 1, 2200)
        steps, entries = result.iterations, B.parts[0].size
        print(
            f"{name}: {steps} steps, residual {result.residual:.1e}, {seconds:.2f} s, "
            f"{peer / seconds:.1f} times SciPy's speed; {seconds / two_passes(steps, entries, 4, 4):.2f} times two "
            f"quaternion passes, {seconds / two_passes(steps, 4 * entries, 1, 1):.1f} times two real ones"
        )


def race():
    pixels = scaled_down(sample("astronaut"), 256)
    for blur, matrix_free, fold in itertools.product(PAPER_BLURS, (False, True), (True, False)):
        comparison = Comparison(pixels, Experiment(blur, maxiter=100, matrix_free=matrix_free, fold=fold))
        ours, twin = (min(run_solver(comparison, name).seconds for _ in range(3)) for name in ("gl-qgmres", "qgmres"))
        print(f"{blur}, {matrix_free=}, {fold=}: QGMRES takes {twin / ours:.2f} times as long", flush=True)


def step():
    for blur in (*PAPER_BLURS, *(parse_blur(f"{blur},sides=2") for blur in PAPER_BLURS)):
        A, B, _ = peppers(512, blur)
        product = timed(partial(A.apply, B.parts[1:] if A.is_real else B.parts), 30)[0]
        seconds, result = timed(partial(gl_qgmres, A, B, maxiter=200), 3)
        peaks = []
        for steps in (50, 400):
            tracemalloc.start()
            gl_qgmres(A, B, maxiter=steps)
            peaks.append(tracemalloc.get_traced_memory()[1] // 2**20)
            tracemalloc.stop()
        print(
            f"{blur}: a step is {seconds / result.iterations / product:.2f} products; MiB at 50 and 400 steps: {peaks}"
        )


def quatica():
    """Needs `pip install quatica`, which the product does not use."""
    import quaternion
    from quatica.solver import QGMRESSolver

    A, B, _ = peppers(32, parse_blur("gaussian:r=9,sigma=2.5"))
    seconds, result = timed(partial(gl_qgmres, A, B), 5)
    matrix, columns = (quaternion.as_quat_array(each.to_array()) for each in (A.matrix, B))
    solver = QGMRESSolver(tol=1e-6)
    # It takes one right-hand side, and column by column is far quicker for it than the stacked system.
    peer, solved = timed(lambda: [solver.solve(matrix, columns[:, [j]])[0] for j in range(32)])
    residual = (A @ quaternion.as_float_array(np.hstack(solved)) - B).norm() / B.norm()
    print(
        f"{seconds:.4f} s to {result.residual:.0e}; QuatIca {peer:.1f} s to {residual:.0e}; "
        f"{peer / seconds:.0f} times its speed"
    )
