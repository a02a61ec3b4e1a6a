"""Stopping and regularising without the original, and the tables of a sweep."""

import csv
import json

import numpy as np
import pytest
from oracles import real_form
from scenes import picture
from threadpoolctl import threadpool_info

from quatdeblur.imaging import compare, write_table
from quatdeblur.imaging.experiments.comparison import Comparison
from quatdeblur.imaging.experiments.experiment import PAPER_BLURS, Experiment

SCENE, NOISES = picture("chelsea", 288, 288)[::3, ::3], (0.001, 0.05)


def landweber(A, B):
    X = 0 * B
    while True:
        X = X + 0.8 * (A.H @ (B - A @ X))
        yield X


@pytest.mark.parametrize("blur", PAPER_BLURS, ids=str)
def test_the_discrepancy_principle_stops_every_solver_near_its_best_step(blur):
    rows = compare(SCENE, str(blur), noise=NOISES, solvers="gl-qfom,gl-qgmres,gl-qlsqr", stop="discrepancy")
    assert {row["status"] for row in rows} == {"discrepancy"}
    assert all(row["psnr"] > row["best_step_psnr"] - 1 for row in rows)


def test_lsqr_stops_at_the_first_residual_within_the_noise():
    comparison = Comparison(SCENE, Experiment(noise=0.01, stop="discrepancy"))
    run = comparison.run("gl-qlsqr")
    assert run.result.residuals[-2] > comparison.noise_floor >= run.result.residual
    assert run.result.products == 2 * run.result.iterations + 1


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
    def watch(step):
        counts.update(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    comparison, counts = Comparison(picture(height=200, width=200), Experiment(maxiter=1)), set()
    for solver in ("gl-qgmres", "qgmres", landweber):
        comparison.run(solver, watch)
    assert counts == {1}


@pytest.fixture(scope="module")
def rows():
    return compare({"=1+1 & 50%_[é]|日": SCENE[:16, :16]}, solvers="gl-qgmres", maxiter=2)


@pytest.mark.parametrize(
    ("name", "text"),
    [("t.tex", r"=1+1 \& 50\%\_{[}\'{e}{]}\textbar{}{U+65E5} &"), ("t.md", r"| =1+1 \& 50%\_\[é\]\|日 |")],
)
def test_a_name_stays_text_in_a_table(rows, tmp_path, name, text):
    write_table(tmp_path / name, rows)
    assert text in (tmp_path / name).read_text("utf-8")


def test_a_spreadsheet_gets_no_formula_and_every_digit(rows, tmp_path):
    write_table(tmp_path / "t.csv", rows)
    (row,) = csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert (row["picture"], float(row["psnr"])) == ("'=1+1 & 50%_[é]|日", rows[0]["psnr"])
