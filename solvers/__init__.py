"""Global quaternion Krylov solvers for A X = B and A X + X B = C."""

from .adapters import as_operator
from .krylov import Solve
from .market import read_matrix_market
from .matrix import QuaternionMatrix
from .methods import gl_fom, gl_gmres, gl_qfom, gl_qgmres, qfom, qgmres, solve_sylvester, start
from .operators import FunctionOperator, Operator, Symmetry
from .outcome import Result, Status, Step
from .preconditioners import lu_preconditioner, spectral_preconditioner, sylvester_preconditioner
from .scalars import QUATERNIONS, REALS, Scalars
from .structured import KroneckerOperator, SylvesterOperator, TwoSidedOperator

__all__ = [
    "QUATERNIONS",
    "REALS",
    "FunctionOperator",
    "KroneckerOperator",
    "Operator",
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
    "lu_preconditioner",
    "qfom",
    "qgmres",
    "read_matrix_market",
    "solve_sylvester",
    "spectral_preconditioner",
    "start",
    "sylvester_preconditioner",
]
