"""Stiff symmetric and Hermitian systems: the default process beside a whole basis."""

import itertools

import numpy as np
from oracles import random_matrix, stiff_matrix

from quatdeblur.solvers import gl_qfom, gl_qgmres


def stiff():
    shapes = (12, 1), (30, 3), (80, 1), (150, 4), (400, 1), (200, 5)
    cases = list(itertools.product(shapes, (1e3, 1e6, 1e8, 1e10), (False, True), (True, False)))
    solvable, solved, wrong, ratios = 0, 0, 0, []
    for seed, ((n, m), *kind) in enumerate(cases):
        A, B, solve = stiff_matrix(n, *kind, seed), random_matrix(n, m, seed), (gl_qgmres, gl_qfom)[seed % 3 == 2]
        whole, result = solve(A, B, arnoldi="twice"), solve(A, B)
        wrong += result.converged and (B - A @ result.x).norm() > 1.1e-6 * B.norm()
        solvable, solved = solvable + whole.converged, solved + (whole.converged and result.converged)
        if whole.converged:
            ratios.append(result.iterations / whole.iterations)
        if whole.converged and not result.converged:
            print(f"Missed: {n} × {m}, {kind}, which a whole basis solves in {whole.iterations} steps; {result}")
    print(f"Of {len(cases)} systems a whole basis solves {solvable}, and the default {solved} of those")
    print(f"It takes {np.median(ratios):.1f} times the steps in the median, and reports {wrong} wrong answers")
