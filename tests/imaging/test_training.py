"""The simulator, which needs no PyTorch; and the command, where that is installed."""

import sys
from typing import get_args

import numpy as np
import pytest
from PIL import Image
from scenes import picture, shake
from scipy import ndimage, signal
from skimage import data

from quatdeblur.imaging.blurs.grid.completion import Effort
from quatdeblur.imaging.restoration.priors import outlines
from quatdeblur.imaging.restoration.priors.unrolled import CONDITIONING, PLANES, SHRUNK
from quatdeblur.imaging.training import camera
from quatdeblur.imaging.training.__main__ import main
from quatdeblur.imaging.training.cases import SIDE, case
from quatdeblur.imaging.training.depths import focus_case
from quatdeblur.imaging.training.layered import layered_photo
from quatdeblur.imaging.training.map_cases import map_truth
from quatdeblur.imaging.training.optics import blurs
from quatdeblur.imaging.training.outline_cases import outline_cases
from quatdeblur.imaging.training.ranker_cases import KERNELS, ranker_case, squared_errors, stored_case
from quatdeblur.imaging.training.scenes import load_pictures
from quatdeblur.imaging.training.schedule import Schedule
from quatdeblur.imaging.training.traces import trace_case
from quatdeblur.imaging.weights import FOLDER

BORDER = Effort(0.02, 6, lambda _: None)
PICTURES = [Image.fromarray(data.astronaut()), Image.fromarray(data.coffee())]


@pytest.fixture(autouse=True)
def denormals_afterwards():
    """Training flushes them to zero, in the thread that the other tests run on too."""
    yield
    if torch := sys.modules.get("torch"):
        torch.set_flush_denormal(False)


def cases(count, network="camera"):
    return [case(np.random.default_rng(seed), PICTURES, network) for seed in range(count)]


def test_every_kind_of_case_gives_finite_inputs_of_the_networks_shape():
    drawn = cases(80)
    assert {each.kind for each in drawn} >= {"plain", "photo", "night", "text"}
    for each in drawn:
        planes, conditioning = each.solver.inputs(BORDER)
        assert (planes.shape, conditioning.shape) == ((PLANES, SIDE, SIDE), (CONDITIONING,))
        assert np.isfinite(planes).all() and np.isfinite(conditioning).all() and np.isfinite(each.truth).all()


def test_the_given_kernel_leads_from_the_photo_towards_the_truth():
    gains = []
    for each in cases(30, "plain"):
        before = np.mean((each.solver.tones - each.truth) ** 2)
        each.solver.advance(each.solver.inputs(BORDER)[0][SHRUNK], each.solver.memory)
        gains.append(10 * np.log10(before / np.mean((each.solver.tones - each.truth) ** 2)))
    assert np.median(gains) > 1.5


@pytest.mark.parametrize("seed", range(8))
def test_a_kernel_is_exact_only_without_misfit(seed):
    exact, inexact = (blurs(np.random.default_rng(seed), misfit) for misfit in (0, 1))
    assert np.allclose(*exact)
    assert inexact.true.shape != inexact.given.shape or not np.allclose(*inexact, atol=1e-5)
    assert inexact.given.sum() == pytest.approx(1)


def test_a_sample_of_defocus_has_finite_planes_and_an_answer_for_each():
    for seed in range(20):
        planes, answers = focus_case(np.random.default_rng(seed), PICTURES)
        assert len(planes) == len(answers)
        assert np.isfinite(planes).all() and np.isfinite(answers).all()


def layered(seed, background, figure):
    return layered_photo(np.random.default_rng(seed), PICTURES, {(background, figure): 1})


@pytest.mark.parametrize("cause", ["motion", "focus"])
def test_a_figures_blur_stays_within_its_trail(cause):
    inside, outside = [], []
    for photo in (layered(seed, "still", cause) for seed in range(6)):
        errors = ndimage.gaussian_filter(photo.values - photo.truth, (0, 1, 1)) ** 2
        inside.append(errors[:, photo.trail > 0.05].mean())
        outside.append(errors[:, photo.trail < 0.001].mean())
    assert np.median(np.divide(inside, outside)) > 4


@pytest.mark.parametrize(("cause", "kind"), [("motion", 1), ("focus", 2)])
def test_the_maps_truth_marks_a_figure_with_its_cause_and_a_still_background_as_sharp(cause, kind):
    truths = [map_truth(layered(seed, "still", cause)) for seed in range(6)]
    kinds, figure = (np.concatenate([each[index] for each in truths], axis=-1).astype(float) for index in (0, 1))
    assert kinds[:, figure > 0.9].sum(axis=1).argmax() == kind
    assert kinds[:, figure == 0].sum(axis=1).argmax() == 0


def test_shake_over_the_whole_frame_has_no_figure():
    assert not map_truth(layered(0, "shake", "same")).figure.any()


def test_an_outline_case_gives_finite_inputs_of_the_networks_shape():
    for drawn in (each for seed in range(4) for each in outline_cases(np.random.default_rng(seed), PICTURES)):
        planes = drawn.solver.inputs(lambda _: None)
        assert planes.shape == (outlines.PLANES, *drawn.truth.shape[1:])
        assert np.isfinite(planes).all() and np.isfinite(drawn.truth).all()


def test_in_the_rankers_cases_the_true_kernel_leaves_less_error_than_the_photo_and_the_others():
    drawn = [ranker_case(np.random.default_rng(seed), PICTURES) for seed in range(2)]
    before, true, *others = np.log([each.answers[1:].sum(axis=(1, 2)) for each in drawn]).mean(axis=0)
    assert len(others) == KERNELS - 1
    assert true < min(before, np.mean(others))


def test_a_rankers_case_is_drawn_once(tmp_path):
    first = stored_case(tmp_path, (0, 1), PICTURES)
    assert np.array_equal(stored_case(tmp_path, (0, 1), []).planes, first.planes)


def test_a_shift_is_no_error():
    truth = ndimage.gaussian_filter(picture("camera", 192, 192), 1, mode="wrap")
    moved = ndimage.shift(truth, (2.5, -3.25), mode="grid-wrap")
    assert np.median(squared_errors(moved, truth)) < 0.02 * np.mean((moved - truth) ** 2)


def test_a_traced_case_is_its_sharp_scene_under_its_kernel():
    closer = []
    for seed in range(12):
        photo, sharp, kernel = trace_case(np.random.default_rng(seed), PICTURES)
        seen, true = (each.cut(each.whole, 1).luma for each in (photo, sharp))
        blurred = signal.fftconvolve(true, kernel, "same")
        closer.append(np.abs(seen - blurred)[50:-50, 50:-50].mean() < np.abs(seen - true)[50:-50, 50:-50].mean())
    assert sum(closer) >= 11


def test_a_traced_kernel_is_matched_whatever_its_shift():
    torch = pytest.importorskip("torch")
    from quatdeblur.imaging.training.kernel_match import Match

    true = shake(21, 6)
    match = Match(torch.from_numpy(np.pad(true, ((4, 0), (0, 6))).astype(np.float32)), true)
    assert match.shift == pytest.approx([2, -3], abs=0.01)
    assert (match.error(1).item(), match.harm().item()) == pytest.approx((0, 0), abs=1e-3)


def test_a_cameras_response_undoes_itself():
    response, values = camera.Response(1.07, 1.2), np.linspace(0, 1, 50)
    assert np.allclose(response.values(response.light(values)), values, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_sensor_keeps_a_plain_colour_and_clips_at_white(seed):
    light = np.ones((3, 64, 64), np.float32) * np.float32([0.2, 0.5, 3])[:, None, None]
    assert np.allclose(camera.sensed(np.random.default_rng(seed), light).mean(axis=(1, 2)), [0.2, 0.5, 1], atol=0.01)


def test_a_folder_without_pictures_is_named(tmp_path):
    with pytest.raises(ValueError, match="at least two pictures"):
        load_pictures(tmp_path, SIDE)


def test_the_rate_follows_the_steps():
    schedule = Schedule(steps=1000, rate=1)
    assert [schedule.rate_at(step) for step in (49, 150, 600)] == pytest.approx([0.5, 1, 0.5])


@pytest.fixture
def train(tmp_path, monkeypatch):
    """Runs the command for two steps, and returns the exported weights."""
    pytest.importorskip("torch")
    from quatdeblur.imaging.training import loop, map_task, outline_task, prior_task

    monkeypatch.setattr(map_task, "FIRST_POOL", 2)
    monkeypatch.setattr(outline_task, "POOL", 4)
    monkeypatch.setattr(prior_task, "POOL", 5)
    for task in get_args(loop.Task):
        monkeypatch.setattr(task, "validate", lambda *_: "")
    (tmp_path / "in").mkdir()
    for index, image in enumerate(PICTURES):
        image.save(tmp_path / "in" / f"{index}.png")

    def run(out, *options):
        folders = str(tmp_path / "in"), str(tmp_path / out)
        monkeypatch.setattr(sys, "argv", ["train", *folders, "--steps=2", "--interval=1", "--cases=1", *options])
        main()
        return [path.read_bytes() for path in sorted((tmp_path / out).glob("*.onnx"))]

    return run


@pytest.mark.parametrize("network", ["camera", "ranker", "map", "outlines", "focus", "tracer"])
def test_a_run_that_is_stopped_and_resumed_gives_the_same_weights(train, network):
    whole, half = train("whole", f"--network={network}"), train("parts", f"--network={network}", "--minutes=0")
    assert train("parts", f"--network={network}") == whole != half


def test_another_seed_gives_other_weights(train):
    assert train("first", "--network=focus") != train("second", "--network=focus", "--seed=1")


def test_a_run_is_not_resumed_with_other_settings(train):
    train("out", "--network=focus", "--minutes=0")
    with pytest.raises(SystemExit, match=r"has rate 0\.0006, not 0\.1"):
        train("out", "--network=focus", "--rate=0.1")


@pytest.mark.parametrize("network", ["camera", "ranker", "map", "outlines", "focus", "tracer"])
def test_training_can_start_from_the_shipped_weights(train, network):
    assert train("out", f"--network={network}", "--steps=1", f"--start={FOLDER / network}.onnx")
