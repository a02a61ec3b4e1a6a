import numpy as np
import pytest
from oracles import decibels
from PIL import Image, ImageDraw, ImageFont
from scenes import aligned_decibels, camera_jpeg, offset, photograph, picture, shake
from scipy import ndimage, signal

from quatdeblur.imaging import Cancelled, Estimate, Picture, check_photo, estimate_blur, restore
from quatdeblur.imaging.blurs.estimate import USUAL_MISFIT
from quatdeblur.imaging.blurs.kernels import defocus, lens, motion, reduced
from quatdeblur.imaging.blurs.marks import point_kernel, streak_blur
from quatdeblur.imaging.blurs.specs import parse_blur
from quatdeblur.imaging.blurs.support import zoomed
from quatdeblur.imaging.estimation import detail
from quatdeblur.imaging.estimation.decision import rule, table
from quatdeblur.imaging.estimation.decision.search import Row
from quatdeblur.imaging.estimation.proposers.models import DISC, ModelProposal
from quatdeblur.imaging.estimation.proposers.proposal import Proposal, correlation
from quatdeblur.imaging.estimation.proposers.pyramid import estimate_shake
from quatdeblur.imaging.estimation.proposers.shake import TRACED
from quatdeblur.imaging.estimation.views import Scene
from quatdeblur.imaging.picture.source import SRGB, STORED, Source
from quatdeblur.imaging.runtime.progress import Monitor

SCENE = picture("astronaut", 320, 360)


def scene_of(pixels, curve=STORED):
    return Scene.of(Source(pixels).under(curve), np.s_[0 : len(pixels), 0 : pixels.shape[1]])


def row_of(*kernels, shortfall=0):
    return Row(shortfall, (lambda *_: [Proposal(kernel) for kernel in kernels],))


@pytest.fixture
def main_proposers(monkeypatch):
    """For a test of the verdict or of the models, which the further routes do not change."""
    monkeypatch.setattr(rule, "PROPOSERS", [row for row in table.PROPOSERS if row.shortfall == table.ALWAYS])


@pytest.fixture
def propose(monkeypatch):
    """Sets the only kernels that are proposed."""
    return lambda *kernels: monkeypatch.setattr(rule, "PROPOSERS", [row_of(*kernels)])


@pytest.mark.parametrize(
    ("kernel", "kind", "values"),
    [(defocus(4.5), "defocus", {"radius": 4.5}), (motion(17, 120), "motion", {"length": 17, "angle": 120})],
)
@pytest.mark.parametrize("jpeg", [None, 85])
@pytest.mark.usefixtures("main_proposers")
def test_a_model_is_fitted_and_reported_as_a_spec(kernel, kind, values, jpeg):
    blur = parse_blur(estimate_blur(photograph(SCENE, kernel, jpeg=jpeg)[0]).spec)
    assert blur.kind == kind
    assert dict(blur.values) == pytest.approx(values, rel=0.04)


def test_shake_is_found_and_undone_without_a_shift():
    kernel, seen = shake(21, 11), []
    photo, truth = photograph(SCENE, kernel)
    estimate = estimate_blur(photo, progress=seen.append)
    assert (estimate.verdict, estimate.spec) == ("blurred", None)
    assert correlation(estimate.kernel, kernel) > 0.95
    assert seen[-1].fraction == 1 > seen[0].fraction
    result = restore(photo, estimate) / 255
    assert aligned_decibels(result, truth) > decibels(photo / 255, truth) + 8
    assert np.abs(offset(result, truth)).max() < 1


def test_texture_does_not_pull_the_kernel_towards_no_blur():
    kernel = shake(19, 4)
    photo, truth = photograph(picture("immunohistochemistry", 360, 360), kernel)
    found, known = (aligned_decibels(restore(photo, blur) / 255, truth) for blur in ("auto", kernel))
    assert found > known - 2


@pytest.mark.parametrize(("name", "kernel"), [("coffee", shake(31, 3)), ("motorcycle", shake(27, 9))])
def test_the_networks_alone_trace_a_shake_through_a_camera(name, kernel):
    scene = scene_of(camera_jpeg(picture(name, 360, 400), kernel)[0].pixels, SRGB)
    assert correlation(estimate_shake(scene, Monitor(""), TRACED._replace(counts_texture=False)).kernel, kernel) > 0.9


def test_a_shake_is_traced_to_its_ends_though_it_spans_a_quarter_of_the_frame():
    scene = scene_of(photograph(picture("coffee", 400, 500), kernel := shake(101, 3), noise=0.004)[0])
    assert correlation(estimate_shake(scene, Monitor(""), TRACED._replace(counts_texture=False)).kernel, kernel) > 0.85


def test_the_lines_of_a_wall_do_not_vouch_for_a_blur_along_them(propose):
    photo = photograph(np.dstack([picture("brick", 400, 400)] * 3), true := shake(15, 2))[0]
    along = signal.fftconvolve(true, motion(21, 90)).clip(0)
    along = along + np.pad(
        true, [((wide - size) // 2,) * 2 for wide, size in zip(along.shape, true.shape, strict=True)]
    )
    propose(along / along.sum(), true)
    assert np.array_equal(estimate_blur(photo).kernel, true)


@pytest.mark.parametrize(
    ("first", "goes_on"), [(shake(23, 6), False), (shake(23, 6)[::-1, ::-1], True), (lens(1), True)]
)
def test_the_search_goes_on_only_after_a_wrong_kernel(monkeypatch, first, goes_on):
    taken = []
    monkeypatch.setattr(rule, "PROPOSERS", [row_of(first), Row(table.POSSIBLE, (lambda *_: taken.append(True) or [],))])
    estimate_blur(photograph(SCENE, shake(23, 6))[0], candidates=0)
    assert bool(taken) == goes_on


def test_further_candidates_come_after_those_of_one_click(monkeypatch):
    photo, later = photograph(SCENE, true := shake(23, 6))[0], row_of(motion(19, 20), defocus(6), shortfall=99)
    monkeypatch.setattr(rule, "PROPOSERS", [row_of(lens(1), true), later])
    first, more = (estimate_blur(photo, candidates=count).alternatives for count in (0, 6))
    assert (len(first), len(more)) == (2, 4)
    assert all(np.array_equal(one.kernel, other.kernel) for one, other in zip(first, more, strict=False))


def test_a_plainly_sharp_photo_is_not_searched(monkeypatch):
    monkeypatch.setattr(rule, "PROPOSERS", None)
    assert np.array_equal(restore(SCENE), SCENE)


@pytest.mark.parametrize("angle", [0, 90, 30])
def test_sharp_stripes_are_not_taken_for_motion_along_them(angle):
    down, across = np.indices((400, 480)) / 2
    bars = (down * np.sin(np.radians(angle)) + across * np.cos(np.radians(angle)) + 0.1) // 9 % 2
    stripes = np.asarray(Image.fromarray(np.uint8(40 + 170 * bars)).reduce(2))
    assert estimate_blur(stripes, candidates=0).verdict == "sharp"


@pytest.mark.parametrize(("width", "sigma", "is_sharp"), [(4, 0, True), (7, 0, True), (25, 0, True), (25, 2.5, False)])
def test_stripes_are_judged_by_their_edges_whatever_their_period(width, sigma, is_sharp):
    profile = ndimage.gaussian_filter(20 + 220.0 * (np.arange(300) // width % 2), sigma)
    assert (check_photo(np.tile(np.uint8(profile), (200, 1))).verdict == "sharp") == is_sharp


@pytest.mark.parametrize(("width", "axes"), [(5, (0, 1, 2)), (7, (1, 0, 2)), (50, (0, 1, 2))])
def test_a_chart_of_bars_is_sharp(width, axes):
    colours = np.uint8([[255, 255, 255], [0, 0, 0], [200, 200, 0], [0, 0, 200]])
    chart = np.tile(colours[np.arange(300) // width % 4], (220, 1, 1)).transpose(axes)
    assert estimate_blur(chart, candidates=0).verdict == "sharp"


def test_the_estimate_does_not_depend_on_the_cores(monkeypatch):
    photo, found = photograph(SCENE, shake(17, 3))[0], []
    for count in (1, 4):
        monkeypatch.setattr("quatdeblur.imaging.estimation.threads.MOST_THREADS", count)
        found.append(estimate_blur(photo, candidates=0).kernel)
    assert np.array_equal(*found)


DUST = 1.0 * (np.random.default_rng(0).random((81, 81)) < 0.05)
USELESS = 0.2 * np.pad(shake(15, 2), 33) + 0.8 * DUST / DUST.sum()


def test_a_blur_that_the_search_misses_is_restored_by_the_maps_motions(monkeypatch):
    monkeypatch.setattr(rule, "PROPOSERS", [table.PROPOSERS[0], row_of(USELESS)])
    photo, truth = photograph(picture("chelsea"), shake(15, 2))
    assert aligned_decibels(restore(photo) / 255, truth) > aligned_decibels(photo / 255, truth) + 1


def test_a_blur_that_cannot_be_undone_is_doubtful_and_left_alone(propose):
    propose(USELESS)
    photo, summaries = photograph(picture("chelsea"), shake(15, 2))[0], []
    assert np.array_equal(restore(photo, summary=summaries.append), photo)
    assert summaries[0].estimate.verdict == "doubtful"
    assert "Try" in summaries[0].estimate.message


@pytest.mark.parametrize("name", ["astronaut", "coffee", "motorcycle"])
def test_the_true_kernel_scores_more_than_a_mirrored_a_smaller_and_a_wrong_one(propose, name):
    true = shake(23, 6)
    propose(true[::-1, ::-1], shake(13, 6), true, shake(23, 9), defocus(7))
    best, *others = estimate_blur(camera_jpeg(picture(name, 360, 400), true)[0]).alternatives
    assert np.array_equal(best.kernel, true)
    assert best.score > max(each.score for each in others)


def test_any_candidate_can_be_chosen(propose):
    photo = photograph(SCENE, true := shake(15, 2))[0]
    propose(wrong := motion(15, 10), true)
    second = estimate_blur(photo).alternatives[1]
    assert np.array_equal(second.kernel, wrong)
    assert np.array_equal(restore(photo, candidate=2), restore(photo, second))


def test_a_sharp_photo_is_deblurred_when_a_candidate_is_asked_for(propose):
    propose(lens(1))
    assert estimate_blur(SCENE).verdict == "sharp"
    assert not np.allclose(restore(SCENE, candidate=1), SCENE, atol=0.01)


@pytest.mark.parametrize(
    ("blur", "number", "words"),
    [("auto", 3, "has 1 to 2"), ("auto", 0, "no candidate 0"), ("lens:sigma=1", 1, "estimated")],
)
def test_a_candidate_that_does_not_exist_is_named(propose, blur, number, words):
    propose(lens(1))
    with pytest.raises(ValueError, match=words):
        restore(SCENE, blur, candidate=number)


def test_a_large_photo_is_searched_reduced_and_its_kernel_refined_at_full_size(monkeypatch):
    monkeypatch.setattr(rule, "SEARCHED_PIXELS", 30_000)
    monkeypatch.setattr("quatdeblur.imaging.estimation.mapping.mapped_region.OVERVIEW_PIXELS", 40_000)
    monkeypatch.setattr(rule, "PROPOSERS", table.PROPOSERS[1:2])
    photo = photograph(picture("motorcycle", 420, 500), kernel := shake(33, 8))[0]
    assert correlation(estimate_blur(photo, linear=False).kernel, kernel) > 0.9


def enlarged(pixels, factor, noise=0.0):
    large = np.asarray(Image.fromarray(pixels).resize((factor * pixels.shape[1], factor * len(pixels)), Image.LANCZOS))
    return np.clip(large + np.random.default_rng(0).normal(0.5, noise, large.shape), 0, 255).astype(np.uint8)


@pytest.fixture
def small_counts_as_large(monkeypatch):
    monkeypatch.setattr(detail, "LARGE", 0)
    monkeypatch.setattr(detail, "FEWEST_PIXELS", 10_000)
    monkeypatch.setattr(detail, "LEAST_SIDE", 50)


@pytest.mark.usefixtures("small_counts_as_large")
@pytest.mark.parametrize(("factor", "noise", "enlargement"), [(3, 0, 3), (4, 0, 4), (4, 3, 1)])
def test_detail_ends_near_the_pixels_that_a_photo_had_before_it_was_enlarged_unless_it_has_grain(
    factor, noise, enlargement
):
    photo = camera_jpeg(picture("coffee", 200, 240), shake(11, 2))[0].pixels
    found = detail.detail_of(scene_of(enlarged(photo, factor, noise)))
    assert found.scale == pytest.approx(enlargement, rel=0.25)
    assert found.enlargement == enlargement


@pytest.mark.usefixtures("small_counts_as_large")
def test_a_crisp_photo_has_detail_in_its_own_pixels():
    found = detail.detail_of(scene_of(picture("motorcycle")))
    assert (found.scale, found.enlargement) == (1, 1)


@pytest.mark.usefixtures("small_counts_as_large")
def test_an_enlarged_photo_has_its_kernel_found_and_is_known_for_enlarged():
    estimate = estimate_blur(enlarged(photograph(SCENE, kernel := shake(17, 11))[0], 4))
    assert correlation(reduced(estimate.kernel, 4), kernel) > 0.95
    assert estimate.enlargement == 4


def test_an_enlarged_photo_is_restored_about_as_well_as_at_its_own_size():
    photo, truth = camera_jpeg(SCENE, kernel := shake(17, 11))
    own = restore(photo, Estimate(kernel, None, "blurred", "", USUAL_MISFIT))
    large = restore(
        enlarged(photo.pixels, 4), Estimate(zoomed(kernel, 4), None, "blurred", "", USUAL_MISFIT, enlargement=4)
    )
    result = np.asarray(Image.fromarray(large).resize(truth.shape[1::-1], Image.LANCZOS))
    assert aligned_decibels(result / 255, truth) > aligned_decibels(own / 255, truth) - 1


def test_a_model_that_would_be_too_wide_on_the_photo_itself_becomes_a_free_kernel():
    assert ModelProposal(DISC, 40).enlarged(7, (4000, 6000)).spec is None


def photo_of_print(kernel):
    sheet = Image.new("RGB", (420, 300), "white")
    letters = np.random.default_rng(0).choice(list("etaoinshrdlucmfwyp    "), (9, 34))
    ImageDraw.Draw(sheet).text((30, 30), "\n".join(map("".join, letters)), "black", ImageFont.load_default(22))
    return photograph(np.asarray(sheet) / 255, kernel)[0]


def test_shake_is_found_on_white_paper():
    assert correlation(estimate_blur(photo_of_print(kernel := shake(21, 5)), candidates=0).kernel, kernel) > 0.9


def test_a_motion_along_the_lines_of_print_is_among_the_candidates():
    kernel = ndimage.gaussian_filter(np.pad(motion(37, 3), 3), 1)
    assert max(correlation(each.kernel, kernel) for each in estimate_blur(photo_of_print(kernel)).alternatives) > 0.9


@pytest.mark.usefixtures("main_proposers")
def test_noise_does_not_hide_that_a_picture_is_sharp():
    noisy = photograph(SCENE, np.ones((1, 1)), noise=0.08)[0]
    assert np.array_equal(restore(noisy), noisy)


def test_noise_does_not_pass_for_detail(propose):
    propose(kernel := shake(17, 2))
    assert estimate_blur(photograph(SCENE, kernel, noise=0.06, jpeg=70)[0]).verdict != "sharp"


@pytest.mark.parametrize("name", ["astronaut", "coffee", "chelsea", "rocket"])
@pytest.mark.usefixtures("main_proposers")
def test_a_sharp_picture_is_left_as_it_was(name):
    sharp = picture(name)
    assert np.array_equal(restore(sharp), sharp)


def portrait(subject="astronaut", size=85, behind="motorcycle", radius=6):
    inside = ndimage.gaussian_filter(1.0 * (np.hypot(*(np.indices((400, 512)) - 190)) < size), 2)[..., None]
    background = ndimage.convolve(picture(behind, 400, 512), defocus(radius)[..., None])
    return np.rint(255 * (inside * picture(subject)[:400, :512] + (1 - inside) * background)).astype(np.uint8)


@pytest.mark.parametrize("scene", [("motorcycle", 70, "astronaut", 7), ("astronaut", 75, "coffee", 8)])
@pytest.mark.usefixtures("main_proposers")
def test_a_small_sharp_subject_is_left_too(scene):
    assert np.array_equal(restore(portrait(*scene)), portrait(*scene))


@pytest.mark.usefixtures("main_proposers")
def test_a_picture_that_is_slightly_soft_all_over_is_sharpened():
    photo, truth = photograph(SCENE, lens(1.0), noise=0.003)
    assert decibels(restore(photo) / 255, truth) > decibels(photo / 255, truth) + 2


@pytest.mark.usefixtures("main_proposers")
def test_a_sharp_subject_on_a_soft_background_is_left_unless_a_region_is_given():
    assert np.array_equal(restore(portrait()), portrait())
    assert parse_blur(estimate_blur(portrait(), region=(290, 0, 222, 400)).spec)["radius"] == pytest.approx(6, rel=0.05)


@pytest.mark.parametrize(
    "image", [np.random.default_rng(0).random((90, 90)), np.tile(np.linspace(0, 1, 120), (90, 1)), np.eye(20)]
)
def test_noise_ramps_and_tiny_pictures_are_not_harmed(image):
    assert decibels(restore(image), image) > 40


def test_an_even_ramp_has_no_edges_to_estimate_from():
    ramp = np.rint(np.add.outer(np.linspace(0, 80, 300), np.linspace(20, 170, 400))).astype(np.uint8)
    assert "no edges" in estimate_blur(ramp).message


@pytest.mark.usefixtures("main_proposers")
def test_a_real_photo_with_few_edges_gets_its_long_level_blur():
    height, width = estimate_blur(picture("clock")).kernel.shape
    assert width > max(2 * height, 25)


def test_an_estimate_can_be_cancelled():
    with pytest.raises(Cancelled):
        estimate_blur(photograph(SCENE, defocus(4))[0], cancel=lambda: True)


def test_marks_give_the_blur_that_was_pointed_at():
    assert str(streak_blur(-6, 6)) == "motion:length=8.5,angle=45"
    kernel, night = shake(15, 2), np.full((60, 60, 3), 0.1)
    night[30, 30] = 8
    photo = Picture(photograph(night, kernel, 0.003)[0])
    assert correlation(point_kernel(photo, (8, 8, 30, 30), False), kernel) > 0.99
    with pytest.raises(ValueError, match="No point of light"):
        point_kernel(photo, (0, 0, 12, 12), False)


def test_a_textbook_blur_that_is_found_is_undone_as_well_as_if_given():
    photo, truth = photograph(picture("motorcycle", 300, 400), kernel := defocus(4))
    found, given = (decibels(restore(photo, blur, quality="fast") / 255, truth) for blur in ("auto", kernel))
    assert found > given - 0.3
