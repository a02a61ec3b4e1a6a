from dataclasses import replace

import numpy as np
import pytest
from oracles import decibels
from PIL import Image
from scenes import aligned_decibels, ellipse, noisy_burst, picture, posed, shake, shaken_burst, write_video
from scipy import ndimage, signal

from quatdeblur.imaging import Cancelled, Estimate, Picture, merge, restore
from quatdeblur.imaging.burst import alignment, blind, joint, local_motion, merging
from quatdeblur.imaging.burst.frames import selection
from quatdeblur.imaging.burst.frames.outcome import Reason
from quatdeblur.imaging.burst.kernels import KernelFit
from quatdeblur.imaging.burst.warps import Warp
from quatdeblur.imaging.estimation.findings import sharp
from quatdeblur.imaging.estimation.proposers.proposal import correlation
from quatdeblur.imaging.files.companions import Video

SCENE, INNER = picture("astronaut", 128, 160), np.s_[12:-12, 12:-12]
FRAMES = noisy_burst(SCENE, 4)
WIDE = picture("astronaut", 200, 240)
GREY = np.float32(WIDE.mean(axis=2))


@pytest.fixture
def estimated(monkeypatch):
    """Sets the estimate that the reference gets."""
    return lambda estimate: monkeypatch.setattr(merging.Merging, "estimated", lambda *_: estimate)


@pytest.fixture
def steady(estimated, monkeypatch):
    estimated(sharp(has_soft_parts=False))
    monkeypatch.setattr(merging, "better_kernel", lambda *_: None)


def known(kernel):
    return Estimate(kernel, None, "blurred", "", 0.003, cause="shake")


def reasons(merged):
    return [frame.reason for frame in merged.frames]


def error(merged, truth=SCENE, part=INNER):
    return np.sqrt(np.mean((merged.picture.pixels / 255 - truth)[part] ** 2))


def blurred(plane, kernel):
    return np.float32(ndimage.convolve(plane, kernel, mode="mirror"))


def test_a_shaken_burst_beats_the_restoration_of_its_reference():
    burst, found = shaken_burst(WIDE, 4), []
    merged = merge([photo for photo, _ in burst], progress=found.append)
    photo, truth = burst[merged.frames.index(merged.reference)]
    alone = aligned_decibels(restore(photo, merged.estimate) / 255, truth)
    assert merged.method == "joint"
    assert aligned_decibels(merged.picture.pixels / 255, truth) > alone + 1
    assert any(each.residual for each in found if each.stage == "merging")


def test_something_that_only_another_shaken_frame_shows_leaves_no_ghost(estimated):
    estimated(known(shake(17, 0)))
    burst, spot = shaken_burst(WIDE, 3), ellipse((184, 224), (90, 150), (12, 12)) > 0.5
    photos = [photo for photo, _ in burst]
    photos[1] = replace(photos[1], pixels=np.where(spot[..., None], np.uint8([0, 255, 0]), photos[1].pixels))
    pixels, near = (
        merge(photos, reference=0, quality="fast").picture.pixels / 255,
        ndimage.binary_dilation(spot, None, 8),
    )
    assert abs(np.mean((pixels - burst[0][1])[near] @ [-1, 2, -1])) < 0.01


def test_the_frames_refute_a_wrong_estimate_and_bear_out_a_right_one():
    kernels = [shake(15, seed) for seed in range(3)]
    reference, *others = (blurred(GREY, kernel) for kernel in kernels)
    others = [(each, np.ones(GREY.shape, bool)) for each in others]
    assert blind.better_kernel(reference, others, kernels[0]) is None
    assert correlation(blind.better_kernel(reference, others, np.ones((1, 1))), kernels[0]) > 0.8


def test_a_kernel_is_fitted_to_the_scene_in_spite_of_something_that_moved():
    frame = blurred(GREY, kernel := shake(15, 3))
    frame[60:110, 80:130] = GREY[:50, :50]
    fit, usable = KernelFit(GREY, 7), np.ones(GREY.shape, bool)
    assert correlation(fit.together([frame], [usable], [fit.alone(frame, usable, 7)], 1)[0], kernel) > 0.95


def test_gl_qgmres_solves_the_joint_normal_equations(monkeypatch):
    monkeypatch.setattr(joint, "TOLERANCE", 1e-5)
    rng, grid = np.random.default_rng(0), (12, 10)
    problem, normal, right = joint.JointProblem(np.zeros((3, *grid), np.float32), grid), 0, 0
    units = np.eye(120).reshape(-1, *grid)
    for weight in (1, 0.5):
        kernel, counts, frame = (
            rng.random((3, 3), np.float32) / 4,
            rng.random(grid) > 0.3,
            rng.random((3, *grid), np.float32),
        )
        problem.add(joint.Term(kernel, counts, weight), frame)
        matrix = np.array([ndimage.convolve(unit, kernel, mode="wrap").ravel() for unit in units]).T
        normal = normal + weight * matrix.T @ (counts.reshape(-1, 1) * matrix)
        right = right + weight * matrix.T @ (counts * frame).reshape(3, -1).T
    laplacian = np.array([-ndimage.laplace(unit, mode="wrap").ravel() for unit in units])
    penalty = joint.PENALTY * (joint.PENALTY_FLOOR * np.eye(120) + laplacian)
    solution = np.linalg.solve(normal + penalty, right).T.reshape(3, *grid)
    photo, kernel = problem.equivalent_photo(80, lambda _: None)
    assert np.allclose(photo, ndimage.convolve(solution, kernel[None], mode="wrap"), atol=2e-3)


@pytest.mark.parametrize("turns", range(4))
def test_frames_align_to_a_tenth_of_a_pixel_however_they_are_turned(turns):
    frame = np.float32(np.rot90(posed(WIDE, 1).mean(axis=2), turns))
    rough = alignment.roughly_aligned(GREY, frame)
    warp = local_motion.finely_aligned(rough, GREY, *alignment.warped(frame, rough, GREY.shape))
    places = np.indices(GREY.shape).transpose(1, 2, 0)
    seen = np.ascontiguousarray(np.rot90(posed(places / 256, 1), turns), np.float32)
    assert np.abs(256 * warp.applied(seen, np.s_[20:180, 20:220])[0] - places[20:180, 20:220]).mean() < 0.1


def test_a_subject_that_moved_far_is_followed():
    def with_subject(left):
        plane = GREY.copy()
        plane[60:140, left : left + 60] = picture("coffee", 80, 60).mean(axis=2)
        return plane

    reference, frame = with_subject(40), with_subject(85)
    usable = ~ndimage.binary_dilation(reference != frame, None, 2)
    warp = local_motion.finely_aligned(Warp(np.eye(3)), reference, frame, usable)
    assert warp.places(np.s_[100:101, 70:71])[0].item() == pytest.approx(115, abs=0.3)


def test_sharp_noisy_frames_come_out_with_less_noise():
    merged = merge(noisy_burst(SCENE, 4, 0.02), reference=0)
    assert (merged.method, error(merged) < 0.75 * 0.02) == ("fusion", True)


def test_a_focus_bracket_comes_out_sharp_throughout(steady):
    soft, is_left = signal.fftconvolve(SCENE, np.full((5, 5, 1), 0.04), "same"), (np.arange(160) < 80)[:, None]
    frames = [np.where(is_left, SCENE, soft), posed(np.where(is_left, soft, SCENE), 1)]
    pixels = merge(frames, reference=0).picture.pixels
    assert decibels(pixels[INNER], SCENE[INNER]) > decibels(frames[0][INNER], SCENE[INNER]) + 8


def test_a_bracket_is_fused_even_where_its_reference_seems_out_of_focus(estimated):
    estimated(Estimate(np.full((3, 3), 1 / 9), None, "sharp", "", 0.003, cause="focus"))
    soft, is_left = ndimage.gaussian_filter(WIDE, (2, 2, 0)), (np.arange(240) < 120)[:, None]
    assert merge([np.where(is_left, WIDE, soft), np.where(is_left, soft, WIDE)]).method == "fusion"


@pytest.mark.parametrize("side", [4, 30])
def test_something_that_only_another_sharp_frame_shows_leaves_no_ghost(steady, side):
    frames, spot = noisy_burst(SCENE, 1, 0.005) * 2, np.s_[60 : 60 + side, 70 : 70 + side]
    frames[1] = frames[1].copy()
    frames[1][spot] = np.random.default_rng(0).integers(0, 255, (side, side, 3))
    assert error(merge(frames, reference=0), part=spot) < 0.007


def test_exposure_and_white_balance_are_the_references(steady):
    frames = [FRAMES[0], *(np.uint8(frame * [0.8, 0.7, 0.6]) for frame in FRAMES[1:])]
    assert error(merge(frames, reference=0)) < 0.8 * 0.03


@pytest.mark.parametrize(
    "convert",
    [
        lambda f: f[..., 1],
        lambda f: f * np.uint16(257),
        lambda f: np.float16(f / 255),
        lambda f: np.dstack([f, f[..., 0] | 255]),
    ],
    ids=["grey", "16 bits", "half floats", "alpha"],
)
def test_the_result_has_the_references_type(steady, convert):
    frames = [convert(frame) for frame in FRAMES[:2]]
    result = merge(frames, reference=0).picture.with_alpha()
    assert (result.dtype, result.squeeze().shape) == (frames[0].dtype, frames[0].shape)
    assert 0 < np.abs(np.float32(result.squeeze()) - frames[0]).mean() < 0.03 * frames[0].max()


def test_a_dim_reference_takes_brighter_frames(steady):
    pixels = merge([FRAMES[0] * np.uint16(16), *FRAMES[1:]], reference=0).picture.pixels
    assert np.std((pixels / 16 / 255 - SCENE)[INNER]) < 0.8 * 0.03


def test_one_array_is_a_single_picture():
    with pytest.raises(ValueError, match="single picture"):
        merge(FRAMES[0])


def test_a_frame_that_is_turned_counts(steady):
    assert error(merge([FRAMES[0], *(np.rot90(frame) for frame in FRAMES[1:])], reference=0)) < 0.7 * 0.03


def test_useless_frames_are_left_out_with_their_reasons_and_never_lend_their_view(steady, tmp_path):
    other = np.uint8(255 * picture("coffee", 128, 160))
    frames = [other, FRAMES[0], FRAMES[0], FRAMES[1][:100], FRAMES[2][..., 0], tmp_path / "lost.jpg", FRAMES[3]]
    merged = merge(frames)
    left_out = [Reason.REPEATED, Reason.OTHER_SIZE, Reason.OTHER_COLOURS, Reason.UNREADABLE]
    assert reasons(merged) == [Reason.UNALIGNED, None, *left_out, None]
    assert "lost.jpg was left out" in merged.messages[-1]


@pytest.mark.parametrize(
    "frames",
    [[FRAMES[0], FRAMES[0]], [FRAMES[0][:20], FRAMES[1][:20]], [np.zeros((80, 80, 3)), np.ones((80, 80, 3))]],
    ids=["one twice", "tiny", "flat"],
)
def test_fewer_than_two_frames_are_refused(frames):
    with pytest.raises(ValueError, match=r"Fewer than two frames.* Frame \d was left out"):
        merge(frames)


def test_the_sharpest_frame_is_the_reference(steady):
    soft = [ndimage.gaussian_filter(frame, (1, 1, 0)) for frame in FRAMES]
    assert merge([soft[0], FRAMES[1], soft[2]]).reference.name == "Frame 2"


def test_a_reference_that_repeats_an_earlier_frame_gives_its_own_metadata(steady):
    frames = [Picture(FRAMES[0]), Picture(FRAMES[1]), Picture(FRAMES[0], dpi=(300, 300))]
    merged = merge(frames, reference=2)
    assert (merged.picture.dpi, reasons(merged)) == ((300, 300), [Reason.REPEATED, None, None])


def test_too_many_frames_are_thinned_to_the_sharpest(steady, monkeypatch):
    monkeypatch.setattr(selection, "MOST_FRAMES", 2)
    soft = [ndimage.gaussian_filter(frame, (1, 1, 0)) for frame in FRAMES]
    merged = merge([soft[0], FRAMES[1], soft[2], FRAMES[3]])
    assert reasons(merged) == [Reason.THINNED, None, Reason.THINNED, None]
    assert merged.messages == ("The frames were thinned to the sharpest, so 2 were left out.",)


def test_a_short_video_gives_its_frames(steady, tmp_path):
    write_video(tmp_path / "clip 100%d.mp4", FRAMES)
    merged = merge(tmp_path / "clip 100%d.mp4")
    assert [(frame.number, frame.used) for frame in merged.frames] == [(n, True) for n in (1, 2, 3, 4)]
    assert error(merged, posed(SCENE, merged.reference.number - 1)) < 0.03


def test_a_sharp_live_photo_is_not_spoilt_by_its_video(steady, tmp_path):
    Image.fromarray(FRAMES[0]).save(tmp_path / "live.png")
    write_video(tmp_path / "live.mov", [frame[::2, ::2] for frame in FRAMES[1:]])
    merged = merge(tmp_path / "live.png")
    assert (merged.method, reasons(merged)) == ("single", [None, *[Reason.NO_SHAKE] * 3])
    assert np.array_equal(merged.picture.pixels, FRAMES[0])


def test_a_shaken_motion_photo_gains_from_its_smaller_video(estimated, tmp_path):
    estimated(found := known(shake(25, 0)))
    ((photo, truth),) = shaken_burst(WIDE, 1, 25)
    frames = (Image.fromarray(np.uint8(255 * posed(truth, number))).resize((144, 118)) for number in range(1, 4))
    write_video(tmp_path / "video.mp4", list(map(np.asarray, frames)))
    merged = merge(replace(photo, video=Video((tmp_path / "video.mp4").read_bytes())), quality="fast")
    alone = restore(photo, found, quality="fast")
    assert aligned_decibels(merged.picture.pixels / 255, truth) > aligned_decibels(alone / 255, truth)


def test_a_merge_can_be_cancelled():
    stages = []
    with pytest.raises(Cancelled):
        merge(FRAMES, progress=lambda step: stages.append(step.stage), cancel=lambda: "aligning" in stages)
