"""What a race gives a notebook or a paper: its result, tables and figures."""

import csv
import io
import json

import numpy as np
import pytest
from oracles import ROOT
from scenes import picture

from quatdeblur.imaging import compare, race, score, write_table
from quatdeblur.imaging.experiments.experiment import METHODS
from quatdeblur.imaging.experiments.reports.charts import strokes_for

SCENE, NAME = picture("chelsea", 288, 288)[::9, ::9], "=1+1 & 50%_[é]|日本<b>ąλ"


@pytest.fixture(scope="module")
def result():
    return race({NAME: SCENE}, "uniform:s=3", noise=0.01, stop="discrepancy", solvers="gl-qgmres,gl-qlsqr")


def written(rows, path):
    write_table(path, rows)
    return path.read_text("utf-8-sig")


def test_a_runs_scores_are_those_of_its_picture(result):
    assert [run.psnr for run in result.runs] == pytest.approx([score(SCENE, run.picture).psnr for run in result.runs])
    assert result.rows[0]["blurred_psnr"] == pytest.approx(score(SCENE, result.blurred).psnr)


def test_a_runs_residuals_end_at_its_result_and_its_history_goes_past_the_best_step(result):
    for run in result.runs:
        assert (len(run.residuals), run.residuals[-1]) == (run.iterations + 1, pytest.approx(run.residual))
        assert run.history[run.best_step].psnr == run.best_step_psnr > run.history[-1].psnr


@pytest.mark.parametrize("function", [race, compare])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"regularisation": 0.1}, "no option 'regularisation'; did you mean regularise"),
        ({"colour": 1}, "no option 'colour'; choose from"),
        ({"noise": 0.1, "relative_noise": 0.1}, "not as both"),
        ({"tau": 0}, "τ must be"),
    ],
)
def test_a_wrong_option_is_named(function, options, cause):
    with pytest.raises(ValueError, match=cause):
        function(SCENE, "uniform", **options)


def test_a_race_refuses_several_cases():
    with pytest.raises(ValueError, match="compare takes several"):
        race(SCENE, noise=[0.01, 0.02])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.tex", r"=1+1 \& 50\%\_{[}\'{e}{]}\textbar{}\unicodeletters{日}{日本}{(U+65E5 U+672C)}\textless{}b"),
        ("t.tex", r"\UseTextAccent{T1}{\k}{a}$\lambda$"),
        ("t.md", r"| =1+1 \& 50%\_\[é\]\|日本\<b\>ąλ |"),
    ],
)
def test_a_name_stays_text_in_a_table(result, tmp_path, name, text):
    assert text in written(result.rows, tmp_path / name)


def test_a_name_stays_text_in_a_notebook(result):
    assert "&amp; 50%_[é]|日本&lt;b&gt;" in result._repr_html_()


@pytest.mark.parametrize("name", ["t.tex", "t.md"])
def test_a_table_has_the_blurred_pictures_scores(result, tmp_path, name):
    blurred = score(SCENE, result.blurred)
    (line,) = (each for each in written(result.rows, tmp_path / name).splitlines() if "Blurred" in each)
    assert f"{blurred.psnr:.2f}" in line and f"{blurred.ssim:.3f}" in line


def test_a_spreadsheet_gets_no_formula_and_every_digit(result, tmp_path):
    row, _ = csv.DictReader(written(result.rows, tmp_path / "t.csv").splitlines())
    assert (row["picture"], float(row["psnr"])) == ("'" + NAME, result.runs[0].psnr)


def test_a_figure_has_its_width_a_title_in_words_and_the_error_against_products(result):
    figure = result.figure("column", "products", pictures=False)
    assert (figure.get_figwidth(), figure.get_suptitle()) == (3.4, "Uniform blur with s = 3; 1 % noise")
    axes, history = figure.axes[1], result.runs[1].history[1:]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Products", "Relative error")
    assert np.array_equal(axes.lines[1].get_xydata(), [(each.products, each.relative_error) for each in history])


def test_a_saved_figure_embeds_truetype_fonts(result):
    result.figure("column", pictures=False).savefig(pdf := io.BytesIO(), format="pdf")
    assert (b"/FontFile2" in pdf.getvalue(), b"/Type3" in pdf.getvalue()) == (True, False)


def test_no_two_curves_differ_by_colour_alone():
    strokes = strokes_for([*METHODS, *"abcd"]).values()
    assert len({stroke[1:] for stroke in strokes}) == len(METHODS) + 4


def test_the_example_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, namespace = json.loads((ROOT / "docs" / "race.ipynb").read_text("utf-8"))["cells"], {}
    for cell in (each for each in cells if each["cell_type"] == "code"):
        exec("".join(cell["source"]), namespace)
    assert [run.status for run in namespace["result"].runs] == ["discrepancy"] * 3
    assert {path.name for path in tmp_path.iterdir()} == {"race.pdf", "race.tex"}
