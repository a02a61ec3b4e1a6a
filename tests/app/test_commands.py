import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import DATA, ROOT, decibels, needs_data
from PIL import Image
from scenes import photograph, picture

from quatdeblur.app.settings import Settings, read_settings, write_settings
from quatdeblur.imaging.blurs.kernels import defocus
from quatdeblur.imaging.experiments.reports import departures

SHARP = np.rint(255 * picture(height=64, width=80)).astype(np.uint8)
LENS = ("--blur", "lens:sigma=1", "--quality", "fast")


@pytest.fixture(autouse=True)
def a_picture(tmp_path):
    Image.fromarray(SHARP).save(tmp_path / "a.png")


def pixels(name):
    with Image.open(name) as image:
        return np.asarray(image)


def test_compare_prints_json_and_saves_its_files(cli):
    status, out, err = cli("compare", "a.png", "--blur", "uniform:s=3", "--size", 40, "--json", "--out", "out")
    runs = json.loads(out)["runs"]
    assert (status, [run["solver"] for run in runs]) == (0, ["gl-qfom", "gl-qgmres", "qfom", "qgmres"])
    assert {"iterations", "seconds", "ssim", "ssim_global", "relative_error"} < runs[0].keys()
    assert all(run["status"] == "converged" and run["residual"] < 1e-6 and run["psnr"] > 30 for run in runs)
    assert "40 × 32" in err
    assert decibels(pixels("out/qgmres.png"), pixels("out/original.png"), 255) > 30
    assert len(Path("out/histories.csv").read_text().splitlines()) == 1 + sum(run["iterations"] + 1 for run in runs)
    assert cli("compare", "a.png", "--out", "out")[0] == 1


def test_compare_at_equal_time_names_the_limit(cli):
    assert cli("compare", "a.png", "--seconds", 1e-6, "--solvers", "GL-QGMRES, gl_gmres")[1].count("time limit") == 2


def test_without_a_display_the_comparison_is_printed_and_saved(cli, monkeypatch):
    monkeypatch.setattr("quatdeblur.app.cli.window._has_display", lambda: False)
    status, out, err = cli("--blur", "gaussian:r=1,sigma=0.5")
    assert (status, out.count("converged")) == (0, 4)
    assert "no display" in err
    assert Path("quatdeblur-comparison/figure.png").is_file()


@pytest.mark.parametrize(
    ("spec", "name"), [("multichannel", "b.npz"), ("uniform:s=4", "b.tif"), ("motion:length=7", "b.npz")]
)
def test_blur_then_restore_gains(cli, spec, name):
    assert cli("blur", "a.png", "-o", name, "--blur", spec, "--noise", 0.002)[0] == 0
    status, out, _ = cli("restore", name, "-o", "c.png", "--json", *(() if name.endswith("npz") else ("--blur", spec)))
    (record,) = json.loads(out)["files"]
    assert (status, record["strength"]) == (0, 1)
    assert record["blur"].startswith(spec)
    assert record["noise"] > 0 < record["seconds"]
    assert decibels(pixels("c.png"), SHARP, 255) > 24


def test_an_estimated_kernel_can_be_reused(cli):
    photo, truth = photograph(picture(height=260, width=260), defocus(4))
    Image.fromarray(photo).save("soft.png")
    assert "defocus:radius=" in cli("estimate", "soft.png", "-o", "k.png")[1]
    assert cli("restore", "soft.png", "-o", "c.png", "--blur", "psf:k.png")[0] == 0
    assert decibels(pixels("c.png") / 255, truth) > decibels(photo / 255, truth) + 3


def test_estimate_lists_its_candidates_and_saves_the_one_asked_for(cli):
    Image.fromarray(photograph(picture(height=140, width=160), defocus(3))[0]).save("soft.png")
    facts = json.loads(cli("estimate", "soft.png", "-o", "k.npy", "--json", "--quality", "fast", "--candidate", 2)[1])
    second = facts["alternatives"][1]
    assert (second["candidate"], second["message"]) == (2, facts["message"])
    assert np.load("k.npy").shape == (second["height"], second["width"])


@pytest.mark.parametrize("options", [("--candidate", 0), ("--candidate", 1, *LENS)])
def test_a_candidate_that_cannot_exist_is_a_wrong_call(cli, options):
    status, _, err = cli("restore", "a.png", "-o", "c.png", *options)
    assert (status, "candidate" in err) == (2, True)


def test_a_sharp_photo_comes_back_with_a_message(cli):
    Image.fromarray(sharp := np.rint(255 * picture()).astype(np.uint8)).save("sharp.png")
    status, _, err = cli("restore", "sharp.png", "-o", "c.png")
    assert (status, "already sharp" in err) == (0, True)
    assert np.array_equal(pixels("c.png"), sharp)


def test_a_batch_names_a_bad_file_goes_on_and_can_be_run_again(cli):
    os.mkdir("in")
    for name in ("in/one.PNG", "in/zwei ü.jpg"):
        Image.fromarray(SHARP).save(name)
    Path("in/bad\x9b31m.png").write_text("no picture")
    Path("in/notes.txt").write_text("no picture either")
    status, _, err = cli("restore", "in", "-o", "out", *LENS)
    assert (status, sorted(os.listdir("out"))) == (1, ["one.PNG", "zwei ü.jpg"])
    assert r"bad\x9b31m.png is not a picture" in err
    os.remove("out/one.PNG")
    records = json.loads(cli("restore", "in", "-o", "out", *LENS, "--json")[1])["files"]
    assert [record["status"] for record in records] == ["failed", "restored", "skipped"]


def test_outputs_do_not_clash(cli):
    os.mkdir("other")
    Image.fromarray(SHARP).save("other/A.png")
    status, _, err = cli("restore", "a.png", "other", "-o", "out", *LENS)
    assert (status, "both" in err) == (1, True)


@pytest.mark.parametrize(
    ("call", "expected", "cause"),
    [
        ("compare none.png", 1, "no file none.png"),
        ("compare a.png --blur unifrom", 2, "did you mean uniform"),
        ("compare a.png --blur auto", 2, "auto"),
        ("compare a.png --tol nan", 2, "tol"),
        ("compare a.png --noise 5", 2, "noise"),
        ("compare a.png --size 0", 2, "size"),
        ("compare a.png --solvers cg", 2, "no solver 'cg'"),
        ("restore a.png -o b.png --strength 1,5", 2, "decimal point"),
        ("restore a.png -o b.xyz", 2, "format"),
        ("restore a.png -o none/b.png", 1, "no folder"),
        ("restore a.png a.png -o b.png", 2, "folder"),
        ("restore a.png -o b.png --blur defocus:radius=60", 1, "larger than"),
        ("restore a.png -o b.png --blur psf:none.npy", 1, "no file"),
        ("estimate a.png -o k.npy --region 0,0,500,500", 1, "region"),
        ("restor a.png", 2, "did you mean restore"),
    ],
)
def test_a_mistake_gets_one_sentence_before_any_work(cli, monkeypatch, call, expected, cause):
    monkeypatch.delattr("quatdeblur.imaging.restoration.plan._TileTask")
    status, out, err = cli(*call.split())
    assert (status, out, len(err.splitlines())) == (expected, "", 1)
    assert cause in err
    assert os.listdir() == ["a.png"]


def test_reproduce_says_what_is_missing_and_sets_rows_beside_the_paper(cli):
    status, out, err = cli("reproduce", "--table", 1, "--table", 3, "--pictures", "cat")
    assert (status, out.count("converged")) == (0, 4)
    assert "37.63" in out
    assert "west0067.mtx" in err
    assert "MatrixMarket" in err


def test_every_row_of_reproduce_has_its_figures_or_a_reason(cli):
    report = json.loads(cli("reproduce", "--pictures", "cat", "--seconds", 1e-4, "--json")[1])
    assert (len(report["rows"]), len(report["unmeasured"])) == (12, 60)
    assert all("--seconds 0" in row["notes"][0] and "did not use" in row["notes"][1] for row in report["rows"])
    assert all(row["case"] in row["notes"][0] for row in report["unmeasured"])


@pytest.mark.parametrize(("psnr", "notes"), [(33.9, []), (37.0, [departures.TWINS])])
def test_only_a_row_that_departs_from_the_paper_gets_a_cause(psnr, notes):
    row = {"table": 3, "solver": "qgmres", "status": "converged", "psnr": psnr, "published": {"psnr": 33.93}}
    assert departures.notes(row) == notes


@pytest.mark.parametrize("cause", [departures.SYLVESTER, departures.TWINS, departures.SINGULAR, departures.REAL_FORM])
def test_each_cause_is_a_heading_in_the_manual(cause):
    assert f"**{cause.split(':')[0]}.**" in (ROOT / "docs" / "method.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "causes"),
    [
        ((), {"block-diagonal", "folds"}),
        (("--matrix-free",), {"folds"}),
        (("--no-fold",), {"block-diagonal"}),
        (("--matrix-free", "--no-fold"), {"same arithmetic"}),
        (("--blur", "lens:sigma=1"), {"same arithmetic"}),
    ],
)
def test_compare_says_what_differs_between_the_twins(cli, options, causes):
    line = cli("compare", "--size", 32, "--maxiter", 20, *options)[1].splitlines()[-1]
    assert {cause for cause in ("block-diagonal", "folds", "same arithmetic") if cause in line} == causes


@needs_data
def test_reproduce_matches_table_1_and_solves_table_2(cli):
    os.mkdir("some")
    for name in ("west0067.mtx", "ibm32.mtx"):
        Path("some", name).write_bytes((DATA / "matrices" / name).read_bytes())
    options = ("--matrices", "some", "--seconds", 0, "--json", "--out", "out")
    rows = json.loads(cli("reproduce", "--table", 1, "--table", 2, *options)[1])["rows"]
    assert len(rows) == 10
    assert all(row["residual"] < 2e-6 for row in rows)
    assert all(row["iterations"] == pytest.approx(row["published"]["iterations"], rel=0.05) for row in rows[:4])
    assert Path("out/convergence.png").is_file()


SETTINGS = st.builds(
    Settings,
    st.sampled_from(["auto", "motion:length=3.25,angle=-7", "uniform:s=4,sides=2"]),
    st.sampled_from(["fast", "balanced", "best"]),
    st.floats(0, 1000),
    st.none() | st.booleans(),
    st.none() | st.tuples(*[st.integers(0, 9999)] * 4),
) | st.just(Settings("kernel", kernel=((0.25, 0.75),)))


@given(SETTINGS, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]), st.sampled_from(["\n", "\r\n"]))
def test_settings_read_back_however_they_were_saved(settings, encoding, newline):
    with tempfile.TemporaryDirectory() as folder:
        write_settings(path := Path(folder, "s.json"), settings)
        path.write_text(path.read_text(), encoding, newline=newline)
        assert read_settings(path) == settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format_version": 2, "new": 1}', "newer quatdeblur"),
        ('{"format_version": 1, "strenght": 1}', "'strenght'"),
        ('{"format_version": 1, "strength": "1"}', "must be a number"),
        ('{"format_version": 1, "strength": 1,5}', "decimal point"),
        ('{"format_version": 1, "blur": "psf:C:\\k.png"}', "Windows path"),
        ("[1]", "does not hold"),
    ],
)
def test_wrong_settings_name_their_cause(tmp_path, text, cause):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_settings(tmp_path / "s.json")


def test_a_settings_file_and_its_copied_command_do_the_same(cli):
    settings = Settings("lens:sigma=1.2", "fast", 0.7, True)
    write_settings("s.json", settings)
    assert cli("restore", "a.png", "-o", "one.png", "--settings", "s.json")[0] == 0
    assert subprocess.run(settings.command("a.png", "two it's.png"), shell=True).returncode == 0
    assert np.array_equal(pixels("one.png"), pixels("two it's.png"))
    assert not np.array_equal(pixels("one.png"), SHARP)


@pytest.mark.parametrize(
    ("options", "prior", "linear"),
    [
        ((), "learned", False),
        (("--linear",), "learned", True),
        (("--settings", "s.json"), "classic", True),
        (("--settings", "s.json", "--no-linear", "--prior", "Learned"), "learned", False),
    ],
)
def test_the_prior_and_the_curve_come_from_the_options_or_the_settings(cli, options, prior, linear):
    cli("blur", "cat", "-o", "soft.png", "--blur", "defocus:radius=3", "--noise", 0.005)
    write_settings("s.json", Settings(linear=True, prior="classic"))
    out = cli(
        "restore", "soft.png", "-o", "out.png", "--blur", "defocus:radius=3", "--quality", "fast", "--json", *options
    )[1]
    assert [json.loads(out)["files"][0][key] for key in ("prior", "linear")] == [prior, linear]


def test_released_settings_still_mean_the_stored_values(tmp_path):
    text = '{"format_version": 1, "blur": "auto", "quality": "best", "strength": 1.5, "linear": false}'
    (tmp_path / "old.json").write_text(text)
    settings = read_settings(tmp_path / "old.json")
    assert settings == Settings("auto", "best", 1.5, False, prior="learned")
    assert "--no-linear" in settings.command("a.jpg", "b.jpg")
