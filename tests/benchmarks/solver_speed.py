"""Gl-QGMRES against SciPy's gmres and QuatIca's QGMRES."""

import tracemalloc
from functools import partial

import numpy as np
from measuring import timed
from oracles import DATA
from scipy.sparse.linalg import LinearOperator, gmres
from threadpoolctl import threadpool_limits

from quatdeblur.imaging import read_picture, score, to_quaternion
from quatdeblur.imaging.blurs import paper_operator
from quatdeblur.imaging.comparison import PAPER_BLURS, scaled_down
from quatdeblur.imaging.reproduction import LINEAR_CASES, example_system
from quatdeblur.imaging.specs import parse_blur
from quatdeblur.solvers import gl_qgmres, spectral_preconditioner


def peppers(side, blur):
    X = to_quaternion(scaled_down(read_picture(DATA / "peppers.png"), side))
    A = paper_operator(blur, X.shape)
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


def blurs():
    for blur in PAPER_BLURS:
        A, B, X = peppers(128, blur)
        real = (A.matrix.parts[0], np.hstack(B.parts[1:])) if A.is_real else (A.matrix.real_form(), np.vstack(B.parts))
        peer = scipy_seconds(*real, 5 if A.is_real else 1, 200 if A.is_real else 800)
        for name, M in (("plain", lambda A: None), ("preconditioned", spectral_preconditioner)):
            seconds, result = timed(lambda A=A, B=B, M=M: gl_qgmres(A, B, M=M(A)), 5)
            quality = f"{result.iterations} steps, {score(X, result.x).psnr:.1f} dB, residual {result.residual:.0e}"
            print(f"{blur}, {name}: {quality}, {seconds:.4f} s, {peer / seconds:.1f} times SciPy's speed")


def table1():
    for name, m in LINEAR_CASES.items():
        A, B = example_system(DATA / "matrices" / f"{name}.mtx", m)
        seconds, result = timed(partial(gl_qgmres, A, B), 2)
        peer = scipy_seconds(A.real_form(), np.vstack(B.parts), 2 if m < 9 else 1, 2200)
        print(
            f"{name}: {result.iterations} steps, residual {result.residual:.1e}, {seconds:.2f} s, "
            f"{peer / seconds:.1f} times SciPy's speed"
        )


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
