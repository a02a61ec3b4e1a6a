"""Global quaternion Krylov solvers for A X = B, least squares, and A X + X B = C."""

from typing import TYPE_CHECKING, Any

from .algebra.market import read_matrix_market
from .algebra.matrix import QuaternionMatrix
from .algebra.quaternion import Quaternion
from .algebra.scalars import QUATERNIONS, REALS, Scalars
from .compiled.loading import compiled_loops
from .krylov import methods
from .krylov.outcome import Result, Status, Step
from .krylov.solve import Solve
from .operators.adapters import as_operator
from .operators.operator import FunctionOperator, Operator, Symmetry
from .operators.preconditioners import lu_preconditioner, spectral_preconditioner, sylvester_preconditioner
from .operators.structured import KroneckerOperator, SylvesterOperator, TwoSidedOperator

if TYPE_CHECKING:
    from .krylov.methods import gl_fom, gl_gmres, gl_qfom, gl_qgmres, gl_qlsqr, qfom, qgmres, solve_sylvester, start

__all__ = [
    "QUATERNIONS",
    "REALS",
    "FunctionOperator",
    "KroneckerOperator",
    "Operator",
    "Quaternion",
    "QuaternionMatrix",
    "Result",
    "Scalars",
    "Solve",
    "Status",
    "Step",
    "SylvesterOperator",
    "Symmetry",
    "TwoSidedOperator",
    "as_operator",
    "gl_fom",
    "gl_gmres",
    "gl_qfom",
    "gl_qgmres",
    "gl_qlsqr",
    "lu_preconditioner",
    "qfom",
    "qgmres",
    "read_matrix_market",
    "solve_sylvester",
    "spectral_preconditioner",
    "start",
    "sylvester_preconditioner",
]


def __getattr__(name: str) -> Any:
    """Give a solver by its name.

    Importing a solver loads the compiled loops, so that the first solve is as quick as the next.
    """
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    compiled_loops()
    return globals().setdefault(name, getattr(methods, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
