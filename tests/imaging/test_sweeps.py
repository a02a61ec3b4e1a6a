"""Stopping and regularising without the original, and what a race counts."""

import json
import time

import numpy as np
import pytest
from oracles import ROOT, real_form
from scenes import picture
from threadpoolctl import threadpool_info

from quatdeblur.imaging import Observation, compare, race
from quatdeblur.imaging.experiments import own_solvers
from quatdeblur.imaging.experiments.comparison import Comparison
from quatdeblur.imaging.experiments.experiment import METHODS, PAPER_BLURS, Experiment
from quatdeblur.imaging.experiments.running import run_solver
from quatdeblur.solvers import Operator

SCENE, NOISES = picture("chelsea", 288, 288)[::3, ::3], (0.001, 0.05)


def landweber(A, B):
    X = 0 * B
    while True:
        X = X + 0.8 * (A.H @ (B - A @ X))
        yield X


@pytest.mark.parametrize("blur", PAPER_BLURS, ids=str)
def test_the_tikhonov_rule_stops_every_solver_near_its_best_step(blur):
    rows = compare(SCENE, str(blur), noise=NOISES, solvers="gl-qfom,gl-qgmres,gl-qlsqr", stop="tikhonov")
    assert {row["status"] for row in rows} == {"tikhonov"}
    assert all(row["psnr"] > row["best_step_psnr"] - 1 for row in rows)


def dense_residuals(result, solver, steps):
    """The least ‖B − A X‖ over each Krylov space, by NumPy alone."""
    A, B = real_form(result.operator.matrix), np.vstack(result.observed.parts)
    first, product = (A.T @ B, A.T @ A) if solver == "gl-qlsqr" else (B, A)
    basis, residuals = (first / np.linalg.norm(first)).reshape(-1, 1), []
    for _ in range(steps):
        images = np.column_stack([(A @ each.reshape(B.shape)).ravel() for each in basis.T])
        residuals.append(np.linalg.norm(B.ravel() - images @ np.linalg.lstsq(images, B.ravel())[0]))
        basis = np.linalg.qr(np.column_stack([basis, (product @ basis[:, -1].reshape(B.shape)).ravel()]))[0]
    return np.array(residuals)


@pytest.mark.parametrize("solver", ["gl-qgmres", "qgmres", "gl-qlsqr"])
@pytest.mark.parametrize("tau", [1, 1.5, 4])
def test_the_discrepancy_principle_stops_at_the_first_step_under_tau_times_the_noise(solver, tau):
    result = race(SCENE[:48, :20], "uniform:s=4", relative_noise=0.005, stop="discrepancy", tau=tau, solvers=solver)
    noise = (result.observed - result.operator @ result.comparison.original).norm()
    (run,), residuals = result.runs, dense_residuals(result, solver, 20)
    assert (run.status, run.iterations) == ("discrepancy", 1 + np.flatnonzero(residuals <= tau * noise)[0])
    assert run.residual == pytest.approx(residuals[run.iterations - 1] / result.observed.norm())


def test_a_solver_that_never_meets_the_noise_is_named():
    result = race(SCENE[:48, :20], noise=1e-5, stop="discrepancy", maxiter=3, solvers="gl-qfom")
    assert (result.runs[0].status, result.notes[0][:21]) == ("step limit", "Gl-QFOM never brought")


def test_relative_noise_has_exactly_that_share_of_the_blurred_pictures_norm():
    result = race(SCENE[:24, :20], "multichannel", relative_noise=0.03, maxiter=1)
    clean = result.operator @ result.comparison.original
    assert (result.observed - clean).norm() == pytest.approx(0.03 * clean.norm())


class Counting(Operator):
    def __init__(self, operator, counts):
        self.operator, self.counts, self.shape, self.symmetry = operator, counts, operator.shape, operator.symmetry

    def apply(self, parts, out=None):
        self.counts.append(1)
        return self.operator.apply(parts, out)

    @property
    def H(self):
        return Counting(self.operator.H, self.counts)


def test_the_tikhonov_rule_counts_its_guide_and_the_steps_that_it_looks_ahead(monkeypatch):
    counts, operator = [], Observation.operator
    monkeypatch.setattr(Observation, "operator", lambda self: Counting(operator(self), counts))
    comparison = Comparison(SCENE[:48, :20], Experiment(noise=0.01, stop="tikhonov"))
    guide, run = len(counts), run_solver(comparison, "gl-qfom")
    last = next((each.step for each in run.history if each.residual <= comparison.threshold), 2 * run.iterations + 10)
    assert (run.products, run.products - run.rule_products) == (guide + last, run.iterations)


def cgls(A, B, damp):
    X, R = 0 * B, B
    P = S = A.H @ R
    while size := S.norm() ** 2:
        Q = A @ P
        step = size / (Q.norm() ** 2 + damp**2 * P.norm() ** 2)
        X, R = X + step * P, R - step * Q
        S = A.H @ R - damp**2 * X
        P = S + S.norm() ** 2 / size * P
        yield X


@pytest.mark.parametrize("blur", ["uniform:s=4", "multichannel"])
@pytest.mark.parametrize("precondition", [False, True])
def test_with_lambda_every_solver_reports_the_blurs_own_residual(blur, precondition):
    options = {"noise": 0.01, "regularise": 0.05, "precondition": precondition}
    result = race(SCENE[:32, :12], blur, solvers=[*METHODS, cgls], **options)
    A, B = real_form(result.operator.matrix), np.vstack(result.observed.parts)
    X = np.linalg.solve(A.T @ A + 0.05**2 * np.eye(len(A)), A.T @ B)
    expected = pytest.approx(np.linalg.norm(B - A @ X) / np.linalg.norm(B), rel=5e-4)
    for run in result.runs:
        assert (run.status, run.residual, run.residuals[-1]) == ("converged", expected, expected)
        assert run.normal_residual < 2e-6


@pytest.mark.parametrize(
    ("options", "system"),
    [({}, "blur"), ({"regularise": 0.1}, "normal equations"), ({"precondition": True}, "preconditioned blur")],
)
def test_a_users_solver_is_told_its_system(options, system):
    def told(A, B, relaxation=0.5):
        seen.append((A.system, relaxation))
        yield B

    seen = []
    (run,) = race(SCENE[:16, :16], solvers=told, **options).runs
    assert (seen, run.system) == ([(system, 0.5)], system)


def test_a_solver_with_a_third_parameter_gets_the_blur_and_lambda():
    def asks(A, B, damp):
        seen.append((A.system, B, damp))
        yield B

    seen = []
    result = race(SCENE[:16, :16], solvers=asks, regularise=0.1)
    assert seen == [("damped least squares", result.observed, 0.1)]


def test_a_solver_that_catches_every_interruption_takes_no_more_time(monkeypatch):
    def stubborn(A, B):
        while True:
            try:
                while True:
                    turns[0] += 1
            except BaseException:
                pass
        yield

    turns = [0]
    monkeypatch.setattr(own_solvers, "PATIENCE", 0.05)
    monkeypatch.setattr("quatdeblur.imaging.experiments.containment.GRACE", 0.1)
    (run,) = race(SCENE[:16, :16], solvers=stubborn).runs
    before, _ = turns[0], time.sleep(0.03)
    assert (run.status, turns[0]) == ("failed", before)


def manuals_solvers():
    namespace = {}
    for block in (ROOT / "docs" / "teaching.md").read_text("utf-8").split("```python\n")[1:]:
        exec(block.split("```")[0], namespace)
    return namespace


def test_the_manuals_cgls_agrees_with_lsqr():
    own, ours = race(SCENE[:32, :12], noise=0.01, regularise=0.05, solvers=[manuals_solvers()["cgls"], "gl-qlsqr"]).runs
    assert (own.status, own.psnr) == ("converged", pytest.approx(ours.psnr, abs=0.01))


def test_the_manuals_bicgstab_converges_on_the_multichannel_blur():
    own, ours = race("astronaut", "multichannel", size=64, solvers=[manuals_solvers()["bicgstab"], "gl-qgmres"]).runs
    assert (own.status, own.psnr) == ("converged", pytest.approx(ours.psnr, abs=0.05))


def test_a_function_gets_the_same_rule_and_the_rows_are_plain_data():
    (row,) = compare({"cat": SCENE}, noise=0.05, solvers=landweber, stop="discrepancy")
    assert (row["picture"], row["solver"], row["status"]) == ("cat", "landweber", "discrepancy")
    assert json.loads(json.dumps(row)) == row


@pytest.mark.parametrize("blur", [*map(str, PAPER_BLURS), "defocus:radius=3"])
@pytest.mark.parametrize("estimate_noise", [False, True])
def test_the_chosen_lambda_is_near_the_best(blur, estimate_noise):
    (row,) = compare(SCENE, blur, noise=0.01, solvers="gl-qlsqr", regularise="auto", estimate_noise=estimate_noise)
    assert row["psnr"] > row["best_regularisation_psnr"] - 1


def test_the_l_curve_is_that_of_tikhonovs_solutions():
    comparison, damp = Comparison(SCENE[:30, :20], Experiment(noise=0.01)), 0.05
    (problem := comparison.projected()).grow(80, lambda: False)
    A, B = real_form(comparison.operator.matrix), np.vstack(comparison.observation.matrix.parts)
    X = np.linalg.solve(A.T @ A + damp**2 * np.eye(len(A)), A.T @ B)
    expected = np.array([np.linalg.norm(B - A @ X), np.linalg.norm(X)]) / np.linalg.norm(B)
    assert [problem.residual(damp), problem.size(damp)] == pytest.approx(expected, rel=1e-6)


def test_every_solver_has_one_blas_thread():
    def watch(point, step):
        counts.update(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    comparison, counts = Comparison(picture(height=200, width=200), Experiment(maxiter=1)), set()
    for solver in ("gl-qgmres", "qgmres", landweber):
        run_solver(comparison, solver, watch)
    assert counts == {1}
