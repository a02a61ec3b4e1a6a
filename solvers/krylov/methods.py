"""The solvers by name. Each is a form of the system, a choice of FOM or GMRES, and the one engine."""

from __future__ import annotations

from time import perf_counter
from typing import Any, NamedTuple, Unpack, cast

import numpy as np

from ..algebra.matrix import finite_matrix
from ..operators.structured import SylvesterOperator
from .baselines import RealCounterpart, Stacked
from .lsqr import LeastSquares, checked_problem
from .outcome import Result
from .solve import Solve
from .system import Form, Limits, Options, System


class Method(NamedTuple):
    title: str
    galerkin: bool
    form: type[Form] = Form


LSQR = "gl-qlsqr"
METHODS = {
    "gl-qfom": Method("Gl-QFOM", True),
    "gl-qgmres": Method("Gl-QGMRES", False),
    "qfom": Method("QFOM", True, Stacked),
    "qgmres": Method("QGMRES", False, Stacked),
    "gl-fom": Method("Gl-FOM", True, RealCounterpart),
    "gl-gmres": Method("Gl-GMRES", False, RealCounterpart),
    LSQR: Method("Gl-QLSQR", False),
}


def start(method: str, A: Any, B: Any, x0: Any = None, *, M: Any = None, **limits: Any) -> Solve:
    """Begin to solve A X = B, and return the generator of its steps. It takes all options but `callback`.

    That of "gl-qlsqr" has no basis, Hessenberg matrix or Ritz values.
    """
    began, damp = perf_counter(), limits.pop("damp", 0) if method == LSQR else 0
    if method not in METHODS:
        raise ValueError(f"There is no solver {method!r}; choose from {', '.join(METHODS)}.")
    if unknown := limits.keys() - Limits.__dataclass_fields__.keys():
        raise TypeError(f"There is no option {min(unknown)!r}; choose from {', '.join(Options.__annotations__)}.")
    if method == LSQR:
        return cast(Solve, LeastSquares(checked_problem(A, B, x0, M), Limits(**limits), damp, began))
    checked, chosen, system = Limits(**limits), METHODS[method], System.checked(A, B, x0, M)
    form = chosen.form.of(system.A, system.B.shape[2], checked.matrix_free)
    return Solve(system, form, checked, chosen.galerkin, began)


def _drain(method: str, A: Any, B: Any, x0: Any, options: Any) -> Result:
    callback = options.pop("callback", None)
    solve = start(method, A, B, x0, **options)
    if callback is None:
        return solve.finish()
    for step in solve:
        answer = callback(step)
        if answer is True or answer is np.True_:
            break
    return solve.result()


def gl_qgmres(A: Any, B: Any, x0: Any = None, **options: Unpack[Options]) -> Result:
    """Solve A X = B by global quaternion GMRES (Algorithm 5).

    A is a square matrix, dense or sparse, or an operator. Every solver takes these options:

    tol         stop once ‖B − A X‖ ≤ tol ‖B‖ (1e-6)
    atol        or once ‖B − A X‖ ≤ atol (0)
    maxiter     the most steps, over all cycles (3000)
    restart     the most steps of one cycle
    M           a right preconditioner: a matrix, operator, function or SciPy's LU factors, near A⁻¹
    callback    called with each `Step`; returning True cancels the solve
    time_limit  the most seconds of the solver's own time
    memory      the bytes that the basis may fill before the solve restarts (1 GiB)
    arnoldi     "auto", or "twice", "classical" or "modified" to keep a whole basis in that way
    fold        False leaves wide block vectors at their full size (True)
    matrix_free True spares `qfom` and `qgmres` their block-diagonal matrix (False)

    Shapes that do not fit and wrong values raise `ValueError`, and an unknown option `TypeError`. A solve that fails
    raises nothing: its result's `status` says why it ended.

    >>> import numpy as np
    >>> result = gl_qgmres(2 * np.eye(3), np.ones((3, 2)))
    >>> result.converged, result.iterations
    (True, 1)
    """
    return _drain("gl-qgmres", A, B, x0, options)


def gl_qfom(A: Any, B: Any, x0: Any = None, **options: Unpack[Options]) -> Result:
    """Solve A X = B by global quaternion FOM (Algorithm 4). Options as for `gl_qgmres`."""
    return _drain("gl-qfom", A, B, x0, options)


def gl_qlsqr(A: Any, B: Any, x0: Any = None, *, damp: float = 0.0, **options: Unpack[Options]) -> Result:
    """Minimise ‖B − A X‖² + damp² ‖X − x0‖² by global quaternion LSQR. A may be rectangular, and needs an adjoint.

    It has also converged once ‖A* R‖ ≤ tol ‖A‖ ‖R‖, with the damping in both. Options as for `gl_qgmres`; it keeps
    no basis, so `restart`, `memory` and `arnoldi` change nothing.
    """
    return _drain(LSQR, A, B, x0, {**options, "damp": damp})


def qgmres(A: Any, B: Any, x0: Any = None, **options: Unpack[Options]) -> Result:
    """Solve A X = B by quaternion GMRES on the stacked system (5-2). Options as for `gl_qgmres`."""
    return _drain("qgmres", A, B, x0, options)


def qfom(A: Any, B: Any, x0: Any = None, **options: Unpack[Options]) -> Result:
    """Solve A X = B by quaternion FOM on the stacked system (5-2). Options as for `gl_qgmres`."""
    return _drain("qfom", A, B, x0, options)


def gl_gmres(A: Any, B: Any, x0: Any = None, **options: Unpack[Options]) -> Result:
    """Solve A X = B by real global GMRES on the real counterpart (1-2). Options as for `gl_qgmres`."""
    return _drain("gl-gmres", A, B, x0, options)


def gl_fom(A: Any, B: Any, x0: Any = None, **options: Unpack[Options]) -> Result:
    """Solve A X = B by real global FOM on the real counterpart (1-2). Options as for `gl_qgmres`."""
    return _drain("gl-fom", A, B, x0, options)


def solve_sylvester(
    A: Any, B: Any, C: Any, x0: Any = None, *, method: str = "gmres", **options: Unpack[Options]
) -> Result:
    """Solve A X + X B = C by "gmres", "fom" or any solver's name. Options as for `gl_qgmres`.

    These are Algorithms 6 and 7, repaired: the process runs over the widest scalars that commute with B.
    """
    operator, rhs = SylvesterOperator(A, B), finite_matrix(C, "C")
    operator.require_fit(rhs.shape, "C")
    return _drain({"gmres": "gl-qgmres", "fom": "gl-qfom"}.get(method, method), operator, rhs, x0, options)
