"""Matrix Market files."""

from __future__ import annotations

import os

import scipy

from .matrix import QuaternionMatrix, finite_matrix


def read_matrix_market(path: str | os.PathLike[str]) -> QuaternionMatrix:
    """Read a real or complex matrix, sparse if the file is. A pattern matrix loads as ones.

    It raises `FileNotFoundError`, or `ValueError` if the file is not whole.
    """
    name = os.fspath(path)
    if not os.path.isfile(name):
        raise FileNotFoundError(f"There is no file {name}.")
    try:
        values = scipy.io.mmread(name)
    except (ValueError, OverflowError, RuntimeError, EOFError) as error:
        raise ValueError(f"{name} is not a whole Matrix Market file ({str(error).rstrip('.')}).") from error
    return finite_matrix(values, name)
